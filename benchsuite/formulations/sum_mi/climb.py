"""A quasi-Newton climb on the beams and the phases together, for one schedule.

With θ = exp(jφ) and the power met by scaling, nothing is left to constrain. The point x holds the
k beams, then φ (M,).
"""

from typing import Any, NamedTuple

import numpy as np

from benchsuite.formulations.shared.quasi_newton import climber
from benchsuite.formulations.sum_mi.sum_rate import (
    beams_of,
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
    """The sum-MI in nats. `curvature` gets the leaks (k,), the stiffness (M,) and the price."""
    k, N = p.h.shape
    M = len(p.g)
    leak, stiffness = curvature[:k], curvature[k : k + M]
    W = beams_of(x, k, N)
    slope = beams_of(gradient, k, N)
    noise = dot(x[:-M], x[:-M])
    value, price = rates(p.h, p.weights, W, noise, slope, leak)

    # The field θ ⊙ (G W s), and the pull R·field of the target on it.
    sent = np.zeros(N, np.complex128)
    for j in range(k):
        add(sent, p.s[j], W[j])
    theta = np.empty(M, np.complex128)
    field = np.empty(M, np.complex128)
    for m in range(M):
        theta[m] = complex(np.cos(x[m - M]), np.sin(x[m - M]))
        field[m] = theta[m] * inner(p.g[m], sent)
    pull = np.zeros(M, np.complex128)
    heard = 0.0
    for direction in range(len(p.F)):
        echo = inner(p.F[direction], field)
        add(pull, echo, p.F[direction])
        heard += squared(echo)

    weight = 2 * p.sensing / (noise + heard)
    price += weight * heard / noise
    towards = np.zeros(N, np.complex128)
    for m in range(M):
        torque = weight * field[m].conjugate() * pull[m]
        gradient[m - M] = torque.imag
        stiffness[m] = np.sqrt(squared(torque))
        add(towards, weight * theta[m].conjugate() * pull[m], p.g[m])
    for j in range(k):
        add(slope[j], p.s[j].conjugate(), towards)
        add(slope[j], complex(-price), W[j])
    curvature[-1] = price
    return value + p.sensing * np.log1p(heard / noise)


@part
def _precondition(p: Scaled, curvature: Array, v: Array) -> None:
    k, N = p.h.shape
    M = len(p.g)
    price = curvature[-1]
    if price > 0:  # or else nobody hears anything, and the gradient is zero
        precondition(p.h, curvature[:k], price, beams_of(v, k, N))
        precondition_phases(curvature[k : k + M], v[-M:])


_ascend = climber(evaluate, _precondition)


@part
def _scheduled(fields: Any, users: Array) -> Scaled:
    """Some users of a problem. That comes as a plain tuple, which Numba takes much faster."""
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
def climb(
    fields: Any, users: Array, x: Array, tol: float, level: float, most: int, path: Array
) -> tuple[float, int]:
    """Move x in place. Returns the value and the number of iterations."""
    p = _scheduled(fields, users)
    return _ascend(p, x, np.empty(len(users) + len(p.g) + 1), tol, level, most, path)


@kernel
def first_point(fields: Any, users: Array, echo: Array, turns: Array) -> Array:
    """Regularised zero-forcing, with beams and phases turned until the echoes add up.

    `echo` (r,) aims the plate and `turns` (k,) sets the beams' phases: each choice leads to
    a local optimum of its own. Both are overwritten.
    """
    p = _scheduled(fields, users)
    k, N = p.h.shape
    M = len(p.g)
    x = np.empty(2 * k * N + M)
    W = beams_of(x, k, N)
    zero_forcing(p.h, W)
    lit = np.empty((k, M), np.complex128)
    for j in range(k):
        for m in range(M):
            lit[j, m] = p.s[j] * inner(p.g[m], W[j])
    theta = np.empty(M, np.complex128)
    for _ in range(3):
        wanted = np.zeros(M, np.complex128)
        for direction in range(len(p.F)):
            add(wanted, echo[direction], p.F[direction])
        field = np.zeros(M, np.complex128)
        for j in range(k):
            add(field, turns[j], lit[j])
        for m in range(M):
            theta[m] = unit(wanted[m] * field[m].conjugate())
            wanted[m] *= theta[m].conjugate()
            field[m] *= theta[m]
        for j in range(k):
            turns[j] = unit(inner(lit[j], wanted))
        for direction in range(len(p.F)):
            echo[direction] = inner(p.F[direction], field)
    for j in range(k):
        for n in range(N):
            W[j, n] *= turns[j]
    for m in range(M):
        x[m - M] = np.arctan2(theta[m].imag, theta[m].real)
    return x
