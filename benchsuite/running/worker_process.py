"""A worker process under limits that are enforced from outside, so native code obeys them too."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from time import monotonic, sleep
from typing import TYPE_CHECKING

import psutil

from benchsuite.errors import InputError
from benchsuite.model.threads import ENVIRONMENT
from benchsuite.plugins.discovery import Plugins
from benchsuite.plugins.processes import ProcessGroup, fate
from benchsuite.plugins.trial_import import import_seconds
from benchsuite.running import usage
from benchsuite.running.limits import GB, default_memory
from benchsuite.system import current as system

if TYPE_CHECKING:  # these are slow to import, and the worker should be under way by then
    from benchsuite.records.provenance import Environment
    from benchsuite.running.job import Job, Stage

POLL = 0.02  # seconds between two looks at the worker's memory


@dataclass
class Lost(Exception):
    """The worker has died or must be stopped. The fields go into the record of its work."""

    status: str
    message: str
    from_outside: bool = False


def _is_alive(process: psutil.Process) -> bool:
    with suppress(*usage.UNKNOWN):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class WorkerProcess:
    """A handle on one worker. It starts importing at once, to be ready when work comes."""

    def __init__(self) -> None:
        # Dask's nanny sets this, which makes every large temporary array slower.
        variables = {k: v for k, v in os.environ.items() if k != "MALLOC_TRIM_THRESHOLD_"}
        self.pipe, theirs = Pipe()
        self.group = ProcessGroup()
        with theirs:
            self.process = self.group.start_python(
                f"{__package__}.worker",
                theirs,
                stdout=2,  # a solver's printing must not mix with --json
                env=variables | ENVIRONMENT,
            )
        self.environment: Environment = {}
        self._is_loading = False
        self._watched = psutil.Process(self.process.pid)

    def load(self, plugins: Plugins, known: "Environment | None") -> None:
        """Have the worker load the plugins, unless it has been told to.

        If the environment is `known`, the worker need not find it out.
        """
        if not self._is_loading:
            self._is_loading = True
            with suppress(OSError):  # a worker that has died is noticed when it is waited for
                self.pipe.send((plugins, known))

    def wait_until_loaded(self, plugins: Plugins) -> None:
        """Wait for the worker's environment, which it sends once it has loaded these plugins."""
        try:
            if not self.pipe.poll(import_seconds() * len(plugins.files) + 300):
                raise InputError("a worker could not start: it hangs")
            self.environment = self.pipe.recv()
        except (EOFError, OSError):
            raise InputError(f"a worker could not start: it {fate(self.process)}") from None

    def close(self) -> None:
        """End the worker and its children.

        An interpreter has a process group of its own, whose guard needs a moment to clean up.
        """
        children = self._children()
        self.group.close()
        deadline = monotonic() + 1
        while any(map(_is_alive, children)) and monotonic() < deadline:
            sleep(0.005)
        for child in filter(_is_alive, children):
            with suppress(*usage.UNKNOWN):
                child.kill()

    def _children(self) -> list[psutil.Process]:
        with suppress(*usage.UNKNOWN):
            return self._watched.children(recursive=True)
        return []

    def memory(self, with_children: bool) -> int:
        return usage.memory_of(self._watched, self._children() if with_children else [])

    def receive(self, job: "Job", stage: "Stage", deadline: float) -> object:
        """Wait for the worker's next message. Raise Lost if it dies or exceeds a limit."""
        polls = 0
        with suppress(EOFError, OSError):
            while not self.pipe.poll(max(min(POLL, deadline - monotonic()), 0)):
                polls += 1
                if self.process.poll() is not None:  # a solver's child may keep the pipe open
                    raise EOFError
                if self.memory(with_children=polls % 5 == 0) > stage.memory:
                    limit = default_memory() if stage.name == "build" else job.limits.memory or 0
                    raise Lost("memory", f"went past the memory limit of {limit / GB:.3g} GB")
                if monotonic() > deadline:
                    raise Lost("timeout", f"stopped at the time limit of {job.limits.timeout:g} s")
            return self.pipe.recv()
        message = f"the solver crashed: its process {fate(self.process)}"
        raise Lost("error", message, from_outside=system.was_killed(self.process.returncode))


@contextmanager
def early_worker(wanted: bool = True) -> Iterator[WorkerProcess | None]:
    """Start a worker that imports its libraries while the command reads its input."""
    worker = WorkerProcess() if wanted else None
    try:
        yield worker
    finally:
        if worker is not None:
            worker.close()
