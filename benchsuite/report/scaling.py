"""The exponent with which time grows in a size."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.report.statistics import Interval, around


class Fit(NamedTuple):
    """time ≈ scale·size^exponent."""

    exponent: Interval
    scale: float
    sizes: tuple[int, ...]


def fit_exponent(sizes: ArrayLike, times: ArrayLike, window: int = 4) -> Fit | None:
    """Fit a line to the mean log time of the largest complete sizes; None for fewer than three.

    Only the largest `window` sizes are used, because call overhead flattens the small ones.
    A time that is not finite is a run that did not finish. Its whole size is left out, since the
    runs that did finish there are the fast ones. Each size is one point of the regression, so the
    interval widens where the curve is not a power law.
    """
    n = np.asarray(sizes)
    t = np.asarray(times, float)
    good = np.isfinite(t) & (t > 0)
    used = [size for size in np.unique(n) if good[n == size].all()][-window:]
    if len(used) < 3:
        return None
    x = np.log(used)
    y = np.array([np.log(t[n == size]).mean() for size in used])
    slope, intercept = np.polyfit(x, y, 1)
    variance = np.sum((y - slope * x - intercept) ** 2) / (len(x) - 2)
    exponent = around(slope, np.sqrt(variance / np.sum((x - x.mean()) ** 2)), len(x) - 2)
    return Fit(exponent, float(np.exp(intercept)), tuple(map(int, used)))
