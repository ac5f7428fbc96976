"""Result folders for reading. Each is opened once, whatever is asked of it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.errors import InputError
from benchsuite.records.checks import stored_best_known
from benchsuite.records.contents import Contents, InstanceRecords, with_bound
from benchsuite.records.lines import Key, Record, StoredInstance
from benchsuite.records.packing import Arrays
from benchsuite.records.store import Store, belongs
from benchsuite.records.table import suite_column, table_of
from benchsuite.records.verify import UNCHECKED, Audit, Checked


def _unchecked(store: Store, held: InstanceRecords, catalog: Catalog) -> Checked:
    """Wrap an instance's records as they are stored, each with the verdict "unchecked"."""
    known = stored_best_known(store, held, catalog)
    verdicts = [(record, UNCHECKED) for record in held.records]
    return Checked(held.instance, known.sense, verdicts, known, [])


def identities(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    """Return for each row a key that tells its record from earlier and later versions."""
    names = [table["problem"], table["instance"], table["solver"], suite_column(table, "run", "")]
    return list(zip(*names, suite_column(table, "fingerprint", ""), strict=True))


def identity_of(record: Record) -> tuple[Any, ...]:
    """Return a record's key in the form that `identities` gives for rows."""
    return *record.key, record.run or "", record.fingerprint or ""


def _records_behind(store: Store, rows: pd.DataFrame) -> Iterator[InstanceRecords]:
    """Yield the records behind these rows, even if a later run has retired or replaced them.

    The other solvers' records come along, as they may hold the best answer.
    """
    wanted = dict(zip(identities(rows), rows["objective"], strict=True))
    found = {identity_of(one): one for one in store.records.history() if identity_of(one) in wanted}
    by_instance: dict[tuple[Any, ...], dict[str, Record]] = {}
    for identity, objective in wanted.items():
        record = found.get(identity)
        if record is None or (record.objective != objective and pd.notna(objective)):
            raise InputError(
                f"the table's row of {identity[2]} on {identity[1]} is not one that {store.folder} "
                "holds; a report takes rows of `load_results` as they are"
            )
        version = record.problem, record.instance, record.digest, record.definition
        by_instance.setdefault(version, {})[record.solver] = record
    lines = {(*one.key, one.digest, one.definition): one for one in store.instances.history()}
    others: dict[Key, list[Record]] = {}
    for held in Contents(store):
        others[held.instance.key] = held.records
        line = held.instance
        lines.setdefault((*line.key, line.digest, line.definition), line)
    for version, records in by_instance.items():
        line = lines[version]
        beside = [one for one in others.get(line.key, ()) if one.solver not in records]
        own_records = [with_bound(one, line) for one in records.values()]
        yield InstanceRecords(line, [*own_records, *(one for one in beside if belongs(one, line))])


class Folders(ExitStack):
    """Open result folders. `notes` and `faults` collect what was found in reading them."""

    def __init__(self, *open_stores: Store) -> None:
        super().__init__()
        self._stores = {str(store.folder.resolve()): store for store in open_stores}
        self.notes: list[str] = []
        self.warnings: list[str] = []  # those of the notes that are about stale records
        self.faults: list[str] = []

    def store(self, folder: Path | str) -> Store:
        """Return the folder's store, opening it on first use."""
        place = str(folder) if str(folder) in self._stores else str(Path(folder).resolve())
        if place not in self._stores:
            self._stores[place] = self.enter_context(Store(Path(folder), tolerant=True))
        return self._stores[place]

    def stores_of(self, table: pd.DataFrame) -> list[Store]:
        """Return the stores of the table's folders that still exist."""
        found = []
        for folder in folder_column(table).dropna().unique():
            with suppress(InputError):
                found.append(self.store(folder))
        return found

    def table(self, folder: Path, catalog: Catalog) -> pd.DataFrame:
        """Build the folder's table from the numbers as they are stored."""
        store = self.store(folder)
        store.require_whole()
        contents = Contents(store)
        table = table_of(store, (_unchecked(store, one, catalog) for one in contents), catalog)
        self.notes += contents.notes
        self.warnings += contents.warnings
        return table

    def checked_table(
        self,
        folder: Path,
        catalog: Catalog,
        wanted: Callable[[StoredInstance], bool] = lambda line: True,
        rows: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Build the folder's table, scoring every answer again.

        If `rows` of an earlier table are given, they are checked in place of the folder's own.
        """
        store = self.store(folder)
        if not store.records:
            raise InputError(". ".join([f"{folder} holds no records", *store.damage[:1]]))
        audit = Audit(store, catalog)
        chosen = None if rows is None else _records_behind(store, rows)
        table = table_of(store, audit.instances(wanted, chosen=chosen), catalog)
        self.notes += audit.notes
        self.faults += audit.faults
        if rows is None:
            return table
        listed = set(identities(rows))
        return table[[identity in listed for identity in identities(table)]]

    def arrays(self, folder: Any, place: Any) -> Arrays:
        """Load the arrays that a row points to in its columns `folder` and `arrays`."""
        if not isinstance(folder, str):
            raise InputError(
                "traces and answers are in a result folder: give the folder, or rows of its table"
            )
        return self.store(folder).arrays_at(list(place) if np.ndim(place) else None)


def folder_column(table: pd.DataFrame) -> pd.Series:
    """Return the result folder of each row."""
    return suite_column(table, "folder", table.attrs.get("folder"))
