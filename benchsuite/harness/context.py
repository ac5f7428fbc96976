"""What a solver is given beside its problem."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from benchsuite.errors import Skip
from benchsuite.formulations import Answer, Infeasible, Problem
from benchsuite.harness.options import name_of
from benchsuite.harness.registry import Choice, Registry

DENSE_TRACE = 24  # this many iterates are all kept; after them, ever fewer


@dataclass
class Ledger:
    """What one solve and its inner solves share."""

    registry: Registry
    rng: np.random.Generator
    memory_limit: float
    on_use: Callable[[str], None]  # is told the name of each inner solver before it runs
    began: float = 0.0  # moves forward by the time spent off the clock
    solver_time: float | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)


class Context:
    """A solver's random stream, its start, and its line to the suite."""

    def __init__(
        self, problem: Problem, start: Answer | None, ledger: Ledger, tracing: bool = False
    ) -> None:
        self._problem, self._start, self._ledger, self._tracing = problem, start, ledger, tracing
        self._calls = self._next_kept = 0

    @property
    def rng(self) -> np.random.Generator:
        """The only randomness that a repeatable solver may use."""
        return self._ledger.rng

    @property
    def start(self) -> Answer:
        """A feasible point: the same for every solver on an instance, or a warm start."""
        if self._start is None:
            self._start = self._problem.start(self.rng)
        return self._start

    @property
    def tracing(self) -> bool:
        """Whether `record` is listening, for solvers to which reporting an iterate has a cost."""
        return self._tracing

    @property
    def memory_limit(self) -> float:
        """In bytes. A solver that can tell that it will not fit should raise `Skip`."""
        return self._ledger.memory_limit

    def record(self, *, theta: Any = None, W: Any = None, alpha: Any = None) -> None:
        """Add an iterate to the convergence curve, off the clock. Infeasible ones are left out."""
        if not self._tracing:
            return
        self._calls += 1
        if self._calls < self._next_kept:
            return
        now, ledger = perf_counter(), self._ledger
        self._next_kept = int(self._calls * 1.2) if self._calls >= DENSE_TRACE else 0
        try:
            point = self._problem.accept(Answer(theta=theta, W=W, alpha=alpha))
            ledger.trace.append((now - ledger.began, self._problem.objective(point)))
        except Infeasible:
            pass
        ledger.began += perf_counter() - now

    def add_solver_time(self, seconds: float) -> None:
        """Report time spent inside a wrapped solver, to be shown apart from modelling time."""
        self._ledger.solver_time = (self._ledger.solver_time or 0.0) + float(seconds)

    def solve(
        self, problem: Problem, solver: str, /, *, start: Answer | None = None, **options: Any
    ) -> Answer:
        """Run another solver on a subproblem, on this solver's clock and without scoring it."""
        self._ledger.on_use(name_of(solver))
        choice = self._ledger.registry.choose(solver, type(problem), **options)
        answer = call(choice, problem, Context(problem, start and own(start), self._ledger))
        for name, value in answer.arrays().items():
            if not np.isfinite(value).all():
                raise ValueError(
                    f"the inner solver {choice.spec} returned NaN or infinity in {name}"
                )
        return answer


def own(answer: Answer) -> Answer:
    """A copy that a solver may overwrite."""
    return Answer.from_arrays({name: np.array(value) for name, value in answer.arrays().items()})


def call(choice: Choice, problem: Problem, ctx: Context) -> Answer:
    if choice.solver.missing:
        raise Skip(choice.solver.missing)
    answer = choice.solver.function(problem, ctx, **choice.options)
    if not isinstance(answer, Answer):
        raise TypeError(f"{choice.spec} returned {type(answer).__name__}, not an Answer")
    return answer
