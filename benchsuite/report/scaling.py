"""Fitted exponents: the one routine behind the reports and the asv benchmarks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.instances.instance import label
from benchsuite.report.statistics import Interval, around

if TYPE_CHECKING:
    import pandas as pd


class Fit(NamedTuple):
    """time ≈ scale·size^exponent."""

    exponent: Interval
    scale: float
    sizes: tuple[int, ...]


def fit_exponent(sizes: ArrayLike, times: ArrayLike, window: int = 4) -> Fit | None:
    """A line through the mean log time of the largest complete sizes; None for fewer than three.

    Only the largest `window` sizes are used, because call overhead flattens the small ones.
    A time that is not finite is a run that did not finish. Its whole size is left out, since the
    runs that did finish there are the fast ones. Each size is one point of the regression, so the
    interval widens where the curve is not a power law.
    """
    n, t = np.asarray(sizes), np.asarray(times, float)
    good = np.isfinite(t) & (t > 0)
    used = [size for size in np.unique(n) if good[n == size].all()][-window:]
    if len(used) < 3:
        return None
    x, y = np.log(used), np.array([np.log(t[n == size]).mean() for size in used])
    slope, intercept = np.polyfit(x, y, 1)
    variance = np.sum((y - slope * x - intercept) ** 2) / (len(x) - 2)
    exponent = around(slope, np.sqrt(variance / np.sum((x - x.mean()) ** 2)), len(x) - 2)
    return Fit(exponent, float(np.exp(intercept)), tuple(map(int, used)))


class Sweep(NamedTuple):
    """Instances that differ in one size alone."""

    problem: str
    name: str
    axis: str
    runs: "pd.DataFrame"

    def fits(self) -> Iterator[tuple[str, Fit | None, Fit | None]]:
        """For each solver: the whole solve, and one iteration."""
        for entry, runs in self.runs.groupby("entry", sort=False):
            sizes, each = runs[self.axis], runs["seconds"] / runs["iterations"]
            yield entry, fit_exponent(sizes, runs["seconds"]), fit_exponent(sizes, each)


def sweeps(runs: "pd.DataFrame") -> Iterator[Sweep]:
    groups = runs.drop_duplicates(["problem", "group"])
    for axis in ("M", "K"):
        members: dict[tuple[str, str], list[str]] = {}
        for row in groups[["problem", "family", "group", "parameters"]].itertuples():
            if axis in row.parameters:
                rest = {name: value for name, value in row.parameters.items() if name != axis}
                members.setdefault((row.problem, label(row.family, rest)), []).append(row.group)
        for (problem, name), names in members.items():
            if len(names) >= 3:
                own = runs[(runs["problem"] == problem) & runs["group"].isin(names)]
                size = [parameters[axis] for parameters in own["parameters"]]
                yield Sweep(problem, name, axis, own.assign(**{axis: size}))
