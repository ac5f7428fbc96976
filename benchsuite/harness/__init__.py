"""Finding solvers, timing and scoring them, and keeping the records."""
