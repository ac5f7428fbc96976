"""Instances that stand in a table under two names, such as `snr_db=-0` and `snr_db=0`."""

from typing import Any

import pandas as pd

from benchsuite.errors import abridged
from benchsuite.suites.instance import LISTED, label


def _full_value(value: Any) -> Any:
    """Make equal numbers the same, whatever their type and the sign of their zero."""
    return float(value) + 0.0 if pd.api.types.is_number(value) and pd.notna(value) else str(value)


def _first_names(runs: pd.DataFrame, table: pd.DataFrame, prefixes: pd.Series) -> dict[Any, Any]:
    """Map each problem and prefix to the first row whose group has the same full parameters.

    A file's digest depends on which defaults are spelled out, so only one folder can vouch for it.
    """
    groups = runs.assign(prefix=prefixes).drop_duplicates(["problem", "prefix"])
    twins = {}
    for (_, family), own in groups[groups["family"] != LISTED].groupby(["problem", "family"]):
        names = sorted({name for given in own["parameters"] for name in given})
        values = table.loc[own.index].reindex(columns=names)
        firsts: dict[Any, Any] = {}
        for row, full in zip(own.itertuples(), values.to_numpy(object), strict=True):
            version = row.prefix.removeprefix(label(family, row.parameters))
            origin = row.content if version else row.folder
            given = (
                row.parameters.get(name, value) for name, value in zip(names, full, strict=True)
            )
            first = firsts.setdefault((version, origin, *map(_full_value, given)), row)
            if first is not row:
                twins[row.problem, row.prefix] = first
    return twins


def with_one_name(runs: pd.DataFrame, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give such instances their first name as `key`, and keep one run of each solver on them."""
    prefixes = pd.Series([name.rpartition("/")[0] for name in runs["instance"]], runs.index)
    twins = _first_names(runs, table, prefixes)
    if not twins:
        return runs.assign(key=runs["instance"] + runs["content"])
    firsts = list(map(twins.get, zip(runs["problem"], prefixes, strict=True)))
    pairs = list(zip(firsts, runs.itertuples(), strict=True))
    names = pd.Series(
        [f"{first.prefix}/{row.seed}" if first else row.instance for first, row in pairs]
    )
    names = names.set_axis(runs.index)
    runs = runs.assign(parameters=[(first or row).parameters for first, row in pairs])
    runs["key"] = names + runs["content"].groupby([runs["problem"], names]).transform("first")
    kept_name = runs.groupby(["problem", "key", "solver"])["instance"].transform("last")
    second_names = abridged([prefix for _, prefix in twins], 4)
    notes.append(f"These instances stand under another name too, and count once: {second_names}.")
    return runs[runs["instance"] == kept_name].copy()
