"""The README's table, from the published standard suites.

Usage: python scripts/headline_table.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchsuite import load_results
from benchsuite.plugins.discovery import built_in
from benchsuite.records.scoring import relative_gap
from benchsuite.report.formats import significant
from benchsuite.report.statistics import geometric_ratio
from benchsuite.workflow.display import units_of

RESULTS = Path(__file__).resolve().parents[1] / "results"
PAIRS = {  # the usual solvers, of which the first that was given an instance counts, and ours
    "unit-modulus": (["rga"], "coordinate"),
    "wmmse-step": (["cvxpy"], "dual"),
    "sum-mi": (["us-ago-r"], "joint"),
    "ris-rate": (["ris-ao[phase=pymanopt-cg]"], "ris-joint"),
    "min-power": (["power-ao"], "power-joint"),
    "mimo-rate": (["mimo-pg", "mimo-wmmse"], "mimo-joint"),
}


def row(problem: str, usual: list[str], ours: str) -> str:
    """Over the instances that both solvers were given."""
    units = units_of(built_in().problem(problem))
    runs = load_results(RESULTS / problem).set_index("instance")
    theirs = pd.concat([runs[runs["solver"] == name] for name in usual])
    theirs = theirs[~theirs.index.duplicated()]
    own = runs[runs["solver"] == ours].loc[theirs.index]
    speed = geometric_ratio(theirs["time_s"].to_numpy(), own["time_s"].to_numpy()).value
    ends = zip(own["tightest_bound"], own["objective"], strict=True)
    shares = pd.Series([relative_gap(bound, found, None) for bound, found in ends], dtype=float)
    if units.decibels:
        gains = 10 * units.sense * np.log10(own["objective"] / theirs["objective"])
        gaps = shares.map(units.gap)
    else:
        gains = 100 * units.sense * (own["objective"] / theirs["objective"] - 1)
        gaps = 100 * shares
    cells = [
        f"[`{problem}`](docs/problems/{problem}.md)",
        " or ".join(f"`{name}`" for name in usual),
        f"`{ours}`",
        f"{significant(speed, 2)}×",
        f"{round(gains.mean(skipna=False), 2) + 0:.2f} {units.of_gaps}",
        f"{gaps.mean(skipna=False):.2f} {units.of_gaps}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| problem | usual solver | ours | speed-up | gain | gap to the bound |")
    print("|---|---|---|--:|--:|--:|")
    for problem, pair in PAIRS.items():
        print(row(problem, *pair))
