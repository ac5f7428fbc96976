"""The runs behind one number: those of one series at one point.

A series is a curve of a figure or a row of a table. The runs are rows of `Runs.table`, with these
further columns:

    series: the number of its series, or HIDDEN for a run that only tells of its instance
    setting: the number of its values of `by`. The series of one setting share their draws
    point: its place on the x axis, or its column of a table
    y: its value, or NaN if it failed
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array

HIDDEN = -1
Columns = dict[str, Array]  # a frame's columns, which are quicker to slice than the frame


def columns_of(runs: pd.DataFrame) -> Columns:
    return {name: column.to_numpy() for name, column in runs.items()}


def where(columns: Columns, chosen: Array) -> Columns:
    return {name: column[chosen] for name, column in columns.items()}


@dataclass(frozen=True)
class Sample:
    series: int
    point: Any
    runs: Columns
    draws: int  # at its point, whether or not this series was run on them all
    beside: Columns  # the runs of all series at its point

    @property
    def failed(self) -> Array:
        return np.asarray(self.runs["status"] != "ok")


def samples(runs: pd.DataFrame) -> Iterator[Sample]:
    """Yield a sample for each series and each point of its setting, also where it has no runs."""
    columns = columns_of(runs)
    series_of = runs[runs["series"] != HIDDEN].groupby("setting")["series"].unique()
    for places in runs.groupby(["setting", "point"], sort=False).indices.values():
        here = where(columns, places)
        shown = where(here, here["series"] != HIDDEN)
        draws = len(set(here["key"]))
        for series in series_of.get(here["setting"][0], ()):
            own = where(shown, shown["series"] == series)
            yield Sample(int(series), here["point"][0], own, draws, shown)
