"""A worker process under limits that are enforced from outside, so native code obeys them too."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing import Pipe
from pathlib import Path
from threading import Lock
from time import monotonic
from typing import Any

import psutil

from benchsuite.errors import InputError
from benchsuite.harness.job import Built, Job, Solved
from benchsuite.harness.limits import GB, Stage, default_memory
from benchsuite.harness.measure import Result
from benchsuite.harness.threads import ENVIRONMENT

POLL = 0.02  # seconds between two looks at the worker's memory
IDLE_BYTES = 1 * GB  # what libraries may keep in a worker before it counts as leaking


class _Lost(Exception):
    """The worker must go. The arguments are the status and the message of its record."""


class Supervisor:
    """Runs jobs in one reused process, and replaces that process when it fails."""

    def __init__(self, paths: Sequence[Path], share: int = 1) -> None:
        self._paths, self._share = [str(path) for path in paths], share
        self._cold: set[str] = set()  # solvers whose warm-up brought a worker down
        self._children: list[subprocess.Popen[bytes]] = []
        self._lock, self._closed = Lock(), False

    def start(self) -> dict[str, Any]:
        """Make sure that a worker is running, and return its environment."""
        if self._children and self._children[-1].poll() is None:
            return self._environment
        self._stop()
        self._pipe, theirs = Pipe()
        code = f"import sys; sys.path[:] = {sys.path!r}; from {__package__}.worker import main"
        with self._lock, theirs:
            if self._closed:
                raise InputError("the run was stopped")
            # The guard's input closes when this process ends, even by kill -9. It then kills its
            # process group: the worker, and whatever a solver has started.
            guard = ["/bin/sh", "-c", "trap '' HUP INT TERM; read _; kill -9 0"]
            self._children = [subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0)]
            worker = subprocess.Popen(
                [sys.executable, "-c", f"{code}; main({theirs.fileno()})"],
                stdin=subprocess.DEVNULL,
                stdout=2,  # a solver's printing must not mix with --json
                pass_fds=[theirs.fileno()],
                env=os.environ | ENVIRONMENT,
                process_group=self._children[0].pid,
            )
            self._children.append(worker)
        self._worker, self._process = worker, psutil.Process(worker.pid)
        try:
            self._pipe.send(self._paths)
            self._environment: dict[str, Any] = self._pipe.recv()
        except (EOFError, OSError):
            raise InputError(f"a worker could not start: it {self._fate()}") from None
        return self._environment

    def _stop(self) -> None:
        with self._lock:
            if self._children:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._children[0].pid, signal.SIGKILL)
                for child in self._children:
                    with child:  # closes its pipes and waits
                        child.kill()
                self._children = []

    def close(self) -> None:
        """May be called from another thread, to abandon a job."""
        self._closed = True
        self._stop()

    def _fate(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            if (code := self._worker.wait(2)) >= 0:
                return f"exited with code {code}"
            return f"was ended by {signal.Signals(-code).name}"
        return "closed its pipe"

    def _resident(self, children: bool) -> int:
        total = 0
        with suppress(psutil.Error):
            for process in [self._process, *(self._process.children(True) if children else ())]:
                total += process.memory_info().rss
        return total

    def _receive(self, job: Job, stage: Stage, deadline: float) -> Any:
        polls = 0
        with suppress(EOFError, OSError):
            while not self._pipe.poll(max(min(POLL, deadline - monotonic()), 0)):
                polls += 1
                if self._worker.poll() is not None:  # a solver's child may keep the pipe open
                    break
                if self._resident(children=polls % 10 == 0) > stage.memory:
                    limit = default_memory() if stage.name == "build" else job.limits.memory or 0
                    raise _Lost("memory", f"went past the memory limit of {limit / GB:.3g} GB")
                if monotonic() > deadline:
                    raise _Lost("timeout", f"stopped at the time limit of {job.limits.timeout:g} s")
            else:
                return self._pipe.recv()
        raise _Lost("error", f"the solver crashed: its process {self._fate()}")

    def run(self, job: Job) -> Iterator[Built | Solved]:
        """The instance's line unless it is known, then one outcome for each solver, in order."""
        memory = job.limits.memory or default_memory() / self._share
        job = replace(job, limits=replace(job.limits, memory=memory))
        excused: set[str] = set()
        while job.solvers:
            environment, uses = self.start(), list[str]()
            stage, deadline = Stage("build", float("inf"), float("inf")), float("inf")
            try:
                with suppress(OSError):  # a worker that has just died is noticed below
                    self._pipe.send((job, self._cold))
                while job.solvers:
                    match self._receive(job, stage, deadline):
                        case Stage() as stage:
                            deadline = monotonic() + stage.seconds
                        case str() as inner:
                            uses.append(inner)
                        case Built() as built:
                            job = replace(job, known=built.line)
                            yield built
                        case Solved() as solved:
                            job = replace(job, solvers=job.solvers[1:])
                            yield replace(solved, uses=tuple(uses), environment=environment)
                            stage, deadline, uses = stage._replace(name="solve"), float("inf"), []
                        case error:
                            raise _Lost("error", str(error))
            except _Lost as lost:
                from_outside = self._worker.returncode in (-signal.SIGKILL, -signal.SIGTERM)
                self._stop()
                if self._closed:
                    raise InputError("the run was stopped") from None
                if from_outside and job.solvers[0] not in excused:
                    # Perhaps the whole run is being killed, which must leave no false record.
                    excused.add(job.solvers[0])
                    continue
                status, message = lost.args
                if stage.name == "warm-up":  # says nothing about this instance
                    self._cold.add(job.solvers[0])
                    continue
                failed = job.solvers if stage.name == "build" else job.solvers[:1]
                message = "the instance could not be built: " * (stage.name == "build") + message
                result = Result(status, bound=(job.known or {}).get("bound"), message=message)
                yield from (Solved(spec, result, None, tuple(uses), environment) for spec in failed)
                job = replace(job, solvers=job.solvers[len(failed) :])
        if self._children and self._resident(children=False) > IDLE_BYTES + memory / 4:
            self._stop()
