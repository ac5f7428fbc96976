"""The numbers of a figure: each solver's mean over the same draws.

The functions take runs with the columns `key` (the instance), `entry` (the solver), `y` (NaN for a
run that failed), `best` and `bound`. A solver has a point only where it has answered every draw.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array
from benchsuite.report import statistics as stats
from benchsuite.report.statistics import Interval

BOUND, BEST = "[bound]", "[best]"  # no solver has such a name
TIMES = 80  # points of a curve against time
Statistic = Callable[[Array], Interval]


class PlotSpec(NamedTuple):
    x: str
    y: str = "objective"
    bound: bool = True
    best: bool = False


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


def quartiles(values: Array) -> Interval:
    if not len(values) or np.isnan(values).any():
        return Interval()
    return Interval(*(stats.quantile(values, share) for share in (0.5, 0.25, 0.75)))


def is_time(name: str) -> bool:
    return name.endswith("time_s")


def statistic_of(name: str) -> Statistic:
    """The median of a time, and the mean of anything else."""
    return quartiles if is_time(name) else stats.mean


def reference_lines(plot: PlotSpec) -> dict[str, str]:
    wanted = [(BEST, "best")] * plot.best + [(BOUND, "bound")] * plot.bound
    return dict(wanted) if plot.y == "objective" else {}


def against_parameter(runs: pd.DataFrame, plot: PlotSpec, statistic: Statistic) -> Iterator[Curve]:
    """The column `x` holds the parameter."""
    instances = runs.drop_duplicates(["key", "x"])
    draws = instances.groupby("x").size()

    def curve(name: str, own: pd.DataFrame, column: str) -> Curve:
        values = {x: part.to_numpy(float) for x, part in own.groupby("x")[column]}
        rows = [
            statistic(values[x]) if len(values.get(x, ())) == count else Interval()
            for x, count in draws.items()
        ]
        return Curve(name, draws.index.to_numpy(), np.array(rows), draws.to_numpy())

    for entry, own in runs.groupby("entry", sort=False):
        yield curve(entry, own, "y")
    for name, column in reference_lines(plot).items():
        yield curve(name, instances, column)


def trade_off(runs: pd.DataFrame, plot: PlotSpec, along: str | None) -> Iterator[Curve]:
    """The statistic of the column `y` against that of `x`, at each `value` of a parameter."""
    points = runs.assign(x=runs["value"] if along else 0)
    plain = plot._replace(bound=False, best=False)
    across = against_parameter(points.assign(y=runs["x"]), plain, statistic_of(plot.x))
    for x, y in zip(across, against_parameter(points, plain, statistic_of(plot.y)), strict=True):
        both = np.where(np.isnan(x.y[:, :1]), np.nan, y.y)
        parameter = {along: x.x} if along else {}
        yield replace(y, x=x.y[:, 0], y=both, x_limits=x.y[:, 1:], along=parameter)


def _held(places: Array, values: Array, grid: Array) -> Array:
    """The last value at or before each point of the grid."""
    return np.r_[np.nan, values][np.searchsorted(np.maximum.accumulate(places), grid, "right")]


def _mean_curve(name: str, x: Array, held: Array) -> Curve:
    """`held` has a row for each run."""
    rows = np.array([stats.mean(column) for column in held.T])
    return Curve(name, x, rows, np.full(len(x), len(held)))


def _numbered(trace: Array, final: float, claimed: float) -> tuple[Array, Array]:
    """The iterates, and the answer after them. Without any, the answer holds throughout."""
    if not len(trace):
        return np.zeros(1), np.array([final])
    last = trace[-1, 0] + (not np.isclose(trace[-1, 2], final, rtol=1e-6, atol=0))
    return np.r_[trace[:, 0], np.fmax(last, claimed)], np.r_[trace[:, 2], final]


def complete(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    draws = runs["key"].nunique()
    for entry, own in runs.groupby("entry", sort=False):
        if own["y"].count() == draws:
            yield entry, own


def to_the_same_end(curves: list[Curve]) -> list[Curve]:
    """Against iterations. Those that end sooner keep their last value."""
    end = max((curve.x[-1] for curve in curves), default=0)
    return [
        curve
        if curve.x[-1] == end
        else replace(
            curve,
            x=np.append(curve.x, end),
            y=np.vstack([curve.y, curve.y[-1]]),
            draws=np.append(curve.draws, curve.draws[-1]),
        )
        for curve in curves
    ]


def _levels(runs: pd.DataFrame, plot: PlotSpec, curves: list[Curve]) -> Iterator[Curve]:
    instances = runs.drop_duplicates("key")
    places = np.concatenate([curve.x for curve in curves] or [np.ones(1)])
    ends = np.array([places.min(), places.max()])
    for name, column in reference_lines(plot).items():
        level = stats.mean(instances[column])
        yield Curve(name, ends, np.array([level] * 2), np.full(2, len(instances)))


def against_iterations(runs: pd.DataFrame, plot: PlotSpec) -> list[Curve]:
    """From the columns `trace` and `iterations`. A run that has ended keeps its last value."""
    steps = {
        entry: list(map(_numbered, own["trace"], own["y"], own["iterations"]))
        for entry, own in complete(runs)
    }
    numbers = [trace[:, 0] for trace in runs["trace"]]
    numbers += [places[1:] for own in steps.values() for places, _ in own]
    grid = np.unique(np.concatenate(numbers)).astype(int)
    grid = grid if len(grid) else np.ones(1, int)  # under this setting, no solver has a trace
    held = {entry: np.array([_held(*run, grid) for run in own]) for entry, own in steps.items()}
    curves = [_mean_curve(entry, grid, values) for entry, values in held.items()]
    return [*curves, *_levels(runs, plot, curves)]


def stretched(trace: Array, seconds: float, final: float) -> tuple[Array, Array]:
    """A run's values against the share of its own time, up to its answer."""
    return np.r_[np.minimum(trace[:, 1] / seconds, 1), 1], np.r_[trace[:, 2], final]


def over_time(steps: list[tuple[Array, Array]], start: float) -> tuple[Array, Array]:
    """Shares of the time from `start` on, and a row of each run's values then."""
    shares = np.geomspace(max(start, 1e-6), 1, TIMES) if start < 1 else np.ones(1)
    return shares, np.array([_held(places, values, shares) for places, values in steps])


def against_time(runs: pd.DataFrame, plot: PlotSpec) -> list[Curve]:
    """From `trace` and `time_s`. Each run is stretched to its solver's median time."""
    curves = []
    for entry, own in complete(runs):
        steps = list(map(stretched, own["trace"], own["time_s"], own["y"]))
        shares, held = over_time(steps, max(places[0] for places, _ in steps))
        curves.append(_mean_curve(entry, shares * own["time_s"].median(), held))
    return [*curves, *_levels(runs, plot, curves)]


def at_the_end(runs: pd.DataFrame, column: str, statistic: Statistic) -> Iterator[Curve]:
    """One point for each solver, at the median of this column, for what is not traced."""
    for entry, own in complete(runs):
        x = quartiles(own[column].to_numpy(float)).value
        y = statistic(own["y"].to_numpy(float))
        if np.isfinite(x):
            yield Curve(entry, np.array([x]), np.array([y]), np.array([len(own)]))
