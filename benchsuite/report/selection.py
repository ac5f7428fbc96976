"""The runs that one figure or one table shows, each with its series and its point."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.estimated import TRUTH
from benchsuite.errors import InputError, abridged, counted, unknown
from benchsuite.records.verify import audited
from benchsuite.report import columns, series, solver_columns
from benchsuite.report.quantities import Quantities
from benchsuite.report.query import ROW, SPEC, Asked, picked_solvers
from benchsuite.report.runs import Runs, runs_of
from benchsuite.report.series import BEST, Part, Pick, Series
from benchsuite.report.summary import draws
from benchsuite.report.summary.samples import HIDDEN


@dataclass(frozen=True)
class Selection:
    asked: Asked
    runs: pd.DataFrame  # as `summary.samples` describes them, but without `y`
    table: pd.DataFrame  # the same rows, with the user's columns
    series: list[Series]
    settings: list[Part]
    labels: dict[str, str]  # of solvers and the best known, unless a pick has one
    quantities: Quantities
    notes: list[str]

    @property
    def names(self) -> list[str]:
        """What notes call the series. A note cannot hold a label's mathematics."""
        has_math = self.asked.source.keywords.math
        return [one.plain_label if has_math else one.label for one in self.series]

    def keeping(self, runs: pd.DataFrame, notes: list[str]) -> "Selection":
        return replace(self, runs=runs, table=self.table.loc[runs.index], notes=self.notes + notes)

    def solvable(self, x: str | None) -> "Selection":
        """Keep the draws that means are over. `x` names the points in the notes."""
        same_draws = bool(self.asked.source.keywords.same_draws)
        return self.keeping(*draws.solvable(self.runs, self.settings, x, same_draws))

    def given_rows(self) -> pd.DataFrame:
        """Give the rows as the user's table has them."""
        return self.asked.source.table.loc[self.table[ROW]]


def _at_every_value(table: pd.DataFrame, x: str, numbers: bool) -> tuple[pd.DataFrame, list[str]]:
    """Spread the rows over a column that describes solvers. Those without a value stay level."""
    notes = []
    if numbers:
        words = table[x].notna() & ~table[x].map(lambda value: isinstance(value, Real))
        if words.sum() == table[x].count():
            raise InputError(f"{x} is no number, so it cannot be x; give it as by= or --by")
        for solver, value in table.loc[words, ["solver", x]].drop_duplicates().to_numpy():
            notes.append(f"Left out, as its {x} is no number here: {solver}, {value}.")
        table = table[~words]
    table = solver_columns.at_every_value(table, x)
    return table.assign(**{x: table[x].infer_objects()}), notes


def _one_sweep(
    asked: Asked, table: pd.DataFrame, runs: pd.DataFrame, x: str | None, loosely: bool
) -> pd.DataFrame:
    """Keep the runs that differ in x and `by` alone, with x as their `point`."""
    if x is None or x in asked.of_solvers:
        found = columns.one_sweep(table, runs, None, asked.by)
    elif x in columns.numeric_columns(table):
        found = columns.one_sweep(table, runs, x, asked.by, loosely)
    else:  # words, as a table's columns may be
        found = columns.one_sweep(table, runs, None, [*asked.by, x])
    return found.assign(point=0 if x is None else table[x].infer_objects())


