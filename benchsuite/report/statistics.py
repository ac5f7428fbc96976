"""Intervals, paired comparisons and performance profiles. Intervals are Student's t at 95 %."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, ndtri, stdtrit

from benchsuite.model.arrays import Array


class Interval(NamedTuple):
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def around(value: float, standard_error: float, freedom: int) -> Interval:
    """Give Student's interval around a value, with these degrees of freedom."""
    half = stdtrit(freedom, 0.975) * standard_error if freedom > 0 else np.nan
    return Interval(float(value), float(value - half), float(value + half))


def mean(values: ArrayLike) -> Interval:
    """Give the mean. It is undefined if any value is, and has no limits for a single value."""
    x = np.asarray(values, float)
    if not len(x) or not np.isfinite(x).all():
        return Interval()
    return around(x.mean(), x.std(ddof=1) / np.sqrt(len(x)) if len(x) > 1 else 0, len(x) - 1)


def median(values: Array) -> Interval:
    """Give the median, between two order statistics that hold it whatever the distribution.

    It is undefined if any value is, and has no limits for fewer than six values.
    """
    count = len(values)
    if not count or np.isnan(values).any():
        return Interval()
    rank = np.count_nonzero(bdtr(np.arange(count), count, 0.5) <= 0.025)
    ordered = np.sort(values)
    limits = (float(ordered[rank - 1]), float(ordered[-rank])) if rank else ()
    return Interval(quantile(ordered, 0.5), *limits)


def geometric_ratio(a: Array, b: Array) -> Interval:
    """Give the geometric mean of the paired ratios a/b."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return Interval(*np.exp(mean(np.log(a) - np.log(b))))


def ratio_of_means(a: Array, b: Array) -> Interval:
    """Give mean(a)/mean(b) for paired samples, with the delta method's interval."""
    ratio = a.mean() / b.mean()
    return Interval(*(ratio + np.array(mean((a - ratio * b) / b.mean()))))


def share_limits(shares: Array, count: int) -> tuple[Array, Array]:
    """Give Wilson's interval for each share of this many trials."""
    z = ndtri(0.975)
    centre = (shares + z**2 / (2 * count)) / (1 + z**2 / count)
    half = z * np.sqrt(shares * (1 - shares) / count + (z / (2 * count)) ** 2) / (1 + z**2 / count)
    return centre - half, centre + half


def quantile(values: Array, share: float) -> float:
    """Interpolate a quantile. Infinite values, which are failures, give infinity and not NaN."""
    if not len(values):
        return np.nan
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[int(place)], ordered[int(np.ceil(place))]
    return float(low if low == high else low + (high - low) * (place % 1))


def winner(costs: dict[str, Array], margin: float = 0.0) -> str | None:
    """Find the one whose cost is below every rival's, by a paired interval that clears `margin`.

    NaN marks an instance that was not run. All of the comparisons must hold, so they need no
    correction for their number.
    """
    if len(costs) < 2 or any(np.isnan(cost).all() for cost in costs.values()):
        return None
    for name in sorted(costs, key=lambda name: np.nanmean(costs[name]))[:2]:
        leads = (rival - costs[name] for other, rival in costs.items() if other != name)
        if all(mean(lead[~np.isnan(lead)]).low > margin for lead in leads):
            return name
    return None


def profile(times: Array, factors: ArrayLike) -> Array:
    """Give the share of instances solved within each factor of the fastest (Dolan and Moré).

    `times` is (instances, solvers), infinite for a failure. The result is (factors, solvers).
    """
    with np.errstate(invalid="ignore"):
        ratios = np.sort(times / times.min(axis=1, keepdims=True), axis=0)  # NaN: nobody solved it
    return np.array([np.searchsorted(r, factors, side="right") for r in ratios.T]).T / len(times)
