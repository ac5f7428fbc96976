"""Where problems come from: generator families, suite files and users' files."""
