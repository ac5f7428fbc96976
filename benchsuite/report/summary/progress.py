"""The objective or the gap against the iteration or the time, from the column `trace`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array
from benchsuite.records.best_known import BestKnown
from benchsuite.report.runs import best_knowns
from benchsuite.report.summary import averages, notes, points
from benchsuite.report.summary.measures import Measure, Sort, usable
from benchsuite.report.summary.points import Summary
from benchsuite.report.summary.samples import HIDDEN, Columns, samples

TIMES = 80  # points of a curve against time
Steps = tuple[Array, Array]  # the places at which a run's value changes, and its values from there


def _held(places: Array, values: Array, grid: Array) -> Array:
    """Give the last value at or before each point of the grid."""
    return np.r_[np.nan, values][np.searchsorted(np.maximum.accumulate(places), grid, "right")]


def _numbered(trace: Array, final: float, claimed: float) -> Steps:
    """Number the iterates and the answer after them. Without any, the answer holds throughout."""
    if not len(trace):
        return np.zeros(1), np.array([final])
    last = trace[-1, 0] + (not np.isclose(trace[-1, 2], final, rtol=1e-6, atol=0))
    return np.r_[trace[:, 0], np.fmax(last, claimed)], np.r_[trace[:, 2], final]


def _stretched(trace: Array, seconds: float, final: float) -> Steps:
    """Place a run's values at shares of its own time, up to its answer."""
    return np.r_[np.minimum(trace[:, 1] / seconds, 1), 1], np.r_[trace[:, 2], final]


def _over_time(steps: list[Steps], start: float) -> tuple[Array, Array]:
    """Give shares of the time from `start` on, and a row of each run's values then."""
    shares = np.geomspace(max(start, 1e-6), 1, TIMES) if start < 1 else np.ones(1)
    return shares, np.array([_held(places, values, shares) for places, values in steps])


def _steps(runs: Columns, x: str, measure: Measure) -> Iterator[Steps]:
    """Yield each run's steps. The stand-in for a failure holds throughout."""
    gap: Callable[..., float | None] = BestKnown.loss
    if measure.quantity.name == "gap":
        gap = BestKnown.gap
    for n, known in enumerate(best_knowns(runs)):
        trace, objective = runs["trace"][n], runs["objective"][n]
        if runs["status"][n] != "ok":
            yield np.zeros(1), np.array([runs["y"][n]])
            continue
        if x == "iteration":
            places, values = _numbered(trace, objective, runs["iterations"][n])
        else:
            places, values = _stretched(trace, runs["time_s"][n], objective)
        if measure.sort is Sort.GAP:
            shares = np.array([gap(known, value) for value in values.tolist()], float)
            values = np.array([runs["units"][n].gap(share) for share in shares])
        yield places, values


def _rows(series: int, places: Array, held: Array, measure: Measure) -> pd.DataFrame:
    """Average at each place. `held` has a row for each run."""
    return points.rows_along(series, places, list(map(measure.averaged, held.T)), len(held))


def _against_iterations(found: dict[int, Columns], measure: Measure) -> Iterator[pd.DataFrame]:
    """Average each series at every iteration. A run that has ended keeps its last value."""
    steps = {series: list(_steps(runs, "iteration", measure)) for series, runs in found.items()}
    numbers = [places for own in steps.values() for places, _ in own if len(places) > 1]
    grid = np.unique(np.concatenate(numbers)).astype(int) if numbers else np.ones(1, int)
    for series, own in steps.items():
        yield _rows(series, grid, np.array([_held(*run, grid) for run in own]), measure)


def _against_time(found: dict[int, Columns], measure: Measure) -> Iterator[pd.DataFrame]:
    """Average each series over time, with each run stretched to its median time."""
    for series, runs in found.items():
        solved = runs["status"] == "ok"
        if solved.any():
            steps = list(_steps(runs, "time", measure))
            shares, held = _over_time(steps, max(places[0] for places, _ in steps))
            seconds = averages.typical_time(runs["time_s"][solved]).value
            yield _rows(series, shares * seconds, held, measure)


def along_traces(runs: pd.DataFrame, names: Sequence[str], measure: Measure, x: str) -> Summary:
    """Summarise the objective or a gap against x, which is "iteration" or "time"."""
    found = {sample.series: usable(sample, measure.rules) for sample in samples(runs)}
    complete = {series: own for series, own in found.items() if own is not None}
    against = _against_iterations if x == "iteration" else _against_time
    said = []
    for series, own in runs[runs["series"] != HIDDEN].groupby("series"):
        said += notes.on_failures(names[series], own, measure, "")
    said += notes.on_runs(runs, names, measure)
    return Summary(points.joined(against(complete, measure)), measure, said)


def at_the_end(runs: pd.DataFrame, names: Sequence[str], measure: Measure, column: str) -> Summary:
    """Give one point for each series, at the median of a column, for what is not traced."""
    found = points.at_points(runs, names, measure)
    solved = runs[runs["status"] == "ok"].groupby("series")[column]
    places = solved.agg(lambda own: averages.typical_time(own.to_numpy(float)).value)
    rows = found.rows.assign(point=found.rows["series"].map(places).astype(float))
    return replace(found, rows=rows[np.isfinite(rows["point"])])


def mean_of_iterates(traces: Sequence[Array], steps: Array) -> list[averages.Interval]:
    """Average the iterates at these places of each trace. A run that has ended keeps its last."""
    held = [trace[np.minimum(steps, len(trace) - 1)] for trace in traces]
    return list(map(averages.average, np.reshape(held, (-1, len(steps))).T))


def least_gaps(runs: pd.DataFrame) -> list[Array]:
    """Give each run's trace, with the least gap to the best so far in place of the objective."""
    found = []
    for known, trace in zip(best_knowns(runs), runs["trace"], strict=True):
        gaps = np.array([known.loss(value) for value in trace[:, 2].tolist()], float)
        found.append(np.column_stack([trace[:, :2], np.minimum.accumulate(gaps)]))
    return found


def time_to_target(runs: pd.DataFrame, traces: list[Array], target: float) -> Array:
    """Find when each run first came within `target` of the best known, if its answer is too."""
    times = np.where(runs["gap_to_best"] <= target, runs["seconds"], np.inf)
    for row, trace in enumerate(traces):
        if np.isfinite(times[row]) and (trace[:, 2] <= target).any():
            times[row] = min(times[row], trace[np.argmax(trace[:, 2] <= target), 1])
    return times


def median_least_gap(runs: pd.DataFrame) -> tuple[Array, Array] | None:
    """Give one solver's median of the least gap so far, against the time.

    Each run is stretched to the median time. There is no curve if half of them or more have failed.
    """
    end = averages.typical_time(runs["seconds"].to_numpy()).value
    if not np.isfinite(end):
        return None
    steps = list(map(_stretched, least_gaps(runs), runs["seconds"], runs["gap_to_best"]))
    shares, held = _over_time(steps, float(np.median([places[0] for places, _ in steps])))
    return end * shares, np.median(np.where(np.isnan(held), np.inf, held), axis=0)
