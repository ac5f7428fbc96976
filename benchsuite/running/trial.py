"""One solver on one problem: the arguments of a call, and the call under a clock."""

import gc
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from time import process_time, thread_time
from typing import Any, NamedTuple

import numpy as np

from benchsuite.contract import variants
from benchsuite.contract.answer import Answer, copied, with_fields
from benchsuite.contract.catalog import Catalog, Choice
from benchsuite.contract.constraints import BrokenConstraint
from benchsuite.contract.context import Context, call
from benchsuite.contract.estimated import Estimated, kind_of, solver_view
from benchsuite.contract.problem import Problem
from benchsuite.contract.session import Session
from benchsuite.errors import Infeasible, InputError, NoSolution
from benchsuite.model.streams import stream
from benchsuite.model.threads import one_thread
from benchsuite.records.scoring import score
from benchsuite.system import current as system

UNUSED_SEED = 2**31 - 1  # of a family's instance for the warm-up, so that it is no draw of a suite


@dataclass(frozen=True)
class Solve:
    """The answer and the times of one call of a solver."""

    answer: Answer
    seconds: float
    cpu: float  # of this process and of an interpreter that worked for it
    cpu_of_other_threads: float
    session: Session
    compiled: bool  # its time includes Numba's work,
    imported: bool  # or that of an import
    stalled: bool  # or a full garbage collection, or reading pages from the disk
    lost: float  # the seconds in which other programs had the processor

    @property
    def work(self) -> float:
        """The seconds not lost to other programs. A sleep or a wait for a GPU counts as work."""
        return self.seconds - self.lost

    def kept(self) -> "Solve":
        """Return this solve with a copy of its answer, since a solver may reuse its arrays."""
        given = self.answer.arrays().items()
        copies = {name: value.copy() for name, value in given if isinstance(value, np.ndarray)}
        return replace(self, answer=with_fields(self.answer, **copies))

    def answers_as(self, other: "Solve") -> bool:
        """Tell whether both solves gave exactly the same arrays."""
        own, theirs = self.answer.arrays(), other.answer.arrays()
        return own.keys() == theirs.keys() and all(np.array_equal(own[n], theirs[n]) for n in own)


class _Counters(NamedTuple):
    """How much this process has queued, waited and stalled so far."""

    queued: float | None
    waits: int  # times that it gave up the processor by itself
    stalls: int

    @classmethod
    def now(cls) -> "_Counters":
        waits, faults = system.waits_and_faults()
        return cls(system.queued(), waits, faults + gc.get_stats()[-1]["collections"])

    def lost(self, before: "_Counters", idle: float) -> float:
        """Return how many of the `idle` seconds off the processor were not by choice.

        Only Linux reports this. macOS has no time in the queue, and counts only some kinds of
        waits.
        """
        if self.queued is None or before.queued is None:
            return 0.0
        if self.waits == before.waits:
            return idle
        return min(self.queued - before.queued, idle)


def compiler_seconds() -> float:
    """Return the seconds that Numba has spent so far, without importing Numba."""
    if "numba" not in sys.modules:
        return 0.0
    from benchsuite.running.compiler import WORK

    return WORK.seconds


def miniature(problem: Problem, catalog: Catalog) -> Problem | None:
    """Find a small problem of the same kind and form, to warm up on.

    A family's instance may stand in for a sample, but not under imperfect CSI: it may be the truth.
    """
    with suppress(Exception):  # a fault in a user's samples shows in `check`
        small = solver_view(problem).miniature()
        if small is not None or isinstance(problem, Estimated):
            return small
        return next(iter(catalog.samples(type(problem), UNUSED_SEED).values()), None)
    return None


def _breaks_only_constraints(problem: Problem, answer: Answer) -> bool:
    """Tell whether an answer lies in its sets, and breaks a declared constraint."""
    try:
        problem.accept(answer)
    except Infeasible as reason:
        return isinstance(reason, BrokenConstraint)
    return False


def start_of(problem: Problem, seed: int) -> Answer | None:
    """Return the problem's checked starting point for this seed, or None if it has none.

    It may break a declared constraint.
    """
    start = None
    with suppress(NoSolution):
        start = problem.start(stream(seed, "start"))
    if start is None:
        return None
    name = problem._file.name
    if not isinstance(start, Answer):
        raise InputError(f"{name}: start returned {type(start).__name__}, not an Answer")
    if kind_of(problem).start is Problem.start:  # a point of its sets, which is all that it claims
        return start
    scored = score(problem, start, None)
    if scored.status == "infeasible" and not _breaks_only_constraints(problem, start):
        raise InputError(f"{name}: the start is not feasible: {scored.message}")
    return start


def if_feasible(problem: Problem, start: Answer | None) -> Answer | None:
    """Return a start if it meets all constraints, and otherwise None."""
    return start if start and score(problem, start, None).status == "ok" else None


