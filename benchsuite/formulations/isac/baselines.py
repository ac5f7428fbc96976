"""The baselines for `isac`: zero-forcing and the semidefinite relaxation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.context import Context
from benchsuite.errors import Infeasible, NoSolution, Skip
from benchsuite.formulations.isac import zero_forcing
from benchsuite.formulations.isac.projection import projected
from benchsuite.formulations.isac.sensing import Scaled, Sensing
from benchsuite.formulations.shared import conic
from benchsuite.formulations.unit_modulus.sdr import bytes_needed
from benchsuite.model.arrays import Array

FACTOR_TOLERANCE = 5e-3  # relative, of the factor on the SINRs
INFEASIBLE_LOG_COST = 1e3  # above the logarithm of any cost


def _zero_forcing_at(problem: Sensing, p: Scaled, sinr: Array) -> tuple[float, Answer]:
    """Return the cost and the answer of zero-forcing at exactly these SINRs."""
    X = zero_forcing.beamformers(p._replace(sinr=sinr))
    answer = problem._answer(p.amplitudes[:, None] * X)
    try:
        return problem.objective(answer), answer
    except Infeasible as reason:
        raise Skip(f"with zero-forcing, {reason}") from None


def by_zero_forcing(problem: Sensing, raise_sinrs: bool = True) -> Answer:
    """Zero-force at the SINR targets or, with `raise_sinrs`, at higher SINRs that sense better.

    The users' beamformers illuminate the targets too, so more power for them may lower the cost.
    One search raises all SINRs by a common factor. Another lifts the lowest to a common level.
    """
    from scipy.optimize import minimize_scalar

    p = problem._scaled()
    found = [_zero_forcing_at(problem, p, p.sinr)]

    def search(sinrs_at: Callable[[float], Array], most: float) -> None:
        """Try the factors from 1 to `most`. With one budget, the cost is convex in the powers."""

        def log_cost(log_factor: float) -> float:
            with suppress(Skip):
                found.append(_zero_forcing_at(problem, p, sinrs_at(np.exp(log_factor))))
                return np.log(max(found[-1][0], 1e-300))
            return (
                INFEASIBLE_LOG_COST + log_factor
            )  # which leads the search back to feasible factors

        if most > 1 + FACTOR_TOLERANCE:
            limits = 0, np.log(most * (1 - 1e-9))
            log_cost(limits[1])
            minimize_scalar(log_cost, bounds=limits, options={"xatol": FACTOR_TOLERANCE})

    if raise_sinrs and problem.K:
        search(lambda factor: factor * p.sinr, zero_forcing.largest_factor(p, p.sinr))
        if np.ptp(p.sinr):
            lowest = np.full(problem.K, p.sinr.min())
            search(
                lambda factor: np.maximum(p.sinr, factor * lowest),
                zero_forcing.largest_factor(p, lowest),
            )
    return min(found, key=lambda pair: pair[0])[1]


def _raise_if_proved_infeasible(p: Scaled) -> None:
    """Raise NoSolution if multipliers prove that the problem is infeasible.

    A back end often reports infeasibility wrongly, so the certificate decides.
    """
    from benchsuite.formulations.isac import optimum

    with suppress(Skip):
        if optimum.feasible(p).is_proof:
            raise NoSolution(optimum.PROVED)


def by_relaxation(
    problem: Sensing, ctx: Context, form: str, backend: str, tol: float | None
) -> Answer:
    """Solve the semidefinite relaxation with CVXPY, and project the result onto the constraints."""
    from benchsuite.formulations.isac.relaxation import relaxed

    p, K, N = problem._scaled(), problem.K, problem.N
    sides = ([N] * (K + 1) if form == "textbook" else [N + K]) + [2 * N] * (p.cost == "extended")
    needed = sum(bytes_needed(side, backend) for side in sides)
    if needed > ctx.memory_limit:
        raise Skip(
            f"{backend} needs about {needed / 1e9:.3g} GB of memory at N = {N}, and the limit is "
            f"{ctx.memory_limit / 1e9:.3g} GB"
        )
    if not p.H.any(axis=1).all():
        raise NoSolution("proved infeasible: a user has no channel")
    try:
        X, report = relaxed(p, form, backend, tol)
    except conic.Unsolved:
        _raise_if_proved_infeasible(p)
        raise
    ctx.add_solver_time(report.seconds)
    found = projected(p, X)
    if found is None:
        _raise_if_proved_infeasible(p)
    answer = problem._answer(p.amplitudes[:, None] * (X if found is None else found))
    return replace(answer, iterations=report.iterations, converged=report.converged)
