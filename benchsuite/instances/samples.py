"""Small fixed problems: one of each kind to warm a solver up, and degenerate ones to check it."""

from functools import cache, singledispatch
from typing import Any

import numpy as np

from benchsuite.formulations import Problem, SumMI, UnitModulus, WmmseStep
from benchsuite.model.streams import complex_normal, random_phases, stream


def _normal(name: str, *shape: int) -> Any:
    return complex_normal(stream(0, name), *shape)


def _changed(problem: Problem, **changes: Any) -> Problem:
    return problem.from_arguments(problem.arguments() | changes)


def _step(N: int, K: int) -> WmmseStep:
    return WmmseStep(
        FA=_normal("FA", N, K),
        FD=_normal("FD", N, 2),
        B=2 * _normal("B", N, K),
        s=random_phases(stream(0, "s"), K),
        g=_normal("g", K).real,
        power=2.0,
        max_users=2,
    )


@cache
def typical(kind: type[Problem]) -> dict[str, Problem]:
    """One ordinary problem for each form in which this kind comes."""
    F = _normal("F", 6, 3)
    problems: dict[str, Problem] = {
        "dense": UnitModulus(F @ F.conj().T),
        "factored": UnitModulus.from_factor(F),
        "step": _step(4, 3),
        "design": SumMI(_normal("H", 4, 4), FR=10 * _normal("FR", 4, 2), max_users=2),
    }
    return {name: problem for name, problem in problems.items() if isinstance(problem, kind)}


def miniature(problem: Problem) -> Problem:
    """The typical problem of the same kind and form, which runs the same code."""
    form = problem.arguments().keys()
    return next(p for p in typical(type(problem)).values() if p.arguments().keys() == form)


@singledispatch
def degenerate(problem: Problem) -> dict[str, Problem]:
    """Valid but awkward variations on a typical problem."""
    raise NotImplementedError


@singledispatch
def physical(problem: Problem) -> tuple[Problem, float]:
    """The same problem in physical units, and the factor by which its objective changes."""
    raise NotImplementedError


@degenerate.register
def _(problem: UnitModulus) -> dict[str, Problem]:
    keep = np.arange(problem.M) % 3 > 0
    if problem.F is not None:
        return {
            "F = 0": _changed(problem, F=0 * problem.F),
            "zero rows in F": _changed(problem, F=problem.F * keep[:, None]),
            "a factor with M = 1": _changed(problem, F=problem.F[:1]),
        }
    C = problem.C
    return {
        "C = 0": UnitModulus(0 * C),
        "zero rows": UnitModulus(C * np.outer(keep, keep)),
        "indefinite C": UnitModulus(C - 2 * np.diag(C.diagonal())),
        "negative definite C": UnitModulus(-C - np.eye(problem.M)),
        "diagonal C": UnitModulus(np.diag(C.diagonal())),
        "M = 1": UnitModulus(C[:1, :1]),
    }


@physical.register
def _(problem: UnitModulus) -> tuple[Problem, float]:
    if problem.F is None:
        return UnitModulus(1e-18 * problem.C), 1e-18
    return UnitModulus.from_factor(1e-9 * problem.F), 1e-18


@degenerate.register
def _(step: WmmseStep) -> dict[str, Problem]:
    return {
        "tied g": _changed(step, g=np.full(step.K, 0.3)),
        "all g negative": _changed(step, g=-1 - np.abs(step.g)),
        "a zero column in B": _changed(step, B=step.B * (np.arange(step.K) > 0)),
        "B = 0": _changed(step, B=0 * step.B),
        "A = 0": _changed(step, FA=0 * step.FA),
        "D = 0": _changed(step, FD=0 * step.FD),
        "slack power, singular A": _changed(step, B=step.FA, power=1e3),
        "K ≤ max_users": _changed(step, max_users=step.K + 1),
        "K = 1": _step(4, 1),
        "N = 1": _step(1, 3),
    }


@physical.register
def _(step: WmmseStep) -> tuple[Problem, float]:
    scaled = {name: 1e3 * getattr(step, name) for name in ("FA", "FD", "B")}
    return _changed(step, **scaled, power=1e-6 * step.power), 1.0


@degenerate.register
def _(problem: SumMI) -> dict[str, Problem]:
    H = problem.H
    return {
        "K = 1": SumMI(H[:1]),
        "M = N = 1": SumMI(H[:, :1], max_users=2),
        "K ≤ max_users": _changed(problem, max_users=problem.K + 1),
        "max_users > N": SumMI(H[:, :2], max_users=3),
        "two identical users": SumMI(H[[0, 0, 1]]),
        "a user with no channel": SumMI(H * (np.arange(problem.K) > 0)[:, None]),
        "H = 0": _changed(problem, H=0 * H),
        "no target": _changed(problem, FR=0 * problem.FR),
        "kappa = 0": _changed(problem, kappa=0),
        "kappa = 1": _changed(problem, kappa=1),
    }


@physical.register
def _(problem: SumMI) -> tuple[Problem, float]:
    noises = {name: 1e-14 * getattr(problem, name) for name in ("noise", "noise_sensing")}
    return _changed(problem, H=1e-7 * problem.H, FR=1e-7 * problem.FR, **noises), 1.0
