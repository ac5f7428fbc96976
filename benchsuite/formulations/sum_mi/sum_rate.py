"""The users' part of the ascent: their rate, its gradient in W, and its preconditioner.

More power always helps, so the limit is met by scaling: the channels are taken at unit power and
noise, and the noise is replaced by ‖W‖². Rows of `h` (k, N) are the channels h_i, user i hears
h_iᴴ w_j of beamformer j, and W holds the beamformers as rows too. A point x starts with W as pairs
of reals.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, part
from benchsuite.model.vectors import add, inner, invert, squared


@inlined
def beamformers_of(x: Array, k: int, N: int) -> Array:
    """Return the beamformers as rows, (k, N). This is a view of x."""
    return x[: 2 * N * k].view(np.complex128).reshape(k, N)


@part
def rates(
    h: Array, weights: Array, W: Array, noise: float, slope: Array, leakage: Array
) -> tuple[float, float]:
    """Return the weighted sum rate in nats, and the multiplier of the power.

    The multiplier is twice the fall of the rate per unit of noise. `slope` (k, N) gets the
    gradient in W at a fixed noise, and `leakage` (k,) the multiplier of each user's interference.
    """
    k, N = h.shape
    value = multiplier = 0.0
    y = np.empty(k, np.complex128)
    for j in range(k):
        for n in range(N):
            slope[j, n] = 0
    for i in range(k):
        interference = noise
        for j in range(k):
            y[j] = inner(h[i], W[j])
            if j != i:
                interference += squared(y[j])
        signal = squared(y[i])
        value += weights[i] * np.log1p(signal / interference)
        signal_weight = 2 * weights[i] / (interference + signal)
        leakage[i] = signal_weight * signal / interference
        multiplier += leakage[i]
        for j in range(k):
            add(slope[j], y[j] * (signal_weight if j == i else -leakage[i]), h[i])
    return value, multiplier


@inlined
def _precondition_by_users(h: Array, leakage: Array, multiplier: float, V: Array) -> None:
    """Precondition V in place with one k × k inverse (Woodbury)."""
    k, N = h.shape
    S = np.empty((k, k), np.complex128)
    y = np.empty(k, np.complex128)
    z = np.empty(k, np.complex128)
    for i in range(k):
        for j in range(i + 1):
            S[i, j] = inner(h[i], h[j])
            S[j, i] = S[i, j].conjugate()
        # Raised a little, so that identical users leave it definite at any SNR.
        S[i, i] = S[i, i].real * (1 + 1e-13) + multiplier / (leakage[i] + 1e-100 * multiplier)
    invert(S)
    for j in range(k):
        for i in range(k):
            y[i] = inner(V[j], h[i])
        for i in range(k):
            z[i] = inner(y, S[i])
        for i in range(k):
            add(V[j], S[i, j] * z[j] * (1 / S[j, j].real) - z[i], h[i])
        for n in range(N):
            V[j, n] *= 1 / multiplier


@inlined
def _precondition_by_antennas(h: Array, leakage: Array, multiplier: float, V: Array) -> None:
    """Precondition V in place with one N × N inverse.

    Each beamformer's own term is taken out of that inverse by Sherman-Morrison.
    """
    k, N = h.shape
    A = np.zeros((N, N), np.complex128)  # the conjugate of the matrix
    y = np.empty(N, np.complex128)
    z = np.empty(N, np.complex128)
    for n in range(N):
        for i in range(k):
            add(A[n], leakage[i] * h[i, n].conjugate(), h[i])
        A[n, n] = A[n, n].real * (1 + 1e-13) + multiplier
    invert(A)
    for j in range(k):
        for n in range(N):
            y[n] = inner(A[n], V[j])
            z[n] = inner(A[n], h[j])
        share = leakage[j] * inner(h[j], y) * (1 / max(1 - leakage[j] * inner(h[j], z).real, 1e-12))
        for n in range(N):
            V[j, n] = y[n] + share * z[n]


@part
def precondition(h: Array, leakage: Array, multiplier: float, V: Array) -> None:
    """Apply to each row j of V the inverse of multiplier·I + Σ_{i≠j} leakage_i h_i h_iᴴ.

    That is the stiff part of the Hessian. WMMSE keeps the term i = j too, which is why it is slow
    at high SNR.
    """
    if len(h) <= 2 * h.shape[1]:
        _precondition_by_users(h, leakage, multiplier, V)
    else:
        _precondition_by_antennas(h, leakage, multiplier, V)


@part
def precondition_phases(stiffness: Array, v: Array) -> None:
    """Divide v (M,) in place by the stiffness of each phase plus 5% of the mean stiffness."""
    floor = 1e-300
    for m in range(len(v)):
        floor += 0.05 * stiffness[m] / len(v)
    for m in range(len(v)):
        v[m] /= stiffness[m] + floor


@part
def zero_forcing(h: Array, W: Array) -> None:
    """Fill W with regularised zero-forcing beamformers of equal power."""
    k, N = h.shape
    for j in range(k):
        for n in range(N):
            W[j, n] = h[j, n]
    leakage = np.empty(k)
    for j in range(k):
        leakage[j] = 1
    precondition(h, leakage, float(k), W)
    for j in range(k):
        size = np.sqrt(k * inner(W[j], W[j]).real)
        for n in range(N):  # any beamformer, if there is no channel
            W[j, n] = W[j, n] * (1 / size) if size > 0 else 1 / np.sqrt(k * N)
