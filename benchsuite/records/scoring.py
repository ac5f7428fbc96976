"""Scoring an answer from anywhere. Nothing that its solver claims is used."""

from dataclasses import dataclass, field, replace
from math import isclose, isfinite
from typing import Any

import numpy as np

from benchsuite.contract import constraints
from benchsuite.contract.answer import Answer
from benchsuite.contract.description import describe
from benchsuite.contract.estimated import scored_view
from benchsuite.contract.notebook import html_table
from benchsuite.contract.problem import Problem
from benchsuite.errors import Infeasible, InputError, NoSolution
from benchsuite.model.arrays import Array

NO_SOLUTION = "no-solution"
START_IS_FEASIBLE = "start_is_feasible"  # a metric of that status: a solution is known after all
VIOLATION = "violation"  # the metric for declared constraints, which have no projection
GAIN_PER_VIOLATION = 100  # relative: by how much such an answer may pass a bound that is tight
STATUSES = ("ok", "infeasible", "error", "timeout", "memory", "skipped", NO_SOLUTION)
SCORE_ROUNDING = 1e-9  # relative: room for another BLAS build, and for no edit that matters
SINGLE = 1e-5  # relative: what rounding an answer to single precision may do to its objective
ZERO = 1e-10  # of an instance's scale: a value this small is what rounding leaves of zero


@dataclass(frozen=True, eq=False)
class Result:
    """One scored solve, as `solve`, `score` and `prove` return it.

    Attributes:
        status: "ok", "infeasible", "error", "timeout", "memory", "skipped" or "no-solution".
        objective: As the suite has computed it. None unless the status is "ok".
        bound: A value that no answer can beat.
        gap: The relative distance between those two.
        time_s: The median time of the solve, in seconds.
        metrics: The problem's further numbers, and those of the timing.
        message: Why the status is not "ok", or a remark on the time.
        answer: The answer as it was scored.
        trace: A row of iteration, seconds and objective for each iterate that was recorded.

    Example:
        >>> solve(UnitModulus([[2, 1], [1, 2]]), "rga").gap < 1e-3
        True
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    time_s: float | None = None
    metrics: dict[str, Any] = field(default_factory=dict)
    message: str = ""
    answer: Answer | None = field(default=None, repr=False)
    trace: Array = field(default_factory=lambda: np.empty((0, 3)), repr=False)

    def _repr_html_(self) -> str:
        numbers = {name: getattr(self, name) for name in ("objective", "bound", "gap", "time_s")}
        facts = numbers | self.metrics | {"message": self.message or None}
        facts["answer"] = self.answer.arrays() if self.answer else None
        facts["trace"] = self.trace if len(self.trace) else None
        return html_table(f"Result: {self.status}", facts)


def is_zero(value: float, scale: float | None) -> bool:
    """Tell whether a value is zero up to rounding.

    `scale` is the size of the instance's ordinary objectives, if that is known.
    """
    return abs(value) <= ZERO * (scale or 0.0)


def size_of(value: float, scale: float | None) -> float:
    """Return the divisor for a relative distance to a value: its size, or the scale at zero."""
    return scale if scale and is_zero(value, scale) else abs(value)


def relative_gap(bound: float | None, objective: float | None, scale: float | None) -> float | None:
    """Return |bound - objective| over the bound's size, or None where that is not defined."""
    if bound is None or objective is None:
        return None
    if bound == objective:
        return 0.0
    size = size_of(bound, scale)
    gap = abs(bound - objective) / size if size else np.inf
    return gap if isfinite(gap) else None


def agree(a: float, b: float, tolerance: float, scale: float | None) -> bool:
    """Tell whether two values agree within a relative tolerance, or rounding at this scale."""
    return isclose(a, b, rel_tol=tolerance, abs_tol=ZERO * (scale or 0.0))


def beats(
    sense: int,
    objective: float,
    limit: float | None,
    margin: float = SCORE_ROUNDING,
    scale: float | None = None,
) -> bool:
    """Tell whether the objective is better than the limit by more than a relative `margin`."""
    return limit is not None and sense * (objective - limit) > margin * size_of(limit, scale)


