"""One writer for a result folder."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchsuite.errors import InputError
from benchsuite.plugins.fingerprint import digest
from benchsuite.system import current as system


def _is_abandoned(marker: Path, host: str) -> bool:
    """Tell whether the marker's process has ended. Only its own machine can tell."""
    with suppress(OSError, ValueError):
        owner, process = marker.read_text("utf-8").split()
        return owner == host and not psutil.pid_exists(int(process))
    return False


@contextmanager
def _locked_by_marker(folder: Path) -> Iterator[None]:
    """Lock a folder by a file that only one process can create.

    This is for file systems without locks.
    """
    marker = folder / ".writing"
    host = digest(socket.gethostname())
    if _is_abandoned(marker, host):
        marker.unlink(missing_ok=True)
    try:
        file = marker.open("x")
    except FileExistsError:
        raise InputError(
            f"another run is writing to {folder}; if there is none, delete {marker}"
        ) from None
    try:
        with file:
            file.write(f"{host} {os.getpid()}")
        yield
    finally:
        with suppress(OSError):
            marker.unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's write lock. Raise InputError if another run has it."""
    with (folder / ".lock").open("a") as file:
        try:  # the system releases this lock when its owner dies
            system.lock(file)
            supported = True
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}") from None
        except OSError:
            supported = False
        if supported:
            yield
        else:
            with _locked_by_marker(folder):
                yield
