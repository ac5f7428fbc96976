"""Columns that describe a solver and not an instance, such as an option: a network's layers."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import pandas as pd

from benchsuite.contract import specs
from benchsuite.contract.options import literal
from benchsuite.errors import InputError
from benchsuite.records.folders import Folders, folder_column
from benchsuite.records.table import suite_column
from benchsuite.report.columns import differs_by_solver

UNKNOWN = "default"  # the value of an option that is not given, where the folder does not tell


def _split(spec: str) -> tuple[str, dict[str, Any]]:
    """Split a solver into its name and options. The name of scored answers may be any text."""
    with suppress(InputError):
        name, options = specs.split(spec)
        return name, {option: literal(text) for option, text in options.items()}
    return spec, {}


def without(spec: str, names: Iterable[str]) -> tuple[str, dict[str, Any]]:
    """Take these options out of a solver. Return it, and the values that it had for them."""
    given = {name: value for name, value in _split(spec)[1].items() if name in names}
    if not given:
        return spec, {}
    name, options = specs.split(spec)
    return specs.join(name, {n: text for n, text in options.items() if n not in given}), given


def _stored_defaults(folders: Folders) -> Callable[[Any, str, str], dict[str, Any]]:
    """Make a look-up of a solver's defaults as they were when it ran."""

    @cache
    def defaults(folder: Any, provenance: str, name: str) -> dict[str, Any]:
        with suppress(InputError, KeyError, TypeError, ValueError):
            line = folders.store(folder).provenance.get(provenance)
            return dict(line.facts["solvers"][name]["defaults"]) if line else {}
        return {}

    return defaults


def option_column(table: pd.DataFrame, option: str, folders: Folders) -> pd.Series:
    """Give each row's value of an option, or None if its solver has no such option."""
    parts = {spec: _split(spec) for spec in table["solver"].unique()}
    having = {name for name, given in parts.values() if option in given}
    defaults = _stored_defaults(folders)
    values = []
    places = folder_column(table), suite_column(table, "provenance", "")
    for spec, folder, provenance in zip(table["solver"], *places, strict=True):
        name, given = parts[spec]
        stored = defaults(folder, provenance, name) | given
        values.append(stored.get(option, UNKNOWN if name in having else None))
    return pd.Series(values, table.index, object)


def describes_solvers(table: pd.DataFrame, name: str) -> bool:
    """Tell whether a user's column differs between solvers, and by nothing else."""
    if not differs_by_solver(table, name):
        return False
    renamed = table.duplicated(["problem", "instance", "solver"]).any()
    return bool(renamed or (table[name].map(str).groupby(table["solver"]).nunique() == 1).all())


def merged_names(table: pd.DataFrame, names: list[str]) -> pd.Series:
    """Name the solvers without the options that only these columns tell apart."""
    solvers = table["solver"].map({s: without(s, names)[0] for s in table["solver"].unique()})
    bare = table["solver"].map({s: _split(s)[0] for s in table["solver"].unique()})
    are_options = any(name in _split(s)[1] for s in table["solver"].unique() for name in names)
    described = table[names].notna().any(axis=1)
    merged = table[["problem", "instance", *names]].assign(solver=bare.where(described, solvers))
    return solvers if are_options or merged.duplicated().any() else merged["solver"]


def at_every_value(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Repeat the rows that have no value in this column at each value of the others."""
    lacking = table[table[name].isna()]
    copies = [lacking.assign(**{name: value}) for value in table[name].dropna().unique()]
    return pd.concat([table.drop(lacking.index), *copies]).sort_index(kind="stable")
