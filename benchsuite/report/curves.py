"""A summary's rows as the curves of a figure."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array
from benchsuite.report.series import BEST, BOUND, Part, Series
from benchsuite.report.summary.exponents import Exponent
from benchsuite.report.summary.points import Summary

LEVELS = {BEST: "best", BOUND: "tightest_bound"}  # the reference lines, and their columns


@dataclass(frozen=True)
class Curve:
    name: str
    x: Array
    y: Array  # rows of the value and the limits of its interval
    draws: Array
    setting: dict[str, Any] = field(default_factory=dict)  # its value of each parameter in `by`
    place: int = 0  # of that setting among the figure's
    label: str | None = None  # if it is not that of its name
    # Where x is a mean too: the limits of its interval, and the parameter that varies.
    x_limits: Array | None = None
    along: dict[str, Array] = field(default_factory=dict)
    exponent: Exponent | None = None  # of a time in a size


def curves_of(summary: Summary, series: Sequence[Series]) -> dict[int, Curve]:
    """Make a curve of each series that has rows, by its number."""
    found = {}
    for number, rows in summary.rows.groupby("series"):
        one, points = series[number], rows["point"].infer_objects().to_numpy()
        order = np.argsort(points, kind="stable")
        y = rows[["value", "low", "high"]].to_numpy(float)[order]
        draws = rows["draws"].to_numpy(int)[order]
        label = one.label or None
        found[int(number)] = Curve(one.name, points[order], y, draws, one.setting, one.place, label)
    return found


def level_runs(
    runs: pd.DataFrame, settings: Sequence[Part], names: Sequence[str]
) -> tuple[pd.DataFrame, list[Series]]:
    """Treat the bound or the best known as a solver that has answered every instance."""
    instances = runs.drop_duplicates(["setting", "point", "key"])
    instances = instances.assign(status="ok", unconverged=False)
    levels = []
    series: list[Series] = []
    for name in names:
        numbers = instances["setting"] + len(series)
        levels.append(instances.assign(series=numbers, y=instances[LEVELS[name]]))
        series += [Series(name, setting.values, setting.place) for setting in settings]
    return pd.concat(levels, ignore_index=True), series


def across(level: Curve, curves: Sequence[Curve]) -> Curve:
    """Stretch a level of one point over the curves of its setting."""
    own = [c.x for c in curves if level.setting.items() <= c.setting.items()]
    places = np.concatenate(own or [np.ones(1)])
    ends = np.array([places.min(), places.max()])
    return replace(level, x=ends, y=np.repeat(level.y, 2, axis=0), draws=np.repeat(level.draws, 2))


def trade_off(x: Curve, y: Curve, along: str | None) -> Curve:
    """Draw one curve's values against another's, which have the same points of a parameter."""
    both = np.where(np.isnan(x.y[:, :1]), np.nan, y.y)
    parameter = {along: x.x} if along else {}
    return replace(y, x=x.y[:, 0], y=both, x_limits=x.y[:, 1:], along=parameter)
