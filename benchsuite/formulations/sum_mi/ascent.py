"""A quasi-Newton ascent on the beamformers and the phases together, for one schedule.

With θ = exp(jφ) and the power met by scaling, nothing is left to constrain. The point x holds the
k beamformers, then φ (M,).
"""

from typing import Any, NamedTuple

import numpy as np

from benchsuite.formulations.shared.quasi_newton import build_ascent
from benchsuite.formulations.sum_mi.sum_rate import (
    beamformers_of,
    precondition,
    precondition_phases,
    rates,
    zero_forcing,
)
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.vectors import add, dot, inner, squared, unit


class Scaled(NamedTuple):
    """A problem at unit power and noise."""

    h: Array  # rows h_i, (k, N)
    weights: Array  # κω, (k,)
    s: Array  # (k,)
    g: Array  # conj(G), (M, N)
    F: Array  # rows f with Γ = Σ|fᴴx|², (r, M)
    sensing: float  # 1 - κ


@part
def evaluate(p: Scaled, x: Array, gradient: Array, curvature: Array) -> float:
    """Return the sum-MI at x in nats, and write its gradient into `gradient`.

    `curvature` gets what the preconditioner needs: the leakage weights (k,), the stiffness of
    the phases (M,), and the multiplier of the power.
    """
    k, N = p.h.shape
    M = len(p.g)
    leakage, stiffness = curvature[:k], curvature[k : k + M]
    W = beamformers_of(x, k, N)
    slope = beamformers_of(gradient, k, N)
    noise = dot(x[:-M], x[:-M])
    value, multiplier = rates(p.h, p.weights, W, noise, slope, leakage)

    # The field θ ⊙ (G W s), and R·field, which is the slope of the echo in it.
    sent = np.zeros(N, np.complex128)
    for j in range(k):
        add(sent, p.s[j], W[j])
    theta = np.empty(M, np.complex128)
    field = np.empty(M, np.complex128)
    for m in range(M):
        theta[m] = complex(np.cos(x[m - M]), np.sin(x[m - M]))
        field[m] = theta[m] * inner(p.g[m], sent)
    echo_slope = np.zeros(M, np.complex128)
    echo_power = 0.0
    for direction in range(len(p.F)):
        echo = inner(p.F[direction], field)
        add(echo_slope, echo, p.F[direction])
        echo_power += squared(echo)

    weight = 2 * p.sensing / (noise + echo_power)
    multiplier += weight * echo_power / noise
    sent_slope = np.zeros(N, np.complex128)
    for m in range(M):
        phase_term = weight * field[m].conjugate() * echo_slope[m]
        gradient[m - M] = phase_term.imag
        stiffness[m] = np.sqrt(squared(phase_term))
        add(sent_slope, weight * theta[m].conjugate() * echo_slope[m], p.g[m])
    for j in range(k):
        add(slope[j], p.s[j].conjugate(), sent_slope)
        add(slope[j], complex(-multiplier), W[j])
    curvature[-1] = multiplier
    return value + p.sensing * np.log1p(echo_power / noise)


@part
def _precondition(p: Scaled, curvature: Array, v: Array) -> None:
    """Precondition v in place, with the `curvature` that `evaluate` wrote."""
    k, N = p.h.shape
    M = len(p.g)
    multiplier = curvature[-1]
    if multiplier > 0:  # or else nobody hears anything, and the gradient is zero
        precondition(p.h, curvature[:k], multiplier, beamformers_of(v, k, N))
        precondition_phases(curvature[k : k + M], v[-M:])


_ascend = build_ascent(evaluate, _precondition)


@part
def _scheduled(fields: Any, users: Array) -> Scaled:
    """Return the scaled problem for these users alone.

    `fields` is a `Scaled` as a plain tuple, which Numba takes much faster.
    """
    p = Scaled(*fields)
    h = np.empty((len(users), p.h.shape[1]), np.complex128)
    weights = np.empty(len(users))
    s = np.empty(len(users), np.complex128)
    for i in range(len(users)):
        weights[i], s[i] = p.weights[users[i]], p.s[users[i]]
        for n in range(h.shape[1]):
            h[i, n] = p.h[users[i], n]
    return Scaled(h, weights, s, p.g, p.F, p.sensing)


@kernel
def run_ascent(
    fields: Any, users: Array, x: Array, tol: float, level: float, max_iterations: int, path: Array
) -> tuple[float, int]:
    """Ascend from x in place, on the schedule `users`. Return the value and the iterations."""
    p = _scheduled(fields, users)
    return _ascend(p, x, np.empty(len(users) + len(p.g) + 1), tol, level, max_iterations, path)


@kernel
def first_point(fields: Any, users: Array, echo: Array, rotations: Array) -> Array:
    """Build a start x from regularised zero-forcing, rotated so that the echoes add up.

    `echo` (r,) aims the plate and `rotations` (k,) sets the phases of the beamformers. Each choice
    leads to its own local optimum. Both arrays are overwritten.
    """
    p = _scheduled(fields, users)
    k, N = p.h.shape
    M = len(p.g)
    x = np.empty(2 * k * N + M)
    W = beamformers_of(x, k, N)
    zero_forcing(p.h, W)
    incident = np.empty((k, M), np.complex128)
    for j in range(k):
        for m in range(M):
            incident[j, m] = p.s[j] * inner(p.g[m], W[j])
    theta = np.empty(M, np.complex128)
    for _ in range(3):
        wanted = np.zeros(M, np.complex128)
        for direction in range(len(p.F)):
            add(wanted, echo[direction], p.F[direction])
        field = np.zeros(M, np.complex128)
        for j in range(k):
            add(field, rotations[j], incident[j])
        for m in range(M):
            theta[m] = unit(wanted[m] * field[m].conjugate())
            wanted[m] *= theta[m].conjugate()
            field[m] *= theta[m]
        for j in range(k):
            rotations[j] = unit(inner(incident[j], wanted))
        for direction in range(len(p.F)):
            echo[direction] = inner(p.F[direction], field)
    for j in range(k):
        for n in range(N):
            W[j, n] *= rotations[j]
    for m in range(M):
        x[m - M] = np.arctan2(theta[m].imag, theta[m].real)
    return x
