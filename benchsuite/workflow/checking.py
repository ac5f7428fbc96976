"""What the command `report` and the function `write_report` share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from benchsuite.errors import InputError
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
