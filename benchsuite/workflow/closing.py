"""What a run says at its end: the summary of its batches, and what their solvers should know."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from benchsuite.contract.catalog import Catalog
from benchsuite.records.folders import Folders
from benchsuite.records.store import Store
from benchsuite.report.runs import runs_of
from benchsuite.report.summary.notes import on_missed_solutions
from benchsuite.report.terminal import closing_notes, closing_tables
from benchsuite.suites.batch import Batch
from benchsuite.workflow.display import print_table
from benchsuite.workflow.words import say


@dataclass(frozen=True)
class Conclusion:
    table: pd.DataFrame  # of the whole folder
    warnings: list[str]  # on the stale records that it leaves out
    found_all: bool  # False if a solver found no solution where one is known


def rows_of(table: pd.DataFrame, batches: Sequence[Batch]) -> pd.DataFrame:
    """Keep the rows that the batches list, in their order."""
    keys = zip(table["problem"], table["instance"], table["solver"], strict=True)
    places = {key: place for place, key in enumerate(keys)}
    wanted = (
        (batch.problem.name, f"{group.prefix}/{seed}", solver)
        for batch in batches
        for group in batch.source.groups()
        for seeds in group.seeds
        for seed in seeds
        for solver in batch.solvers
    )
    return table.iloc[list(dict.fromkeys(places[key] for key in wanted if key in places))]


def conclude(store: Store, batches: Sequence[Batch], catalog: Catalog, table: bool) -> Conclusion:
    """Print a run's closing tables and notes, and load the folder's table."""
    with Folders(store) as folders:
        whole = folders.table(store.folder, catalog)
        found = runs_of(rows_of(whole, batches), folders, catalog, labelled=False)
    for one in closing_tables(found.table) if table else ():
        rows = ([cell.text for cell in row] for row in one.rows)
        print_table(one.title, one.header, rows, one.labels)
        if one.note:
            say(one.note)
    for line in (*closing_notes(found), *folders.notes):
        say(line)
    return Conclusion(whole, folders.warnings, not on_missed_solutions(found.table))
