"""Arrays, channels, beamformers, random streams, and how numerical code is compiled and run."""
