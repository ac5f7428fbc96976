"""What every summary and figure derives from the table of results, across its folders."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.contract.specs import name_of
from benchsuite.errors import InputError, abridged, counted
from benchsuite.records.best_known import BestKnown
from benchsuite.records.folders import Folders, folder_column
from benchsuite.records.lines import Provenance
from benchsuite.records.own_suite import legend_names
from benchsuite.records.table import suite_column
from benchsuite.records.traces import trace_in
from benchsuite.report.quantities import Quantities
from benchsuite.report.summary.notes import on_channels, on_convergence
from benchsuite.report.summary.samples import Columns
from benchsuite.report.twins import with_one_name
from benchsuite.suites.groups import Member, shown_parameters
from benchsuite.suites.instance import label

NEEDED = ["problem", "family", "group", "parameters", "instance", "solver", "status", "objective"]
NEEDED += ["best", "tightest_bound", "has_solution", "self_reported", "machine", "time_s"]


@dataclass(frozen=True)
class Runs:
    """`table` has the index of the table of results and its columns, but not the user's. It adds:

    name: what the suite calls the solver, or else the solver
    entry: that name, with its machine's letter if there are several
    key: the instance, told apart from another file of the same name
    label, shown: the group's name and parameters, with swept defaults
    is_merged: whether several folders hold the instance. `best`, `tightest_bound` and the gaps
        are then from all of them
    unit: what the gap to the best is a share of
    open: the gap from the best to the bound
    unconverged: whether the solver said so of its answer
    units: how the problem's objectives and gaps are shown
    rooted: whether the problem has a name for the root of this objective
    seconds: the time of a feasible answer, and infinite for any other run
    """

    table: pd.DataFrame
    labels: dict[str, str]  # that the suites give their solvers
    quantities: Quantities
    on_names: list[str]  # notes on instances that share a name, or have two
    notes: list[str]  # those, and all others


def _metric(table: pd.DataFrame, name: str, kinds: Any = int | float) -> pd.Series:
    values = [
        one.get(name) if isinstance(one, dict) else None for one in suite_column(table, "metrics")
    ]
    return pd.Series([one if isinstance(one, kinds) else None for one in values], table.index)


def _first_text(*columns: pd.Series) -> list[str]:
    rows = zip(*columns, strict=True)
    return [next((text for text in row if isinstance(text, str)), "") for row in rows]


def _sense(table: pd.DataFrame) -> pd.Series:
    """Give each row's sense. If that column is lost, the side of the bounds tells."""
    above = (suite_column(table, "tightest_bound") - table["objective"]).groupby(table["problem"])
    guess = np.where(above.transform("sum") < 0, -1, 1)
    return (
        suite_column(table, "sense").astype(float).fillna(pd.Series(guess, table.index)).astype(int)
    )


def _own_columns(table: pd.DataFrame) -> pd.DataFrame:
    ok = table["status"] == "ok"
    kept = ["problem", "instance", "family", "parameters", "solver", "status", "machine", "time_s"]
    flags = ["best_is_known", "has_solution", "verified", "self_reported", "beats_published"]
    flags += ["bound_skipped", "untraced"]
    return table[kept].assign(
        **{name: suite_column(table, name, False).astype(bool) for name in flags},
        **{
            name: _metric(table, name).astype(float)
            for name in ("iterations", "solver_time_s", "cpu_time_s")
        },
        objective=table["objective"].astype(float).where(ok),
        best=suite_column(table, "best").astype(float),
        tightest_bound=suite_column(table, "tightest_bound").astype(float),
        objective_scale=suite_column(table, "objective_scale", 0.0).astype(float),
        sense=_sense(table),
        content=suite_column(table, "digest", "").astype(str)
        + suite_column(table, "definition", "").astype(str),
        parallel=_metric(table, "parallel").eq(True),
        disturbed=ok & _metric(table, "disturbed").eq(True),
        unconverged=ok & _metric(table, "converged").eq(False),
        seed=[name.rpartition("/")[2] for name in table["instance"]],
        remark=suite_column(table, "message", "").where(ok, ""),
        interpreter=_first_text(suite_column(table, "interpreter"), _metric(table, "backend", str)),
        jobs=suite_column(table, "jobs", 1).astype(int),
        scored_on=suite_column(table, "scored_on", ""),
        provenance=suite_column(table, "provenance", ""),
        run=_first_text(suite_column(table, "run"), suite_column(table, "provenance")),
        folder=folder_column(table),
        arrays=suite_column(table, "arrays").where(ok),
    )


