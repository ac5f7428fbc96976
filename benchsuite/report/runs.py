"""Result folders merged into one table of runs, with the columns that every report needs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchsuite.errors import InputError, unknown
from benchsuite.formulations import problem_named
from benchsuite.harness.options import name_of
from benchsuite.harness.store import Line, Store
from benchsuite.harness.table import results_table
from benchsuite.model.arrays import Array


@dataclass(frozen=True)
class Runs:
    """`table` adds to the stored columns:

    entry: the solver, with its machine's letter if there are several
    key: the instance, told apart from another file of the same name
    loss: the relative gap to the best known objective of the instance
    seconds: the time of a verified answer, and infinite for any other run
    trace: rows of (seconds, the least loss so far)
    """

    table: pd.DataFrame
    provenance: list[Line]
    notes: list[str]


def _trace(store: Store, place: object) -> Array | None:
    with suppress(InputError):  # a table needs no arrays; `verify` is what reports their loss
        return store.arrays_at(place).get("trace") if isinstance(place, list) else None
    return None


def _folder(folder: Path) -> tuple[pd.DataFrame, list[Line]]:
    table = results_table(folder)
    if table.empty:
        raise InputError(f"{folder} holds no records")
    optional = ("digest", "iterations", "solver_time_s", "arrays", "provenance")
    table = table.reindex(columns=list(dict.fromkeys([*table, *optional])))
    with Store(folder) as store:
        table["trace"] = [_trace(store, place) for place in table["arrays"]]
        used = set(table["provenance"])
        return table, [line for line in store.provenance if line["id"] in used]


def _loss(objective: Array, best: Array | float, sense: Array | int) -> Array:
    behind = np.maximum(sense * (best - objective), 0)
    return behind / np.where(best == 0, np.where(behind > 0, behind, 1), np.abs(best))


def _name_entries(table: pd.DataFrame, notes: list[str]) -> None:
    machines = table.loc[~table["self_reported"], "machine"].unique()
    table["entry"] = table["solver"]
    if len(machines) > 1:
        letters = {
            machine: f" @{chr(65 + n) if n < 26 else n}" for n, machine in enumerate(machines)
        }
        table["entry"] += table["machine"].map(letters).fillna("")
        named = "; ".join(f"{letter.strip()} is {machine}" for machine, letter in letters.items())
        notes.append(f"Times come from different machines, and are compared within each: {named}.")
    if table["self_reported"].any():
        table.loc[table["self_reported"], "entry"] += " †"
        notes.append("† The answers are verified; their times are self-reported, and not ranked.")
    if (table["jobs"] > 1).any():
        notes.append("‡ Timed while other solves ran at once (--jobs or --scheduler).")


def _mixed_versions(table: pd.DataFrame, provenance: list[Line]) -> Iterator[str]:
    solvers = {line["id"]: line.get("solvers", {}) for line in provenance}
    for entry, runs in table.drop_duplicates(["entry", "provenance"]).groupby("entry"):
        name = name_of(runs["solver"].iloc[0])
        versions = (solvers.get(run, {}).get(name, {}) for run in runs["provenance"])
        if len({version.get("fingerprint") for version in versions}) > 1:
            yield f"The runs of {entry} come from different versions of its code or libraries."


def _add_losses(table: pd.DataFrame) -> None:
    def so_far(trace: Array | None, best: float, sense: int) -> Array | None:
        if trace is None:
            return None
        return np.c_[trace[:, 0], np.minimum.accumulate(_loss(trace[:, 1], best, sense))]

    ok = table["status"] == "ok"
    sense = table["problem"].map(lambda name: problem_named(name).sense)
    objective = table["objective"].where(ok)
    best = sense * (sense * objective).groupby([table["problem"], table["key"]]).transform("max")
    table["loss"] = _loss(objective.to_numpy(), best.to_numpy(), sense.to_numpy())
    table["seconds"] = table["time_s"].where(ok, np.inf)
    table["trace"] = list(map(so_far, table["trace"], best, sense))


def load(folders: Sequence[Path], only: str = "") -> Runs:
    """`only` keeps the groups whose name contains it. Of repeated runs, the last counts."""
    tables, provenances = zip(*map(_folder, folders), strict=True)
    table, notes = pd.concat(tables, ignore_index=True), list[str]()
    provenance = list({line["id"]: line for lines in provenances for line in lines}.values())
    if not (kept := table["group"].str.contains(only, regex=False)).any():
        raise unknown("group", only, table["group"].unique()[:40])
    table = table[kept].copy()
    table["key"] = table["instance"] + table["digest"].fillna("").astype(str)
    _name_entries(table, notes)
    if (repeated := table.duplicated(["problem", "key", "entry"], keep="last")).any():
        notes.append(f"{repeated.sum()} runs stand in several folders; the last folder's are used.")
        table = table[~repeated].copy()
    notes.extend(_mixed_versions(table, provenance))
    _add_losses(table)
    return Runs(table, provenance, notes)


def time_to_target(runs: pd.DataFrame, target: float) -> Array:
    """When a run first came within `target` of the best known, if its final answer is within it."""
    times = np.where(runs["loss"] <= target, runs["seconds"], np.inf)
    for row, trace in enumerate(runs["trace"]):
        if trace is not None and np.isfinite(times[row]) and trace[-1, 1] <= target:
            times[row] = min(times[row], trace[np.argmax(trace[:, 1] <= target), 0])
    return times
