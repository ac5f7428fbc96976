"""A lower bound on the cost from any Lagrange multipliers, or a proof that there is no solution.

Each cost has a minorant c + tr(C R), for any y:

- extended: c = 2 Re tr y, and C = -y yᴴ.
- parameters: c = 2 tr(yᵀ diag √ω) - tr(yᵀ J₀ y), and C = -Σ_j F_jᴴF_j with F_j = Σ_l y_lj D_l.
- gain, with y ≥ 0: c = 2 √(Σ y_m), and C = -Σ y_m a_mᴴa_m.
- pattern, with y = (u, v) and u ⟂ d: c = -‖u‖²/M - ‖v‖², and C = (2/M) Σ u_m a_mᴴa_m + S + Sᴴ with
  S = Σ v_pq c_pᴴc_q.

With λ ≥ 0 for the users and μ for the budgets, let
Z = C + diag(μ) + Hᴴ diag(λ) H, and let δ be the least eigenvalue of any
Z - (1 + 1/γ_k) λ_k h_kᴴh_k. In the units of `Scaled`, with G budgets, tr(C R) ≥ Σλ - Σμ + δ·G.
The best common factor of all multipliers has a closed form, and is applied here. Unless the
budgets are equalities, μ ≥ 0 and δ is capped at 0. With c = 0 and C = 0, a positive bound proves
that there is no solution.
"""

import numpy as np

from benchsuite.formulations.isac.sensing import Scaled, pattern_error
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array, energy

EPSILON = np.finfo(float).eps
HALVINGS = 60


def _least_eigenvalue(Z: Array, rows: Array) -> float:
    """Return a lower bound on the eigenvalues of Z and of each Z - rowᴴrow.

    It is found by bisection on the secular equation.
    """
    values, vectors = np.linalg.eigh(Z)
    parts = np.abs(rows @ vectors) ** 2
    parts = parts[parts.any(axis=1)]
    low, high = 0.0, parts.sum(axis=1).max(initial=0)
    for _ in range(HALVINGS if high else 0):
        middle = (low + high) / 2
        if (parts @ (1 / (values - values[0] + middle))).max() > 1:
            low = middle
        else:
            high = middle
    return float(values[0] - high)


def least_trace(p: Scaled, C: Array, size: float, found: Multipliers) -> float:
    """Return a lower bound on tr(C R) over all feasible answers.

    `size` is the magnitude of the terms that were added up to C. It sets the margin for rounding.
    """
    users = np.maximum(found["users"], 0)
    budgets = found["budgets"] if p.is_exact else np.maximum(found["budgets"], 0)
    N = p.H.shape[1]
    Z = C + np.diag(np.repeat(budgets, N // p.budgets)) + (p.H.conj().T * users) @ p.H
    own = np.sqrt(users * (1 + 1 / p.sinr))[:, None] * p.H
    size += np.abs(budgets).max() + energy(own)
    delta = _least_eigenvalue(Z, own) - (N**0.5 + 8) * EPSILON * size
    delta = delta if p.is_exact else min(delta, 0)
    total = users.sum() - budgets.sum() + delta * p.budgets
    return float(total - 8 * EPSILON * (users.sum() + np.abs(budgets).sum()))


def proves_no_solution(p: Scaled, found: Multipliers) -> bool:
    """Tell whether the multipliers prove that the problem is infeasible."""
    return least_trace(p, np.zeros((p.H.shape[1],) * 2), 0.0, found) > 0


def _pattern_bound(p: Scaled, found: Multipliers) -> float:
    """Return the lower bound on the beampattern error.

    It uses ‖e‖² ≥ 2 Re(uᴴe) - ‖u‖² for the errors e. α drops out because u ⊥ d.
    """
    u, v = pattern_error(found["errors"], p.weights), found["cross"]
    M, (i, j) = len(u), np.triu_indices(len(p.cross), 1)
    mixed = (p.cross[i].conj().T * v) @ p.cross[j]
    C = (p.rows.conj().T * (2 * u / M)) @ p.rows + mixed + mixed.conj().T
    lengths = np.linalg.norm(p.cross, axis=1)
    size = 2 / M * np.abs(u) @ np.sum(np.abs(p.rows) ** 2, axis=1)
    size += 2 * np.abs(v) @ (lengths[i] * lengths[j])
    least = least_trace(p, C, size, found)
    return max(least, 0) ** 2 / (4 * (energy(u) / M + energy(v)) or np.inf)


def _minorant(p: Scaled, found: Multipliers) -> tuple[float, float, Array]:
    """Return c, d and F such that cost ≥ 2c - d - ‖F X‖²."""
    if p.cost == "gain":
        y = np.maximum(found["y"], 0)
        return np.sqrt(y.sum()), 0.0, np.sqrt(y)[:, None] * p.rows
    if p.cost == "parameters":
        y, counted = found["y"], np.flatnonzero(p.weights)
        c = np.sqrt(p.weights[counted]) @ y[counted, np.arange(len(counted))]
        F = np.tensordot(y.T, p.rows, 1).reshape(-1, p.H.shape[1])
        return float(c), float(np.sum(y * (p.prior @ y))), F
    Q = found["basis"]
    y = np.diag(np.repeat(found["rest"], len(Q) // p.budgets)) + Q @ found["within"] @ Q.conj().T
    return p.rows @ y.diagonal().real, 0.0, y.conj().T


def evaluate(p: Scaled, found: Multipliers) -> float:
    """Return the lower bound on the cost. It is infinite if the multipliers prove infeasibility."""
    if not found:
        return 0.0
    if found.keys() == {"users", "budgets"}:
        return np.inf if proves_no_solution(p, found) else 0.0
    if p.cost == "pattern":
        return _pattern_bound(p, found)
    c, d, F = _minorant(p, found)
    most = d - least_trace(p, -F.conj().T @ F, energy(F), found)
    return c**2 / most if most > 0 else np.inf if c else 0.0
