"""A quasi-Newton ascent on the phases, with exact beamformers at each step. O(K M N + K³)."""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations.min_power.balance import Uplink, balance
from benchsuite.formulations.ris.ascent import channel, parts_of, phase_slopes
from benchsuite.formulations.ris.grid_search import searcher
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.quasi_newton import build_ascent, by_diagonal
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.vectors import add


class Scaled(NamedTuple):
    """A problem at unit noise, in a unit of power that no answer falls below."""

    links: Links
    parts: Array  # of their Hr and Gt
    sinr: Array
    up: Uplink  # of the last evaluation

    def with_links(self, links: Links) -> "Scaled":
        return self._replace(links=links, parts=parts_of(links))


@part
def at_channel(
    p: Scaled, H: Array, u: Array, gradient: Array, curvature: Array
) -> tuple[float, Array]:
    """Return -1 - log(power) at the channel H (K, N), and its slope S (K, N) in H.

    The uplink is solved exactly, so there are no variables u.
    """
    power = balance(H, p.sinr, p.up)
    # The power falls by the change in Σ μ_k ‖Σ_j d^k_j H_j‖².
    S = np.zeros(H.shape, np.complex128)
    if power < np.inf:
        for j in range(len(H)):
            for k in range(len(H)):
                add(S[j], p.up.D[k, j].conjugate() * (2 * p.up.mu[k] / power), p.up.combined[k])
            for n in range(H.shape[1]):
                S[j, n] = S[j, n].conjugate()
    return -1 - np.log(power), S


@part
def evaluate(p: Scaled, phases: Array, gradient: Array, curvature: Array) -> float:
    """Return -1 - log(power). Fill in its gradient, and an estimate of its Hessian's diagonal."""
    turned, H = channel(p.links.Hd, p.parts, phases)
    value, S = at_channel(p, H, phases, gradient, curvature)
    phase_slopes(p.parts, turned, S, gradient, curvature)
    return value


_ascend = build_ascent(evaluate, by_diagonal)


@kernel
def ascend(
    p: Scaled, phases: Array, tol: float, level: float, most: int, path: Array
) -> tuple[float, int]:
    """Ascend from the phases (M,), in place. Returns the value and the number of iterations."""
    return _ascend(p, phases, np.empty(len(phases)), tol, level, most, path)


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
    """Search the discrete phases, moving `steps` (M,) in place.

    Returns the value and the number of sweeps.
    """
    return _search(p, H, links, roots, steps, u, draws, tol, most)
