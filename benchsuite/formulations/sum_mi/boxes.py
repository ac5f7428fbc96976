"""The nodes of the sum rate's proof: boxes l ≤ q ≤ u of uplink powers that sum to 1.

By uplink-downlink duality the best linear beamformers reach max_q Σ ω_k log(1 + q_k φ_k(q)).
The gain φ_k does not depend on q_k and falls with every other power, so water-filling with the
gains φ(l) bounds a box. A is H Hᴴ at unit power and noise, and at most `max_users` users get power.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part

SLACK = 1e-12  # the powers may miss their sum by this, so that rounding loses no point
# A node is l, then u, then the user whose interval is to be split, and where.
SPLIT_USER, SPLIT_POINT = -2, -1


@kernel
def gains(A: Array, q: Array, phi: Array, L: Array, active: Array) -> int:
    """Write φ(q), rounded upwards, into `phi` (K,), and return how many users have power.

    With S those users and M = A_SS + diag(1/q_S), φ_k is A_kk - A_kS M⁻¹ A_Sk outside S, and
    1/(M⁻¹)_kk - 1/q_k within it. L (2K, K) and `active` (K,) are work space.
    """
    K = len(A)
    n = 0
    for k in range(K):
        phi[k] = A[k, k].real
        if q[k] > 0:
            active[n] = k
            n += 1
    # Column j of the Cholesky factor, continued over all users. Rows K and on hold its inverse.
    for j in range(n):
        user = active[j]
        pivot = max(phi[user], 0.0) + 1 / q[user]
        scale = 1 / np.sqrt(pivot)
        for k in range(K + j + 1):
            entry = A[k, user] if k < K else (1.0 if k == K + j else 0.0) + 0j
            for i in range(max(k - K, 0), j):
                entry -= L[k, i] * L[user, i].conjugate()
            L[k, j] = entry * scale
            if k < K:
                phi[k] -= L[k, j].real ** 2 + L[k, j].imag ** 2
    for j in range(n):
        inverse = 0.0
        for i in range(j, n):
            inverse += L[K + j, i].real ** 2 + L[K + j, i].imag ** 2
        phi[active[j]] = (1 + 1e-14 * n) / inverse - 1 / q[active[j]]
    for k in range(K):
        phi[k] = min(max(phi[k], 1e-200), A[k, k].real)
    return n


@part
def _powers_at_level(
    weights: Array, phi: Array, node: Array, spare: int, level: float, q: Array, profit: Array
) -> tuple[float, float]:
    """Write into q the best powers in the box, at the multiplier 1/level.

    At most `spare` users whose lower limit is 0 get power. Returns Σq and its slope in the level.
    """
    K = len(q)
    newly_active = 0
    for k in range(K):
        q[k] = min(max(weights[k] * level - 1 / phi[k], node[k]), node[K + k])
        if node[k] == 0 and q[k] > 0:
            newly_active += 1
    if newly_active > spare:
        for k in range(K):
            profit[k] = -np.inf
            if node[k] == 0 and q[k] > 0:
                profit[k] = weights[k] * np.log1p(q[k] * phi[k]) - q[k] / level
        for _ in range(spare):
            chosen = 0
            for k in range(K):
                if profit[k] > profit[chosen]:
                    chosen = k
            profit[chosen] = -np.inf
        for k in range(K):
            if profit[k] > -np.inf:
                q[k] = 0
    total = slope = 0.0
    for k in range(K):
        total += q[k]
        if node[k] < q[k] < node[K + k]:
            slope += weights[k]
    return total, slope


@part
def _dual(weights: Array, phi: Array, node: Array, spare: int, q: Array, profit: Array) -> float:
    """Return the dual value of water-filling in the box.

    It is an upper bound at any water level, so the search for the level need not converge.
    """
    K = len(q)
    low, high = np.inf, 0.0
    for k in range(K):
        if node[K + k] > 0:
            low = min(low, (node[k] + 1 / phi[k]) / weights[k])
            high = max(high, (node[K + k] + 1 / phi[k]) / weights[k])
    level = np.sqrt(low) * np.sqrt(high)
    for _ in range(60):
        total, slope = _powers_at_level(weights, phi, node, spare, level, q, profit)
        if abs(total - 1) < 1e-9 or high - low < 1e-7 * low:
            break
        if total < 1:
            low = level
        else:
            high = level
        level = level + (1 - total) / slope
        if not low < level < high:
            level = np.sqrt(low) * np.sqrt(high)
    total, _ = _powers_at_level(weights, phi, node, spare, level, q, profit)
    value = (1 + SLACK - total) / level
    for k in range(K):
        if q[k] > 0:
            value += weights[k] * np.log1p(q[k] * phi[k])
    return value * (1 + SLACK)


@part
def _tighten(node: Array, K: int) -> bool:
    """Shrink the box to where the powers can sum to 1. Return False if they cannot."""
    lows = highs = 0.0
    for k in range(K):
        lows += node[k]
        highs += node[K + k]
    if lows > 1 + SLACK or highs < 1 - SLACK:
        return False
    for k in range(K):
        low, high = node[k], node[K + k]
        node[K + k] = min(high, low + (1 + SLACK - lows))
        node[k] = max(low, high - (highs - 1 + SLACK))
    return True


@part
def _choose_split(phi: Array, q: Array, node: Array) -> None:
    """Write into the node which user's interval to split, and where.

    The user is the one whose interference the bound leaves out most. The split is halfway in
    that user's rate.
    """
    K = len(q)
    best = -1.0
    for k in range(K):
        top = max(q[k], (3 * node[k] + node[K + k]) / 4 if node[k] > 0 else 0.0)
        low, high = node[k] * phi[k], top * phi[k]
        score = (high - low) / (1 + low)
        if score > best:
            best = score
            middle = (low + high + low * high) / (np.sqrt((1 + low) * (1 + high)) + 1)
            node[SPLIT_USER] = k
            node[SPLIT_POINT] = min(max(middle / phi[k], node[k]), node[K + k])


@kernel
def split(
    A: Array, weights: Array, max_users: int, nodes: Array, bounds: Array, level: float, best: Array
) -> tuple[Array, Array]:
    """Split each node in two, and return the halves with their bounds.

    `nodes` is (n, 2K + 2). `best` (K,) gets the best powers found in the halves.
    """
    K = len(A)
    children = np.empty((2 * len(nodes), 2 * K + 2))
    child_bounds = np.full(len(children), -np.inf)
    phi, q, profit = np.empty(K), np.empty(K), np.empty(K)
    L = np.empty((2 * K, K), np.complex128)
    active = np.empty(K, np.int64)
    value = -np.inf
    for n in range(len(children)):
        node = children[n]
        for i in range(2 * K + 2):
            node[i] = nodes[n // 2, i]
        node[int(node[SPLIT_USER]) + K * (n % 2)] = node[SPLIT_POINT]
        if not _tighten(node, K):
            continue
        spare = max_users - gains(A, node, phi, L, active)
        if spare < 0:
            continue
        if spare == 0:
            for k in range(K):
                if node[k] == 0:
                    node[K + k] = 0
        child_bounds[n] = min(bounds[n // 2], _dual(weights, phi, node, spare, q, profit))
        if child_bounds[n] <= level:
            continue
        _choose_split(phi, q, node)
        total = 0.0
        for k in range(K):
            total += q[k]
        for k in range(K):
            q[k] /= total + 1e-300
        gains(A, q, phi, L, active)
        rate = 0.0
        for k in range(K):
            rate += weights[k] * np.log1p(q[k] * phi[k])
        if rate > value:
            value = rate
            for k in range(K):
                best[k] = q[k]
    return children, child_bounds
