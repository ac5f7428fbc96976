"""Where jobs run. A pool takes jobs, and puts what comes of them on its queue of events."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from queue import LifoQueue, SimpleQueue
from typing import Any

from benchsuite.harness.job import Built, Job, Solved
from benchsuite.harness.provenance import environment
from benchsuite.harness.registry import Registry
from benchsuite.harness.supervisor import Supervisor

Event = tuple[Job, Built | Solved | BaseException | None]  # None ends a job


class Pool(ABC):
    jobs: int  # solves that run at once
    events: SimpleQueue[Event]

    @abstractmethod
    def environment(self) -> dict[str, Any]:
        """That of the workers, whose fingerprints decide which records are still current."""

    @abstractmethod
    def submit(self, job: Job) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class LocalPool(Pool):
    """A thread for each worker process; the threads only wait."""

    def __init__(self, registry: Registry, jobs: int) -> None:
        self.jobs = jobs
        self.events, self._registry = SimpleQueue(), registry
        self._supervisors = [Supervisor(registry.files, jobs) for _ in range(jobs)]
        self._idle: LifoQueue[Supervisor] = LifoQueue()
        for supervisor in self._supervisors:
            self._idle.put(supervisor)
        self._threads = ThreadPoolExecutor(jobs)

    def environment(self) -> dict[str, Any]:
        return environment(self._registry)

    def submit(self, job: Job) -> None:
        self._threads.submit(self._run, job)

    def _run(self, job: Job) -> None:
        supervisor, end = self._idle.get(), None
        try:
            for outcome in supervisor.run(job):
                self.events.put((job, outcome))
        except BaseException as error:
            end = error
        self._idle.put(supervisor)
        self.events.put((job, end))

    def close(self) -> None:
        for supervisor in self._supervisors:
            supervisor.close()
        self._threads.shutdown(cancel_futures=True)
