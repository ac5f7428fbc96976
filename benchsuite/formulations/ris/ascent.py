"""The RIS's part of a compiled ascent: its channel, and the gradient in its phases."""

import numpy as np

from benchsuite.formulations.ris.links import Links
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import part
from benchsuite.model.vectors import add, inner, squared


@part
def channel(links: Links, phases: Array) -> tuple[Array, Array]:
    """Return θ = exp(j·phases), (M,), and H(θ), (K, N). Costs O(K M N)."""
    K, M = links.Hr.shape
    theta, row = np.empty(M, np.complex128), np.empty(M, np.complex128)
    H = np.empty(links.Hd.shape, np.complex128)
    for m in range(M):
        theta[m] = complex(np.cos(phases[m]), np.sin(phases[m]))
    for k in range(K):
        for m in range(M):
            row[m] = (links.Hr[k, m] * theta[m]).conjugate()
        for n in range(len(links.Gt)):
            H[k, n] = links.Hd[k, n] + inner(row, links.Gt[n])
    return theta, H


@part
def phase_slopes(links: Links, theta: Array, S: Array, gradient: Array, curvature: Array) -> None:
    """Fill in the gradient in the phases, (M,), and an estimate of the curvature, (M,).

    S (K, N) is the objective's slope in H: the objective changes by Re Σ S_kn·dH_kn.
    """
    K, M = links.Hr.shape
    row = np.empty(M, np.complex128)
    theta_slope = np.zeros(M, np.complex128)  # the value changes by Re Σ_m theta_slope_m·dθ_m
    for k in range(K):
        for m in range(M):
            row[m] = 0
        for n in range(len(links.Gt)):
            add(row, S[k, n], links.Gt[n])
        for m in range(M):
            theta_slope[m] += links.Hr[k, m] * row[m]
    floor = 1e-300
    for m in range(M):
        gradient[m] = -(theta[m] * theta_slope[m]).imag
        curvature[m] = np.sqrt(squared(theta_slope[m]))
        floor += 0.05 * curvature[m] / M
    for m in range(M):
        curvature[m] += floor
