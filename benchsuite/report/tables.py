"""The summary and the fits, as tables and as sentences."""

from collections.abc import Iterator, Sequence
from math import isfinite, isnan
from typing import Any

import pandas as pd

from benchsuite.report.formats import BLANK, duration, percent, significant
from benchsuite.report.markup import Cell, Table
from benchsuite.report.scaling import Sweep
from benchsuite.report.statistics import Interval
from benchsuite.report.summary import ALL, PROVEN


def legend(target: float) -> str:
    return (
        "Means carry their 95 % intervals; times are medians with their quartiles; speed-ups are "
        "geometric means of ratios paired by instance. A run without a verified answer counts as "
        "a gap of 100 % and an infinite time, and blanks the objective and the speed-up. Optimal "
        f"is the share of runs within {significant(PROVEN)} of the certified bound. Bold marks a "
        "winner only where paired intervals put it ahead of every rival: in the gap to the best "
        f"known, or in time among the solvers within {percent(target)} % of the best known."
    )


def _gap(value: float, high: float, bold: bool = False) -> Cell:
    spread = (
        "" if isnan(high) or high - value < 1e-6 else f" ± {significant(100 * (high - value), 2)}"
    )
    return Cell(percent(value) + spread, value, bold)


def _cells(row: Any) -> dict[str, Cell]:
    objective = significant(row.objective, 5)
    if not isnan(row.objective_high):
        objective += f" ± {significant(row.objective_high - row.objective, 2)}"
    time = duration(row.time_s)
    if isfinite(row.time_s) and row.attempts > 1:
        time += f" ({duration(row.time_s_low, row.time_s)}–{duration(row.time_s_high, row.time_s)})"
    speedup = significant(row.speedup)
    if row.speedup_high > row.speedup_low:
        speedup += f" ({significant(row.speedup_low, 2)}–{significant(row.speedup_high, 2)})"
    verified = f"{row.verified}/{row.attempts}" + f" ({row.other})" * bool(row.other)
    return {
        "instances": Cell(
            row.group.removeprefix(row.family).strip("[]").replace(",", ", ") or BLANK
        ),
        "solver": Cell(row.entry),
        "verified": Cell(verified, row.verified / row.attempts),
        "objective": Cell(objective, row.objective),
        "gap to bound, %": _gap(row.gap, row.gap_high),
        "gap to best, %": _gap(row.loss, row.loss_high, row.best),
        "optimal, %": Cell(significant(100 * row.optimal), row.optimal),
        "time": Cell(
            time + " ‡" * (row.jobs > 1 and isfinite(row.time_s)), row.time_s, row.fastest
        ),
        "back end": Cell(duration(row.solver_time_s), row.solver_time_s),
        "speed-up": Cell(speedup, row.speedup),
    }


def summary_tables(summary: pd.DataFrame) -> Iterator[Table]:
    """A table for each problem and family, without the columns that are blank throughout."""
    for (problem, family), part in summary.groupby(["problem", "family"], sort=False):
        rows = [_cells(row) for row in part.itertuples()]
        header = [name for name in rows[0] if any(row[name].text != BLANK for row in rows)]
        notes = [f"Speed-up over {name}." for name in part["baseline"].dropna().unique()]
        if "back end" in header:
            notes.append("Back end is the time inside a wrapped solver, without modelling.")
        if part["gap"].isna().all():
            notes.append("There is no certified bound: gaps are to the best known value.")
        body = [[row[name] for name in header] for row in rows]
        yield Table(
            f"{problem}: {family}", header, body, " ".join(notes), header.index("solver") + 1
        )


def fit_frame(sweeps: Sequence[Sweep]) -> pd.DataFrame:
    rows = [
        (sweep.problem, sweep.name, sweep.axis, entry, " ".join(map(str, whole.sizes)))
        + whole.exponent
        + (each.exponent if each and each.sizes == whole.sizes else Interval())
        for sweep in sweeps
        for entry, whole, each in sweep.fits()
        if whole
    ]
    fitted = [f"{name}{end}" for name in ("total", "iteration") for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["problem", "instances", "axis", "entry", "sizes", *fitted])


def fit_tables(fits: pd.DataFrame) -> Iterator[Table]:
    def exponent(value: float, high: float) -> Cell:
        return Cell(BLANK if isnan(value) else f"{value:.2f} ± {high - value:.2f}", value)

    for (problem, axis), part in fits.groupby(["problem", "axis"], sort=False):
        rows = [
            [
                *map(Cell, (row.instances, row.entry, row.sizes.replace(" ", ", "))),
                exponent(row.total, row.total_high),
                exponent(row.iteration, row.iteration_high),
            ]
            for row in part.itertuples()
        ]
        header = ["instances", "solver", f"{axis} used", "whole solve", "one iteration"]
        note = "With 95 % intervals, from the largest sizes at which every run was verified."
        yield Table(f"{problem}: exponent of time in {axis}", header, rows, note, 3)


def conclusions(summary: pd.DataFrame, target: float) -> Iterator[str]:
    """What the runs show about each problem, and no more."""
    for problem, part in summary[summary["group"] == ALL].groupby("problem", sort=False):
        everywhere = (part["attempts"] == part["attempts"].max()) & (part["verified"] > 0)
        ranked = part[everywhere].sort_values(["best", "loss"], ascending=[False, True])
        text = f"{problem}: {part['verified'].sum()} of {part['attempts'].sum()} runs are verified."
        if len(ranked) > 1:
            top = ranked.iloc[0]
            behind = f"on average {percent(top['loss'])} % from the best known"
            if top["best"]:
                text += f" {top['entry']} gives the best answers, {behind}."
            else:
                text += f" No solver is clearly ahead in quality; {top['entry']} is {behind}."
            for row in part[part["fastest"]].itertuples():
                text += f" Of the solvers within {percent(target)} %, {row.entry} is the fastest"
                lead = f", {significant(row.speedup)}× as fast as {row.baseline}"
                text += lead * bool(row.speedup > 1) + "."
        elif len(part) > 1:
            text += " No two solvers have answers on the same instances throughout; see the tables."
        yield text
