"""Jobs on Dask. Each task supervises a worker process of its own, as a local run does."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from threading import Lock, Timer
from typing import Any
from uuid import uuid4

from benchsuite.errors import InputError, describe
from benchsuite.harness.fingerprint import helpers
from benchsuite.harness.job import Built, Job, Solved
from benchsuite.harness.pool import Pool
from benchsuite.harness.registry import Registry
from benchsuite.harness.supervisor import Supervisor

IDLE_SECONDS = 20  # a client that was killed cannot close its workers, so they close themselves


@dataclass(frozen=True)
class Bundle:
    """The user's adapters and their helpers, by relative path."""

    run: str
    adapters: list[str]
    files: dict[str, bytes]


def _bundle(registry: Registry) -> Bundle:
    folders = {file.parent: Path(str(n)) for n, file in enumerate(registry.files)}
    files = {
        str(folders[solver.file.parent] / path.relative_to(solver.file.parent)): path.read_bytes()
        for solver in registry.solvers.values()
        if solver.file in registry.files
        for path in helpers(solver)
    }
    adapters = [str(folders[file.parent] / file.name) for file in registry.files]
    return Bundle(uuid4().hex, adapters, files)


@dataclass
class _Site:
    """One run's files and processes on one Dask worker."""

    folder: TemporaryDirectory[str] = field(default_factory=TemporaryDirectory)
    idle: list[Supervisor] = field(default_factory=list)
    every: list[Supervisor] = field(default_factory=list)
    timer: Timer | None = None


_SITES: dict[str, _Site] = {}
_LOCK = Lock()


def _leave(run: str, only_if_idle: bool = False) -> None:
    with _LOCK:
        if (site := _SITES.get(run)) and not (only_if_idle and len(site.idle) < len(site.every)):
            for supervisor in _SITES.pop(run).every:
                supervisor.close()
            site.folder.cleanup()


@contextmanager
def _supervisor(bundle: Bundle) -> Iterator[Supervisor]:
    from distributed import get_worker

    with _LOCK:
        if bundle.run not in _SITES:
            _SITES[bundle.run] = _Site()
        site = _SITES[bundle.run]
        root = Path(site.folder.name)
        for name, content in bundle.files.items() if not site.every else ():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
        if not site.idle:
            paths = [root / name for name in bundle.adapters]
            site.every.append(Supervisor(paths, get_worker().state.nthreads))
            site.idle.append(site.every[-1])
        supervisor = site.idle.pop()
    try:
        yield supervisor
    finally:
        with _LOCK:
            site.idle.append(supervisor)
            if site.timer:
                site.timer.cancel()
            site.timer = Timer(IDLE_SECONDS, _leave, (bundle.run, True))
            site.timer.daemon = True
            site.timer.start()


def _environment(bundle: Bundle) -> dict[str, Any]:
    with _supervisor(bundle) as supervisor:
        return supervisor.start()


def _run(bundle: Bundle, job: Job) -> list[Built | Solved]:
    with _supervisor(bundle) as supervisor:
        return list(supervisor.run(job))


class ClusterPool(Pool):
    """Dask runs the job of a worker that dies again; only the client writes records."""

    def __init__(self, registry: Registry, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask, which is in the extra 'cluster'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report its failures, once
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._bundle, self.events, self._futures = _bundle(registry), SimpleQueue(), set[Any]()
        self.jobs, self._submitted = 1, 0

    def _measure(self) -> None:
        self.jobs = max(self.jobs, sum(self._client.nthreads().values()))

    def environment(self) -> dict[str, Any]:
        try:
            found = self._client.submit(_environment, self._bundle, pure=False).result()
        except Exception as error:
            raise _failure(error) from None
        self._measure()
        return found

    def submit(self, job: Job) -> None:
        def finished(future: Any) -> None:
            self._futures.discard(future)
            try:
                outcomes = [*future.result(), None]
            except BaseException as error:
                outcomes = [_failure(error)]
            for outcome in outcomes:
                self.events.put((job, outcome))

        self._submitted += 1
        try:
            if self._submitted % (2 * self.jobs) == 0:  # workers come and go on a batch system
                self._measure()
            future = self._client.submit(_run, self._bundle, job, pure=False)
        except Exception as error:
            raise _failure(error) from None
        self._futures.add(future)
        future.add_done_callback(finished)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be what failed
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_leave, self._bundle.run, on_error="ignore", callback_timeout=10)
        self._client.close()


def _failure(error: BaseException) -> InputError:
    return InputError(f"the cluster failed ({describe(error):.300}). The same command resumes")
