"""The certified bound of `wmmse-step`: its Lagrange dual function."""

import numpy as np

from benchsuite.formulations.shared import work
from benchsuite.formulations.wmmse_step import spectral
from benchsuite.formulations.wmmse_step.step import Step
from benchsuite.model.arrays import energy

REFINEMENTS = 4


def is_within_budget(step: Step) -> bool:
    """Tell whether the exact method fits the budget. It works in the span of F_A, F_D and B."""
    columns = step.FA.shape[1] + step.FD.shape[1] + step.K
    span = min(step.N, columns)
    return 2 * span * columns * step.N + 3 * span**3 < work.BUDGET


def linear_bound(step: Step) -> float:
    """Return the lower bound that drops the quadratic terms, which are never negative."""
    schedule = np.sort(np.maximum(step.g, 0))[-step.max_users :].sum()
    return float(-(2 * np.sqrt(step.power * energy(step.B)) + schedule) * (1 + 1e-12))


def dual_function(step: Step, mu: float, tau: float) -> float:
    """Evaluate the dual function d(μ, τ), from the problem's own data and in the full space.

    For any Y and y, the quadratic part of the Lagrangian is at least
    -‖Y‖² - ‖y‖² - Σ‖b_k - F_A Y_k - conj(s_k) F_D y‖²/(μ + ν_k), with equality at Y = F_Aᴴ W and
    y = F_Dᴴ W s. So the bound holds however W was computed. Refining keeps it tight at tiny μ.
    """
    if tau < 0 or mu < 0 or (mu == 0 and step.B.any()):
        return -np.inf
    linear = -mu * step.power - tau * step.max_users - np.maximum(step.g - tau, 0).sum()
    if not step.B.any():
        return float(linear)
    solve = spectral.minimiser(step, mu, tau)
    shift = mu + spectral.user_shifts(step, tau)
    W = np.zeros_like(step.B)
    Y = np.zeros((step.FA.shape[1], step.K), complex)
    y = np.zeros(step.FD.shape[1], complex)
    residual = step.B
    quadratic = -np.inf
    for _ in range(REFINEMENTS):
        change = solve(residual - shift * W)
        W += change
        Y += step.FA.conj().T @ change
        y += step.FD.conj().T @ change @ step.s
        residual = step.B - step.FA @ Y - np.outer(step.FD @ y, step.s.conj())
        quadratic = max(quadratic, -energy(Y) - energy(y) - energy(residual / np.sqrt(shift)))
    return float(quadratic + linear)
