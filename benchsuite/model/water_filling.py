"""Upper bounds on Σ w_i log(1 + g_i p_i) over powers p ≥ 0 that sum to 1, in nats.

They are values of the Lagrange dual, so they hold even if the water level is not exact.
"""

import numpy as np

from benchsuite.model.arrays import Array


def _dual_terms(weights: Array, gains: Array, multiplier: Array | float) -> Array:
    """Return the maximum of w log(1 + g p) - multiplier·p over p ≥ 0, for each channel."""
    excess = np.maximum(weights * gains / multiplier - 1, 0)
    return weights * (np.log1p(excess) - excess / (1 + excess))


def _power_multiplier(weights: Array, gains: Array) -> Array:
    """Return the multiplier of the power constraint: (..., 1) for gains (..., n)."""
    slopes = weights * gains
    order = np.argsort(-slopes, axis=-1)
    useful = slopes > 1e-200
    shares = np.take_along_axis(weights * useful, order, -1).cumsum(axis=-1)
    floors = np.take_along_axis(useful / np.maximum(gains, 1e-250), order, -1).cumsum(axis=-1)
    # If the n steepest channels are filled, this is the multiplier. The largest is the true one.
    return (shares / (1 + floors)).max(axis=-1, keepdims=True)


def water_filling(weights: Array, gains: Array) -> Array:
    """Bound the weighted rate of the channels on the last axis. Other axes index problems."""
    multiplier = _power_multiplier(weights, gains)
    positive = np.maximum(multiplier, 1e-300)
    return multiplier[..., 0] + _dual_terms(weights, gains, positive).sum(axis=-1)


def filled_powers(weights: Array, gains: Array) -> Array:
    """Return the water-filling powers, which sum to 1.

    If rounding leaves no power at all, the channel with the greatest w·g gets all of it.
    """
    powers = weights / np.maximum(_power_multiplier(weights, gains), 1e-300) - 1 / np.maximum(
        gains, 1e-250
    )
    powers = np.maximum(powers, 0) * (weights * gains > 0)
    if not powers.any():
        powers[(weights * gains).argmax()] = 1
    return powers / powers.sum()


def best_of_filling(weights: Array, gains: Array, count: int) -> float:
    """Bound the weighted rate when at most `count` of the channels may be used."""
    steepest = float((weights * gains).max())
    if count >= len(gains) or steepest == 0:
        return float(water_filling(weights, gains))
    # The dual is convex in the multiplier, so finer and finer grids find its minimum.
    low = np.log(float((weights * gains / (1 + gains)).max()) / 2)
    high = np.log(steepest)
    for _ in range(12):
        logs = np.linspace(low, high, 17)
        terms = np.sort(_dual_terms(weights, gains, np.exp(logs)[:, None]))
        values = np.exp(logs) + terms[:, -count:].sum(axis=1)
        best = int(values.argmin())
        low, high = logs[max(best - 1, 0)], logs[min(best + 1, 16)]
    return float(values[best])
