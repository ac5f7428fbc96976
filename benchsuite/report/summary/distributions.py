"""Empirical distribution functions, over the draws or over the users of all draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.errors import counted
from benchsuite.model.arrays import Array
from benchsuite.report import statistics as stats
from benchsuite.report.summary import notes, points, timing
from benchsuite.report.summary.measures import Measure, Sort, paired, relative_values
from benchsuite.report.summary.points import Summary
from benchsuite.report.summary.rules import SKIP
from benchsuite.report.summary.samples import Sample, samples

PER_USER = "user_rate", "user_sinr"
_GOOD_IF_HIGH = {*PER_USER, "min_rate", "sum_rate"}
_GOOD_IF_LOW = {"iterations", "outage"}


def _worst_value(measure: Measure, sense: int) -> float:
    """Give what a run without an answer counts as, or NaN if nothing tells which end is bad."""
    name = measure.quantity.name
    if measure.sort is Sort.OBJECTIVE or name == "nominal":
        return -sense * np.inf
    if measure.sort in (Sort.GAP, Sort.TIME) or name in _GOOD_IF_LOW:
        return np.inf
    return -np.inf if name in _GOOD_IF_HIGH else np.nan


def _values(sample: Sample, measure: Measure) -> tuple[Array, int]:
    """Pool the values of one series, and count the draws that they come from."""
    rules, failed = measure.rules, sample.failed
    if measure.baseline is not None:
        own, base = paired(sample, measure)
        is_claimed = timing.Obstacle.SELF_REPORTED in timing.obstacles(own, base)
        if not len(own["y"]) or (measure.is_timed and is_claimed):
            return np.empty(0), 0
        return relative_values(own, base, measure), len(own["y"])
    if failed.all() or (len(failed) < sample.draws and rules.failures != SKIP):
        return np.empty(0), 0
    answered = np.hstack(sample.runs["y"][~failed].tolist()).astype(float)
    if rules.failures == SKIP:
        return answered, int((~failed).sum())
    missing = failed.sum() * (len(answered) // (~failed).sum())
    worst = _worst_value(measure, sample.runs["sense"][0])
    return np.r_[answered, [rules.failures if rules.has_stand_in else worst] * missing], len(failed)


def _rows(series: int, values: Array, draws: int) -> pd.DataFrame:
    """Make the steps of one CDF.

    The users of one draw are not independent, so the intervals count the draws alone.
    """
    ordered = np.sort(values)
    x = np.unique(ordered[np.isfinite(ordered)])
    x = np.r_[x[:1], x]  # the first step rises from what lies below all
    counts: Any = np.searchsorted(ordered, x, "right")
    counts[:1] = np.searchsorted(ordered, x[:1], "left")
    shares = counts / len(values)
    intervals = np.column_stack([shares, *stats.share_limits(shares, draws)])
    return points.rows_along(series, x, intervals, draws)


def distributions(runs: pd.DataFrame, names: Sequence[str], measure: Measure) -> Summary:
    """Give the CDF of the column `y`, which has a number or an array for each run."""
    rows, said = [], []
    for sample in samples(runs):
        values, draws = _values(sample, measure)
        if np.isnan(values).any() or not np.isfinite(values).any():
            continue
        rows.append(_rows(sample.series, values, draws))
        name, failures = names[sample.series], int(sample.failed.sum())
        if failures and measure.rules.failures is None:
            said.append(
                f"{name} has no answer in {counted(failures, 'run')}, which count as the worst."
            )
        elif failures:
            said += notes.on_failures(name, pd.DataFrame(sample.runs), measure, "")
    said += points.on_baseline(runs, measure)
    said += notes.on_runs(runs, names, measure)
    return Summary(points.joined(rows), measure, said)
