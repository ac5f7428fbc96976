"""The tables and notes with which a run ends."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd

from benchsuite.records.scoring import NO_SOLUTION
from benchsuite.report.formats import BLANK, Units, duration, percent, significant
from benchsuite.report.markup import Cell, Table
from benchsuite.report.runs import Runs, new_records
from benchsuite.report.summary import notes, timing
from benchsuite.report.summary.standings import ALL, summarise
from benchsuite.report.summary.timing import Obstacle


def _cells(row: Any, units: Units, best: str) -> dict[str, str]:
    gap_to_best, gap = row.gap_to_best, row.gap
    if units.decibels:
        gap_to_best, gap = row.gap_to_best_db, row.gap_db
    lacks_solutions = NO_SOLUTION in row.statuses or row.solvable < row.instances
    time = duration(row.time_s) if row.feasible > 0 else BLANK
    return {
        "solver": row.entry,
        "status": row.statuses,
        "feasible, %": percent(row.feasible) if lacks_solutions else BLANK,
        units.heading("objective"): significant(units.objective(row.objective), 7),
        f"gap to {best}, {units.of_gaps}": units.gap_text(gap_to_best),
        units.heading("bound"): significant(units.objective(row.bound), 7),
        f"gap to bound, {units.of_gaps}": units.gap_text(gap),
        "time": time + (" (disturbed)" if row.disturbed else ""),
        "CPU time": duration(row.cpu_time_s) if row.parallel else BLANK,
        "in back end": BLANK if isnan(row.solver_time_s) else duration(row.solver_time_s),
        "runs on": row.interpreter or BLANK,
    }


def closing_tables(runs: pd.DataFrame) -> Iterator[Table]:
    """Make a table for each problem, with a row for each group and solver."""
    for problem, own in runs.groupby("problem", sort=False):
        summary = summarise(own, baselines=None)
        summary = summary[summary["group"] != ALL]
        best = "best" if summary["best_known"].all() else "best here"
        names = summary["label"].where(~summary["group"].duplicated(), "")
        rows = [
            {"instances": name} | _cells(row, own["units"].iloc[0], best)
            for name, row in zip(names, summary.itertuples(), strict=True)
        ]
        header = [name for name in rows[0] if any(row[name] != BLANK for row in rows)]
        cells = [[Cell(row[name]) for name in header] for row in rows]
        note = " ".join(notes.on_heavy_tails(summary.loc[summary["heavy_tail"], "entry"].tolist()))
        yield Table(f"{problem}: mean objective and gaps, median time", header, cells, note, 3)


def closing_notes(found: Runs) -> Iterator[str]:
    runs = found.table
    yield from new_records(runs)
    yield from notes.on_missed_solutions(runs)
    yield from notes.on_solvable(runs)
    yield from notes.on_convergence(runs, runs["entry"])
    # The table marks the other obstacles, or the command has just asked for them.
    each = (timing.obstacles(own) for _, own in runs.groupby("problem"))
    if any(Obstacle.SEPARATE_RUNS in obstacles for obstacles in each):
        yield Obstacle.SEPARATE_RUNS.note
    yield from found.notes
