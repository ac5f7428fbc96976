"""Plans: what a command sets out to put into a result folder."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from benchsuite import package_data
from benchsuite.contract.catalog import is_ours
from benchsuite.contract.description import describe
from benchsuite.plugins.fingerprint import digest
from benchsuite.records import lines, own_suite
from benchsuite.records.lines import DataFile, Plan, PlanEntry
from benchsuite.records.store import Store
from benchsuite.suites.batch import Batch, FromFile, Generated
from benchsuite.suites.instance import definition_key
from benchsuite.suites.writing import entry_of


def _place(path: Path, folder: Path) -> str:
    """Hash a file's path relative to the result folder.

    The hash stays the same when a project moves as a whole, and reveals no path.
    """
    try:
        return digest(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    except ValueError:  # they are on two drives
        return digest(path.resolve().as_posix())


def suite_name(path: Path, folder: Path) -> str:
    """Name a suite file in a folder's plans. A user's suite gets a hash of its place too."""
    if path.resolve().parent == package_data.SUITES:
        return path.stem
    return f"{path.stem} {_place(path, folder)}"


def _data_file(source: FromFile, folder: Path) -> DataFile:
    place = _place(source.paths[0], folder)
    return DataFile(source.name, place, source.stamp, source.contents.axes, source.contents.total)


def with_distinct_names(batches: Sequence[Batch], store: Store) -> list[Batch]:
    """Rename each data file whose name the folder already uses for another file.

    For example, H.npy becomes b/H.npy.
    """
    holders = {
        (entry.problem, entry.file.name): entry.file
        for plan in store.plans
        for entry in plan.entries
        if entry.file
    }
    renamed = []
    for batch in batches:
        source = batch.source
        if isinstance(source, FromFile):
            own = _data_file(source, store.folder)
            parent = source.paths[0].resolve().parent.name
            for name in (own.name, f"{parent}/{own.name}", f"{own.place}/{own.name}"):
                holder = holders.get((source.problem, name), own)
                if holder.place == own.place or holder.stamp == own.stamp:
                    break
            batch = replace(batch, source=replace(source, name=name))
        renamed.append(batch)
    return renamed


def plan_id(nonce: str, suite: str | None, entries: list[PlanEntry]) -> str:
    return digest([nonce, suite, lines.plain(entries)])


def _declared(batches: Sequence[Batch]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Collect the axis labels and decibel units of users' code, which a reader may lack."""
    labels, units = {}, {}
    for batch in batches:
        kind, source = batch.problem, batch.source
        if not is_ours(kind):
            labels[kind.name], units[kind.name] = (
                describe(kind).labels,
                describe(kind).decibel_units,
            )
        if isinstance(source, Generated) and not is_ours(source.family):
            labels[definition_key(kind.name, source.name)] = source.family.axis_labels
    return labels, units


def new_plan(suite: str | None, batches: Sequence[Batch], folder: Path) -> Plan:
    entries = []
    for batch in batches:
        source = batch.source
        file = _data_file(source, folder) if isinstance(source, FromFile) else None
        for group in source.groups():
            seeds = [[run.start, run.stop] for run in group.seeds]
            entries.append(
                PlanEntry(batch.problem.name, group.prefix, seeds, [*batch.solvers], file)
            )
    nonce = uuid4().hex[:12]
    labels = {spec: text for batch in batches for spec, text in batch.labels.items()}
    axis_labels, decibel_units = _declared(batches)
    return Plan(
        plan_id(nonce, suite, entries),
        nonce,
        suite,
        entries,
        tables=[entry_of(batch) for batch in batches],
        labels=labels or None,
        axis_labels=axis_labels or None,
        decibel_units=decibel_units or None,
    )


def line_counts(store: Store) -> dict[str, int]:
    return {log.path.name: log.count for log in store.logs if log is not store.plans}


class Progress:
    """Writes a plan when it first makes a difference, and again when it has been carried out."""

    def __init__(self, store: Store, plan: Plan) -> None:
        self._store = store
        self._plan = plan
        self._begun = False
        self._counts = line_counts(store)
        same = [replace(last, id=plan.id, nonce=plan.nonce) for last in [*store.plans][-1:]]
        if same != [replace(plan, lines=self._counts)]:
            self.begin()

    def begin(self) -> str:
        """Write the plan unless that is done, and return the id that new records carry."""
        if not self._begun:
            self._store.plans.append(self._plan)
            own_suite.write_copy(self._store)
            self._begun = True
        return self._plan.id

    def finish(self) -> None:
        """Write the plan again with the folder's line counts, if anything has changed."""
        counts = line_counts(self._store)
        if self._begun or counts != self._counts:
            self._store.plans.append(replace(self._plan, lines=counts))


def recount(store: Store) -> None:
    """Note lines that were added without a plan of their own, so that their loss would show."""
    counts = line_counts(store)
    for plan in store.finished[-1:]:
        before = plan.lines or {}
        if counts != before and all(counts.get(name, 0) >= before[name] for name in before):
            store.plans.append(replace(plan, lines=counts))
