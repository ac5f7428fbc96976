"""The process in which solvers run. It announces each stage, and its supervisor enforces it."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from threading import Lock
from time import monotonic
from typing import Any

import psutil

from benchsuite.contract.catalog import Catalog
from benchsuite.contract.estimated import kind_of
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, WrongInstance, describe_error
from benchsuite.model import compiled
from benchsuite.model.threads import one_thread
from benchsuite.plugins import discovery
from benchsuite.records import traces, users
from benchsuite.records.best_known import require_checksum
from benchsuite.records.lines import StoredInstance
from benchsuite.records.packing import pack
from benchsuite.records.provenance import Environment, environment
from benchsuite.records.scoring import Result, beats, score
from benchsuite.running import compiler, searches, usage
from benchsuite.running import job as jobs
from benchsuite.running.job import (
    Compiling,
    Job,
    ProofOrder,
    Rechecked,
    Solved,
    Stage,
    Unbuildable,
    Uses,
)
from benchsuite.running.limits import default_memory
from benchsuite.running.measuring import SHORT, Settings, Timing, measure
from benchsuite.running.trial import WARM_UPS, Trial, if_feasible, miniature, start_of
from benchsuite.suites.instance import checksum
from benchsuite.system import current as system

# What a warm-up may take beyond the limits of a solve, for imports.
WARM_UP_SECONDS = 8.0
WARM_UP_BYTES = 0.5e9
PREPARING_SECONDS = 600.0  # to compile, or to start an interpreter
REFERENCE_SECONDS = 8.0
AMPLE_SECONDS = 60.0  # for all the repeats of a solve that took a thousandth of it
PROOF_GRACE_SECONDS = 30.0
PROOF_REPORT_SECONDS = 0.25


class Announcer:
    """Tells the supervisor which limits hold."""

    def __init__(self, pipe: Any) -> None:
        self._pipe = pipe
        self._process = psutil.Process()
        self._lock = Lock()
        self._stage = Stage("build", inf, inf)
        self._ends = inf
        self.compiled_before = 0.0  # Numba's seconds when the stage began

    def send(self, message: object) -> None:
        """Send a message to the supervisor.

        A solver's threads take turns at the pipe, and its forked processes send nothing.
        """
        if os.getpid() == self._process.pid:
            with self._lock:
                self._pipe.send(message)

    def memory(self) -> int:
        return usage.memory_of(self._process, usage.own_children())

    def enter(self, stage: Stage) -> None:
        """Begin a stage, and tell the supervisor its limits."""
        self._stage = stage
        self._ends = monotonic() + stage.seconds
        self.send(stage)

    def allow(self, seconds: float, solves: int) -> None:
        """Allow `seconds` for each of the next `solves`.

        Waking the supervisor costs more than a short solve, so an ample limit is left as it is.
        """
        left = self._ends - monotonic()
        if not AMPLE_SECONDS < 0.999 * seconds < left <= seconds:
            self.enter(replace(self._stage, seconds=seconds * max(solves, 1)))

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """Keep the time and the memory of a block from counting against the solver's limits."""
        stage = self._stage
        left = self._ends - monotonic()
        before = self.memory()
        self.send(Stage(stage.name, PREPARING_SECONDS, max(stage.memory, default_memory())))
        try:
            yield
        finally:
            self.enter(Stage(stage.name, left, stage.memory + max(self.memory() - before, 0)))

    def compiling(self) -> AbstractContextManager[Any]:
        """Return a context that keeps compilation off the solver's limits, up to a point.

        A solve may need a kernel that its warm-up did not, but it cannot compile for ever.
        """
        if compiler.WORK.seconds - self.compiled_before > PREPARING_SECONDS:
            return nullcontext()
        return self.preparing()


