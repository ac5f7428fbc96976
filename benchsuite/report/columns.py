"""What the columns of a table of `load_results` are, and which of its rows make one sweep."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.settings import SETTINGS
from benchsuite.errors import InputError, abridged, unknown
from benchsuite.records.folders import folder_column
from benchsuite.records.table import SHADOWED, suite_column
from benchsuite.report.sweeps import along

PROGRESS = ("iteration", "time")
_OUTCOMES = {"objective", "gap", "gap_to_best", "time_s", "feasible"}
_NOT_VALUES = "parameters", "metrics", "arrays"


def matches(column: pd.Series, wanted: Any) -> pd.Series:
    if isinstance(wanted, list | tuple | set | range | np.ndarray):
        each = [matches(column, one) for one in wanted]
        return pd.Series(np.any(each, axis=0) if each else False, column.index)
    if isinstance(wanted, Real) and column.dtype.kind in "iuf":
        return pd.Series(np.isclose(column, float(wanted), rtol=1e-9, atol=0), column.index)
    return column.map(str).eq(str(wanted))


def fixed(table: pd.DataFrame, where: dict[str, Any]) -> pd.DataFrame:
    """Keep the rows that have these values."""
    for name, wanted in where.items():
        if name not in table:
            raise unknown("parameter", name, numeric_columns(table) | {"problem", "family"})
        kept = matches(table[name], wanted)
        if not kept.any():
            values = abridged(map(_word, table[name].dropna().map(_word).unique()), 12)
            raise InputError(f"no run has {name} = {wanted!r:.60}; there is {values or 'none'}")
        table = table[kept]
    return table


def _word(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def numeric_columns(table: pd.DataFrame) -> set[str]:
    numbers = table.infer_objects().select_dtypes("number").dropna(axis=1, how="all")
    return set(numbers) - {"format", "jobs", "sense", "objective_scale"} | _users_own(
        table, numbers
    )


def _users_own(table: pd.DataFrame, names: Any) -> set[str]:
    """Find those of our columns whose names a parameter or a metric has taken."""
    shadowed = table[SHADOWED].dropna() if SHADOWED in table else ()
    return {name for ours in shadowed for name in ours if name in names}


def parameters_of(table: pd.DataFrame) -> dict[str, None]:
    """List the names of the rows' parameters, in their order."""
    groups = table.drop_duplicates(["problem", "group"])
    return dict.fromkeys(name for parameters in groups["parameters"] for name in parameters)


def is_metric(table: pd.DataFrame, name: str) -> bool:
    return any(isinstance(one, dict) and name in one for one in suite_column(table, "metrics"))


def is_result(table: pd.DataFrame, name: str) -> bool:
    """Tell whether it is a column of ours that a solve decides, or a metric."""
    if name in parameters_of(table):
        return False
    return name in _OUTCOMES - _users_own(table, _OUTCOMES) or is_metric(table, name)


def differs_by_solver(table: pd.DataFrame, name: str) -> bool:
    """Tell whether it differs on one instance. Digests tell files of one name apart."""
    instance = [table["problem"], table["instance"], suite_column(table, "digest", "")]
    instance.append(suite_column(table, "definition", ""))
    return bool((table[name].map(str).groupby(instance).nunique() > 1).any())


def varies_by_run(table: pd.DataFrame, name: str) -> bool:
    """Tell whether a user's column is an outcome of the runs, and not a parameter.

    With a single solver, only its draws can show that.
    """
    if differs_by_solver(table, name):
        return True
    points = table[name].groupby([table["problem"], table["group"]]).nunique()
    return table["solver"].nunique() == 1 and len(points) > 1 and bool((points > 1).any())


def swept(table: pd.DataFrame, by: Sequence[str]) -> str | None:
    """Find the first numeric parameter that differs between the points."""
    groups = table.drop_duplicates(["problem", "group"])
    numbers = numeric_columns(groups) - set(by)
    varying = (n for n in parameters_of(table) if n in numbers and groups[n].nunique() > 1)
    return next(varying, None)


def _movers(runs: pd.DataFrame, x: str, always: bool) -> set[str]:
    """Find the parameters that move along with x. Unless `always`, a parameter x has none."""
    groups = runs.drop_duplicates(["problem", "group"])
    names = parameters_of(groups)
    if x in names and not always:
        return set()
    values = {name: groups["parameters"].map(lambda p, n=name: str(p.get(n))) for name in names}
    return {name for name in names if (values[name].groupby(groups["value"]).nunique() == 1).all()}


def _ambiguity(table: pd.DataFrame, x: str | None, by: Sequence[str]) -> InputError:
    """Make the error for runs that would mix settings in one mean."""
    groups = table.drop_duplicates(["problem", "group"])
    names = "problem", "family", *parameters_of(groups)
    choices = {name: groups[name].dropna().map(_word).unique() for name in names}
    open_ones = [
        f"{name} ({abridged(values, 8)})"
        for name, values in choices.items()
        if len(values) > 1 and name not in (x, *by)
    ]
    if not open_ones and folder_column(table).nunique() > 1:
        open_ones = ["folder"]
    return InputError(
        f"these runs make several figures{f' against {x}' if x else ''}, which no mean may mix. "
        f"Fix {' and '.join(open_ones) or 'group'}: as keywords, or with --where NAME=VALUE. For a "
        "curve at each value, give by= or --by NAME"
    )


def check_x(table: pd.DataFrame, x: str) -> None:
    numbers = numeric_columns(table)
    if x not in numbers:
        sizes = {name for name in numbers if name.isupper()}
        results = {name for name in numbers if is_result(table, name)}
        raise unknown("x", x, {*PROGRESS, *sizes, *results, *parameters_of(table).keys() & numbers})


def check_by(table: pd.DataFrame, x: str, name: Any, role: str = "by") -> None:
    if not isinstance(name, str) or name not in table or name in (x, "solver", *_NOT_VALUES):
        valid = {*parameters_of(table), *SETTINGS.keys() & set(table), "family"}
        raise unknown(role, name, valid - {x})


def one_sweep(
    table: pd.DataFrame, runs: pd.DataFrame, x: str | None, by: Sequence[str], loosely: bool = False
) -> pd.DataFrame:
    """Keep the runs that differ in `x` and `by` alone, with `x` as `value`.

    Groups at a single value of it give way to a sweep. If `loosely`, other parameters may move
    along with it.
    """
    moving = set(by)
    if x is not None:
        runs = runs.assign(value=table[x].infer_objects()).dropna(subset="value")
        moving |= _movers(runs, x, loosely)
    alike = runs.assign(family="") if "family" in by else runs
    parts = [runs.loc[sweep.runs.index] for sweep in along(alike, x or "", moving)]
    if x is not None:
        parts = [part for part in parts if part["value"].nunique() > 1] or parts
    if len(parts) > 1:
        raise _ambiguity(table.loc[pd.concat(parts).index.sort_values()], x, by)
    return parts[0]
