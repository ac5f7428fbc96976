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

WAKE = 0.2  # seconds
QUICK = 0.05  # seconds of a whole job


@dataclass(frozen=True)
class Ended:
    """A job's last event."""

    error: BaseException | None = None


Event = tuple[Job, Outcome | Ended]


class Pool(ABC):
    jobs: int  # solves that run at once
    events: SimpleQueue[Event]

    def next_event(self) -> Event:
        """On Windows, Ctrl-C does not interrupt a wait that has no end."""
        while True:
            with suppress(Empty):
                return self.events.get(timeout=WAKE)
            self.while_waiting()

    def while_waiting(self) -> None:  # noqa: B027 - a local pool has nothing to do
        """Look after the pool between two looks for an event."""

    @abstractmethod
    def environment(self) -> Environment:
        """That of the workers, whose fingerprints decide which records are still current."""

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

    @property
    def first(self) -> Supervisor:
        """The one that gets the first job."""
        return self._supervisors[-1]

    def environment(self) -> Environment:
        return self.first.start(self._environment).environment

    def submit(self, job: Job) -> None:
        self._waiting.append(job)
        self._threads.submit(self._serve)

    def _next(self, small: bool = False) -> Job | None:
        """A job with arrays is not `small`: sending it may block until it is read."""
        with self._taking:
            job = self._waiting[0] if self._waiting else None
            if job is None or (small and (job.instance.data or job.proof or job.recheck)):
                return None
            return self._waiting.popleft()

    def _serve(self) -> None:
        """Quick jobs are sent to the worker one ahead, as waiting for them would take as long."""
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
