"""Jobs on Dask. Each task supervises a worker process of its own, as a local run does."""

import logging
import pickle
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Lock, Timer
from time import monotonic, sleep
from typing import Any
from uuid import uuid4

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.earlier import records as earlier
from benchsuite.errors import InputError, WrongInstance, describe_error
from benchsuite.plugins.discovery import Plugins
from benchsuite.plugins.processes import ProcessGroup
from benchsuite.records.provenance import Environment
from benchsuite.running.bundle import Bundle
from benchsuite.running.job import Job, Outcome
from benchsuite.running.pool import POLL_SECONDS, Ended, Pool
from benchsuite.running.supervisor import Supervisor

IDLE_SECONDS = 20  # a client that was killed cannot close its workers, so they close themselves
WORKER_COUNT_SECONDS = 5.0  # seconds between two counts of the workers, while a run waits


@dataclass
class _Site:
    """One run's files and processes on one Dask worker."""

    scratch: ProcessGroup
    plugins: Plugins
    idle: list[Supervisor] = field(default_factory=list)
    every: list[Supervisor] = field(default_factory=list)
    timer: Timer | None = None


_SITES: dict[str, _Site] = {}
_LOCK = Lock()


def _unpacked(bundle: Bundle) -> _Site:
    scratch = ProcessGroup(scratch=True)
    return _Site(scratch, bundle.unpack(scratch.folder.resolve()))


def _close_site(run: str, only_if_idle: bool = False) -> None:
    """Close a run's processes on this Dask worker, and delete its files there."""
    with _LOCK:
        site = _SITES.get(run)
        if site is None or (only_if_idle and len(site.idle) < len(site.every)):
            return
        del _SITES[run]
        for supervisor in site.every:
            supervisor.close()
        site.scratch.close()


@contextmanager
def _supervisor(run: str, files: bytes) -> Iterator[Supervisor]:
    """Lend an idle supervisor of this run on this Dask worker, creating one if needed."""
    with _LOCK:
        if run not in _SITES:
            _SITES[run] = _unpacked(pickle.loads(files))
        site = _SITES[run]
        if not site.idle:
            site.every.append(Supervisor(site.plugins))
            site.idle.append(site.every[-1])
        supervisor = site.idle.pop()
    try:
        yield supervisor
    finally:
        with _LOCK:
            site.idle.append(supervisor)
            if site.timer:
                site.timer.cancel()
            site.timer = Timer(IDLE_SECONDS, _close_site, (run, True))
            site.timer.daemon = True
            site.timer.start()


def _environment(files: bytes, run: str) -> Environment:
    with _supervisor(run, files) as supervisor:
        return supervisor.start().environment


def _host(address: str) -> str:
    return address.rpartition(":")[0]


def _run(files: bytes, run: str, job: Job, threads_by_host: dict[str, int]) -> list[Outcome]:
    """Run one job on a Dask worker, and return its outcomes."""
    from distributed import get_worker

    worker = get_worker()
    with _supervisor(run, files) as supervisor:
        supervisor.share = threads_by_host.get(_host(worker.address), worker.state.nthreads)
        return list(supervisor.run(job))


def _version_check() -> Callable[..., Any]:
    """Build a function that checks a worker's version of the package, then makes a call.

    Dask sends the function by value, so it runs whatever version the worker has. The call stays
    pickled until the versions are known to match.
    """
    ours, unnamed = package_data.VERSION, earlier.VERSION_WITHOUT_A_NAME

    def checked(files: bytes = b"", call: bytes = b"") -> Any:
        import pickle

        try:
            theirs = getattr(__import__("benchsuite"), "__version__", unnamed)
        except ImportError:
            theirs = "no version"
        if theirs != ours:
            raise RuntimeError(
                f"a worker has {theirs} of isac-benchsuite, and this is version {ours}; install "
                "the same version on every worker"
            )
        if call:
            function, *arguments = pickle.loads(call)
            return function(files, *arguments)
        return None

    return checked


def _failure(error: BaseException) -> InputError:
    """Turn an error from the cluster into one to show to the user."""
    if isinstance(error, WrongInstance):
        return error
    return InputError(
        f"the cluster failed ({describe_error(error):.300}). The same command resumes"
    )


class ClusterPool(Pool):
    """A pool that runs jobs on a Dask cluster.

    Dask runs the job of a worker that dies again; only the client writes records.
    """

    def __init__(self, catalog: Catalog, address: str, say: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask, which is in the extra 'cluster'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report its failures, once
        self._run = uuid4().hex
        self._files = pickle.dumps(Bundle.of(catalog))
        self._checked = _version_check()
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.jobs = 1
        self.events = SimpleQueue()
        self._bundle: Any = None  # the future of the files, so that they travel once to a worker
        self._futures: set[Any] = set()
        self._threads_by_host: Counter[str] = Counter()
        self._submitted = 0
        self._say = say
        self._counted = monotonic()
        self._has_no_workers = False

    def _count_workers(self) -> None:
        """Count the threads on each host. Tell the user when all workers leave, or one returns."""
        self._threads_by_host = Counter()
        for address, threads in self._client.nthreads().items():
            self._threads_by_host[_host(address)] += threads
        self.jobs = max(self.jobs, self._threads_by_host.total())
        self._counted = monotonic()
        had_no_workers, self._has_no_workers = self._has_no_workers, not self._threads_by_host
        if self._has_no_workers and not had_no_workers:
            self._say(
                "The cluster has no workers. The run goes on when one joins. Ctrl-C stops it, "
                "and finished records are kept."
            )
        elif had_no_workers and not self._has_no_workers:
            self._say("The cluster has workers again.")

    def while_waiting(self) -> None:
        if monotonic() > self._counted + WORKER_COUNT_SECONDS:
            with suppress(OSError):  # if the scheduler is gone, the waiting jobs fail and say so
                self._count_workers()

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Submit `function(files, run, *arguments)` to the cluster, and return its future."""
        pickled = pickle.dumps((function, self._run, *arguments))
        return self._client.submit(self._checked, self._bundle, pickled, pure=False)

    def environment(self) -> Environment:
        try:
            self._client.run(self._checked)
            # A task's result, unlike scattered data, is made again if its worker dies.
            self._bundle = self._client.submit(copy, self._files, pure=False)
            future = self._call(_environment)
            while not future.done():
                sleep(POLL_SECONDS / 10)
                self.while_waiting()
            found = future.result()
            self._count_workers()
        except Exception as error:
            raise _failure(error) from None
        return found

    def submit(self, job: Job) -> None:
        def finished(future: Any) -> None:
            self._futures.discard(future)
            try:
                outcomes = [*future.result(), Ended()]
            except BaseException as error:
                outcomes = [Ended(_failure(error))]
            for outcome in outcomes:
                self.events.put((job, outcome))

        self._submitted += 1
        try:
            if self._submitted % (2 * self.jobs) == 0:  # workers come and go on a batch system
                self._count_workers()
            shares = dict(self._threads_by_host)
            future = self._call(_run, job, shares)
        except Exception as error:
            raise _failure(error) from None
        self._futures.add(future)
        future.add_done_callback(finished)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be what failed
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_close_site, self._run, on_error="ignore", callback_timeout=10)
        self._client.close()
