"""Checking result folders, and writing their report or their leaderboard."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from benchsuite.errors import InputError, counted
from benchsuite.workflow.catalogs import catalog_for
from benchsuite.workflow.words import command_line

if TYPE_CHECKING:
    import pandas as pd

    from benchsuite.report.build import Written


def report_on(
    sources: "Sequence[Path] | pd.DataFrame",
    out: Path | None,
    baselines: list[str],
    target: float,
    only: str,
    solver_path: Sequence[Path] | None,
) -> "tuple[Path, Written]":
    """Report on folders, or on rows of their tables. Return its folder, and what it found."""
    from benchsuite.records.folders import Folders, folder_column
    from benchsuite.report.build import ReportRequest, build
    from benchsuite.report.loading import load

    if isinstance(sources, Sequence):
        places = list(sources)
    elif sources.empty or folder_column(sources).isna().any():
        raise InputError("a report needs rows of `load_results`, with their column `folder`")
    else:
        sources = sources.reset_index(drop=True)
        places = [Path(folder) for folder in folder_column(sources).unique()]
    choices = {"baseline": baselines, "target": target, "only": only}
    command = command_line("report", *places, out=out, **choices)
    with Folders() as folders:
        catalog = catalog_for([folders.store(place) for place in places], solver_path)
        loaded = load(sources, folders, catalog, only)
        out = out or places[0] / "report"
        return out, build(loaded, out, ReportRequest(baselines, target, command))


def leaderboard_of(root: Path, out: Path, solver_path: Sequence[Path] | None) -> list[str]:
    """Write the leaderboard of the result folders below `root`. Return a line for each suite."""
    from benchsuite.records.folders import Folders
    from benchsuite.report.leaderboard import boards, entries, pages

    own, contributed = entries.result_folders(root)
    pages.require_room(out)
    with Folders() as folders:
        stores = list(map(folders.store, own))
        catalog = catalog_for(stores, solver_path)  # a contributed folder asks for no code
        suites = entries.suites_of(root, stores, list(map(folders.store, contributed)), catalog)
        ranked = [(s, list(boards.boards_of(s, folders, catalog))) for s in boards.in_order(suites)]
        pages.write(ranked, entries.without_records(root), out)
    return [
        f"{suite.name}: {counted(sum(len(board.places) for board in found), 'row')}"
        for suite, found in ranked
    ]
