"""Empirical distribution functions, over the draws or over the users of all draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array
from benchsuite.report import statistics as stats
from benchsuite.report.curves import Curve, PlotSpec, is_time, reference_lines

PER_USER = "user_rate", "user_sinr"
_GOOD_IF_HIGH = {*PER_USER, "min_rate", "sum_rate"}
_GOOD_IF_LOW = {"gap", "gap_to_best", "iterations", "outage"}


def worst_value(name: str, sense: int) -> float:
    """What a run without an answer counts as. NaN if nothing tells which end is the bad one."""
    if name in ("objective", "nominal"):
        return -sense * np.inf
    if name in _GOOD_IF_LOW or is_time(name):
        return np.inf
    return -np.inf if name in _GOOD_IF_HIGH else np.nan


def _curve(name: str, values: Array, draws: int) -> Curve:
    """The users of one draw are not independent, so the intervals count the draws alone."""
    ordered = np.sort(values)
    x = np.unique(ordered[np.isfinite(ordered)])
    x = np.r_[x[:1], x]  # the first step rises from what lies below all
    counts: Any = np.searchsorted(ordered, x, "right")
    counts[:1] = np.searchsorted(ordered, x[:1], "left")
    shares = counts / len(values)
    y = np.column_stack([shares, *stats.share_limits(shares, draws)])
    return Curve(name, x, y, np.full(len(x), draws))


def distributions(runs: pd.DataFrame, plot: PlotSpec) -> Iterator[Curve]:
    """From the column `x`: a number or an array for each run, and NaN for one that failed."""
    instances = runs.drop_duplicates("key")
    worst = worst_value(plot.x, runs["sense"].iloc[0])
    for entry, own in runs.groupby("entry", sort=False):
        ok = own["status"] == "ok"
        if len(own) == len(instances) and ok.any():
            answered = np.hstack(own.loc[ok, "x"].tolist()).astype(float)
            failed = np.full((~ok).sum() * (len(answered) // ok.sum()), worst)
            values = np.r_[answered, failed]
            if not np.isnan(values).any() and np.isfinite(values).any():
                yield _curve(entry, values, len(own))
    for name, column in reference_lines(plot._replace(y=plot.x)).items():
        if instances[column].notna().all():
            yield _curve(name, instances[column].to_numpy(float), len(instances))
