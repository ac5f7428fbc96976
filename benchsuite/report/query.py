"""What a call of `plot` or `table` asks for, and the rows of the results that this leaves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.errors import InputError, abridged, unknown
from benchsuite.plugins import discovery
from benchsuite.records.folders import Folders
from benchsuite.records.store import Store
from benchsuite.records.table import unknown_defaults
from benchsuite.report import columns, series, solver_columns
from benchsuite.report.runs import NEEDED
from benchsuite.report.series import BEST, BOUND, Pick
from benchsuite.report.summary.rules import Rules
from benchsuite.suites.from_python import spec_of
from benchsuite.suites.suite import named_labels
from benchsuite.system.home import expanded

ROW = "(row)"  # a column: the place in the table as it was given
SPEC = "(spec)"  # a column: the solver with all its options, of which `solver` may lose some
SCALES = "linear", "log"


@dataclass(frozen=True)
class Keywords:
    """The keywords of `plot` and `table` whose names a user's column may have. None is unset."""

    by: Any = None
    math: Any = None
    baseline: Any = None
    average: Any = None
    failures: Any = None
    same_draws: Any = None
    xscale: Any = None
    yscale: Any = None
    caption: Any = None

    @property
    def rules(self) -> Rules:
        return Rules(self.average, self.failures)

    def check(self) -> None:
        for name in ("math", "same_draws"):
            if not isinstance(getattr(self, name), bool | np.bool_ | None):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r:.60}")
        for name in ("xscale", "yscale"):
            if str(getattr(self, name)) not in ("None", *SCALES):
                raise InputError(
                    f'{name} must be "linear" or "log", not {getattr(self, name)!r:.60}'
                )
        if not isinstance(self.caption, str | None):
            raise InputError(f"caption must be a text, not {self.caption!r:.60}")


@dataclass(frozen=True)
class Query:
    results: Any  # a folder, a table, or a list of them
    labels: dict[str, Any]  # a text of None leaves the label to the suite
    keywords: Keywords
    where: dict[str, Any]
    find_definitions: Callable[[Sequence[Store]], Catalog]  # that these folders need
    has_flags: bool = False  # a command has --where, so its flags never fix a column


@dataclass(frozen=True)
class Source:
    """The results of a query, with its keywords told from the user's columns."""

    query: Query
    folders: Folders
    catalog: Catalog
    table: pd.DataFrame
    notes: list[str]

    @property
    def keywords(self) -> Keywords:
        return self.query.keywords

    @property
    def given_folders(self) -> list[Path]:
        places = _as_list(self.query.results)
        return [expanded(one) for one in places if isinstance(one, str | PathLike)]

    def with_where(self, where: dict[str, Any]) -> "Source":
        return replace(self, query=replace(self.query, where=where))


@dataclass(frozen=True)
class Asked:
    """The rows that a query leaves, with a column for each solver's option that it names."""

    source: Source
    table: pd.DataFrame
    picks: list[Pick]
    by: list[str]
    of_solvers: list[str] = field(default_factory=list)  # the columns that describe solvers


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def _one_table(results: Any, folders: Folders, notes: list[str]) -> pd.DataFrame:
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


def given_table(results: Any, folders: Folders) -> tuple[pd.DataFrame, list[str]]:
    """Read a folder, a table or a list of them as one table. Give the notes on it too."""
    notes: list[str] = []
    places = results if isinstance(results, list | tuple) else [results]
    if not places:
        raise InputError("the list of result folders is empty")
    tables = [_one_table(one, folders, notes) for one in places]
    table = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    return table, list(dict.fromkeys(notes))


def _fixes_a_column(name: str, value: Any, table: pd.DataFrame) -> bool:
    """Tell whether a keyword picks rows by a column's value. A `by` of columns does not."""
    if value is None or name not in table:
        return False
    return name != "by" or not all(isinstance(one, str) and one in table for one in _as_list(value))


def source_of(query: Query, folders: Folders) -> Source:
    catalog = discovery.built_in()
    discovery.add_programs_own(catalog)
    table, notes = given_table(query.results, folders)
    if table.empty:
        raise InputError("there are no runs to show")
    given = {} if query.has_flags else vars(query.keywords)
    fixing = {name: value for name, value in given.items() if _fixes_a_column(name, value, table)}
    keywords = replace(query.keywords, **dict.fromkeys(fixing))
    keywords.check()
    if keywords.baseline is not None:
        baseline = _spelled_out(spec_of(keywords.baseline, catalog), table, catalog)
        keywords = replace(keywords, baseline=baseline)
    for name, value in fixing.items():
        if not columns.matches(table[name], value).any():
            raise InputError(
                f"no run has {name} = {value!r:.60}. That is a column of this table, so the "
                "keyword fixes it; rename the column to use the keyword"
            )
    query = replace(query, keywords=keywords, where=query.where | fixing)
    return Source(query, folders, catalog, table, notes)


