"""A quasi-Newton ascent on the uplink precoders and the phases together.

The point x holds the real and imaginary parts of U (K·D, R) at any scale, then the phases (M,).
Nothing is left to constrain, and the number of unknowns does not depend on N.
"""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations.mimo_rate.uplink import downlink, errors_of, filters, rate
from benchsuite.formulations.ris.ascent import channel, parts_of, phase_slopes
from benchsuite.formulations.ris.grid_search import searcher
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.quasi_newton import build_ascent, by_diagonal
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.vectors import add, dot, inner

POWER_STEPS = 4
REVIVAL_AMPLITUDE = 0.4  # of a stream's usual amplitude


class Scaled(NamedTuple):
    """A problem at unit power and noise."""

    Hd: Array
    Hr: Array
    Gt: Array  # as in `Links`, with K·R rows
    parts: Array  # of Hr and Gt
    weights: Array  # (K,)
    streams: int

    @property
    def links(self) -> Links:
        return Links(self.Hd, self.Hr, self.Gt)

    def with_links(self, links: Links) -> "Scaled":
        return self._replace(**links._asdict(), parts=parts_of(links))


@part
def _precoder_size(p: Scaled) -> int:
    """Return the number of entries of x that hold U."""
    return 2 * p.streams * len(p.Hd)


@part
def _stream_channels(p: Scaled, x: Array) -> Array:
    """Return X, the stack of the U_k H_k, at the phases in x."""
    H = channel(p.Hd, p.parts, x[_precoder_size(p) :])[1]
    return _stream_channels_for(p, H, x)[0]