def _trace_on(pair: Problem, session: Session) -> list[tuple[int, float, float]]:
    """Score a solve's iterates on the true channel, which its own context must never hold."""
    trace = []
    for (number, seconds, _), iterate in zip(session.trace, session.iterates or (), strict=True):
        objective = score(pair, iterate, None).objective
        if objective is not None:
            trace.append((number, seconds, objective))
    return trace


@dataclass(frozen=True)
class Trial:
    problem: Problem
    choice: Choice
    catalog: Catalog
    seed: int
    memory: float  # bytes
    on_inner: Callable[[str], None] = lambda name: None
    preparing: Callable[[], AbstractContextManager[Any]] = nullcontext
    warm_start: Answer | None = None

    @cached_property
    def given(self) -> Problem:
        """What the solver gets: the estimate, and for a parent's solver the parent's problem."""
        seen = solver_view(self.problem)
        given = self.choice.solver.given(seen)
        if given is not seen:
            variants.require_same_answers(seen, given)
        return given

    @cached_property
    def start(self) -> Answer | None:
        return self.warm_start or start_of(self.given, self.seed)

    def on(self, other: Problem) -> "Trial":
        """Return this trial on another problem. The solver is told the same CSI error."""
        if isinstance(self.problem, Estimated):
            other = Estimated(other, other, self.problem.csi_error)
        return replace(self, problem=other)

    def prepared(self, tracing: bool = False) -> tuple[Problem, Context]:
        """Build the arguments of one call, with nothing left over from an earlier one."""
        rng = stream(self.seed, "solver")
        session = Session(self.catalog, rng, self.memory, self.on_inner, self.preparing)
        start = self.start and copied(self.start)
        if isinstance(self.problem, Estimated):
            session.csi_error, session.iterates = self.problem.csi_error, []
        scored, warm = solver_view(self.problem), self.warm_start is not None
        ctx = Context(self.given, start, session, tracing, warm=warm, scored=scored)
        return self.given.fresh(), ctx

    def solve(self, tracing: bool = False, *, with_shapes: bool = False) -> Solve:
        """Call the solver once, and time it. `with_shapes` notes the shapes that it meets."""
        problem, ctx = self.prepared(tracing)
        if with_shapes:
            ctx._session.shapes = set()
            ctx._session.note_shape(self.choice, problem)
        watch = ctx._session.watch
        compiling, modules = compiler_seconds(), len(sys.modules)
        before = _Counters.now()
        process, thread = process_time(), thread_time()
        watch.start()
        answer = call(self.choice, problem, ctx)
        seconds = watch.elapsed()
        thread, process = thread_time() - thread, process_time() - process
        after = _Counters.now()
        ctx._note_ignored_start()
        others = max(process - thread, 0.0)
        own = max(min(thread - watch.cpu_excluded, seconds - watch.elsewhere), 0.0)
        lost = after.lost(before, max(seconds - watch.elsewhere - own, 0.0))
        if ctx._session.iterates is not None:
            ctx._session.trace, ctx._session.iterates = _trace_on(self.problem, ctx._session), None
        return Solve(
            answer,
            max(seconds, 1e-9),
            own + others + watch.cpu_elsewhere,
            others,
            ctx._session,
            compiled=compiler_seconds() > compiling,
            imported=len(sys.modules) > modules,
            stalled=after.stalls > before.stalls,
            lost=lost + watch.queued_elsewhere,
        )

    def warm_up(self) -> bool:
        """Solve a miniature, to import and compile. Return whether that succeeded.

        A failure there says nothing about this problem.
        """
        with suppress(Exception, SystemExit), one_thread():
            small = miniature(self.on(self.given).problem, self.catalog)
            if small is not None:
                replace(self.on(small), seed=0, warm_start=None).solve(tracing=True)
                return True
        return False


class WarmUps:
    """Which solvers this process has imported and compiled, for which forms of a problem."""

    def __init__(self) -> None:
        self._succeeded: dict[tuple[object, ...], bool] = {}
        self._shapes: set[tuple[object, ...]] = set()

    @staticmethod
    def _key(trial: Trial) -> tuple[object, ...]:
        return trial.choice.solver, trial.choice.spec, solver_view(trial.problem).form()

    def is_due(self, trial: Trial) -> bool:
        return self._key(trial) not in self._succeeded

    def is_warm(self, trial: Trial) -> bool:
        return self._succeeded.get(self._key(trial), False)

    def note(self, trial: Trial, succeeded: bool) -> None:
        self._succeeded[self._key(trial)] = succeeded

    def note_shapes(self, solve: Solve) -> bool:
        """Note the shapes that users' solvers met in this solve. Returns whether any is new."""
        known = len(self._shapes)
        self._shapes |= solve.session.shapes or set()
        return len(self._shapes) > known


WARM_UPS = WarmUps()
