"""The numerical methods, as plain functions that know nothing of the harness."""
