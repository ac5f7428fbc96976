"""Statistics, tables and figures from result folders. Nothing here solves a problem."""
