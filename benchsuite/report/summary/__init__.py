"""Every rule about what a number means. The outputs around this folder only format its results.

`points.at_points` gives the `Summary` behind a curve or a table, and `standings.summarise` the
columns of a report. Both take their values from `averages`, and ask `timing` about times.
"""
