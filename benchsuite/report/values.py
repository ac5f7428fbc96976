"""From the name of a quantity to its measure, and its value on each selected run."""

from dataclasses import replace

import pandas as pd

from benchsuite.errors import InputError, unknown
from benchsuite.records.table import is_ours
from benchsuite.report import columns
from benchsuite.report.quantities import Quantity, is_time
from benchsuite.report.query import ROW
from benchsuite.report.selection import Selection
from benchsuite.report.summary.measures import Measure, Sort
from benchsuite.report.summary.rules import Rules
from benchsuite.report.summary.standings import GAPS

RELATIVE = {"gain": "objective", "speedup": "time_s"}  # and what each compares with the baseline's
_FURTHER_NAMES = {"y": {"cdf"}, "column": {"exponent:M"}}


def is_relative(table: pd.DataFrame, name: str) -> bool:
    """Tell whether it is the gain or the speed-up. A user's column of that name wins."""
    return name in RELATIVE and (name not in table or table[name].isna().all())


def _sort(table: pd.DataFrame, name: str) -> Sort:
    if is_relative(table, name):
        return Sort.GAIN if name == "gain" else Sort.SPEEDUP
    if name in GAPS and is_ours(table, name):
        return Sort.GAP
    if name == "feasible" and not columns.is_metric(table, name):
        return Sort.FEASIBLE
    return Sort.OBJECTIVE if name == "objective" else Sort.TIME if is_time(name) else Sort.OTHER


def _values(selection: Selection, role: str, name: str) -> pd.Series:
    """Give the table's column. But gaps and bounds are to the best that any folder knows."""
    runs, table = selection.runs, selection.table
    numbers = columns.numeric_columns(table) - {ROW}
    if name in ("gap", "bound") and runs["bound_skipped"].all() and name not in numbers:
        raise InputError(f"there is no {name}, as the bounds were left out; run again with them")
    if name not in numbers | {"objective"}:
        raise unknown(role, name, numbers | RELATIVE.keys() | _FURTHER_NAMES.get(role, set()))
    sort = _sort(table, name)
    values = runs["tightest_bound"] if name == "bound" else table[name].astype(float)
    if sort is Sort.GAP:
        is_merged = runs["is_merged"].any()
        values = (runs[name] if is_merged else values).map(runs["units"].iloc[0].gap)
    return values if sort is Sort.FEASIBLE else values.where(runs["status"] == "ok")


def _by_family(selection: Selection, name: str) -> dict[str, Quantity]:
    families = selection.runs.groupby("family", sort=False)
    return {
        family: selection.quantities.on(runs, selection.table.loc[runs.index[0], "family"], name)
        for family, runs in families
    }


def quantity_of(selection: Selection, name: str) -> Quantity:
    """Name a quantity as its families do, or as the problem does if they disagree."""
    runs = selection.runs
    quantity, *others = _by_family(selection, name).values()
    if any(other != quantity for other in others):
        quantity = selection.quantities.of(runs["problem"].iloc[0], "", name)
    label = quantity.label
    if name == "gap_to_best" and runs["bound_skipped"].any():
        label = label.replace("best known", "best here")
    if runs["units"].iloc[0].decibels and _sort(selection.table, name) is Sort.GAP:
        label = label.replace("Relative gap", "Gap") + " (dB)"
    return replace(quantity, label=label)


def baseline_label(selection: Selection) -> str:
    baseline = selection.asked.source.keywords.baseline
    texts = (
        pick.text for pick in selection.asked.picks if pick.name == baseline and not pick.fixed
    )
    return next(texts, None) or selection.labels.get(baseline) or str(baseline)


def _relative(selection: Selection, name: str, rules: Rules) -> tuple[pd.DataFrame, Measure]:
    baseline = selection.asked.source.keywords.baseline
    if baseline is None:
        raise InputError(f"{name} needs a solver to compare with: give baseline= or --baseline")
    runs = selection.runs.assign(y=_values(selection, "y", RELATIVE[name]))
    base = runs[runs["spec"] == baseline].drop_duplicates("key")
    if base.empty and baseline in set(selection.asked.source.table["solver"]):
        raise InputError(f"the baseline {baseline} has no runs with the values that are fixed here")
    if base.empty:
        raise unknown("baseline among these runs", baseline, runs["spec"].unique())
    label = f"Speed-up over {baseline_label(selection)}"
    if name == "gain":
        unit = "dB" if runs["units"].iloc[0].decibels or rules.average == "db" else "%"
        label = f"Gain over {baseline_label(selection)} ({unit})"
    sort = _sort(selection.table, name)
    return runs, Measure(Quantity(name, label), sort, rules, base.set_index("key", drop=False))


def measured(
    selection: Selection, name: str, rules: Rules, role: str = "y"
) -> tuple[pd.DataFrame, Measure]:
    """Give the runs with the quantity's values as `y`, and its measure. Errors call it `role`."""
    if is_relative(selection.table, name):
        return _relative(selection, name, rules)
    runs = selection.runs.assign(y=_values(selection, role, name))
    by_family = _by_family(selection, name)
    if len(set(by_family.values())) == 1:
        by_family = {}
    quantity = quantity_of(selection, name)
    if by_family:  # each family's values are then shown in its own way
        quantity = replace(quantity, decibels=None)
    return runs, Measure(quantity, _sort(selection.table, name), rules, by_family=by_family)


def as_average(selection: Selection, measure: Measure) -> Measure:
    """Label the mean of the objective's roots apart from the root of the mean objective."""
    quantity = measure.quantity
    root = selection.quantities.root_of_objective(selection.runs["problem"].iloc[0])
    if quantity.name != root or measure.average != "mean":
        return measure
    label = f"Mean {quantity.label[:1].lower()}{quantity.label[1:]}"
    return replace(measure, quantity=replace(quantity, label=label))


def on_unused_baseline(selection: Selection, names: list[str]) -> list[str]:
    is_used = any(is_relative(selection.table, name) for name in names)
    if selection.asked.source.keywords.baseline is None or is_used:
        return []
    own = [name for name in names if name in RELATIVE]
    if own:
        return [f"{own[0]} is a column of this table, so the baseline plays no part in it."]
    return ['The baseline plays no part here. It serves the quantities "gain" and "speedup".']
