"""The one solve path: warm up, time, check, score."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from time import perf_counter
from traceback import extract_tb
from typing import Any

import numpy as np

from benchsuite.errors import Skip, describe
from benchsuite.formulations import Answer, Infeasible, Problem
from benchsuite.harness.context import Context, Ledger, call, own
from benchsuite.harness.registry import Choice, Registry
from benchsuite.harness.threads import one_thread
from benchsuite.instances.samples import miniature
from benchsuite.model.arrays import Array
from benchsuite.model.streams import stream

STATUSES = ("ok", "infeasible", "error", "timeout", "memory", "skipped")
SHORT = 0.2  # seconds: a solve below this is repeated
REPEAT_BUDGET = 0.05  # seconds of repeats, within the limits of 3 and `repeats`
REPEATS = 7


@dataclass(frozen=True, eq=False)
class Result:
    """One scored solve. Unless `status` is "ok", `message` says why and there is no objective."""

    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    time_s: float | None = None
    metrics: dict[str, Any] = field(default_factory=dict)
    message: str = ""
    answer: Answer | None = field(default=None, repr=False)


def relative_gap(bound: float | None, objective: float | None) -> float | None:
    """|bound - objective|/|bound|; None where that is not defined."""
    if bound is None or objective is None:
        return None
    if bound == objective:
        return 0.0
    return abs(bound - objective) / abs(bound) if bound else None


def certify(problem: Problem) -> tuple[float | None, Array | None]:
    """The bound and the multipliers that prove it; None twice if there is no finite one."""
    from benchsuite import bounds

    with one_thread():
        multipliers = bounds.multipliers(problem)
        bound = np.nan if multipliers is None else bounds.bound(problem, multipliers)
    return (bound, multipliers) if np.isfinite(bound) else (None, None)


def score(problem: Problem, answer: Answer, bound: float | None) -> Result:
    """Check and score an answer from anywhere. Nothing that its solver claims is used."""
    try:
        point = problem.accept(answer)
    except Infeasible as reason:
        return Result("infeasible", bound=bound, message=str(reason))
    objective, metrics = problem.objective(point), problem.metrics(point)
    if not np.isfinite([objective, *metrics.values()]).all():
        return Result("error", bound=bound, message="the objective overflows; rescale the data")
    gap = relative_gap(bound, objective)
    return Result("ok", objective, bound, gap, metrics=metrics, answer=point)


def single_precision(answer: Answer) -> Answer:
    arrays = answer.arrays().items()
    return Answer.from_arrays(
        {k: v.astype("c8" if np.iscomplexobj(v) else "f4") for k, v in arrays}
    )


class Trial:
    """One solver on one problem, in stages, so that a supervisor can put limits on each."""

    def __init__(
        self, problem: Problem, choice: Choice, registry: Registry, seed: int, memory: float
    ) -> None:
        self.problem, self.choice, self.registry = problem, choice, registry
        self.seed, self.memory = seed, memory
        self.start = problem.start(stream(seed, "start"))
        self.on_use: Callable[[str], None] = lambda name: None
        self.failure: tuple[str, str] | None = None
        self.answer = Answer()
        self.trace: list[tuple[float, float]] = []
        self.samples: list[tuple[float, float | None]] = []  # whole time, wrapped solver's time

    def prepared(self, tracing: bool = False) -> tuple[Problem, Context]:
        """The arguments of one call, with nothing left over from an earlier one."""
        self._ledger = Ledger(self.registry, stream(self.seed, "solver"), self.memory, self.on_use)
        return self.problem.fresh(), Context(self.problem, own(self.start), self._ledger, tracing)

    def _timed(self, tracing: bool) -> Answer:
        problem, ctx = self.prepared(tracing)
        self._ledger.began = perf_counter()
        answer = call(self.choice, problem, ctx)
        self.samples.append((perf_counter() - self._ledger.began, self._ledger.solver_time))
        return answer

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with one_thread():
                yield
        except Skip as reason:
            self.failure = "skipped", str(reason) or "declined without a reason"
        except MemoryError as error:
            self.failure = "memory", describe(error)
        except (Exception, SystemExit) as error:
            frames = extract_tb(error.__traceback__)
            lines = [f.lineno for f in frames if f.filename == str(self.choice.solver.file)]
            where = f" ({self.choice.solver.file.name}, line {lines[-1]})" if lines else ""
            self.failure = "error", describe(error) + where

    def warm_up(self) -> None:
        """Import and compile, on a miniature. A failure there says nothing about this problem."""
        small = Trial(miniature(self.problem), self.choice, self.registry, 0, self.memory)
        with suppress(Exception, SystemExit):
            small._timed(tracing=True)

    def run(self, most: int = REPEATS) -> int:
        """The solve that is scored and traced. Returns how many repeats its time calls for."""
        with self._guarded():
            answer = self._timed(tracing=True)
            self.answer, self.trace = answer, self._ledger.trace
            self.iterations = None if answer.iterations is None else int(answer.iterations)
            self.converged = None if answer.converged is None else bool(answer.converged)
        # Scored now, since a solver may reuse the arrays that it returned.
        self.scored = score(self.problem, self.answer, None)
        if self.failure or self.scored.status != "ok" or self.samples[0][0] >= SHORT:
            return 0
        return min(most, max(3, int(REPEAT_BUDGET / max(self.samples[0][0], 1e-9))))

    def repeat(self, count: int) -> None:
        with self._guarded():
            for _ in range(count):
                self._timed(tracing=False)

    def result(self, bound: float | None, single: bool = False) -> tuple[Result, Array]:
        """The result, and the trace as rows of (seconds, objective) that end at `time_s`.

        `single` rounds the answer to single precision before it is scored.
        """
        if self.failure:
            return Result(self.failure[0], bound=bound, message=self.failure[1]), np.empty((0, 2))
        scored, answer = self.scored, self.scored.answer
        if single and answer:
            answer = single_precision(answer)
            scored = score(self.problem, answer, None)
        samples = self.samples[1:] or self.samples  # the traced solve counts only if it is alone
        times = sorted(seconds for seconds, _ in samples)
        time_s, quarter = _median(times), len(times) // 4
        metrics: dict[str, Any] = dict(scored.metrics)
        if len(times) > 1:
            metrics |= {"repeats": len(times), "time_iqr_s": times[-1 - quarter] - times[quarter]}
        if inner := sorted(seconds for _, seconds in samples if seconds is not None):
            metrics["solver_time_s"] = _median(inner)
            metrics["modelling_time_s"] = max(time_s - _median(inner), 0.0)
        claims: dict[str, Any] = {"iterations": self.iterations, "converged": self.converged}
        metrics |= {name: value for name, value in claims.items() if value is not None}
        result = Result(
            scored.status,
            scored.objective,
            bound,
            relative_gap(bound, scored.objective),
            time_s,
            metrics,
            scored.message,
            answer and replace(answer, **claims),
        )
        return result, np.reshape(self.trace, (-1, 2)) * (time_s / self.samples[0][0], 1)


def _median(ordered: list[float]) -> float:
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
