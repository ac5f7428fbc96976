"""Whether a stored instance or record is what today's code and data would give, by their hashes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from benchsuite.contract.specs import name_of
from benchsuite.earlier import records as earlier
from benchsuite.plugins.fingerprint import digest, file_digest
from benchsuite.records.lines import Record, StoredInstance
from benchsuite.records.provenance import Environment
from benchsuite.records.renewals import renewed, stored_renewals
from benchsuite.records.store import Store, belongs
from benchsuite.running import job as jobs
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance


def _named_files(spec: str) -> list[str]:
    """Hash each file that an option of the solver names."""
    hashes = []
    for value in re.findall(r"=([^\[\],=]+\.[^\[\],=]+)", spec):
        with suppress(OSError, ValueError):
            if Path(value).is_file():
                hashes.append(file_digest(Path(value)))
    return hashes


def stored_line(store: Store, wanted: StoredInstance) -> StoredInstance | None:
    """Return the instance's stored line, or None if its data or definition has changed."""
    line = store.instances.get(*wanted.key)
    if line and (line.digest, line.definition) == (wanted.digest, wanted.definition):
        return line
    return None


def solver_key(name: str) -> str:
    """Return the key under which a solver's renewals are counted."""
    return f"solver {name}"


class Freshness:
    """Compares a folder's stored hashes with those of today's code and data."""

    def __init__(self, store: Store, environment: Environment) -> None:
        self.environment = environment
        self.renewals = stored_renewals(store)
        self._store = store
        self._named_files = cache(_named_files)

    def renew(self, key: str) -> None:
        """Make all that is stored of this definition stale."""
        self.renewals[key] = self.renewals.get(key, 0) + 1

    def described(self, instance: Instance) -> StoredInstance:
        """Return the line of the unbuilt instance, with today's hash of its definition."""
        definitions = renewed(self.environment["definitions"], self.renewals)
        return jobs.described(instance, definitions.get(instance.definition_key))

    def stored(self, instance: Instance) -> StoredInstance | None:
        """Return the instance's stored line, or None if it is missing or stale."""
        return stored_line(self._store, self.described(instance))

    def _hash(self, name: str, kind: str, environment: Environment) -> str | None:
        """Return a solver's "code" or "fingerprint" hash, with its count of renewals."""
        text = environment["solvers"].get(name, {}).get(kind)
        return text and renewed({solver_key(name): text}, self.renewals)[solver_key(name)]

    def code(self, names: Sequence[str], environment: Environment | None = None) -> dict[str, str]:
        """Return a hash of the user's code in each of these solvers that is not built in."""
        hashes = {name: self._hash(name, "code", environment or self.environment) for name in names}
        return {name: text for name, text in hashes.items() if text}

    def fingerprint(
        self, batch: Batch, line: StoredInstance, record: Record, environment: Environment
    ) -> str:
        """Hash the solvers, files, settings and data that a record depends on."""
        names = name_of(record.solver), *record.uses
        versions = [self._hash(name, "fingerprint", environment) for name in names]
        files = self._named_files(record.solver)
        if earlier.was_hashed_without_files(record) and not files:
            return digest([versions, batch.repeats, batch.precision, line.digest])
        return digest([versions, files, batch.repeats, batch.precision, line.digest])

    def matches(self, batch: Batch, line: StoredInstance, record: Record) -> bool:
        """Tell whether a record was made with today's code, data and settings."""
        today = self.fingerprint(batch, line, record, self.environment)
        return belongs(record, line) and record.fingerprint == today
