"""Phase shifters of a few bits: each phase factor is one of the L = 2^bits roots of unity."""

from functools import cache

import numpy as np

from benchsuite.model.arrays import Array, phase

MOST_BITS = 16


@cache
def roots(levels: int) -> Array:
    """Return the L roots exp(j2πl/L), with 1, j, -1 and -j exact."""
    found = np.exp(2j * np.pi * np.arange(levels) / levels)
    on_axes = np.arange(levels) * 4 % levels == 0
    return np.where(on_axes, found.round(), found) + 0.0


def steps_of(angles: Array, levels: int) -> Array:
    """Return the index l of the root that is nearest to each angle."""
    return np.rint(angles * (levels / (2 * np.pi))).astype(np.int64) % levels


def nearest(theta: Array, levels: int) -> Array:
    """Round θ to the nearest roots of unity, or to the unit circle if `levels` is 0."""
    return roots(levels)[steps_of(np.angle(theta), levels)] if levels else phase(theta)
