"""The WMMSE step, solved exactly through its two multipliers.

τ, the multiplier of the limit Σα ≤ N_S on the users, needs no search.
The shares ‖w_k‖²/P sum to at most 1 and N_S is a whole number,
so Σα ≤ N_S holds while fewer than N_S of the g_k exceed τ, and Σα ≥ N_S as soon as N_S do:
τ is the N_S-th largest g_k, or 0. That leaves μ, the multiplier of the power limit, and a
trust-region problem

    (A + (μ + ν_k) I) w_k + conj(s_k) D W s = b_k,    ν_k = max(τ - g_k, 0)/P,    ‖W‖² ≤ P.

`spectral` solves any such problem. `tridiagonal` is several times as fast, for a D of rank 1.
"""

from benchsuite.formulations.wmmse_step import spectral, tridiagonal
from benchsuite.formulations.wmmse_step.spectral import DualSolution
from benchsuite.formulations.wmmse_step.step import Step


def solve_dual(step: Step) -> DualSolution:
    """Solve the step exactly: by `tridiagonal` where that works, and otherwise by `spectral`."""
    if step.FD.shape[1] == 1:
        tau = spectral.user_multiplier(step)
        data = step.FA, step.FD, step.B, step.s, step.g
        W, alpha, mu, iterations = tridiagonal.solve(*data, tau, step.power, step.max_users)
        if iterations:
            return DualSolution(W, alpha, mu, tau, iterations, True)
    return spectral.solve(step)
