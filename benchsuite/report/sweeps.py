"""Groups that differ in one number alone."""

from collections.abc import Collection, Iterator
from math import isfinite
from typing import NamedTuple

import pandas as pd

from benchsuite.report.summary.exponents import Exponent, exponent_of
from benchsuite.suites.instance import label


def is_size(axis: str, values: pd.Series) -> bool:
    """Tell whether a parameter is a size: a name in capitals, with positive whole numbers."""
    return axis.isupper() and bool(((values > 0) & (values % 1 == 0)).all())


class Sweep(NamedTuple):
    problem: str
    name: str
    axis: str
    runs: pd.DataFrame  # with the axis in the column `value`

    @property
    def is_size(self) -> bool:
        values = self.runs["value"]
        return values.dtype.kind == "i" and is_size(self.axis, values)

    def exponents(self) -> dict[str, Exponent]:
        """Fit how each solver's time grows in a size, as far as it has enough sizes."""
        if not self.is_size:
            return {}
        entries = self.runs[self.runs["has_solution"]].groupby("entry", sort=False)
        found = {entry: exponent_of(runs, runs["value"]) for entry, runs in entries}
        return {entry: one for entry, one in found.items() if one is not None}


def along(runs: pd.DataFrame, axis: str, moving: Collection[str] = ()) -> list[Sweep]:
    """Split the runs into sets that differ in `axis` alone, and in what moves with it."""
    groups = runs.drop_duplicates(["problem", "group"])
    names = {}
    for row in groups.itertuples():
        rest = {n: value for n, value in row.parameters.items() if n != axis and n not in moving}
        names[row.problem, row.group] = label(row.family, rest)
    name = pd.Series(map(names.get, zip(runs["problem"], runs["group"], strict=True)), runs.index)
    parts = runs.groupby([runs["problem"], name], sort=False)
    return [Sweep(problem, name, axis, own) for (problem, name), own in parts]


def sweeps(runs: pd.DataFrame) -> Iterator[Sweep]:
    """Find the sweeps of one problem. A size needs three values, and any other parameter two."""
    shown = runs.drop_duplicates("group").set_index("group")["shown"]
    for axis in dict.fromkeys(name for parameters in shown for name in parameters):
        values = {g: p[axis] for g, p in shown.items() if type(p.get(axis)) in (int, float)}
        values = {group: value for group, value in values.items() if isfinite(value)}
        for sweep in along(runs[runs["group"].isin(values)], axis):
            groups = sweep.runs["group"]
            if groups.nunique() >= (3 if axis.isupper() else 2):
                own = {group: values[group] for group in groups.unique()}
                yield sweep._replace(runs=sweep.runs.assign(value=groups.map(own)))
