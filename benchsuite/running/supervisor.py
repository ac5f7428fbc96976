"""Running jobs in a worker process, with an outcome for whatever becomes of it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf
from threading import Lock
from time import monotonic

from benchsuite.errors import InputError, WrongInstance
from benchsuite.plugins.discovery import Plugins
from benchsuite.records.provenance import Environment
from benchsuite.records.scoring import Result
from benchsuite.running.job import (
    Built,
    Compiling,
    Found,
    Job,
    Outcome,
    Rechecked,
    Solved,
    Stage,
    Unbuildable,
    Uses,
    found_for,
)
from benchsuite.running.limits import GB, default_memory
from benchsuite.running.worker_process import Lost, WorkerProcess

IDLE_BYTES = 1 * GB  # what libraries may keep in a worker before it counts as leaking


@dataclass
class _JobState:
    """How far a job has come."""

    job: Job  # what is left of it
    stage: Stage = field(default_factory=lambda: Stage("build", inf, inf))
    uses: list[str] = field(default_factory=list)
    proof: Found | None = None  # the last state
    built: bool = False

    @property
    def done(self) -> bool:
        job = self.job
        return self.built and not (job.solvers or job.reference or job.proof or job.recheck)

    def found(self, found: Found) -> None:
        """Note a reference answer or a state of a proof."""
        if not found.final:
            self.proof = found
        elif found.line.kind == "proof":
            self.job = replace(self.job, proof=None)
        else:
            self.job = replace(self.job, reference=False)

    def solved(self, solved: Solved, environment: Environment) -> Solved:
        """Mark the current solver as done. Add its inner solvers and environment to its outcome."""
        uses, self.uses = tuple(self.uses), []
        self.job = replace(self.job, solvers=self.job.solvers[1:])
        self.stage = replace(self.stage, name="solve")
        return replace(solved, uses=uses, environment=environment)

    def failed(self, status: str, message: str, environment: Environment) -> Iterator[Outcome]:
        """Yield the outcomes of a failure in the stage that was under way."""
        known = self.job.known
        result = Result(status, bound=known.bound if known else None, message=message)
        if self.stage.name == "build" or known is None:
            result = replace(result, message=f"the instance could not be built: {message}")
            if self.job.recheck:
                yield Rechecked(None, status=status)
            for spec in self.job.solvers:
                yield self.solved(Solved(spec, result), environment)
            if known is not None and self.job.proof:
                yield found_for(known, "proof", result)
            self.job = replace(self.job, reference=False, proof=None, recheck=None)
            self.built = True
        elif self.stage.name == "solve":
            yield self.solved(Solved(self.job.solvers[0], result), environment)
        else:
            if status == "timeout":
                result = replace(result, message="it took too long")
            found = found_for(known, self.stage.name, result)
            if self.stage.name == "proof" and self.proof:
                found = Found(replace(self.proof.line, message=result.message), self.proof.packed)
            self.found(found)
            yield found


class Supervisor:
    """Runs jobs in one reused process, and replaces that process when it fails."""

    def __init__(
        self, plugins: Plugins, share: int = 1, worker: WorkerProcess | None = None
    ) -> None:
        self.share = share  # how many solves divide the machine's memory among them
        self._plugins = plugins
        self._worker = worker
        self._cold: set[str] = set()  # solvers whose warm-up brought a worker down
        self._sent_ahead: tuple[WorkerProcess, int] | None = None  # to whom, and the job's id
        self._lock = Lock()
        self._closed = False

    def prepare(self, known: Environment | None = None) -> WorkerProcess:
        """Return a worker that is loading or has loaded the plugins, starting one if needed."""
        if self._worker is not None and self._worker.process.poll() is not None:
            self._stop()
        with self._lock:
            if self._closed:
                raise InputError("the run was stopped")
            worker = self._worker = self._worker or WorkerProcess()
        worker.load(self._plugins, known)
        return worker

    def start(self) -> WorkerProcess:
        """Return a worker that is ready for a job."""
        worker = self.prepare()
        if not worker.environment:
            worker.wait_until_loaded(self._plugins)
        return worker

    def _stop(self) -> None:
        with self._lock:
            if self._worker is not None:
                self._worker.close()
                self._worker = None

    def close(self) -> None:
        """Stop the worker for good. Another thread may call this, to abandon a job."""
        self._closed = True
        self._stop()

    def _send(self, worker: WorkerProcess, job: Job) -> None:
        with suppress(OSError):  # a worker that has just died is noticed when it is listened to
            worker.pipe.send((self._with_memory_limit(job), self._cold))

    def _with_memory_limit(self, job: Job) -> Job:
        """Give the job its share of the machine's memory, unless it has a limit of its own."""
        memory = job.limits.memory or default_memory() / self.share
        return replace(job, limits=replace(job.limits, memory=memory))

    def _follow(self, worker: WorkerProcess, work: _JobState) -> Iterator[Outcome]:
        """Read the worker's messages until the job is done, and yield its outcomes."""
        work.stage, work.uses = Stage("build", inf, inf), []
        work.built = work.job.known is not None and work.job.known.is_complete(work.job.bounds)
        deadline = inf
        while not work.done:
            message = worker.receive(work.job, work.stage, deadline)
            if isinstance(message, Stage):
                work.stage = message
                deadline = monotonic() + message.seconds
            elif isinstance(message, Uses):
                work.uses.append(message.solver)
            elif isinstance(message, Compiling):
                yield message
            elif isinstance(message, Built):
                work.job = replace(work.job, known=message.line)
                work.built = True
                yield message
            elif isinstance(message, Rechecked):
                work.job = replace(work.job, recheck=None)
                work.built = True
                yield message
            elif isinstance(message, Found):
                work.found(message)
                yield message
            elif isinstance(message, Solved):
                deadline = inf
                yield work.solved(message, worker.environment)
            elif isinstance(message, Unbuildable) and message.fatal:
                raise WrongInstance(message.message)
            elif isinstance(message, Unbuildable):
                yield from work.failed("error", message.message, worker.environment)

    def run(self, job: Job, following: Job | None = None) -> Iterator[Outcome]:
        """Run a job, and yield its outcomes.

        These are the instance's line (unless it is known), the results of the searches, and each
        solver's outcome.

        The `following` job is sent ahead, so that the worker need not wait. It must be run next.
        """
        work = _JobState(self._with_memory_limit(job))
        retried: set[int] = set()
        while not work.done:
            worker = self.start()
            if self._sent_ahead != (worker, id(job)):
                self._send(worker, work.job)
            self._sent_ahead = None
            if following is not None:
                self._send(worker, following)
                self._sent_ahead = worker, id(following)
            try:
                yield from self._follow(worker, work)
            except Lost as lost:
                self._stop()
                if self._closed:
                    raise InputError("the run was stopped") from None
                if lost.from_outside and len(work.job.solvers) not in retried:
                    # Perhaps the whole run is being killed, which must leave no false record.
                    retried.add(len(work.job.solvers))
                elif work.stage.name == "warm-up":  # says nothing about this instance
                    self._cold.add(work.job.solvers[0])
                else:
                    yield from work.failed(lost.status, lost.message, worker.environment)
        allowed = IDLE_BYTES + (work.job.limits.memory or 0) / 4
        if self._worker and self._worker.memory(with_children=False) > allowed:
            self._stop()
