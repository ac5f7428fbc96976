"""Upper bounds on Σ w_i log(1 + g_i p_i) over powers p ≥ 0 that sum to 1, in nats.

They are values of the Lagrange dual, so they hold even if the water level is not exact.
"""

import numpy as np

from benchsuite.model.arrays import Array


def _profits(weights: Array, gains: Array, price: Array | float) -> Array:
    """The most that w log(1 + g p) - price·p reaches over p ≥ 0."""
    excess = np.maximum(weights * gains / price - 1, 0)
    return weights * (np.log1p(excess) - excess / (1 + excess))


def _price(weights: Array, gains: Array) -> Array:
    """Of power, with the last axis kept."""
    slopes = weights * gains
    order = np.argsort(-slopes, axis=-1)
    useful = slopes > 1e-200
    shares = np.take_along_axis(weights * useful, order, -1).cumsum(axis=-1)
    floors = np.take_along_axis(useful / np.maximum(gains, 1e-250), order, -1).cumsum(axis=-1)
    # If the n steepest channels are filled, the price is this; the true one is the largest.
    return (shares / (1 + floors)).max(axis=-1, keepdims=True)


def water_filling(weights: Array, gains: Array) -> Array:
    """Over the last axis, for any number of problems at once."""
    price = _price(weights, gains)
    positive = np.maximum(price, 1e-300)
    return price[..., 0] + _profits(weights, gains, positive).sum(axis=-1)


def filled_powers(weights: Array, gains: Array) -> Array:
    """The powers that reach it. Where rounding leaves none, the steepest channel gets all."""
    powers = weights / np.maximum(_price(weights, gains), 1e-300) - 1 / np.maximum(gains, 1e-250)
    powers = np.maximum(powers, 0) * (weights * gains > 0)
    if not powers.any():
        powers[(weights * gains).argmax()] = 1
    return powers / powers.sum()


def best_of_filling(weights: Array, gains: Array, count: int) -> float:
    """The same where at most `count` of the channels may be used."""
    steepest = float((weights * gains).max())
    if count >= len(gains) or steepest == 0:
        return float(water_filling(weights, gains))
    # The dual is convex in the price, so grids that close in find its least value.
    low = np.log(float((weights * gains / (1 + gains)).max()) / 2)
    high = np.log(steepest)
    for _ in range(12):
        logs = np.linspace(low, high, 17)
        profits = np.sort(_profits(weights, gains, np.exp(logs)[:, None]))
        values = np.exp(logs) + profits[:, -count:].sum(axis=1)
        best = int(values.argmin())
        low, high = logs[max(best - 1, 0)], logs[min(best + 1, 16)]
    return float(values[best])
