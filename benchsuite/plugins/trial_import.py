"""Importing users' files in a throwaway process first, where an exit or a hang harms nothing."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from time import monotonic
from typing import Any

from benchsuite.errors import InputError
from benchsuite.plugins.importing import Source, import_source, title
from benchsuite.plugins.processes import ProcessGroup, fate
from benchsuite.system import current as system

LIMIT = "BENCHSUITE_IMPORT_SECONDS"


@dataclass(frozen=True)
class Rehearsed:
    source: Source
    wanted: bool  # it imports, and defines something
    warnings: list[str]


def import_seconds() -> float:
    text = os.environ.get(LIMIT) or "30"
    if not text.replace(".", "", 1).isdecimal():
        raise InputError(f"{LIMIT} must be a number of seconds, not {text!r}")
    return float(text)


def _answered(pipe: Any, process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    """Raises EOFError once the process is gone. A child of its own may keep the pipe open."""
    deadline = monotonic() + seconds
    while not pipe.poll(0.05):
        if process.poll() is not None and not pipe.poll():
            raise EOFError
        if monotonic() > deadline:
            return False
    return True


def _in_one_process(sources: Sequence[Source]) -> Iterator[Rehearsed]:
    """Ends with the first source that brings the process down."""
    seconds = import_seconds()
    pipe, theirs = Pipe()
    with ProcessGroup() as group, pipe:
        with theirs:
            quiet = subprocess.DEVNULL
            process = group.start_python(__name__, theirs, stdout=quiet, stderr=quiet)
        try:
            pipe.send(list(sources))
            pipe.recv()
        except (EOFError, OSError):
            raise InputError(f"Python could not be started: it {fate(process)}") from None
        for source in sources:
            try:
                if _answered(pipe, process, seconds):
                    yield pipe.recv()
                    continue
                cause = f"it takes more than {seconds:g} s ({LIMIT} sets the limit)"
            except (EOFError, OSError):
                cause = f"the process {fate(process)}"
            yield Rehearsed(source, False, [f"{title(source)} failed to import: {cause}"])
            return


def rehearse(sources: Sequence[Source]) -> list[Rehearsed]:
    done: list[Rehearsed] = []
    while len(done) < len(sources):
        done += list(_in_one_process(sources[len(done) :]))
    return done


def main(descriptor: int) -> None:
    pipe = system.inherited_pipe(descriptor)
    sources = pipe.recv()
    pipe.send("ready")
    for source in sources:
        found = import_source(source)
        pipe.send(Rehearsed(source, bool(found.definitions), found.warnings))
