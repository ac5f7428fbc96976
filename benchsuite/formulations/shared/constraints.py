"""The users' weights, which several problems share."""

import numpy as np

from benchsuite.errors import InputError
from benchsuite.model.arrays import Array


def weights_or_ones(weights: Array | None, K: int) -> Array:
    """Return the users' weights (K,), or ones if there are none. Reject negative weights."""
    if weights is not None and weights.min() < 0:
        raise InputError("weights must not be negative")
    return np.ones(K) if weights is None else weights
