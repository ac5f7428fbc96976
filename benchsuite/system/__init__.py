"""All that differs between operating systems. `posix.py` and `windows.py` have the same names."""

import sys

if sys.platform == "win32":
    from benchsuite.system import windows as current
else:
    from benchsuite.system import posix as current

__all__ = ["current"]
