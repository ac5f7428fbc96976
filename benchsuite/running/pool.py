"""Where jobs run. A pool takes jobs, and puts what comes of them on its queue of events."""

from abc import ABC, abstractmethod
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, LifoQueue, SimpleQueue
from threading import Lock
from time import monotonic

from benchsuite.contract.catalog import Catalog
from benchsuite.plugins.discovery import Plugins
from benchsuite.records.provenance import Environment, environment
from benchsuite.running.job import Job, Outcome
from benchsuite.running.supervisor import Supervisor
from benchsuite.running.worker_process import WorkerProcess

POLL_SECONDS = 0.2
QUICK = 0.05  # seconds: a job that takes less counts as quick


@dataclass(frozen=True)
class Ended:
    """A job's last event."""

    error: BaseException | None = None


Event = tuple[Job, Outcome | Ended]


class Pool(ABC):
    jobs: int  # solves that run at once
    events: SimpleQueue[Event]

    def next_event(self) -> Event:
        """Wait for the next event, and return it.

        It waits in short steps, because on Windows Ctrl-C does not interrupt an endless wait.
        """
        while True:
            with suppress(Empty):
                return self.events.get(timeout=POLL_SECONDS)
            self.while_waiting()

    def while_waiting(self) -> None:  # noqa: B027 - a local pool has nothing to do
        """Do the pool's upkeep between two polls for an event."""

    @abstractmethod
    def environment(self) -> Environment:
        """Return the workers' environment, whose hashes decide which records are current."""

    @abstractmethod
    def submit(self, job: Job) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class LocalPool(Pool):
    """A thread for each worker process; the threads only wait."""

    def __init__(self, catalog: Catalog, jobs: int, first: WorkerProcess | None = None) -> None:
        plugins = Plugins.of(catalog)
        self.jobs = jobs
        self.events = SimpleQueue()
        self._supervisors = [Supervisor(plugins, jobs) for _ in range(jobs - 1)]
        self._supervisors.append(Supervisor(plugins, jobs, first))
        self._idle: LifoQueue[Supervisor] = LifoQueue()
        for supervisor in self._supervisors:
            self._idle.put(supervisor)
        self._waiting: deque[Job] = deque()
        self._taking = Lock()
        self._threads = ThreadPoolExecutor(jobs)
        # Found here while the first worker imports. A later one may see edited files.
        # Only a worker can tell what a program has changed in its modules.
        self._environment = None if catalog.program else environment(catalog)
        self.first.prepare(self._environment)

    @property
    def first(self) -> Supervisor:
        """The supervisor that gets the first job."""
        return self._supervisors[-1]

    def environment(self) -> Environment:
        return self._environment or self.first.start().environment

    def submit(self, job: Job) -> None:
        self._waiting.append(job)
        self._threads.submit(self._serve)

    def _next(self, small: bool = False) -> Job | None:
        """Take the next waiting job, if any. With `small`, take it only if it has no arrays.

        Sending a job with arrays may block until the worker reads it.
        """
        with self._taking:
            job = self._waiting[0] if self._waiting else None
            if job is None or (small and (job.instance.data or job.proof or job.recheck)):
                return None
            return self._waiting.popleft()

    def _serve(self) -> None:
        """Run waiting jobs on an idle supervisor until none is left.

        Quick jobs are sent to the worker one ahead, as waiting for them would take as long as
        running them.
        """
        supervisor = self._idle.get()
        job, is_quick = self._next(), False
        while job is not None:
            following = self._next(small=True) if is_quick else None
            began, end = monotonic(), Ended()
            try:
                for outcome in supervisor.run(job, following):
                    self.events.put((job, outcome))
            except BaseException as error:
                end = Ended(error)
            self.events.put((job, end))
            is_quick = monotonic() - began < QUICK and end.error is None
            job = following or self._next()
        self._idle.put(supervisor)

    def close(self) -> None:
        for supervisor in self._supervisors:
            supervisor.close()
        self._threads.shutdown(cancel_futures=True)
