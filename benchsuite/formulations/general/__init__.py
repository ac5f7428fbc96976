"""The solver `general`, for any problem whose fields have sets."""