def _real_number(problem: Problem, what: str, value: Any) -> float:
    """Convert a value to a float. Raise InputError unless it is one real number."""
    number = np.asarray(value)
    if number.size == 1 and number.dtype.kind in "biufc":
        whole = complex(number.item())
        negligible = not abs(whole.imag) > SCORE_ROUNDING * abs(whole.real)
        if negligible or is_zero(whole.imag, problem._objective_scale):
            return whole.real
    raise InputError(f"{problem._file.name}: {what} must be one real number, not {value!r:.60}")


def bound_from(problem: Problem, multipliers: Array | None) -> float | None:
    """Evaluate the bound at these multipliers. Return None if there is no finite bound."""
    found = problem.bound() if multipliers is None else problem.bound(multipliers)
    if found is None:
        return None
    bound = _real_number(problem, "the bound", found)
    return bound if isfinite(bound) else None


def certify(problem: Problem) -> tuple[float | None, Array | None]:
    """Compute the bound, and return it with the multipliers that prove it."""
    multipliers = problem.multipliers()
    bound = bound_from(problem, multipliers)
    return bound, None if bound is None else multipliers


def _metrics(problem: Problem, point: Answer) -> dict[str, Any]:
    metrics = {}
    for name, value in problem.metrics(point).items():
        number = _real_number(problem, f"the metric {name}", value)
        metrics[str(name)] = int(number) if isinstance(value, int | np.integer) else number
    return metrics


def _violation(problem: Problem, point: Answer) -> float | None:
    """Give the violation of the declared constraints, or None if the problem has none."""
    scored = scored_view(problem)
    names = describe(type(scored)).feasibility.constraints
    return constraints.violation(scored, names, point) if names else None


def score(problem: Problem, answer: Answer, bound: float | None) -> Result:
    """Check an answer's feasibility, and compute its objective, metrics and gap."""
    try:
        point = problem.accept(answer)
        objective = _real_number(problem, "the objective", problem.objective(point))
    except Infeasible as reason:
        return Result("infeasible", bound=bound, message=str(reason))
    except NoSolution as reason:
        return Result(NO_SOLUTION, bound=bound, message=str(reason))
    metrics = _metrics(problem, point)
    if not all(map(isfinite, [objective, *metrics.values()])):
        message = "the objective or a metric is not finite; if it overflows, rescale the data"
        if objective in (np.inf, -np.inf) and problem.sense * objective < 0:
            message += ". A logarithm of 0 gives that too"
        return Result("error", bound=bound, message=message)
    scale = None if bound is None else problem._objective_scale
    violation = _violation(problem, point)
    if violation is not None:
        metrics.setdefault(VIOLATION, violation)
    margin = SCORE_ROUNDING + GAIN_PER_VIOLATION * (violation or 0.0)
    if beats(problem.sense, objective, bound, margin, scale):
        message = f"the objective {objective!r} beats the bound, so {problem._file.name} is wrong"
        return Result("error", bound=bound, message=message)
    gap = relative_gap(bound, objective, scale)
    return Result("ok", objective, bound, gap, metrics=metrics, answer=point)


def in_single_precision(problem: Problem, scored: Result) -> Result:
    """Score the rounded answer, which is the one that is stored. A failure stays one.

    An answer keeps its double precision if rounding would break a constraint or move its objective.
    """
    if scored.answer is None or scored.objective is None:
        return scored
    arrays = {}
    for name, value in scored.answer.arrays().items():
        with np.errstate(over="ignore"):
            arrays[name] = value.astype(np.complex64 if np.iscomplexobj(value) else np.float32)
    rounded = Answer.from_arrays(arrays)
    result = score(problem, rounded, scored.bound)
    scale = problem._objective_scale
    if result.objective is None or not agree(result.objective, scored.objective, SINGLE, scale):
        return scored
    return replace(result, answer=rounded)
