"""Imperfect CSI: the problem that a solver is given, beside the true one."""

from collections.abc import Iterator
from math import isnan, nan
from numbers import Real
from typing import Any, Self

import numpy as np

from benchsuite.contract import validation
from benchsuite.contract.answer import Answer
from benchsuite.contract.problem import Problem, Proof
from benchsuite.errors import InputError
from benchsuite.model.arrays import Array

TRUTH, ESTIMATE = "truth", "estimate"
_TRUE, _RATIO = "true.", "csi.error"  # among stored arguments, whose own names have no dot
_SHARED = "name", "sense", "axes", "answer_axes", "answer_shapes", "real", "_file"


class Estimated(Problem):
    """Two problems of one class and size: solvers get the estimate, and never see the truth.

    Answers are checked, scored and bounded on the truth, and the metric `nominal` is their
    objective on the estimate. A problem with a method `outage(answer)`, as one with SINR targets
    has, is checked, scored and bounded on the estimate, and that metric is taken on the truth.

    Args:
        estimate: The problem with the estimated channels.
        truth: The same with the true ones.
        csi_error: What solvers read as `ctx.csi_error`. By default it is NaN, for unknown.

    Raises:
        InputError: If the two differ in their class or their sizes.

    Example:
        >>> truth = RisRate(Hd=np.eye(2))
        >>> solve(Estimated(truth.changed(Hd=np.eye(2) + 0.1), truth), "ris-random").status
        'ok'
    """

    estimate: Problem
    truth: Problem
    csi_error: float
    scored_on: str
    _scored: Problem

    def __init__(self, estimate: Problem, truth: Problem, csi_error: float = nan) -> None:
        for problem in (estimate, truth):
            if not hasattr(type(problem), "name") or not isinstance(problem, Problem):
                raise InputError(f"Estimated takes two plain problems, not {problem!r:.60}")
        same = estimate.sizes == truth.sizes and estimate.answer_shapes == truth.answer_shapes
        if type(estimate) is not type(truth) or not same:
            raise InputError(f"the estimate {estimate!r} and the truth {truth!r} must be alike")
        if not isinstance(csi_error, Real) or csi_error < 0:
            raise InputError(f"csi_error is a linear ratio, 0 or more, not {csi_error!r:.60}")
        self.estimate, self.truth, self.csi_error = estimate, truth, float(csi_error)
        self.scored_on = ESTIMATE if callable(getattr(type(truth), "outage", None)) else TRUTH
        self._scored = truth if self.scored_on == TRUTH else estimate
        vars(self).update({name: getattr(estimate, name) for name in _SHARED})

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimated, (self.estimate, self.truth, self.csi_error)

    def __repr__(self) -> str:
        return f"Estimated({self.estimate!r}, {self.truth!r})"

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"Estimated has no {name}; look in its .estimate or its .truth")

    @property
    def sizes(self) -> dict[str, int]:
        return self.estimate.sizes

    def arguments(self) -> dict[str, Any]:
        """Give the arguments of both problems, from which `rebuilt` makes the pair again."""
        true = {_TRUE + name: value for name, value in self.truth.arguments().items()}
        ratio = {} if isnan(self.csi_error) else {_RATIO: self.csi_error}
        return self.estimate.arguments() | true | ratio

    def changed(self, **changes: Any) -> Self:
        """Build the pair with other values for some arguments, in both problems."""
        estimate, truth = self.estimate.changed(**changes), self.truth.changed(**changes)
        return type(self)(estimate, truth, self.csi_error)

    def fresh(self) -> Self:
        return type(self)(self.estimate.fresh(), self.truth.fresh(), self.csi_error)

    def accept(self, answer: Answer) -> Answer:
        return self._scored.accept(answer)

    def check(self, answer: Answer) -> Answer | None:
        return self._scored.check(answer)

    def objective(self, answer: Answer) -> float:
        return self._scored.objective(answer)

    def metrics(self, answer: Answer) -> dict[str, float]:
        if self.scored_on == TRUTH:
            return {"nominal": self.estimate.objective(answer), **self.truth.metrics(answer)}
        truth: Any = self.truth
        return {**self.estimate.metrics(answer), "outage": truth.outage(answer)}

    def start(self, rng: np.random.Generator) -> Answer | None:
        """Give a start for the suite's own searches. A solver starts from the estimate's."""
        return self._scored.start(rng)

    def multipliers(self) -> Array | None:
        return self._scored.multipliers()

    def bound(self, *multipliers: Any) -> float | None:
        return self._scored.bound(*multipliers)

    def reference(self, rng: np.random.Generator) -> Answer | None:
        return self._scored.reference(rng)

    def prove(self, answer: Answer, tol: float) -> Iterator[Proof] | None:
        return self._scored.prove(answer, tol)

    def objective_scale(self) -> float:
        return self._scored.objective_scale()


def solver_view(problem: Problem) -> Problem:
    """Return the problem that a solver is given: the estimate, if there is one."""
    return problem.estimate if isinstance(problem, Estimated) else problem


def truth_of(problem: Problem) -> Problem:
    """Return the problem with the true channels."""
    return problem.truth if isinstance(problem, Estimated) else problem


def scored_view(problem: Problem) -> Problem:
    """Return the problem that checks and scores answers."""
    return problem._scored if isinstance(problem, Estimated) else problem


def kind_of(problem: Problem) -> type[Problem]:
    """Return a problem's class, or for an `Estimated` pair that of its two problems."""
    return type(solver_view(problem))


def rebuilt(kind: type[Problem], arguments: dict[str, Any]) -> Problem:
    """Build a problem of this class, or an `Estimated` pair of them, from its `arguments()`."""
    others = {name: value for name, value in arguments.items() if name not in kind.axes}
    true = {name.removeprefix(_TRUE): others[name] for name in others if name.startswith(_TRUE)}
    if not true:
        return kind.from_arguments(arguments)
    own = {name: value for name, value in arguments.items() if name not in others}
    ratio = validation.number(_RATIO, others[_RATIO]) if _RATIO in others else nan
    return Estimated(kind.from_arguments(own), kind.from_arguments(true), ratio)
