"""A bound on the rate by dirty-paper coding, which allows no more streams than antennas.

With the users in the order of falling weight and Δ_k = ω_k - ω_{k+1}, the rate is at most
Σ_k Δ_k log det(I + Σ_{j≤k} q_j H_jᴴH_j). Since log det S ≤ tr(Λ S) - log det Λ - N, for any
Λ_k = L_k L_kᴴ that is at most

    Σ_k Δ_k (tr Λ_k - log det Λ_k - N) + max_j max_θ H_j (Σ_{k≥j} Δ_k Λ_k) H_jᴴ.

There is one L for each level, which is a distinct positive weight.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from benchsuite.formulations.ris import per_user_phases
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array

PADDING = 1e-10  # allowance for rounding, relative to each term
ROUNDS = 18
MOST_LEVELS = 16  # more weights are rounded up to this many


class Levels(NamedTuple):
    steps: Array  # Δ, (n,)
    members: Array  # (n, K): whether a user's weight reaches the level

    @classmethod
    def of(cls, weights: Array) -> "Levels":
        """Group the users by weight, into at most MOST_LEVELS levels."""
        distinct = np.unique(weights[weights > 0])[::-1]
        tops = distinct[:: -(-len(distinct) // MOST_LEVELS)]
        below = np.append(tops[1:], 0)
        return cls(tops - below, weights > below[:, None])

    def roots(self, L: Array) -> Array:
        """Return for each user a factor (N, N) of Σ Δ_k Λ_k, summed over its levels.

        QR is used because it keeps the small eigenvalues accurate.
        """
        shares = np.sqrt(self.steps * self.members.T)  # (K, n)
        stacked = shares[:, :, None, None] * L.conj().swapaxes(1, 2)
        R = np.linalg.qr(stacked.reshape(len(shares), -1, L.shape[1]), mode="r")
        return np.conj(R).swapaxes(1, 2)


def total(levels: Levels, L: Array, gain: float) -> float:
    """Return the bound in nats at the best multiple of all Λ. L (n, N, N) is lower triangular."""
    N = L.shape[1]
    count = N * levels.steps.sum()
    traces = levels.steps @ np.sum(np.abs(L) ** 2, axis=(1, 2))
    logs = 2 * np.log(np.abs(np.einsum("kii->ki", L)) + 1e-300)
    scale = np.log((traces + gain) / count * (1 + PADDING))
    padding = PADDING * (count * abs(scale) + levels.steps @ np.abs(logs).sum(axis=1))
    return float(count * scale - levels.steps @ logs.sum(axis=1) + padding)


def inverse_roots(levels: Levels, sent: Array) -> Array:
    """Return for each level a lower triangular L with L Lᴴ = (I + Σ_j sent_j)⁻¹.

    `sent` is (K, N, N), and the sum runs over the level's users.
    """
    covariance = np.einsum("kj,jab->kab", levels.members, sent)
    floor = 1 + 1e-13 * np.einsum("kii->k", covariance).real
    covariance += floor[:, None, None] * np.eye(len(sent[0]))
    upper = np.linalg.cholesky(covariance[:, ::-1, ::-1])[:, ::-1, ::-1]
    return np.tril(np.linalg.inv(upper).conj().swapaxes(1, 2))


def search(users: Sequence[Links], weights: Array, budget: float) -> Multipliers:
    """Find the multipliers for a problem with a RIS: y for each user, and L for each level.

    Returns none if the budget is too small.
    """
    levels = Levels.of(weights)
    rounds = min(per_user_phases.affordable_rounds(users, len(levels.steps), budget), ROUNDS)
    if rounds < 4:
        return {}
    tangent, cost = partial(inverse_roots, levels), partial(total, levels)
    L = per_user_phases.search(users, tangent, levels.roots, cost, rounds).astype(np.complex64)
    y = per_user_phases.multipliers(users, levels.roots(L.astype(complex)), budget)
    return {"streams_y": y, "streams_L": L}


def evaluate(users: Sequence[Links], weights: Array, found: Multipliers, gains: Array) -> float:
    """Return the bound in nats, from the multipliers that `search` found."""
    levels, y, L = Levels.of(weights), found["streams_y"], np.tril(found["streams_L"])
    nats = total(levels, L, per_user_phases.greatest(users, levels.roots(L), y, gains))
    return nats if np.isfinite(nats) else np.inf
