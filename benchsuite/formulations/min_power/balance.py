"""The exact least power for a given channel H (K, N) at unit noise, by uplink-downlink duality.

At uplink powers q = 1/p, user k's SINR is q_k·φ_k(p), where φ_k is the least value of
‖Σ_j d_j H_j‖² + Σ_{j≠k} |d_j|² p_j over receivers d with d_k = 1. The least power is Σq where
γ_k p_k = φ_k(p). As φ is concave, Newton's method falls monotonically to that point from
p_k = ‖H_k‖²/γ_k, and to zero if there is no solution.
"""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations.min_power.targets import MAX_INTERFERENCE_RATIO
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.vectors import add, inner, invert, squared

MOST_STEPS = 80
NEWTON_TOL = 1e-6  # relative; the error after a step of this size is about its square
GIVE_UP_RATIO = 1e-24  # if p falls below this share of its first value, there is no solution
MIN_ENERGY_LEFT = 1e-4  # of a user's energy: if a receiver leaves less, H Hᴴ has too few digits


class Uplink(NamedTuple):
    """What `balance` fills in."""

    p: Array  # (K,); where it is positive, it is tried first
    mu: Array  # (K,), the multipliers of the targets
    D: Array  # (K, K), with the receiver d^k in row k
    combined: Array  # D H, (K, N); w_k is √μ_k times the adjoint of row k


def empty_uplink(K: int, N: int) -> Uplink:
    return Uplink(np.zeros(K), np.zeros(K), np.zeros((K, K), complex), np.zeros((K, N), complex))


@part
def _careful_inverse(H: Array, p: Array, inverse: Array) -> None:
    """Fill in (H Hᴴ + diag p)⁻¹ accurately, by Gram-Schmidt on the rows of [H, diag √p]."""
    K, N = H.shape
    rows = np.zeros((K, N + K), np.complex128)
    for k in range(K):
        for n in range(N):
            rows[k, n] = H[k, n]
        rows[k, N + k] = np.sqrt(p[k])
        for j in range(K):
            inverse[k, j] = 0
    for k in range(K):
        size = inner(rows[k], rows[k]).real
        for j in range(k + 1, K):
            add(rows[j], inner(rows[k], rows[j]) * (-1 / size), rows[k])
        for i in range(k + 1):
            for j in range(k + 1):
                product = rows[k, N + i].conjugate() * rows[k, N + j]
                inverse[i, j] += product * (1 / (size * np.sqrt(p[i] * p[j])))


@part
def _update_receivers(H: Array, gram: Array, up: Uplink) -> None:
    """Fill in the best receivers up.D at up.p, and up.combined = D H."""
    K, N = H.shape
    for k in range(K):
        for j in range(K):
            up.D[k, j] = gram[k, j]
        up.D[k, k] = gram[k, k].real + up.p[k]
    invert(up.D)
    for k in range(K):
        if not 0.5 < up.D[k, k].real * (gram[k, k].real + up.p[k]) < 1 / MIN_ENERGY_LEFT:
            _careful_inverse(H, up.p, up.D)
            break
    for k in range(K):
        scale = 1 / up.D[k, k].real
        for j in range(K):
            up.D[k, j] *= scale
        up.D[k, k] = 1
        for n in range(N):
            up.combined[k, n] = 0
        for j in range(K):
            add(up.combined[k], up.D[k, j], H[j])


@part
def _newton(H: Array, gram: Array, sinr: Array, up: Uplink) -> bool:
    """Run Newton's method on up.p in place, and tell whether it converged.

    For fixed receivers the targets are linear in p.
    """
    K = len(H)
    system, noises = np.empty((K, K)), np.empty(K)
    for _ in range(MOST_STEPS):
        _update_receivers(H, gram, up)
        for k in range(K):
            for j in range(K):
                system[k, j] = -squared(up.D[k, j])
            system[k, k] = sinr[k]
            noises[k] = inner(up.combined[k], up.combined[k]).real
        invert(system)
        change = 0.0
        for k in range(K):
            p = 0.0
            for j in range(K):
                p += system[k, j] * noises[j]
            if not p * sinr[k] > GIVE_UP_RATIO * gram[k, k].real:
                return False
            change = max(change, abs(p / up.p[k] - 1))
            up.p[k] = p
        if change < NEWTON_TOL:
            for k in range(K):
                up.mu[k] = 0
                for j in range(K):
                    up.mu[k] += system[j, k] / up.p[j] ** 2
            return True
    return False


@part
def balance(H: Array, sinr: Array, up: Uplink) -> float:
    """Fill in `up` and return the least power, or infinity if no solution is found."""
    K = len(H)
    gram = np.empty((K, K), np.complex128)
    for k in range(K):
        for j in range(k + 1):
            gram[k, j] = inner(H[j], H[k])
            gram[j, k] = gram[k, j].conjugate()
    for attempt in range(0 if up.p[0] > 0 else 1, 2):
        if attempt:
            for k in range(K):
                up.p[k] = gram[k, k].real / sinr[k]
        if _newton(H, gram, sinr, up):
            power = 0.0
            for k in range(K):
                power += 1 / up.p[k]
            return power
    up.p[0] = 0
    return np.inf


@kernel
def least_power(H: Array, sinr: Array, up: Uplink) -> float:
    """Call `balance` from Python."""
    return balance(H, sinr, up)


@kernel
def exact_beams(H: Array, sinr: Array, W: Array) -> bool:
    """Fill in the best W (N, K), and tell whether there is one.

    The uplink gives its directions. The powers then follow from a linear system.
    """
    K, N = H.shape
    combined = np.empty((K, N), np.complex128)
    up = Uplink(np.zeros(K), np.empty(K), np.empty((K, K), np.complex128), combined)
    if balance(H, sinr, up) == np.inf:
        return False
    system, own = np.empty((K, K)), np.empty(K)
    for k in range(K):
        for j in range(K):
            system[k, j] = -squared(inner(combined[j], H[k]))
        own[k] = system[k, k] = -system[k, k] / sinr[k]
    invert(system)
    for k in range(K):
        power = 0.0
        for j in range(K):
            power += system[k, j]
        if not 0 < power * own[k] < MAX_INTERFERENCE_RATIO:
            return False
        for n in range(N):
            W[n, k] = np.sqrt(power) * combined[k, n].conjugate()
    return True
