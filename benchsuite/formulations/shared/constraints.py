"""Constraints that several problems share. A violation of rounding size is projected away."""

import numpy as np

from benchsuite.contract.answer import require
from benchsuite.errors import InputError
from benchsuite.model.arrays import Array, energy


def on_circle(theta: Array) -> Array:
    """Check that θ has unit modulus up to rounding, and project it on the unit circle."""
    size = np.abs(theta)
    require(np.abs(size - 1).max(), "theta is not of unit modulus")
    return theta / size


def within_power(W: Array, power: float) -> Array:
    """Check that ‖W‖² ≤ power up to rounding, and scale away any excess."""
    share = energy(W) / power
    require(share - 1, "W exceeds the power limit")
    return W / np.sqrt(max(1.0, share))


def weights_or_ones(weights: Array | None, K: int) -> Array:
    """Return the users' weights (K,), or ones if there are none. Reject negative weights."""
    if weights is not None and weights.min() < 0:
        raise InputError("weights must not be negative")
    return np.ones(K) if weights is None else weights
