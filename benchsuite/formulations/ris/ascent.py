"""The RIS's part of a compiled ascent: its channel, and the gradient in its phases.

Real and imaginary parts lie in arrays of their own, so that the loops along the elements vectorise.
"""

import numpy as np

from benchsuite.formulations.ris.links import Links
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, part

CURVATURE_FLOOR = 0.05  # of the mean, so that an element without effect takes no huge step


def parts_of(links: Links) -> Array:
    """Give the real and the imaginary parts of the rows of Hr and then of Gᵀ: (2, K + N, M)."""
    rows = np.concatenate([links.Hr, links.Gt])
    parts = np.empty((2, *rows.shape))
    parts[0], parts[1] = rows.real, rows.imag
    return parts


@inlined
def _cosine_and_sine(angle: float) -> tuple[float, float]:
    """Give both to about 1e-15, by Taylor series at a quarter of the angle and two doublings.

    The library's functions do not vectorise.
    """
    turns = angle * (0.5 / np.pi)
    x = (turns - np.rint(turns)) * (np.pi / 2)  # within ±π/4
    square, cosine, sine = x * x, 1.0, 1.0
    for n in (16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0):
        cosine = 1 - square * cosine * (1 / (n * (n - 1)))
        sine = 1 - square * sine * (1 / (n * (n + 1)))
    sine *= x
    cosine, sine = 1 - 2 * sine * sine, 2 * sine * cosine
    return 1 - 2 * sine * sine, 2 * sine * cosine


@part
def channel(Hd: Array, parts: Array, phases: Array) -> tuple[Array, Array]:
    """Return the parts of Hr·diag(θ) and of θ, (2, K + 1, M), and H(θ), (K, N). O(K M N)."""
    (K, N), M = Hd.shape, len(phases)
    turned, H = np.empty((2, K + 1, M)), np.empty((K, N), np.complex128)
    cosines, sines = turned[0, K], turned[1, K]
    for m in range(M):
        cosines[m], sines[m] = _cosine_and_sine(phases[m])
    for k in range(K):
        h_real, h_imag, t_real, t_imag = parts[0, k], parts[1, k], turned[0, k], turned[1, k]
        for m in range(M):
            t_real[m] = h_real[m] * cosines[m] - h_imag[m] * sines[m]
            t_imag[m] = h_real[m] * sines[m] + h_imag[m] * cosines[m]
        for n in range(N):
            g_real, g_imag = parts[0, K + n], parts[1, K + n]
            real = imag = 0.0
            for m in range(M):
                real += t_real[m] * g_real[m] - t_imag[m] * g_imag[m]
                imag += t_real[m] * g_imag[m] + t_imag[m] * g_real[m]
            H[k, n] = Hd[k, n] + complex(real, imag)
    return turned, H


@part
def phase_slopes(parts: Array, turned: Array, S: Array, gradient: Array, curvature: Array) -> None:
    """Fill in the gradient in the phases, (M,), and an estimate of the curvature, (M,).

    S (K, N) is the objective's slope in H: the objective changes by Re Σ S_kn·dH_kn.
    `turned` is what `channel` has returned.
    """
    (K, N), M = S.shape, len(gradient)
    work = np.zeros((4, M))
    row_real, row_imag = work[0], work[1]  # a row of S Gᵀ
    total_real, total_imag = work[2], work[3]  # the value changes by Re Σ_m total_m·j·dφ_m
    for k in range(K):
        for n in range(N):
            real, imag = S[k, n].real, S[k, n].imag
            g_real, g_imag = parts[0, K + n], parts[1, K + n]
            for m in range(M):
                row_real[m] += real * g_real[m] - imag * g_imag[m]
                row_imag[m] += real * g_imag[m] + imag * g_real[m]
        t_real, t_imag = turned[0, k], turned[1, k]
        for m in range(M):
            total_real[m] += t_real[m] * row_real[m] - t_imag[m] * row_imag[m]
            total_imag[m] += t_real[m] * row_imag[m] + t_imag[m] * row_real[m]
        for m in range(M):
            row_real[m] = row_imag[m] = 0.0
    mean = 0.0
    for m in range(M):
        gradient[m] = -total_imag[m]
        curvature[m] = np.sqrt(total_real[m] ** 2 + total_imag[m] ** 2)
        mean += curvature[m] / M
    for m in range(M):
        curvature[m] += CURVATURE_FLOOR * mean + 1e-300
