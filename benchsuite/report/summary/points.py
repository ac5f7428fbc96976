"""The summary behind a figure or a table: a number for each series at each point."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array
from benchsuite.report.statistics import Interval
from benchsuite.report.summary import notes, timing
from benchsuite.report.summary.measures import Estimate, Measure, Sort, estimate
from benchsuite.report.summary.samples import HIDDEN, Sample, samples
from benchsuite.report.summary.timing import Obstacle

FAILED = "°"  # the mark of a number that failures have entered or prevented
COLUMNS = ["series", "point", "value", "low", "high", "draws", "marks"]


@dataclass(frozen=True)
class Summary:
    rows: pd.DataFrame  # with COLUMNS. `measure.quantity.shown` gives the values as they are shown
    measure: Measure
    notes: list[str]


def rows_along(series: int, points: Array, intervals: Any, draws: int) -> pd.DataFrame:
    """Make the rows of one series from an array of (value, low, high) for its points."""
    value, low, high = np.reshape(intervals, (-1, 3)).T
    values = series, points, value, low, high, draws, ""
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))


def joined(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(list(parts) or [pd.DataFrame(columns=COLUMNS)], ignore_index=True)


def measured_times(runs: pd.DataFrame, names: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """Leave out self-reported times, which a figure cannot mark. Give the notes on the rest too."""
    is_shown = runs["series"] != HIDDEN
    claimed = [names[n] for n in runs.loc[is_shown & runs["self_reported"], "series"].unique()]
    said = [f"Left out, as its times are self-reported: {', '.join(claimed)}."] if claimed else []
    kept = runs[~runs["self_reported"]]
    return kept, said + notes_on_times(kept)


def notes_on_times(runs: pd.DataFrame) -> list[str]:
    each = [own for _, own in runs[runs["series"] != HIDDEN].groupby("series")]
    return timing.notes_on(timing.obstacles(*each)) if each else []


def _row(sample: Sample, found: Estimate, measure: Measure, marked: bool) -> tuple[Any, ...]:
    interval = found.interval if marked or not found.has_failures else Interval()
    if measure.by_family and len(sample.beside["family"]):
        quantity = measure.by_family[sample.beside["family"][0]]
        interval = Interval(*quantity.shown(np.array(interval)))
    marks = FAILED * found.has_failures + timing.marks_of(found.obstacles)
    return sample.series, sample.point, *interval, found.draws or sample.draws, marks


def _on_gaps_in_series(
    runs: pd.DataFrame, names: Sequence[str], measure: Measure, marked: bool, lacking: set[int]
) -> Iterator[str]:
    """Say why a series lacks points: it failed, or was not run on every draw."""
    by_default = "" if marked else ", so it lacks points"
    for series, own in runs[runs["series"] != HIDDEN].groupby("series"):
        said = notes.on_failures(names[series], own, measure, by_default)
        yield from said
        if series in lacking and not said:
            yield f"{names[series]} lacks points where it was not run on every draw."


def on_baseline(runs: pd.DataFrame, measure: Measure) -> Iterator[str]:
    if measure.baseline is None:
        return
    keys = runs.loc[runs["series"] != HIDDEN, "key"].unique()
    base = measure.baseline[measure.baseline.index.isin(keys)]
    if len(base) < len(keys):
        yield f"The baseline was run on {len(base)} of {len(keys)} instances, so only those count."
    for note in notes.on_failures("The baseline", base, measure, ", so nothing is compared there"):
        yield note.replace("for it alone", "for all")
    yield from notes.on_convergence(base, pd.Series("The baseline", base.index))


def at_points(
    runs: pd.DataFrame, names: Sequence[str], measure: Measure, marked: bool = False
) -> Summary:
    """Summarise the column `y` for each series, whose names these are, at each point.

    A table is `marked`: it also shows the numbers that need a mark. A curve lacks those points.
    """
    said: list[str] = []
    if measure.sort is Sort.TIME and not marked:
        runs, said = measured_times(runs, names)
    elif measure.sort is Sort.TIME:
        said = notes_on_times(runs)
    found = [(sample, estimate(sample, measure)) for sample in samples(runs)]
    if measure.sort is Sort.SPEEDUP:
        obstacles: set[Obstacle] = set().union(*(one.obstacles for _, one in found))
        said = timing.notes_on(obstacles)
    lacking = {
        sample.series
        for sample, one in found
        if len(sample.failed) < sample.draws and np.isnan(one.interval.value)
    }
    said += _on_gaps_in_series(runs, names, measure, marked, lacking)
    for series in {s.series for s, one in found if 0 < len(s.failed) < s.draws} - lacking:
        said.append(f"{names[series]} was not run on every draw, so its values are over fewer.")
    said += on_baseline(runs, measure)
    said += notes.on_heavy_tails([names[s.series] for s, one in found if one.is_heavy_tailed])
    said += notes.on_runs(runs, names, measure)
    rows = [_row(sample, one, measure, marked) for sample, one in found]
    return Summary(pd.DataFrame(rows, columns=COLUMNS, dtype=object), measure, said)
