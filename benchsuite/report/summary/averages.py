"""How the values on many draws become one number, with its interval."""

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.model.arrays import Array
from benchsuite.report import statistics as stats
from benchsuite.report.formats import Units
from benchsuite.report.statistics import Interval
from benchsuite.report.summary.samples import Columns

FEW = 0.1  # the share of the draws that counts as a few


def average(values: ArrayLike, how: str | None = None) -> Interval:
    """Average as `Rules.average` says. The mean of the decibels comes back as a linear value."""
    x = np.asarray(values, float)
    if how == "median":
        return stats.median(x)
    if how == "db":
        return stats.geometric_ratio(x, np.ones(len(x)))
    return stats.mean(x)


def typical_time(seconds: Array) -> Interval:
    """Give the median with the quartiles. A failure must be given as an infinite time."""
    if not len(seconds) or np.isnan(seconds).any():
        return Interval()
    return Interval(*(stats.quantile(seconds, share) for share in (0.5, 0.25, 0.75)))


def mean_and_deviation(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std())


def is_heavy_tailed(values: Array) -> bool:
    """Tell whether a few draws make up most of the mean of positive values."""
    count = len(values)
    if count < 3 or not (values > 0).all():
        return False
    few = max(int(FEW * count), 1)
    most = np.clip(4 * few / count, 0.5, 0.9)  # one draw of four may be half of a mean by chance
    return bool(np.sort(values)[-few:].sum() > most * values.sum())


def charge(gaps: Array, in_decibels: bool = False) -> float:
    """Give the gap that a failure counts as: 100 % or 3 dB, or the worst of these if more."""
    return float(np.nanmax(np.append(gaps, 10 * np.log10(2) if in_decibels else 1.0)))


def charged(gaps: Array, ok: Array, in_decibels: bool = False) -> Array:
    """Put that charge in the place of each failure."""
    return np.where(ok, gaps, charge(gaps[ok], in_decibels))


def mean_gap(gaps: Array, how: str | None = None) -> Interval:
    """Average the gaps of the instances that have one, which takes a bound."""
    return average(gaps[~np.isnan(gaps)], how)


def _leads(own: Array, base: Array, instances: Columns, sense: int) -> tuple[Array, Array]:
    """Give each lead and each size of the baseline's objective, in units of the best known.

    Thus instances count alike whatever their size. Beside an optimum of zero, the unit is the
    problem's scale, and serves as the size too.
    """
    unit = instances["unit"]
    with np.errstate(divide="ignore", invalid="ignore"):
        leads = sense * np.where(unit > 0, (own - base) / unit, np.sign(own - base))
        sizes = np.where((unit > 0) & (unit == np.abs(instances["best"])), np.abs(base) / unit, 1)
    return leads, sizes


def gains(own: Array, base: Array, instances: Columns, units: Units) -> Array:
    """Give the gain in the objective on each instance: in decibels, or as a share of the base."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if units.decibels:
            return units.sense * 10 * np.log10(own / base)
        leads, sizes = _leads(own, base, instances, units.sense)
        return leads / sizes


def gain(own: Array, base: Array, instances: Columns, units: Units) -> Interval:
    """Give the mean gain in decibels, or the mean lead as a share of the baseline's mean."""
    if units.decibels or not len(own):
        return stats.mean(gains(own, base, instances, units))
    with np.errstate(divide="ignore", invalid="ignore"):
        return stats.ratio_of_means(*_leads(own, base, instances, units.sense))


def speedup(own: Array, base: Array) -> Interval:
    """Give the geometric mean of the ratios of paired times."""
    return stats.geometric_ratio(base, own)


def percentage(part: Array, whole: Array) -> Interval:
    """Give the ratio of two paired means in per cent."""
    return Interval(*(100 * np.array(stats.ratio_of_means(part, whole))))


def change(new: Array, old: Array) -> Interval:
    """Give the change from one mean to another in per cent, as the paper states its results."""
    return Interval(*(100 * (np.array(stats.ratio_of_means(new, old)) - 1)))