class Worker:
    def __init__(self, announcer: Announcer, catalog: Catalog, facts: Environment) -> None:
        self.announcer = announcer
        self.catalog = catalog
        self.environment = facts
        self._folder = Path.cwd()
        self._checked_for_caching: set[str] = set()  # solvers that a probe found to cache nothing

    def _enter(self, name: str, seconds: float, memory: float) -> None:
        """Begin a stage that may take `seconds`, and add `memory` bytes to those in use."""
        self.announcer.compiled_before = compiler.WORK.seconds
        self.announcer.enter(Stage(name, seconds, self.announcer.memory() + memory))

    def _build(self, job: Job) -> tuple[Problem, StoredInstance]:
        """Build the job's problem and check it against its stored line. Return both."""
        self._enter("build", job.recheck.seconds if job.recheck else inf, default_memory())
        problem = job.instance.build(self.catalog)
        if job.in_miniature:
            problem = miniature(problem, self.catalog) or problem
        known = job.known
        stored = known.checksum if known else None
        if job.recheck is not None:
            answer = job.recheck.answer
            objective = score(problem, answer, None).objective if answer else None
            self.announcer.send(Rechecked(checksum(problem, stored), objective))
        elif known is not None:
            require_checksum(known, checksum(problem, stored), "in the folder")
        if known is not None and (known.is_complete(job.bounds) or job.recheck):
            return problem, known
        built = jobs.certified(job.instance, problem, job.definition, job.keep_data, job.bounds)
        self.announcer.send(built)
        return problem, built.line

    def _unbuildable(self, job: Job, error: BaseException) -> Unbuildable:
        """Describe an error in building the instance, as a message for the supervisor."""
        instance = job.instance
        files = []
        with suppress(InputError):
            files.append(self.catalog.problem(instance.problem)._file)
            files.append(self.catalog.family(instance.problem, instance.family).file)
        message = str(error) if isinstance(error, InputError) else describe_error(error, *files)
        if instance.draw is not None and not isinstance(error, WrongInstance):
            message = f"draw {instance.draw}: {message}"
        return Unbuildable(message, fatal=isinstance(error, WrongInstance))

    def _prove(
        self,
        job: Job,
        order: ProofOrder,
        problem: Problem,
        line: StoredInstance,
        reference: Result | None,
    ) -> None:
        """Search for a proof from the best known answer, and send its states as it goes."""
        self._enter("proof", order.seconds + PROOF_GRACE_SECONDS, default_memory())
        last = -inf
        try:
            start = order.start or if_feasible(problem, start_of(problem, job.instance.seed))
            if reference is not None and reference.answer and reference.objective is not None:
                held = score(problem, start, None).objective if start else None
                if held is None or beats(problem.sense, reference.objective, held):
                    start = reference.answer
            bound = line.bound if order.bound is None else order.bound
            for state in searches.proof_states(
                problem.fresh(), start, bound, order.tol, order.seconds
            ):
                if monotonic() - last > PROOF_REPORT_SECONDS:
                    self.announcer.send(jobs.found_for(line, "proof", state, final=False))
                    last = monotonic()
        except (Exception, SystemExit) as error:
            state = Result("error", message=describe_error(error, problem._file))
        self.announcer.send(jobs.found_for(line, "proof", state))

    def _trial(self, job: Job, spec: str, problem: Problem) -> Trial:
        used = set()

        def on_inner(name: str) -> None:
            if name not in used:
                used.add(name)
                self.announcer.send(Uses(name))

        choice = self.catalog.choose(spec, kind_of(problem))
        memory = job.limits.memory or default_memory()
        preparing = self.announcer.preparing
        return Trial(problem, choice, self.catalog, job.instance.seed, memory, on_inner, preparing)

    def _solve(self, job: Job, trial: Trial, bound: float | None, cold: bool) -> Solved:
        """Warm the solver up unless it is `cold`, measure it, and pack its answer."""
        spec = trial.choice.spec
        seconds = job.limits.timeout
        if not cold and WARM_UPS.is_due(trial):
            self._enter("warm-up", seconds + WARM_UP_SECONDS, trial.memory + WARM_UP_BYTES)
            WARM_UPS.note(trial, trial.warm_up())
            gc.freeze()  # a collection in a solve need not walk through all that was imported
        self._enter("solve", seconds, trial.memory)
        settings = Settings(
            job.repeats,
            single=job.precision == "single",
            warm=WARM_UPS.is_warm(trial),
            probe=job.thorough or (job.repeats > 0 and spec not in self._checked_for_caching),
            short=inf if job.thorough else SHORT,
            traced=job.traced,
            before_solves=lambda count: self.announcer.allow(seconds, count),
        )
        measured = measure(trial, bound, settings)
        result = measured.result
        if measured.timing in (Timing.REMEMBERS, Timing.UNEXPLAINED):
            self._checked_for_caching.discard(spec)
        elif result.status == "ok":
            if settings.probe:
                self._checked_for_caching.add(spec)
            WARM_UPS.note(trial, True)
        packed = None
        if result.answer and result.answer.arrays():
            trace = traces.as_arrays(result.trace, settings.single)
            with one_thread():
                each_user = users.as_arrays(trial.problem, result.answer)
            packed = pack(result.answer.arrays() | trace | each_user)
        bare = replace(result, answer=None, trace=result.trace[:0])
        return Solved(spec, bare, packed, measured.interpreter, measured.timing)

    def serve(self, job: Job, cold: set[str]) -> None:
        """Carry out one job, and send each outcome to the supervisor.

        `cold` names the solvers whose warm-up has brought a worker down.
        """
        try:
            with one_thread():
                problem, line = self._build(job)
        except (Exception, SystemExit) as error:
            self.announcer.send(self._unbuildable(job, error))
            return
        reference = None
        if job.reference:
            self._enter("reference", REFERENCE_SECONDS, default_memory())
            single = job.precision == "single"
            reference = searches.find_reference(problem, job.instance.seed, line.bound, single)
            self.announcer.send(jobs.found_for(line, "reference", reference))
        if job.proof is not None:
            self._prove(job, job.proof, problem, line, reference)
        for spec in job.solvers:
            try:
                solved = self._solve(job, self._trial(job, spec, problem), line.bound, spec in cold)
            except Exception as error:
                solved = Solved(
                    spec, Result("error", bound=line.bound, message=describe_error(error))
                )
            os.chdir(self._folder)
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            self.announcer.send(replace(solved, solver=spec))


def main(descriptor: int) -> None:
    """Load the plugins, then serve jobs from the pipe until it closes."""
    pipe = system.inherited_pipe(descriptor)
    announcer = Announcer(pipe)
    with suppress(EOFError):
        plugins, known = pipe.recv()
        catalog = plugins.load()
        discovery.adopt(catalog)
        worker = Worker(announcer, catalog, known or environment(catalog))
        pipe.send(worker.environment)
        compiler.WORK.during = announcer.compiling
        compiler.COMPILATION.announce = lambda: announcer.send(Compiling())
        compiled.on_uncached = lambda: announcer.send(Compiling(uncached=True))
        while True:
            worker.serve(*pipe.recv())
