"""The textbook alternation: WMMSE for the beamformers, and a quadratic program for the phases."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.context import Context
from benchsuite.contract.validation import MAX_DENSE
from benchsuite.formulations.ris.channel import RateProblem
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.formulations.wmmse_step.problem import WmmseStep
from benchsuite.model import beams
from benchsuite.model.arrays import Array, phase

LARGEST_SURFACE = MAX_DENSE - 1
PhaseSolver = Callable[[UnitModulus, Answer], Answer]
StepSolver = Callable[[WmmseStep, Answer], Answer]


class Receivers(NamedTuple):
    u: Array  # the MMSE filters, (K,)
    weight: Array  # ω_k (1 + SINR_k)


def first_point(problem: RateProblem, ctx: Context) -> Answer:
    """Return WMMSE's start: the usual one with equal powers, or the caller's own unchanged."""
    start = ctx.start
    if ctx.warm:
        return start
    return Answer(W=beams.with_equal_powers(start.W, problem.power), theta=start.theta)


def _receivers(problem: Rates, Y: Array) -> Receivers:
    """Return the MMSE filters and their weights, from Y = H W, (K, K)."""
    signal, interference = beams.signal_and_interference(Y)
    rest = interference + problem.noise
    return Receivers(Y.diagonal().conj() / (signal + rest), problem.weights * (1 + signal / rest))


def step_problem(problem: Rates, W: Array, theta: Array) -> WmmseStep:
    """Build the WMMSE subproblem for the beamformers, at the current W and θ."""
    H = problem.channel(theta)
    u, weight = _receivers(problem, H @ W)
    h = H.conj().T
    return WmmseStep(
        FA=h * (np.sqrt(weight) * np.abs(u)),
        FD=np.zeros((problem.N, 1)),
        B=h * (weight * u.conj()),
        s=np.ones(problem.K),
        g=np.zeros(problem.K),
        power=problem.power,
        max_users=problem.K,
    )


def phase_problem(problem: Rates, W: Array, theta: Array) -> UnitModulus:
    """Build the WMMSE subproblem for the phases, as a unit-modulus problem in [θ; 1].

    User k receives [Hr_k ⊙ G w_j; Hd_k w_j]ᵀ [θ; 1] from beamformer j.
    """
    M = problem.M
    u, weight = _receivers(problem, problem.channel(theta) @ W)
    leak = weight * np.abs(u) ** 2
    incident = problem.G @ W  # (M, K)
    direct = problem.Hd @ W  # (K, K)
    weighted_Hr = problem.Hr.conj().T * leak  # (M, K)
    C = np.zeros((M + 1, M + 1), complex)
    C[:M, :M] = -(weighted_Hr @ problem.Hr) * (incident.conj() @ incident.T)
    wanted = (problem.Hr.T * incident) @ (weight * u)
    C[:M, M] = wanted.conj() - np.sum((weighted_Hr @ direct) * incident.conj(), axis=1)
    C[M, :M] = C[:M, M].conj()
    C[M, M] = 2 * (direct.diagonal() @ (weight * u)).real - leak @ np.sum(
        np.abs(direct) ** 2, axis=1
    )
    return UnitModulus(C)


def better_phases(phases: UnitModulus, theta: Array, solve: PhaseSolver) -> Array:
    """Solve a problem in [θ; 1] and return the new θ, or the old one if that is better."""
    start = np.append(theta, 1)
    found = phase(np.ravel(solve(phases, Answer(theta=start)).theta))
    if phases.objective(Answer(theta=found)) < phases.objective(Answer(theta=start)):
        return theta
    return found[:-1] / found[-1]


def alternate(
    problem: Rates,
    start: Answer,
    solve_step: StepSolver,
    solve_phase: PhaseSolver | None,
    *,
    tol: float,
    max_rounds: int,
    observe: Observer,
) -> Answer:
    """Update W and θ in turn, until a round gains at most `tol` of the rate.

    Without a phase solver, θ stays as it is.
    """
    W, theta = start.W, start.theta
    value = problem.objective(start)
    for done in range(1, max_rounds + 1):
        before = value
        step = step_problem(problem, W, theta)
        everyone = np.ones(problem.K)
        proposed = step.project(solve_step(step, step.project(W, everyone)).W, everyone).W
        # An exact step never lowers the rate, so a lower one is the solver's error.
        if problem.objective(Answer(W=proposed, theta=theta)) >= value:
            W = proposed
        if solve_phase is not None and problem.G is not None:
            theta = better_phases(phase_problem(problem, W, theta), theta, solve_phase)
        value = problem.objective(Answer(W=W, theta=theta))
        observe(W=W, theta=theta)
        if value - before <= tol * value:
            return Answer(W=W, theta=theta, iterations=done, converged=True)
    return Answer(W=W, theta=theta, iterations=max_rounds, converged=False)
