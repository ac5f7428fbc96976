"""Result folders, or rows of their tables, checked and merged for a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.errors import InputError, unknown
from benchsuite.records.folders import Folders, folder_column
from benchsuite.records.lines import Provenance, StoredInstance
from benchsuite.report import runs
from benchsuite.report.quantities import Quantities
from benchsuite.suites.groups import Member, shown_parameters
from benchsuite.suites.instance import label


@dataclass(frozen=True)
class Loaded:
    """Checked runs, with their traces."""

    table: pd.DataFrame
    provenance: list[Provenance]
    notes: list[str]
    faults: list[str]
    quantities: Quantities
    folders: Folders


def _checked_runs(
    sources: Sequence[Path] | pd.DataFrame, folders: Folders, catalog: Catalog, only: str
) -> pd.DataFrame:
    """Verify the sources, and join their rows. `only` keeps the groups whose name contains it."""
    rows: list[tuple[Path, pd.DataFrame | None]] = []
    if isinstance(sources, pd.DataFrame):
        rows += [(Path(at), own) for at, own in sources.groupby(folder_column(sources), sort=False)]
    else:
        rows += [(folder, None) for folder in sources]
    groups: dict[str, None] = {}
    tables = []
    for folder, own in rows:
        lines = folders.store(folder).instances
        shown = shown_parameters(
            (Member(n.problem, n.family, n.parameters) for n in lines), catalog
        )

        def wanted(line: StoredInstance, shown: Any = shown) -> bool:
            group = label(line.family, line.parameters)
            spelled_out = label(line.family, shown.get((line.problem, group), {}))
            groups[spelled_out] = None
            return only in group or only in spelled_out

        tables.append(folders.checked_table(folder, catalog, wanted, own))
    tables = [table for table in tables if len(table)]
    if not tables and only:
        raise unknown("group", only, list(groups)[:40])
    if not tables:
        raise InputError(" ".join(["no record is current.", *folders.notes, *folders.faults[:1]]))
    return pd.concat(tables, ignore_index=True)


def load(
    sources: Sequence[Path] | pd.DataFrame, folders: Folders, catalog: Catalog, only: str = ""
) -> Loaded:
    """Load folders, or rows of their tables. Of repeated runs, the last counts."""
    table = _checked_runs(sources, folders, catalog, only)
    found = runs.runs_of(table, folders, catalog)
    notes = folders.notes + found.notes
    repeated = found.table.duplicated(["problem", "key", "entry"], keep="last")
    if repeated.any():
        notes.append(f"{repeated.sum()} runs stand in several folders; the last folder's are used.")
    kept = found.table[~repeated]
    kept = kept.assign(trace=runs.traces(kept, folders, tolerant=True))  # the audit names a loss
    kept["folder"] = [folders.store(folder).folder for folder in kept["folder"]]  # as it was typed
    lines = {line.id: line for store in folders.stores_of(table) for line in store.provenance}
    notes += runs.remarks(kept, lines)
    provenance = [line for line in lines.values() if line.id in set(kept["provenance"].unique())]
    notes = list(dict.fromkeys(notes))
    return Loaded(kept, provenance, notes, folders.faults, found.quantities, folders)
