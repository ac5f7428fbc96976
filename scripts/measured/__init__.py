"""The measurements behind the pages in docs/measurements/, in a file for each problem."""
