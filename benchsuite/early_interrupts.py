"""Ctrl-C while the command still imports. The package imports this file before its libraries."""

import gc
import os
import signal
import sys

COLLECTION_THRESHOLD = 100_000  # new objects. At Python's own, a tenth of the imports is collecting


def _is_the_command() -> bool:
    """Tell `benchsuite` and `python -m benchsuite` from a program that imports the package."""
    first = getattr(sys, "argv", None) and sys.argv[0]
    if first == "-m":
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "benchsuite"
    return os.path.basename(first or "") in ("benchsuite", "benchsuite.exe")  # noqa: PTH119


def _stop(*_: object) -> None:
    os._exit(130)  # an exception might become a library's ImportError, and nothing is open yet


def end() -> None:
    """Let Ctrl-C raise KeyboardInterrupt again, once the command can handle that."""
    if signal.getsignal(signal.SIGINT) is _stop:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _stop)
if _is_the_command():
    gc.set_threshold(COLLECTION_THRESHOLD)