@part
def _stream_channels_for(p: Scaled, H: Array, x: Array) -> tuple[Array, float]:
    """Return X (K·D, N), the stack of the U_k H_k, and the factor that gives U unit power."""
    K, D, size = len(p.weights), p.streams, _precoder_size(p)
    R = len(H) // K
    scale = 1 / np.sqrt(dot(x[:size], x[:size]))
    X = np.zeros((K * D, H.shape[1]), np.complex128)
    for stream in range(K * D):
        for r in range(R):
            at = 2 * (stream * R + r)
            add(X[stream], complex(x[at], x[at + 1]) * scale, H[stream // D * R + r])
    return X, scale


@part
def _rate_at(
    p: Scaled, H: Array, x: Array, gradient: Array, curvature: Array, with_channel_gradient: bool
) -> tuple[float, Array]:
    """Return the rate in nats, and its gradient in H if `with_channel_gradient` (or else zeros).

    Fills in the entries of `gradient` and `curvature` that belong to U.
    """
    X, scale = _stream_channels_for(p, H, x)
    value, slope = rate(X, p.weights, p.streams)
    R, size = len(H) // len(p.weights), _precoder_size(p)
    S = np.zeros(H.shape, np.complex128)
    for stream in range(len(X)):
        for r in range(R):
            at, row = 2 * (stream * R + r), stream // p.streams * R + r
            derivative = inner(H[row], slope[stream]) * (2 * scale)
            gradient[at], gradient[at + 1] = derivative.real, derivative.imag
            if with_channel_gradient:
                sent = complex(x[at], x[at + 1]) * (2 * scale)
                for n in range(len(p.Gt)):
                    S[row, n] += sent * slope[stream, n].conjugate()
    multiplier = dot(gradient[:size], x[:size]) * scale**2
    for first in range(0, size, 2 * R):
        own, own_gradient = x[first : first + 2 * R], gradient[first : first + 2 * R]
        stiffness = np.sqrt(dot(own_gradient, own_gradient) / (dot(own, own) + 1e-200))
        for at in range(first, first + 2 * R):
            curvature[at] = abs(multiplier) + stiffness + 1e-300
            gradient[at] -= multiplier * x[at]
    return value, S


@part
def at_channel(
    p: Scaled, H: Array, u: Array, gradient: Array, curvature: Array
) -> tuple[float, Array]:
    """Return the rate in nats and its gradient in H. Fills in U's gradient and curvature."""
    # A literal True in place of len(H) > 0 would compile `_rate_at` twice.
    return _rate_at(p, H, u, gradient, curvature, len(H) > 0)


@part
def evaluate(p: Scaled, x: Array, gradient: Array, curvature: Array) -> float:
    """Return the rate in nats. Fills in its gradient, and an estimate of its Hessian's diagonal."""
    size = _precoder_size(p)
    has_ris = len(x) > size  # a literal in its place below would compile `_rate_at` twice
    if not has_ris:
        return _rate_at(p, p.Hd, x, gradient, curvature, has_ris)[0]
    turned, H = channel(p.Hd, p.parts, x[size:])
    value, S = _rate_at(p, H, x, gradient, curvature, has_ris)
    phase_slopes(p.parts, turned, S, gradient[size:], curvature[size:])
    return value


@part
def _drop_a_stream(p: Scaled, x: Array, spared: int) -> int:
    """Switch off the active stream that suffers most from interference, and return its user.

    That stream is the direction with the greatest eigenvalue of any E_kk (I - E_kk). The streams of
    the user `spared` are left out. x is changed in place.
    """
    X = _stream_channels(p, x)
    D, R = p.streams, len(p.Hd) // len(p.weights)
    E, Z = filters(X)
    errors = np.empty((D, D), np.complex128)
    direction, weakest = np.empty(D, np.complex128), np.zeros(D, np.complex128)
    user, most = 0, 0.0
    for k in range(len(p.weights)):
        errors_of(E, Z, k * D, errors)
        suffering = np.dot(errors, errors)
        for i in range(D):
            direction[i] = complex(1, i)
            add(suffering[i], -1.0, errors[i])
        for _ in range(POWER_STEPS):
            product = np.dot(suffering, direction.reshape(D, 1)).reshape(D)
            length = np.sqrt(inner(product, product).real) + 1e-300
            for i in range(D):
                direction[i] = product[i] * (1 / length)
        if length > most and k != spared:
            user, most, weakest = k, length, direction.copy()
    for r in range(R):
        along = 0j
        for i in range(D):
            at = 2 * ((user * D + i) * R + r)
            along += weakest[i].conjugate() * complex(x[at], x[at + 1])
        for i in range(D):
            at = 2 * ((user * D + i) * R + r)
            x[at] -= (weakest[i] * along).real
            x[at + 1] -= (weakest[i] * along).imag
    return user


@part
def _revive(p: Scaled, x: Array, dropped: int) -> None:
    """Give every stream of the other users a little power, from which it may come back."""
    D, R, size = p.streams, len(p.Hd) // len(p.weights), _precoder_size(p)
    little = REVIVAL_AMPLITUDE * np.sqrt(dot(x[:size], x[:size]) / (D * len(p.weights)))
    for stream in range(D * len(p.weights)):
        if stream // D != dropped:
            x[2 * (stream * R + stream % D)] += little


_ascend = build_ascent(evaluate, by_diagonal)


@kernel
def ascend(
    p: Scaled, dropping: bool, x: Array, tol: float, level: float, most: int, path: Array
) -> tuple[float, int]:
    """Maximise the rate, moving x in place. Returns the value and the number of iterations.

    An ascent never switches off a stream of high SINR, even if the others would gain more. With
    `dropping`, that is tried until it has failed for two users in a row.
    """
    curvature = np.empty(len(x))
    value, done = _ascend(p, x, curvature, tol, level, most, path)
    spared = -1
    while dropping and done < most:
        fewer = x.copy()
        user = _drop_a_stream(p, fewer, spared)
        _revive(p, fewer, user)
        reached, iterations = _ascend(
            p, fewer, curvature, tol, value, most - done, np.empty((0, 0))
        )
        done += iterations + 1
        if reached > value * (1 + 10 * tol):
            value, spared = reached, -1
            for n in range(len(x)):
                x[n] = fewer[n]
        else:
            dropping, spared = spared < 0, user
    return value, done


@kernel
def precoders(p: Scaled, x: Array, W: Array) -> None:
    """Fill in the downlink precoders W (K, N, D) for the point x, at an arbitrary scale."""
    downlink(_stream_channels(p, x), p.weights, W)


_search = searcher(at_channel, _ascend)


@kernel
def grid_search(
    p: Scaled,
    H: Array,
    links: Links,
    roots: Array,
    steps: Array,
    u: Array,
    luck: Array,
    tol: float,
    most: int,
) -> tuple[float, int]:
    """Run the search over discrete phases of `ris/grid_search.py` on this problem's rate."""
    return _search(p, H, links, roots, steps, u, luck, tol, most)
