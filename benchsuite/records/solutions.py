"""The problems and the answers behind the rows of a table."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError
from benchsuite.model.arrays import Array
from benchsuite.model.threads import one_thread
from benchsuite.records import checks, users
from benchsuite.records.folders import Folders, folder_column, identities, identity_of
from benchsuite.records.lines import Record, StoredInstance
from benchsuite.records.packing import Arrays
from benchsuite.records.store import Store

Solution = tuple[Problem | None, Answer | None]


class _Reader:
    """Reads one folder's solutions, including those that a later run has replaced."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._records = {identity_of(record): record for record in store.records.history()}
        self._last: tuple[StoredInstance, Problem] | None = None

    @cached_property
    def _lines(self) -> dict[tuple[Any, ...], StoredInstance]:
        return {(*x.key, x.digest, x.definition): x for x in self._store.instances.history()}

    def _record(self, identity: tuple[Any, ...], objective: float) -> Record:
        """Find the record behind a row.

        If the table has lost its bookkeeping columns, the objective must match the current
        record's.
        """
        if identity in self._records:
            return self._records[identity]
        current = self._store.records.get(*identity[:3])
        stored = objective if pd.notna(objective) else None
        if current and not any(identity[3:]) and current.objective == stored:
            return current
        raise InputError(
            f"{self._store.folder} no longer holds the table's row of {identity[2]} on "
            f"{identity[1]}; load the table again"
        )

    def _problem(self, line: StoredInstance, catalog: Catalog) -> Problem:
        """Rebuild an instance's problem, or reuse it if it was the last one built."""
        if self._last is None or self._last[0] is not line:
            self._last = line, checks.rebuild(self._store, line, catalog)
        return self._last[1]

    def users(self, identity: tuple[Any, ...], objective: float) -> Arrays | None:
        record = self._record(identity, objective)
        if record.status != "ok":
            return None
        try:
            return users.users_in(self._store.arrays_at(record.arrays))
        except InputError as error:
            raise InputError(f"{record.solver} on {record.instance}: {error}") from None

    def solution(self, identity: tuple[Any, ...], objective: float, catalog: Catalog) -> Solution:
        record = self._record(identity, objective)
        line = self._lines.get((record.problem, record.instance, record.digest, record.definition))
        if line is None:
            raise InputError(f"{self._store.folder} has lost the instance {record.instance}")
        if line.checksum is None:
            return None, None
        try:
            problem = self._problem(line, catalog)
            if record.status != "ok":
                return problem, None
            arrays = self._store.arrays_at(record.arrays)
            return problem, checks.rescored(problem, arrays, record.objective, line.bound).answer
        except InputError as error:
            raise InputError(f"{record.solver} on {record.instance}: {error}") from None


def _with_readers(
    rows: pd.DataFrame, folders: Folders
) -> Iterator[tuple[_Reader, tuple[Any, ...], float]]:
    """Yield each row's reader, identity and objective."""
    readers: dict[str, _Reader] = {}
    for folder, identity, objective in zip(
        folder_column(rows), identities(rows), rows["objective"], strict=True
    ):
        if not isinstance(folder, str):
            raise InputError("answers are in a result folder: give it, or rows of its table")
        if folder not in readers:
            readers[folder] = _Reader(folders.store(folder))
        yield readers[folder], identity, objective


def solutions(rows: pd.DataFrame, folders: Folders, catalog: Catalog) -> Iterator[Solution]:
    """Yield the problem and the answer of each row.

    Every answer is checked, and must have its stored objective.
    """
    for reader, identity, objective in _with_readers(rows, folders):
        with one_thread():
            found = reader.solution(identity, objective, catalog)
        yield found


def stored_users(rows: pd.DataFrame, folders: Folders, name: str) -> list[Array | None] | None:
    """Read each row's values of "user_rate" or "user_sinr". A row without an answer has None.

    Returns None if any answer was stored without them.
    """
    found = []
    for reader, identity, objective in _with_readers(rows, folders):
        stored = reader.users(identity, objective)
        if stored is not None and name not in stored:
            return None
        found.append(None if stored is None else stored[name])
    return found
