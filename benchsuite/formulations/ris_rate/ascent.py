"""A quasi-Newton ascent on the beamformers and the phases together, at O(K M N) an iteration.

By uplink-downlink duality, the best beamformers at given phases follow from K uplink powers.
With X = diag(a) H(θ)/‖a‖ at unit power and noise, the rate is -Σ ω_k log E_kk for E = (I + X Xᴴ)⁻¹.
The point x holds the amplitudes a (K,), then φ (M,) with θ = exp(jφ). Nothing is left to
constrain, and the beamformers follow every move of the phases exactly, which keeps the number of
iterations low at any SNR.
"""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations.ris.ascent import channel, parts_of, phase_slopes
from benchsuite.formulations.ris.grid_search import searcher
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.duality import filters
from benchsuite.formulations.shared.quasi_newton import build_ascent, by_diagonal
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.vectors import add, dot, inner


class Scaled(NamedTuple):
    """A problem at unit power and noise."""

    Hd: Array
    Hr: Array
    Gt: Array  # as in `Links`
    parts: Array  # of Hr and Gt
    weights: Array  # (K,)

    @property
    def links(self) -> Links:
        return Links(self.Hd, self.Hr, self.Gt)

    def with_links(self, links: Links) -> "Scaled":
        return self._replace(**links._asdict(), parts=parts_of(links))


@part
def at_channel(
    p: Scaled, H: Array, x: Array, gradient: Array, curvature: Array
) -> tuple[float, Array]:
    """Return the rate in nats at the channel H (K, N), and its slope S (K, N) in H.

    Also fills in the gradient and the curvature for the K amplitudes.
    """
    K, N = H.shape
    X, Z = np.empty((K, N), np.complex128), np.empty((K, N), np.complex128)
    length = np.sqrt(dot(x[:K], x[:K]))
    for k in range(K):
        for n in range(N):
            X[k, n] = H[k, n] * (x[k] / length)
    errors = np.empty(K)
    filters(X, Z, errors)

    # The gradient in X is 2 E D Z = 2 (D Z - Z Xᴴ D Z), with D = diag(ω/E_kk).
    value = 0.0
    mixed = np.zeros((N, N), np.complex128)
    for k in range(K):
        gain = inner(X[k], Z[k]).real  # 1 - E_kk, which keeps its digits at a low SNR
        value -= p.weights[k] * (np.log1p(-gain) if gain < 0.5 else np.log(errors[k]))
        for n in range(N):
            add(mixed[n], X[k, n].conjugate() * (p.weights[k] / errors[k]), Z[k])
    S = np.empty((K, N), np.complex128)
    multiplier = 0.0
    for k in range(K):
        for n in range(N):
            S[k, n] = Z[k, n] * (2 * p.weights[k] / errors[k])
        for n in range(N):
            add(S[k], -2 * Z[k, n], mixed[n])
        gradient[k] = inner(S[k], H[k]).real / length
        multiplier += gradient[k] * x[k] / length**2
        for n in range(N):
            S[k, n] = S[k, n].conjugate() * (x[k] / length)

    for k in range(K):
        curvature[k] = abs(multiplier) + abs(gradient[k]) / (abs(x[k]) + 1e-100) + 1e-300
        gradient[k] -= multiplier * x[k]
    return value, S


@part
def evaluate(p: Scaled, x: Array, gradient: Array, curvature: Array) -> float:
    """Return the rate in nats. Fill in its gradient, and an estimate of its Hessian's diagonal."""
    K = len(p.Hd)
    turned, H = channel(p.Hd, p.parts, x[K:])
    value, S = at_channel(p, H, x, gradient, curvature)
    phase_slopes(p.parts, turned, S, gradient[K:], curvature[K:])
    return value


_ascend = build_ascent(evaluate, by_diagonal)


@kernel
def ascend(
    p: Scaled, x: Array, tol: float, level: float, most: int, path: Array
) -> tuple[float, int]:
    """Ascend from x (K + M,), in place. Returns the rate in nats and the number of iterations."""
    return _ascend(p, x, np.empty(len(x)), tol, level, most, path)


_search = searcher(at_channel, _ascend)


@kernel
def grid_search(
    p: Scaled,
    H: Array,
    links: Links,
    roots: Array,
    steps: Array,
    u: Array,
    draws: Array,
    tol: float,
    most: int,
) -> tuple[float, int]:
    """Search the discrete phases, moving `steps` (M,) and the amplitudes u (K,) in place.

    Returns the rate in nats and the number of sweeps.
    """
    return _search(p, H, links, roots, steps, u, draws, tol, most)
