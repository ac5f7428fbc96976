"""Uplink-downlink duality: the best linear beamformers follow from K uplink powers q.

H is (K, N) at unit power and noise. With X = diag(√q)·H, user k's uplink receiver has the error
E_kk = 1/(1 + SINR_k), for E = (I + X Xᴴ)⁻¹, and the downlink reaches the same SINRs.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.beams import at_power
from benchsuite.model.compiled import part
from benchsuite.model.vectors import add, inner, invert, squared

CANCELLED = 1e-2  # below this, an error that is found as a difference may have no digits left


@part
def _squared_error(X: Array, z: Array, k: int) -> float:
    """Return user k's mean squared error under the receiver z, as a sum of squares.

    It is never below E_kk.
    """
    total = inner(z, z).real
    for j in range(len(X)):
        total += squared(inner(X[j], z) - (j == k))
    return total


@part
def filters(X: Array, Z: Array, errors: Array) -> None:
    """Set Z = E X (K, N), and `errors` (K,) to the diagonal of E.

    The matrix that is inverted is K × K or N × N, whichever is smaller.
    """
    K, N = X.shape
    side = min(K, N)
    A = np.zeros((side, side), np.complex128)
    for i in range(side):
        for k in range(K):
            if K <= N:
                A[i, k] = inner(X[k], X[i])
            else:
                add(A[i], X[k, i].conjugate(), X[k])
        A[i, i] = 1 + A[i, i].real * (1 + 1e-14)  # identical users leave it definite at any SNR
    invert(A)
    for k in range(K):
        for n in range(N):
            Z[k, n] = 0
        for i in range(side):
            if K <= N:
                add(Z[k], A[k, i], X[i])
            else:
                add(Z[k], X[k, i], A[i])
        errors[k] = A[k, k].real if K <= N else 1 - inner(X[k], Z[k]).real
        if K > N and errors[k] < CANCELLED:
            errors[k] = _squared_error(X, Z[k], k)


def _beams(H: Array, q: Array) -> Array:
    """Return beamformers (N, k) of total power 1 with the SINRs of the uplink at powers q > 0."""
    k = len(q)
    gram = H @ H.conj().T
    gram.flat[:: k + 1] *= 1 + 1e-14  # identical users, at any SNR
    receivers = H.conj().T @ np.linalg.inv(np.eye(k) + q[:, None] * gram)
    receivers /= np.linalg.norm(receivers, axis=0)
    coupling = np.abs(H @ receivers) ** 2  # from beamformer j to user i
    own = coupling.diagonal().copy()
    np.fill_diagonal(coupling, 0)
    # p_i·own_i/SINR_i = 1 + Σ_j coupling_ij p_j, with the uplink's own_i/SINR_i.
    needed = (1 + q @ coupling) / q
    powers = np.linalg.solve(np.diag(needed) - coupling, np.ones(k))
    return receivers * np.sqrt(np.abs(powers) * (own > 0))


def downlink(H: Array, q: Array, power: float) -> Array:
    """Return the beamformers W (N, K) at this power, for uplink powers q that sum to 1.

    A user without uplink power gets a zero beamformer.
    """
    served = (q > 1e-30) & H.any(axis=1)
    W = np.zeros(H.shape[::-1], complex)
    if served.any():
        W[:, served] = _beams(H[served], q[served])
    return at_power(W, power)
