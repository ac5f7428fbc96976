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

    For any Y and y, the quadratic part of the Lagrangian is at least
    -‖Y‖² - ‖y‖² - Σ‖b_k - F_A Y_k - conj(s_k) F_D y‖²/(μ + ν_k), with equality at Y = F_Aᴴ W and
    y = F_Dᴴ W s. So the bound holds however W was computed. Refining keeps it tight at tiny μ.
    """
    mu, tau = multipliers
    rest = -mu * step.power - tau * step.max_users - np.maximum(step.g - tau, 0).sum()
    if tau < 0 or mu < 0 or (mu == 0 and step.B.any()):
        return -np.inf
    if not step.B.any():
        return float(rest)
    solve, shift = dual.minimiser(step, mu, tau), mu + dual.user_prices(step, tau)
    W, left, Y, y, best = 0 * step.B, step.B, 0, 0, -np.inf
    for _ in range(4):
        change = solve(left - shift * W)
        W, Y, y = W + change, Y + step.FA.conj().T @ change, y + step.FD.conj().T @ change @ step.s
        left = step.B - step.FA @ Y - np.outer(step.FD @ y, step.s.conj())
        best = max(best, -energy(Y) - energy(y) - energy(left / np.sqrt(shift)))
    return float(best + rest)
