"""Certified bounds. Any multipliers give a valid bound, so nothing rests on how they were found."""

from functools import singledispatch

import numpy as np

from benchsuite.algorithms import dual, lowrank
from benchsuite.formulations import Problem, UnitModulus, WmmseStep
from benchsuite.model.arrays import Array, energy
from benchsuite.model.streams import stream


@singledispatch
def multipliers(problem: Problem) -> Array | None:
    """Multipliers that give a tight bound, or None for a problem that has no bound."""
    return None


@singledispatch
def bound(problem: Problem, multipliers: Array) -> float:
    """A value that no feasible answer can beat."""
    raise TypeError(f"{problem.name} has no bound")


@multipliers.register
def _(problem: UnitModulus) -> Array:
    return lowrank.relax(problem, stream(0, "bound"), tol=1e-7).y


bound.register(UnitModulus, lowrank.dual_bound)


@multipliers.register
def _(step: WmmseStep) -> Array:
    solution = dual.solve_dual(step)
    return np.array([solution.mu, solution.tau])


@bound.register
def _(step: WmmseStep, multipliers: Array) -> float:
    """The dual function d(μ, τ), from the problem's own data and in the full space.

    The Lagrangian's curvature in w_k is at least μ + ν_k. So its minimum is at most
    Σ‖r_k‖²/(μ + ν_k) below its value at any W with residuals r_k, however W was computed.
    """
    mu, tau = multipliers
    rest = -mu * step.power - tau * step.max_users - np.maximum(step.g - tau, 0).sum()
    if tau < 0 or mu < 0 or (mu == 0 and step.B.any()):
        return -np.inf
    if not step.B.any():
        return float(rest)
    W, shift = dual.minimiser(step, mu, tau), mu + dual.user_prices(step, tau)
    users, echo = step.FA.conj().T @ W, step.FD.conj().T @ (W @ step.s)
    residual = step.FA @ users + shift * W + np.outer(step.FD @ echo, step.s.conj()) - step.B
    value = energy(users) + energy(echo) + energy(W * np.sqrt(shift)) - 2 * np.vdot(step.B, W).real
    return float(value - energy(residual / np.sqrt(shift)) + rest)