def _name_groups(table: pd.DataFrame, catalog: Catalog, notes: list[str]) -> None:
    """Name each run's group. Different files of one name are named by their result folders."""
    versions = table.groupby(["problem", "instance"])["content"].transform("nunique")
    clashing = table["family"].isin(table.loc[versions > 1, "family"])
    if clashing.any():
        names = abridged(table.loc[clashing, "family"].unique(), 4)
        notes.append(f"The folders hold different instances under one name, kept apart: {names}.")
        places = {folder: n for n, folder in enumerate(table["folder"].unique(), 1)}
        numbers = table.loc[clashing, "folder"].map(places).astype(str)
        table.loc[clashing, "family"] += " in folder " + numbers
        table.loc[clashing, "key"] += numbers
    prefixes = [name.rpartition("/")[0] for name in table["instance"]]
    alike = table.groupby(["problem", "family", pd.Series(prefixes, table.index)], sort=False)
    firsts, numbers = alike.head(1), alike.ngroup()
    members = list(map(Member, firsts["problem"], firsts["family"], firsts["parameters"]))
    groups = [label(member.family, member.parameters) for member in members]
    by_group = shown_parameters(members, catalog)
    shown = [by_group[key] for key in zip(firsts["problem"], groups, strict=True)]
    labels = list(map(label, firsts["family"], shown))
    for name, values in (("group", groups), ("shown", shown), ("label", labels)):
        table[name] = [values[number] for number in numbers]


def _name_entries(table: pd.DataFrame, labels: dict[str, str], notes: list[str]) -> None:
    machines = table.loc[~table["self_reported"], "machine"].unique()
    table["name"] = [labels.get(solver, solver) for solver in table["solver"]]
    shared = table.groupby(["problem", "name"])["solver"].transform("nunique") > 1
    table.loc[shared, "name"] += " (" + table.loc[shared, "solver"] + ")"
    table["entry"] = table["name"]
    if len(machines) > 1:
        letters = {m: f" @{chr(65 + n) if n < 26 else n}" for n, m in enumerate(machines)}
        table["entry"] += table["machine"].map(letters).fillna("")
        named = "; ".join(f"{letter.strip()} is {machine}" for machine, letter in letters.items())
        notes.append(f"Times come from different machines, and are compared within each: {named}.")
    table.loc[table["self_reported"], "entry"] += " †"


def best_knowns(runs: pd.DataFrame | Columns) -> Iterator[BestKnown]:
    names = "sense", "best", "tightest_bound", "best_is_known", "objective_scale"
    return map(BestKnown, *(runs[name].tolist() for name in names))


def _add_gaps(table: pd.DataFrame) -> None:
    """Add the gaps, to the best and the tightest bound that any of the folders has."""
    sense = table["sense"]
    instance = [table["problem"], table["key"]]
    table["best"] = sense * (sense * table["best"]).groupby(instance).transform("max")
    table["tightest_bound"] = sense * (sense * table["tightest_bound"]).groupby(instance).transform(
        "min"
    )
    table["best_is_known"] = table["best_is_known"].groupby(instance).transform("any")
    table["bound_skipped"] &= table["tightest_bound"].isna()
    table["is_merged"] = table["folder"].groupby(instance).transform("nunique") > 1
    table["has_solution"] = table["has_solution"].groupby(instance).transform("all")
    table["has_solution"] |= table["is_merged"] & table["best"].notna()
    table["objective_scale"] = table["objective_scale"].groupby(instance).transform("max")
    measures = list(best_knowns(table))

    def column(function: Any, values: pd.Series) -> pd.Series:
        return pd.Series(map(function, measures, values), table.index, float)

    ok = table["status"] == "ok"
    table["unit"] = [measure.unit for measure in measures]
    table["gap_to_best"] = column(BestKnown.loss, table["objective"]).where(ok)
    table["gap"] = column(BestKnown.gap, table["objective"])
    table["open"] = column(BestKnown.gap, table["best"])
    table["seconds"] = table["time_s"].where(ok, np.inf)