def _spelled_out(solver: str, table: pd.DataFrame, catalog: Catalog) -> str:
    """Write a solver as records do, unless the table has it as it is."""
    if solver in set(table["solver"]):
        return solver
    (spec,) = named_labels({solver: ""}, catalog)
    return spec


def _picks(source: Source) -> list[Pick]:
    solvers = set(source.table["solver"])
    lines = {word: f"[{word}]" for word in {"bound", "best"} - solvers}
    picks = []
    for key, text in source.query.labels.items():
        name, fixed = (key, {}) if key in solvers else series.split_key(key)
        (spec,) = named_labels({name: text}, source.catalog)
        if not isinstance(text, str | None):
            raise InputError(f"the label of {key} must be a text, not {text!r:.60}")
        picks.append(Pick(lines.get(spec, spec), fixed, text))
    return picks


def picked_solvers(table: pd.DataFrame, picks: Sequence[Pick]) -> list[str]:
    """List the solvers that the picks name, or all if they name none."""
    solvers = list(table["solver"].unique())
    names = dict.fromkeys(pick.name for pick in picks)
    for name in names:
        if name not in (*solvers, BOUND, BEST):
            raise unknown("solver among these runs", name, solvers)
    return [name for name in names if name in solvers] or solvers


def _option(table: pd.DataFrame, name: str, folders: Folders) -> pd.Series | None:
    if name in table or name in columns.PROGRESS:
        return None
    values = solver_columns.option_column(table, name, folders)
    return values if values.notna().any() else None


def _fixed(table: pd.DataFrame, where: dict[str, Any], folders: Folders) -> pd.DataFrame:
    """Keep the rows with these values. An option is fixed for the solvers that have it."""
    for name, wanted in where.items():
        option = _option(table, name, folders)
        if option is None:
            table = columns.fixed(table, {name: wanted})
        else:
            having = option.dropna().infer_objects().to_frame(name)
            kept = columns.fixed(having, {name: wanted}).index
            table = table[option.isna() | option.index.isin(kept)]
    return table


def _with_options(
    table: pd.DataFrame, x: str, by: list[str], folders: Folders
) -> tuple[pd.DataFrame, list[str]]:
    """Give the options among x and `by` columns. List those of the names that describe solvers."""
    of_solvers = []
    for name in dict.fromkeys([x, *by] if x else by):
        option = _option(table, name, folders)
        if option is not None:
            table = table.assign(**{name: option})
        if name != x or name in by:
            columns.check_by(table, x, name)
        if name not in table or name in columns.PROGRESS:
            continue
        is_result = columns.is_result(table, name)
        if option is not None or (not is_result and solver_columns.describes_solvers(table, name)):
            of_solvers.append(name)
        elif name != x and columns.differs_by_solver(table, name):
            raise InputError(f"{name} differs between the runs of a draw, so it cannot be `by`")
    return table, of_solvers


def _without_options(pick: Pick, options: set[str]) -> Pick:
    name, values = solver_columns.without(pick.name, options)
    return replace(pick, name=name, fixed=values | pick.fixed)


def ask(source: Source, x: str) -> Asked:
    """Apply `where`, `by` and `labels`. `x` is the axis or the columns, or empty for one point."""
    whole, picks, by = source.table, _picks(source), _as_list(source.keywords.by)
    for name in by:
        if not isinstance(name, str):
            columns.check_by(whole, x, name)
    by = list(dict.fromkeys([*by, *(name for pick in picks for name in pick.fixed)]))
    table = whole.assign(**{ROW: whole.index, SPEC: whole["solver"]})
    table = _fixed(table, source.query.where, source.folders)
    table, of_solvers = _with_options(table, x, by, source.folders)
    if of_solvers:
        table = table.assign(solver=solver_columns.merged_names(table, of_solvers))
        picks = [_without_options(pick, set(by) & set(of_solvers)) for pick in picks]
    is_picked = table["solver"].isin(picked_solvers(table, picks))
    table = table[table["problem"].isin(table.loc[is_picked, "problem"])]
    return Asked(source, table, picks, by, of_solvers)
