"""The README's table, from the published standard suites.

Usage: python scripts/headline_table.py
"""

from pathlib import Path

import pandas as pd

from benchsuite.package_data import entries
from benchsuite.plugins.discovery import built_in
from benchsuite.records.folders import Folders
from benchsuite.report.formats import significant
from benchsuite.report.runs import runs_of
from benchsuite.report.summary.averages import speedup
from benchsuite.report.summary.leaders import lead
from benchsuite.report.summary.standings import ALL, summarise

RESULTS = Path(__file__).resolve().parents[1] / "results"


def row(problem: str, strongest: list[str], ours: str) -> str:
    """Write one row. The speed-up and the gain are over the instances that both solvers got."""
    catalog = built_in()
    with Folders() as folders:
        runs = runs_of(folders.table(RESULTS / problem, catalog), folders, catalog).table
    units = runs["units"].iloc[0]
    overall = summarise(runs).set_index(["group", "solver"]).loc[ALL, ours]
    gap = overall["gap_db"] if units.decibels else 100 * overall["gap"]
    runs = runs.set_index("key")
    theirs = pd.concat([runs[runs["solver"] == name] for name in strongest])
    theirs = theirs[~theirs.index.duplicated()]
    own = runs[runs["solver"] == ours].loc[theirs.index]
    speed = speedup(own["time_s"].to_numpy(), theirs["time_s"].to_numpy()).value
    gain = lead(own.reset_index(), theirs.reset_index()).gain.value * (1 if units.decibels else 100)
    cells = [
        f"[`{problem}`](docs/problems/{problem}.md)",
        " or ".join(f"`{name}`" for name in theirs["solver"].unique()),
        f"`{ours}`",
        f"{significant(speed, 2)}×",
        f"{round(gain, 2) + 0:.2f} {units.of_gaps}",
        f"{gap:.2f} {units.of_gaps}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| problem | strongest baseline | ours | speed-up | gain | gap to the bound |")
    print("|---|---|---|--:|--:|--:|")
    for entry in entries():
        print(row(entry.problem, entry.strongest, entry.ours))