def _rooted(table: pd.DataFrame, quantities: Quantities) -> pd.Series:
    """Tell for each run whether its problem has a metric that is this objective's root."""
    rooted = pd.Series(False, table.index)
    for problem, rows in table.groupby("problem"):
        metric = quantities.root_of_objective(problem)
        if metric is not None:
            squares = _metric(rows, metric).astype(float) ** 2
            rooted[rows.index] = np.isclose(squares, rows["objective"], rtol=1e-9, atol=0)
    return rooted


def runs_of(table: pd.DataFrame, folders: Folders, catalog: Catalog, labelled: bool = True) -> Runs:
    """Derive the runs from rows of `load_results` with a unique index, from any folders."""
    stores = folders.stores_of(table)
    labels = {spec: text for store in stores for spec, text in legend_names(store).items()}
    quantities = Quantities(catalog, [plan for store in stores for plan in store.plans])
    notes: list[str] = []
    runs = _own_columns(table).assign(rooted=_rooted(table, quantities))
    runs = with_one_name(runs, table, notes)
    _name_groups(runs, catalog, notes)
    on_names = list(notes)
    _name_entries(runs, labels if labelled else {}, notes)
    _add_gaps(runs)
    notes += on_channels(runs)
    skipped = len(runs[runs["bound_skipped"]].drop_duplicates(["problem", "key"]))
    if skipped:
        notes.append(
            f"Bounds and reference answers were left out on {counted(skipped, 'instance')}. A run "
            "with bounds adds them, and repeats no solve."
        )
    senses = runs.groupby("problem")["sense"].first()
    runs["units"] = runs["problem"].map({p: quantities.units(p, s) for p, s in senses.items()})
    return Runs(runs, labels, quantities, on_names, notes)


def traces(runs: pd.DataFrame, folders: Folders, tolerant: bool = False) -> pd.Series:
    """Read each run's trace. If `tolerant`, a lost one is empty."""
    found = []
    for folder, place in zip(runs["folder"], runs["arrays"], strict=True):
        try:
            found.append(trace_in(folders.arrays(folder, place)))
        except InputError:
            if not tolerant:
                raise
            found.append(trace_in({}))
    return pd.Series(found, runs.index, object)


def traced_draws(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs on the instances on which every solver was traced."""
    return runs[~runs["untraced"].groupby(runs["key"]).transform("any")]


def _fingerprint(line: Provenance | None, solver: str) -> str | None:
    with suppress(KeyError, TypeError):
        return str(line.facts["solvers"][name_of(solver)]["fingerprint"]) if line else None
    return None


def remarks(runs: pd.DataFrame, provenance: dict[str, Provenance]) -> Iterator[str]:
    """Yield what a reader should know about each solver's runs."""
    for (entry, solver), part in runs.groupby(["entry", "solver"], sort=False):
        if len({_fingerprint(provenance.get(run), solver) for run in set(part["provenance"])}) > 1:
            yield f"The runs of {entry} come from different versions of its code or libraries."
        for remark, count in part["remark"].value_counts().drop("", errors="ignore").items():
            yield f"{entry}, in {counted(count, 'run')}: {remark}."
        yield from on_convergence(part, part["entry"])
        yield from new_records(part[part["verified"]])


def new_records(runs: pd.DataFrame) -> Iterator[str]:
    for entry, count in runs[runs["beats_published"]].groupby("entry", sort=False).size().items():
        yield f"{entry} beats the project's best known value on {counted(count, 'instance')}."
