"""The one table of results: a row for each instance and solver.

The terminal, figures, reports and `load_results` all start from it.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import inf, nan
from numbers import Real
from typing import Any

import pandas as pd

from benchsuite.contract import settings
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.estimated import ESTIMATE, TRUTH
from benchsuite.records.best_known import beats_published
from benchsuite.records.checks import rebuild
from benchsuite.records.contents import absence, lacks_problem
from benchsuite.records.lines import Record, StoredInstance, as_dict
from benchsuite.records.provenance import machine_name
from benchsuite.records.store import Store
from benchsuite.records.verify import VERIFIED, WRONG, Checked
from benchsuite.suites.instance import LISTED, label, unnamed_numbers

_NUMBERS = ["objective", "bound", "gap", "time_s"]
_RECORDED = ["format", "problem", "instance", "solver", "status", *_NUMBERS, "metrics", "message"]
_DESCRIBED = ["family", "group", "parameters", "seed", "machine", "jobs", "self_reported"]
_COMPARED = ["best", "gap_to_best", "has_solution", "tightest_bound"]
# A user's parameter or metric may have the name of any other column of ours, and then takes its
# place. This column holds the values that have given way.
SHADOWED = "(shadowed)"


def suite_column(table: pd.DataFrame, name: str, default: Any = None) -> pd.Series:
    """Give our column of this name, also if a user's has replaced it or it was dropped."""
    column = table[name] if name in table else pd.Series(default, table.index)
    if SHADOWED in table:
        pairs = zip(table[SHADOWED], column, strict=True)
        values = [
            ours.get(name, value) if isinstance(ours, dict) else value for ours, value in pairs
        ]
        column = pd.Series(values, table.index)
    return (
        column
        if default is None
        else column.astype(object).where(column.notna(), default).infer_objects()
    )


def is_ours(table: pd.DataFrame, name: str) -> bool:
    """Tell whether no parameter or metric of a user's has taken this column's place."""
    shadowed = table[SHADOWED].dropna() if SHADOWED in table else ()
    return not any(name in ours for ours in shadowed)


def _default_settings(line: StoredInstance, catalog: Catalog) -> dict[str, Any]:
    """Give the settings that an instance has unless its line says otherwise."""
    if lacks_problem(line, catalog):
        return {}
    found = settings.defaults(catalog.problems[line.problem])
    if line.scored_on is not None and "csi_error_db" in found:  # a user has made the estimate
        found["csi_error_db"] = nan
    return found


def _defaults(store: Store, line: StoredInstance, catalog: Catalog) -> dict[str, Any]:
    """Find the parameters that an instance's name leaves out, as far as they can be known."""
    if line.defaults is not None:
        return line.defaults
    if absence(line, catalog):
        return {}
    if line.version is not None:
        return catalog.family(line.problem, line.family).left_out(line.parameters)
    with suppress(Exception):  # a file's line without them
        return unnamed_numbers(rebuild(store, line, catalog), line.parameters)
    return {}


def _outcome(checked: Checked, record: Record, verdict: str) -> dict[str, Any]:
    """Give a record's status and numbers. One that has failed its check counts as a failure."""
    objective = None if verdict == WRONG else record.objective
    return {
        "status": "wrong" if verdict == WRONG else record.status,
        "objective": objective,
        "gap": checked.known.gap(objective),
        "gap_to_best": checked.known.loss(objective),
        "verified": verdict == VERIFIED and record.status == "ok",
        "beats_published": verdict != WRONG
        and beats_published(checked.instance, checked.sense, record),
    }


def _rows(store: Store, instances: Iterable[Checked], catalog: Catalog) -> Iterator[dict[str, Any]]:
    machines = {line.id: machine_name(line) for line in store.provenance}
    folder = str(store.folder.resolve())
    fixed = {*_RECORDED, *_DESCRIBED}
    for checked in instances:
        line, known = checked.instance, checked.known
        described = _default_settings(line, catalog)
        described |= _defaults(store, line, catalog) | line.parameters | (line.sizes or {})
        shared = {
            "family": line.family,
            "group": label(line.family, line.parameters),
            "parameters": line.parameters,
            "seed": line.seed,
            "self_reported": False,
            "best": known.best,
            "has_solution": known.counts,
            "tightest_bound": known.bound,
            "best_is_known": known.known,
            "sense": checked.sense,
            "objective_scale": known.scale,
            "folder": folder,
        }
        if line.scored_on is not None:
            shared["scored_on"] = line.scored_on
        if line.bound_skipped:
            shared["bound_skipped"] = True
        for record, verdict in checked.records:
            stored = as_dict(record)
            stored.pop("code", None)
            stored.pop("bound_skipped", None)
            ours = shared | stored | _outcome(checked, record, verdict)
            ours["machine"] = machines.get(record.provenance or "", "unknown")
            theirs = described | record.metrics
            kept = {name: ours[name] for name in theirs if name in fixed or name in stored}
            taken = theirs.keys() & {*ours, "digest", "definition", "interpreter"} - kept.keys()
            row = ours | theirs | kept
            yield row | {SHADOWED: {name: ours.get(name) for name in taken}} if taken else row


def _fill_in_perfect_csi(table: pd.DataFrame) -> None:
    """Give the runs with perfect CSI the columns of those with an estimate."""
    scored_on = suite_column(table, "scored_on")
    for (problem, channel), _ in table.groupby([table["problem"], scored_on]):
        perfect = (table["problem"] == problem) & scored_on.isna()
        answered = table["objective"].where(table["status"] == "ok")
        values = {"csi_error_db": -inf} | {
            TRUTH: {"nominal": answered},
            ESTIMATE: {"outage": 0 * answered},
        }.get(channel, {})
        for name in values.keys() & set(table):
            table[name] = table[name].mask(perfect & table[name].isna(), values[name])


def table_of(store: Store, instances: Iterable[Checked], catalog: Catalog) -> pd.DataFrame:
    """Make the table: the record's keys, the instance's, and each parameter and metric."""
    table = pd.DataFrame(_rows(store, instances, catalog))
    first = [*_RECORDED, *_DESCRIBED, *_COMPARED]
    table = table.reindex(columns=list(dict.fromkeys([*first, *table])))
    table = table.astype(dict.fromkeys(_NUMBERS, float))
    for name in ("best", "gap_to_best", "tightest_bound", "objective_scale"):
        if name in table and table[name].isna().all():
            table[name] = float("nan")
    _fill_in_perfect_csi(table)
    table.attrs = {"folder": str(store.folder.resolve())}
    return table


def unknown_defaults(table: pd.DataFrame) -> Iterator[str]:
    """Yield a note on each swept parameter whose default the folder does not hold."""
    for (_, family), rows in table.groupby(["problem", "family"]):
        swept = {n for given in rows["parameters"] for n in given if isinstance(given[n], Real)}
        for name in sorted(swept):
            if rows[name].isna().any() and family != LISTED:  # a list has no defaults
                yield (
                    f"The folder does not hold the default of {name} in {family}, so that is NaN. "
                    "Running its suite again adds it."
                )