def _without_repeats(
    asked: Asked, table: pd.DataFrame, runs: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Keep only the last of a run that stands in several of the given folders."""
    told_apart = runs[["key", "solver"]].join(table[asked.of_solvers].add_prefix("of "))
    repeated = told_apart.duplicated(keep="last")
    if not repeated.any():
        return runs, []
    if not isinstance(asked.source.query.results, list | tuple):
        raise InputError("the table holds a solver twice on one instance; keep one of the rows")
    solvers = abridged(runs.loc[repeated, "solver"].unique(), 4)
    note = (
        f"{repeated.sum()} runs of {solvers} stand in several folders; the last folder's are used."
    )
    return runs[~repeated], [note]


def _verify(asked: Asked, runs: pd.DataFrame) -> Iterator[str]:
    """Check these runs' instances in the given folders. Yield what could not be checked."""
    source = asked.source
    keys = set(zip(runs["problem"], runs["instance"], strict=True))
    stores = [source.folders.store(folder) for folder in source.given_folders]
    catalog = source.query.find_definitions(stores) if stores else source.catalog
    for store in stores:
        audit = audited(store, catalog, wanted=lambda one: one.key in keys)
        if audit.faults:
            raise InputError(
                f"{store.folder} fails its check, with {counted(len(audit.faults), 'fault')}, such "
                f"as: {audit.faults[0]}"
            )
        yield from audit.unverified


def _labels(runs: pd.DataFrame, found: Runs) -> dict[str, str]:
    if runs["bound_skipped"].any():
        return {BEST: "Best here"} | found.labels
    if (runs["scored_on"] == TRUTH).any():
        return {BEST: "Best known, perfect CSI"} | found.labels
    return found.labels


def _with_series(
    asked: Asked, table: pd.DataFrame, runs: pd.DataFrame, labels: dict[str, str]
) -> tuple[pd.DataFrame, list[Series], list[Part]]:
    """Number the runs' series and settings. Solvers compete within a setting, whatever options."""
    table = table.loc[runs.index]
    parts = series.parts(table, asked.by, asked.of_solvers)
    candidates = [
        Series(solver, part.values, part.place)
        for part in parts
        for solver in runs.loc[part.rows, "solver"].unique()
    ]
    solvers = list(runs["solver"].unique())
    picks = asked.picks
    if not any(pick.name in solvers for pick in picks):
        picks = [*picks, *(Pick(solver, {}, None) for solver in solvers)]
    shown = series.picked(candidates, picks, labels, bool(asked.source.keywords.math))
    numbers = pd.Series(HIDDEN, runs.index)
    for number, one in enumerate(shown):
        rows = next(part.rows for part in parts if part.values == one.setting)
        numbers.loc[rows[runs.loc[rows, "solver"] == one.name]] = number
    settings = series.parts(table, [name for name in asked.by if name not in asked.of_solvers])
    setting_numbers = pd.Series(0, runs.index)
    for number, setting in enumerate(settings):
        setting_numbers.loc[setting.rows] = number
    return runs.assign(series=numbers, setting=setting_numbers), shown, settings


def _on_shown_draws(runs: pd.DataFrame) -> pd.DataFrame:
    """Drop the draws that only hidden solvers were given. An empty point keeps its bound."""
    is_shown = runs["series"] != HIDDEN
    if is_shown.all():
        return runs

    def has_shown_run(*names: str) -> Any:
        return is_shown.groupby([runs[name] for name in names], sort=False).transform("any")

    is_shown_draw = has_shown_run("setting", "point", "key")
    is_empty_point = has_shown_run("setting") & ~has_shown_run("setting", "point")
    return runs[is_shown_draw | is_empty_point]


def select(
    asked: Asked, x: str | None, *, numbers: bool = True, loosely: bool = False, check: bool = True
) -> Selection:
    """Narrow the asked rows to one sweep over x, or with None to one point.

    Args:
        asked: The rows.
        x: A parameter, a size, or a column that describes solvers.
        numbers: Whether the points lie on an axis, and so must be finite numbers.
        loosely: Whether other parameters may move along with x.
        check: Whether to verify these runs, if they come from folders.
    """
    source = asked.source
    found = runs_of(asked.table.assign(solver=asked.table[SPEC]), source.folders, source.catalog)
    table, notes = asked.table.loc[found.table.index], [*source.notes, *found.on_names]
    wanted = picked_solvers(table, asked.picks)
    if x is not None and x in asked.of_solvers:
        table, left_out = _at_every_value(table, x, numbers)
        notes += left_out
    runs = found.table.loc[table.index].reset_index(drop=True)
    table = table.reset_index(drop=True)
    runs = runs.assign(solver=table["solver"], spec=table[SPEC])
    runs, repeats = _without_repeats(asked, table, _one_sweep(asked, table, runs, x, loosely))
    notes += repeats
    absent = [solver for solver in wanted if solver not in set(runs["solver"])]
    if absent:
        where = f"{runs['label'].iloc[0]} or its sweep over {x}" if x else runs["label"].iloc[0]
        if asked.picks and len(absent) == len(wanted):
            raise unknown("solver among these runs", absent[0], runs["solver"].unique())
        notes.append(f"Left out, as they have no runs on {where}: {', '.join(absent)}.")
    if check:
        notes += _verify(asked, runs)
    if x is not None and numbers and not loosely:
        is_finite = np.isfinite(runs["point"].astype(float))
        if not is_finite.any():
            raise InputError(f"no run has a finite {x}")
        if not is_finite.all():
            notes.append(f"The runs at an infinite {x} have no place on the axis.")
        runs = runs[is_finite]
    labels = _labels(runs, found)
    runs, shown, settings = _with_series(asked, table, runs, labels)
    runs = _on_shown_draws(runs)
    table = table.loc[runs.index]
    return Selection(asked, runs, table, shown, settings, labels, found.quantities, notes)
