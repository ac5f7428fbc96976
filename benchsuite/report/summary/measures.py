"""The kinds of quantity, and the value of each kind on one sample."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array
from benchsuite.report.formats import Units
from benchsuite.report.quantities import Quantity
from benchsuite.report.statistics import Interval
from benchsuite.report.summary import averages, timing
from benchsuite.report.summary.rules import SKIP, USUAL, Rules
from benchsuite.report.summary.samples import Columns, Sample, columns_of, where
from benchsuite.report.summary.timing import Obstacle


class Sort(Enum):
    OBJECTIVE = auto()
    OTHER = auto()  # a metric, or a column of the user's
    GAP = auto()
    FEASIBLE = auto()
    TIME = auto()
    EXPONENT = auto()
    GAIN = auto()  # the runs' values are objectives,
    SPEEDUP = auto()  # or times, and the baseline's stand beside them


@dataclass(frozen=True)
class Measure:
    """A quantity, and the rules by which it is averaged."""

    quantity: Quantity
    sort: Sort = Sort.OTHER
    rules: Rules = USUAL
    baseline: pd.DataFrame | None = None  # its runs by key, with their values as `y`
    by_family: dict[str, Quantity] = field(default_factory=dict)  # if their quantities differ

    @property
    def is_timed(self) -> bool:
        return self.sort in (Sort.TIME, Sort.SPEEDUP)

    @property
    def average(self) -> str:
        """Name the average that is taken. Values in decibels have their plain mean for "db"."""
        if self.rules.average is None:
            return "median" if self.sort is Sort.TIME else "mean"
        averaged = next(iter(self.by_family.values()), self.quantity)
        has_own_mean = averaged.holds_decibels or self.sort is Sort.SPEEDUP
        if self.sort is Sort.FEASIBLE or (self.rules.average == "db" and has_own_mean):
            return "mean"
        return self.rules.average

    def averaged(self, values: Array) -> Interval:
        if self.sort is Sort.TIME and self.average == "median":
            return averages.typical_time(values)
        return averages.average(values, self.average)


class Estimate(NamedTuple):
    interval: Interval = Interval()
    draws: int = 0  # that it rests on
    obstacles: frozenset[Obstacle] = frozenset()
    has_failures: bool = False  # which no rule of the user's has dealt with
    is_heavy_tailed: bool = False


def usable(sample: Sample, rules: Rules) -> Columns | None:
    """Apply the rule for failures. Give None if the series then lacks a value on some draw."""
    runs, failed = sample.runs, sample.failed
    if rules.failures == SKIP:
        return None if failed.all() else where(runs, ~failed)
    if len(failed) < sample.draws or (failed.any() and rules.failures is None):
        return None
    return runs | {"y": np.where(failed, rules.failures, runs["y"])} if failed.any() else runs


def paired(sample: Sample, measure: Measure) -> tuple[Columns, Columns]:
    """Give the sample's runs and the baseline's on the draws that both were given."""
    assert measure.baseline is not None
    places = measure.baseline.index.get_indexer(sample.runs["key"])
    own = where(sample.runs, places >= 0)
    base = columns_of(measure.baseline.iloc[places[places >= 0]])
    rules = measure.rules
    if rules.failures == SKIP:
        solved = (own["status"] == "ok") & (base["status"] == "ok")
        return where(own, solved), where(base, solved)
    if rules.has_stand_in:
        for runs in (own, base):
            runs["y"] = np.where(runs["status"] == "ok", runs["y"], rules.failures)
    return own, base


def relative_values(own: Columns, base: Columns, measure: Measure) -> Array:
    """Give the speed-up or the gain on each draw, in the measure's unit."""
    if measure.sort is Sort.SPEEDUP:
        with np.errstate(divide="ignore", invalid="ignore"):
            return base["y"] / own["y"]
    units: Units = own["units"][0]
    if measure.rules.average == "db":
        units = replace(units, decibels="dB")
    return averages.gains(own["y"], base["y"], own, units) * (1 if units.decibels else 100)


def _relative(sample: Sample, measure: Measure) -> Estimate:
    own, base = paired(sample, measure)
    if not len(own["y"]):
        return Estimate()
    found: set[Obstacle] = set()
    if measure.sort is Sort.SPEEDUP:
        found = timing.obstacles(own, base)
    if Obstacle.SELF_REPORTED in found:
        interval = Interval()
    elif measure.sort is Sort.SPEEDUP and measure.average == "mean":
        interval = averages.speedup(own["y"], base["y"])
    elif measure.average == "median" or measure.quantity.holds_decibels:
        interval = measure.averaged(relative_values(own, base, measure))
    else:
        share = averages.gain(own["y"], base["y"], own, own["units"][0])
        interval = Interval(*(100 * np.array(share)))
    failed = (own["status"] != "ok") | (base["status"] != "ok")
    has_failures = measure.rules.failures is None and bool(failed.any())
    return Estimate(interval, len(own["y"]), frozenset(found), has_failures)


def _with_failures_charged(sample: Sample, measure: Measure) -> Interval:
    """Let a failure take forever, or have the worst gap. Any other quantity has no value then."""
    values, failed = sample.runs["y"], sample.failed
    if (sample.runs["status"] == "skipped").all():  # it does not compete here
        return Interval()
    if measure.sort is Sort.TIME:
        return measure.averaged(np.where(failed, np.inf, values))
    if measure.sort is Sort.GAP:
        charge = averages.charge(sample.beside["y"], bool(sample.runs["units"][0].decibels))
        return averages.mean_gap(np.where(failed, charge, values), measure.average)
    return Interval()


def estimate(sample: Sample, measure: Measure) -> Estimate:
    """Give the number for one series at one point."""
    if not len(sample.failed):  # it was not run here
        return Estimate(draws=sample.draws)
    if measure.baseline is not None:
        return _relative(sample, measure)
    is_whole = len(sample.failed) == sample.draws
    if measure.sort is Sort.FEASIBLE:
        return Estimate(
            averages.average(sample.runs["y"]) if is_whole else Interval(), sample.draws
        )
    found = frozenset(timing.obstacles(sample.runs) if measure.is_timed else ())
    runs = usable(sample, measure.rules)
    if runs is None:
        has_failures = bool(sample.failed.any())
        is_charged = is_whole and measure.rules.failures is None
        interval = _with_failures_charged(sample, measure) if is_charged else Interval()
        return Estimate(interval, sample.draws, found, has_failures)
    values = runs["y"].astype(float)
    if measure.sort is Sort.GAP and not runs["bound_skipped"].any():
        values = values[~np.isnan(values)]  # as `mean_gap` does
    is_plain_mean = measure.rules.average is None and measure.sort in (Sort.OBJECTIVE, Sort.OTHER)
    is_heavy_tailed = is_plain_mean and averages.is_heavy_tailed(values)
    return Estimate(measure.averaged(values), len(values), found, False, is_heavy_tailed)
