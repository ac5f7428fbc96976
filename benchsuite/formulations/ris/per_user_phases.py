"""Bounds through S = Σ q_k H_kᴴH_k, the N × N matrix that the station receives in the uplink.

A tangent to a concave function of S leaves Σ q_k ‖H_k(θ) L_k‖², for matrices L_k. That is linear in
the powers q, so it is at most their sum times the greatest ‖H_k(θ) L_k‖² of any user, who may then
have RIS phases of its own. Unlike H Hᴴ, S shows that few antennas carry few streams.
"""

from collections.abc import Callable, Sequence

import numpy as np

from benchsuite.formulations.ris.links import Links, first_relaxed_phases, power_iterate
from benchsuite.formulations.shared import work
from benchsuite.model.arrays import Array


def search(
    users: Sequence[Links],
    tangent: Callable[[Array], Array],
    roots_of: Callable[[Array], Array],
    cost: Callable[[Array, float], float],
    rounds: int,
) -> Array:
    """Iterate towards the concave problem's optimum, and return the tangent of least cost.

    `tangent` is given each q_k H_kᴴH_k, (K, N, N), at powers that sum to 1. `roots_of` turns its
    result into the L_k, and `cost` is given that result and the greatest ‖H_k L_k‖².
    """
    K, (M, N) = len(users), users[0].G.shape
    V = np.array([first_relaxed_phases(M)] * K)
    factors = np.array([Links.factor(user) for user in users])  # (K, M + 1, R·N), never split
    q = np.full(K, 1 / K)
    sent = np.zeros((K, N, N), complex)  # the running mean of q_k H_kᴴH_k
    L = best = tangent(sent)
    least = np.inf
    for done in range(rounds):
        roots = roots_of(L)
        power_iterate((factors.reshape(K, -1, N) @ roots.conj()).reshape(factors.shape), V)
        H = (V.swapaxes(1, 2) @ factors.conj()).reshape(K, -1, N)
        own = H.conj().swapaxes(1, 2) @ H
        received = np.abs(np.sum(roots.conj() * (own @ roots), axis=(1, 2)))
        value = cost(L, received.max())
        if done and value < least:
            best, least = L, value
        q = q * (received / (received.max() or 1.0)) ** 2 + 1e-4 / K
        q /= q.sum()
        sent += (q[:, None, None] * own - sent) * 3 / (done + 3)
        L = tangent(sent)
    return best


def affordable_rounds(users: Sequence[Links], matrices: int, budget: float) -> int:
    """Return how many rounds of `search` fit the budget, or 0 if the bound itself costs too much.

    `matrices` is the number of N × N matrices in a tangent.
    """
    one, (M, N) = users[0], users[0].G.shape
    each = len(users) * (one.sweep_work() + work.product(M * len(one.Hd) + 8 * N * matrices, N, N))
    return int(budget / each) if 4 * len(users) * one.bound_work() <= budget else 0


def multipliers(users: Sequence[Links], roots: Array, budget: float) -> Array:
    """Return the multipliers y for `greatest`, (K, M + 1)."""
    share = budget / len(users)
    pairs = zip(users, roots, strict=True)
    return np.array([user.times(L).best_multipliers(1e-3, 400, share) for user, L in pairs])


def greatest(users: Sequence[Links], roots: Array, y: Array, gains: Array) -> float:
    """Return one upper bound on ‖H_k(θ) L_k‖² for all users k.

    `gains` bound ‖H_k‖², and set the allowance for rounding.
    """
    received = [user.times(L).gain_bound(own) for user, L, own in zip(users, roots, y, strict=True)]
    lost = 1e-13 * np.sqrt(gains * y.shape[1]) * np.linalg.norm(roots, axis=(1, 2))
    return float(np.max((np.sqrt(received) + lost) ** 2))
