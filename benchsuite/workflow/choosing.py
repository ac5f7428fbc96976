"""From a result folder, or its table, to the runs that one figure or one table shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.contract.estimated import TRUTH
from benchsuite.errors import InputError, abridged, counted, unknown
from benchsuite.plugins import discovery
from benchsuite.records.folders import Folders
from benchsuite.records.table import own, unknown_defaults
from benchsuite.report import selection, series, solver_columns
from benchsuite.report.curves import BEST, BOUND
from benchsuite.report.quantities import Quantity
from benchsuite.report.runs import NEEDED, Runs, runs_of
from benchsuite.report.series import Pick
from benchsuite.suites.suite import named_labels
from benchsuite.system.home import expanded
from benchsuite.workflow.catalogs import catalog_for
from benchsuite.workflow.checking import audited

ROW = "(row)"  # a column: the place in the table as it was given


@dataclass(frozen=True)
class Query:
    results: Any
    labels: dict[str, Any]  # a text of None leaves the label to the suite
    by: Sequence[str]
    where: dict[str, Any]
    math: Any = None
    solver_path: Sequence[Path] = ()


def given_table(results: Any, folders: Folders, notes: list[str]) -> pd.DataFrame:
    if isinstance(results, str | PathLike):
        results = folders.table(expanded(results), discovery.built_in())
        notes += [*folders.notes, *unknown_defaults(results)]
    if not isinstance(results, pd.DataFrame):
        raise InputError(f"results must be a folder or its table, not {type(results).__name__}")
    missing = [name for name in NEEDED if name not in results]
    if missing:
        raise InputError(f"the table lacks columns of load_results: {abridged(missing, 6)}")
    for name in ("solver", "instance"):
        if isinstance(results[name].dtype, pd.CategoricalDtype):
            raise InputError(
                f'the column {name} is categorical; give it as text: astype({{"{name}": str}}). '
                "`labels` orders the solvers"
            )
    table = results.reset_index(drop=True)
    return table.assign(feasible=table.get("feasible", (table["status"] == "ok").astype(float)))


def _picks(table: pd.DataFrame, names: dict[str, Any], catalog: Catalog) -> list[Pick]:
    solvers = set(table["solver"])
    lines = {word: f"[{word}]" for word in {"bound", "best"} - solvers}
    picks = []
    for key, text in names.items():
        name, fixed = (key, {}) if key in solvers else series.split_key(key)
        (spec,) = named_labels({name: text}, catalog)
        if not isinstance(text, str | None):
            raise InputError(f"the label of {key} must be a text, not {text!r:.60}")
        picks.append(Pick(lines.get(spec, spec), fixed, text))
    return picks


def _picked(table: pd.DataFrame, picks: Sequence[Pick]) -> list[str]:
    solvers = list(table["solver"].unique())
    names = dict.fromkeys(pick.name for pick in picks)
    for name in names.keys() - {*solvers, BOUND, BEST}:
        raise unknown("solver among these runs", name, solvers)
    return [name for name in names if name in solvers] or solvers


@dataclass
class Choice:
    """The rows that a query asks for. `narrow` then finds the runs of one sweep among them."""

    query: Query
    folders: Folders
    catalog: Catalog
    whole: pd.DataFrame
    table: pd.DataFrame
    picks: list[Pick]
    by: list[str]
    math: bool
    notes: list[str]
    of_solvers: list[str] = field(default_factory=list)  # the columns that describe solvers
    found: Runs = field(init=False)
    runs: pd.DataFrame = field(init=False)
    solvers: list[str] = field(init=False)

    @classmethod
    def of(cls, query: Query, x: str, folders: Folders) -> "Choice":
        catalog = discovery.built_in()
        discovery.add_programs_own(catalog)
        notes: list[str] = []
        whole = given_table(query.results, folders, notes)
        if whole.empty:
            raise InputError("there are no runs to show")
        by, where = list(query.by), dict(query.where)
        if "by" in whole and not all(isinstance(name, str) and name in whole for name in by):
            where["by"], by = by, []  # a user's parameter
        math = query.math
        if "math" in whole and math is not None:  # likewise
            where["math"], math = math, None
        if not isinstance(math, bool | None):
            raise InputError(f"math must be True or False, not {math!r:.60}")
        picks = _picks(whole, query.labels, catalog)
        for name in by:
            if not isinstance(name, str):
                selection.check_by(whole, x, name)
        by = list(dict.fromkeys([*by, *(name for pick in picks for name in pick.fixed)]))
        table = whole.assign(**{ROW: whole.index})
        choice = cls(query, folders, catalog, whole, table, picks, by, bool(math), notes)
        choice._fix(where)
        choice._split_solvers(x)
        return choice

    def _option(self, name: str) -> pd.Series | None:
        if name in self.table or name in selection.PROGRESS:
            return None
        values = solver_columns.option_column(self.table, name, self.folders)
        return values if values.notna().any() else None

    def _fix(self, where: dict[str, Any]) -> None:
        """An option is fixed for the solvers that have it."""
        for name, wanted in where.items():
            option = self._option(name)
            if option is None:
                self.table = selection.fixed(self.table, {name: wanted})
            else:
                having = option.dropna().infer_objects().to_frame(name)
                kept = selection.fixed(having, {name: wanted}).index
                self.table = self.table[option.isna() | option.index.isin(kept)]

    def _split_solvers(self, x: str) -> None:
        """Give the options among x and `by` columns, and take them out of the solvers' names."""
        for name in dict.fromkeys([x, *self.by]):
            option = self._option(name)
            if option is not None:
                self.table = self.table.assign(**{name: option})
            if name != x or name in self.by:
                selection.check_by(self.table, x, name)
            if name not in self.table or name in selection.PROGRESS:
                continue
            is_result = selection.is_result(self.table, name)
            if option is not None or (
                not is_result and solver_columns.describes_solvers(self.table, name)
            ):
                self.of_solvers.append(name)
            elif name != x and selection.differs_by_solver(self.table, name):
                raise InputError(f"{name} differs between the runs of a draw, so it cannot be `by`")
        if self.of_solvers:
            names = solver_columns.merged_names(self.table, self.of_solvers)
            self.table = self.table.assign(solver=names)
            self.picks = list(map(self._without_options, self.picks))

    def _without_options(self, pick: Pick) -> Pick:
        name, values = solver_columns.without(pick.name, set(self.by) & set(self.of_solvers))
        return replace(pick, name=name, fixed=values | pick.fixed)

    def spread_over(self, x: str, numbers: bool) -> None:
        """For a column that describes solvers. Those without a value get a level line."""
        table = self.table
        if numbers:
            words = table[x].notna() & ~table[x].map(lambda value: isinstance(value, Real))
            if words.sum() == table[x].count():
                raise InputError(f"{x} is no number, so it cannot be x; give it as by= or --by")
            for solver, value in table.loc[words, ["solver", x]].drop_duplicates().to_numpy():
                self.notes.append(f"Left out, as its {x} is no number here: {solver}, {value}.")
            table = table[~words]
        table = solver_columns.at_every_value(table, x).reset_index(drop=True)
        self.table = table.assign(**{x: table[x].infer_objects()})

    def keep_picked_problems(self) -> None:
        table = self.table
        asked = _picked(table, self.picks)
        self.table = table[table["problem"].isin(table.loc[table["solver"].isin(asked), "problem"])]

    def narrow(self, x: str | None, loosely: bool = False) -> None:
        """`x` is the column that is swept, or None for a single point."""
        table = self.table
        asked = _picked(table, self.picks)
        self.found = runs_of(table, self.folders, self.catalog)
        parameter = None if x in self.of_solvers else x
        runs = selection.one_sweep(table, self.found.table, parameter, self.by, loosely)
        if x is not None and parameter is None:
            runs = runs.assign(value=table[x])
        self.solvers = [one for one in _picked(runs, self.picks) if one in set(runs["solver"])]
        absent = [solver for solver in asked if solver not in self.solvers]
        if absent:
            sweep = f" or its sweep over {x}" if x else ""
            self.notes.append(
                f"Not drawn, as they have no runs on {runs['label'].iloc[0]}{sweep}: "
                f"{', '.join(absent)}."
            )
        told_apart = runs[["key", "solver"]].join(table[self.of_solvers].add_prefix("of "))
        if told_apart.duplicated().any():
            raise InputError("the table holds a solver twice on one instance; keep one of the rows")
        self.runs = runs.assign(entry=runs["solver"])
        if not any(pick.name in self.solvers for pick in self.picks):
            self.picks += [Pick(solver, {}, None) for solver in self.solvers]
        if not isinstance(self.query.results, pd.DataFrame):
            self._verify()

    def _verify(self) -> None:
        store = self.folders.store(expanded(self.query.results))
        keys = set(zip(self.runs["problem"], self.runs["instance"], strict=True))
        catalog = catalog_for([store], self.query.solver_path)
        audit = audited(store, catalog, wanted=lambda one: one.key in keys)
        if audit.faults:
            raise InputError(
                f"{store.folder} fails its check, with {counted(len(audit.faults), 'fault')}, such "
                f"as: {audit.faults[0]}"
            )
        self.notes += audit.unverified

    def keep_solvable(self) -> None:
        draws, self.runs = self.runs["key"].nunique(), self.runs[self.runs["counts"]]
        if self.runs["key"].nunique() < draws:
            share = f"{self.runs['key'].nunique()} of {draws}"
            self.notes.append(f"Means are over the {share} instances with a known solution.")
        if self.runs.empty:
            raise InputError("none of these instances has a known solution")

    def values(self, role: str, name: str) -> pd.Series:
        """The table's column; but gaps and bounds are to the best that any of its folders knows."""
        runs = self.runs
        table = self.table.loc[runs.index]
        numbers = selection.numeric_columns(table) - {ROW}
        if name in ("gap", "bound") and runs["bound_skipped"].all() and name not in numbers:
            raise InputError(
                f"there is no {name}, as the bounds were left out; run again with them"
            )
        if name not in numbers | {"objective"}:
            raise unknown(role, name, numbers | ({"cdf"} if role == "y" else set()))
        merged = {"gap": "gap", "gap_to_best": "loss"} if runs["folder"].nunique() > 1 else {}
        if name == "bound" or (name in merged and table[name].equals(own(table, name))):
            values = runs[merged.get(name, name)]
        else:
            values = table[name].astype(float)
        if name in ("gap", "gap_to_best"):
            values = values.map(runs["units"].iloc[0].gap)
        return values if name == "feasible" else values.where(runs["status"] == "ok")

    def quantity(self, name: str) -> Quantity:
        first = self.runs.iloc[0]
        family = self.table.loc[first.name, "family"]
        quantity = self.found.quantities.on(self.runs, family, name)
        label = quantity.label
        if name == "gap_to_best" and self.runs["bound_skipped"].any():
            label = label.replace("best known", "best here")
        if first["units"].decibels and name in ("gap", "gap_to_best"):
            label = label.replace("Relative gap", "Gap") + " (dB)"
        return replace(quantity, label=label)

    def names(self) -> dict[str, str]:
        """What solvers and the best known are called, unless a pick says."""
        best = {}
        if self.runs["bound_skipped"].any():
            best = {BEST: "Best here"}
        elif (self.runs["scored_on"] == TRUTH).any():
            best = {BEST: "Best known, perfect CSI"}
        return best | self.found.labels

    def parts(self, by: Sequence[str]) -> list[series.Part]:
        return series.parts(self.table.loc[self.runs.index], by, self.of_solvers)

    def given_rows(self) -> pd.DataFrame:
        """Those of the runs, as the user's table has them."""
        return self.whole.loc[self.table.loc[self.runs.index, ROW]]
