"""The result folders below a folder: each suite's own, and those that were contributed to it."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.errors import InputError, counted
from benchsuite.records import credits
from benchsuite.records.contents import Contents
from benchsuite.records.credits import Credit, credit_of
from benchsuite.records.lines import StoredInstance
from benchsuite.records.provenance import scrub
from benchsuite.records.store import Store
from benchsuite.records.table import table_of
from benchsuite.records.verify import Audit

CONTRIBUTED = "contributed"
Identity = tuple[str | None, ...]


@dataclass(frozen=True)
class Entry:
    """A verified folder. Its table has only the instances of its suite."""

    store: Store
    table: pd.DataFrame
    credit: Credit
    notes: list[str]


@dataclass(frozen=True)
class Suite:
    name: str
    own: Entry
    contributed: list[Entry] = field(default_factory=list)


def _below(root: Path, name: str) -> list[Path]:
    """List the folders that hold a file of this name, but for hidden ones."""
    found = (file.parent for file in root.rglob(name))
    shown = (at for at in found if not any(p[0] == "." for p in at.relative_to(root).parts))
    return sorted(shown, key=Path.as_posix)


def result_folders(root: Path) -> tuple[list[Path], list[Path]]:
    """List the suites' own folders, and the contributed ones."""
    if not root.is_dir():
        raise InputError(f"{root} is not a folder")
    # A folder that has lost its records is still found by its other files, and then refused.
    folders = {*_below(root, "records.jsonl"), *_below(root, "instances.jsonl")}
    contributed = {
        folder
        for folder in (*folders, *_below(root, credits.FILE))
        if CONTRIBUTED in folder.relative_to(root).parts[:-1]
    }
    own = folders - contributed
    if not own:
        raise InputError(f"there is no result folder below {root}, outside {CONTRIBUTED}/")
    return sorted(own, key=Path.as_posix), sorted(contributed, key=Path.as_posix)


def without_records(root: Path) -> dict[str, Path]:
    """Find the folders that have a report but no records, by their names."""
    found = (at.parent if at.name == "report" else at for at in _below(root, "report.md"))
    bare = (at for at in found if root in at.parents and not (at / "records.jsonl").exists())
    return {at.relative_to(root).as_posix(): at for at in bare}


def _identity(line: StoredInstance) -> Identity:
    return *line.key, line.digest, line.definition


def _instances(store: Store) -> set[Identity]:
    return {_identity(held.instance) for held in Contents(store)}


def _verified(store: Store, catalog: Catalog, wanted: set[Identity], credit: Credit) -> Entry:
    """Score the answers on the wanted instances again. Raise InputError at any fault."""
    audit = Audit(store, catalog)
    table = table_of(store, audit.instances(lambda line: _identity(line) in wanted), catalog)
    faults = [*audit.faults, *audit.edits, *audit.unverified]
    if len(faults) > 1:
        raise InputError(f"it has {counted(len(faults), 'fault')}, such as: {faults[0]}")
    if faults or table.empty:
        raise InputError(". ".join(faults or ["it holds no current record", *audit.notes]))
    return Entry(store, table, credit, list(map(scrub, audit.notes)))


def _own_entry(store: Store, catalog: Catalog, common: Credit) -> Entry:
    credit = credit_of(store.folder)
    entry = _verified(store, catalog, _instances(store), credit or common)
    if credit is not None:
        credit.require_known(entry.table["solver"], store.folder)
    return entry


def _code_hashes(store: Store) -> dict[str, dict[str, str]]:
    """Give for each solver the hashes of the users' code behind its current records."""
    records = (record for held in Contents(store) for record in held.records)
    return {record.solver: record.code or {} for record in records}


def _add_contribution(store: Store, catalog: Catalog, suites: list[Suite]) -> None:
    """Verify a contributed folder, and add it to the suite whose instances it matches best."""
    credit = credit_of(store.folder)
    if credit is None or not credit.authors:
        raise InputError(f'it needs a file {credits.FILE}, with a line authors = "…"')
    held = _instances(store)
    each = [(suite, _instances(suite.own.store)) for suite in suites]
    suite, wanted = max(each, key=lambda pair: len(held & pair[1]) / len(held | pair[1]))
    if not held & wanted:
        raise InputError(
            "it shares no instance with any suite here. Run the same suite, with the same files "
            "under the same names, and the same code for a problem or a family of your own"
        )
    entry = _verified(store, catalog, wanted, credit)
    credit.require_known(entry.table["solver"], store.folder)
    theirs, ours = _code_hashes(store), _code_hashes(suite.own.store)
    for solver in theirs.keys() & ours.keys():
        if theirs[solver] != ours[solver]:
            raise InputError(
                f"its {solver} has other code than in {suite.name}; use that, or another name"
            )
    if set(entry.table["solver"]) <= ours.keys():
        raise InputError(f"it has no solver that {suite.name} lacks")
    if held - wanted:
        entry.notes.append(f"Left out, as the suite lacks them: {len(held - wanted)} instances.")
    suite.contributed.append(entry)


def suites_of(
    root: Path, own: list[Store], contributed: list[Store], catalog: Catalog
) -> list[Suite]:
    """Verify all folders. Raise InputError that names each one that cannot be listed."""
    suites, refusals = [], []
    common = credit_of(root) or Credit()
    for store in own:
        name = store.folder.relative_to(root).as_posix()
        try:
            entry = _own_entry(store, catalog, common)
            suites.append(Suite(root.resolve().name if name == "." else name, entry))
        except InputError as error:
            refusals.append(f"{store.folder} is refused: {error}")
    for store in contributed if not refusals else ():
        try:
            _add_contribution(store, catalog, suites)
        except InputError as error:
            refusals.append(f"{store.folder} is refused: {error}")
    if refusals:
        raise InputError("\n".join([*refusals, "No page was written."]))
    common.require_known((name for one in suites for name in one.own.table["solver"]), root)
    return suites
