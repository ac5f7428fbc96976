"""The summary and the fits as tables."""

from collections.abc import Iterator, Sequence
from math import isfinite, isnan
from typing import Any

import pandas as pd

from benchsuite.records.scoring import NO_SOLUTION
from benchsuite.report.formats import BLANK, Units, duration, percent, significant
from benchsuite.report.markup import Cell, Table
from benchsuite.report.summary import exponents, notes
from benchsuite.report.summary.standings import PROVEN
from benchsuite.report.sweeps import Sweep


def legend(target: float) -> str:
    return (
        "Means carry their 95 % intervals; times are medians with their quartiles; speed-ups are "
        "geometric means of ratios paired by instance. A run without a feasible answer counts as "
        "the worst gap seen on those instances, but at least 100 % or 3 dB, and as an infinite "
        "time; it blanks the objective and the speed-up. Optimal "
        f"is the share of runs within {significant(PROVEN)} of the certified bound. Bold marks a "
        "winner only where paired intervals put it ahead of every rival: in the gap to the best, "
        f"or in time among the solvers within {percent(target)} % of the best."
    )


def _gap(row: Any, name: str, units: Units, bold: bool = False) -> Cell:
    name, factor = (f"{name}_db", 1) if units.decibels else (name, 100)
    value, high = getattr(row, name), getattr(row, f"{name}_high")
    text = units.gap_text(value)
    if high - value >= 1e-6:
        text += f" ± {significant(factor * (high - value), 2)}"
    return Cell(text, value, bold)


def _objective(row: Any, units: Units) -> Cell:
    value, low, high = map(units.objective, (row.objective, row.objective_low, row.objective_high))
    text = significant(value, 4 if units.decibels else 5)
    if not isnan(high) and units.decibels:
        text += f" ({'−∞' if isnan(low) else significant(low)} to {significant(high)})"
    elif not isnan(high):
        text += f" ± {significant(high - value, 2)}"
    return Cell(text, value)


def _time(row: Any) -> Cell:
    text = duration(row.time_s)
    if isfinite(row.time_s):
        if row.attempts > 1:
            low, high = (
                duration(end, like=row.time_s) for end in (row.time_s_low, row.time_s_high)
            )
            text += f" ({low}–{high})"
        if row.jobs > 1:
            text += " ‡"
        if row.parallel:
            text += " ¶"
        if row.disturbed:
            text += " *"
    return Cell(text, row.time_s, row.fastest)


def _speedup(row: Any) -> Cell:
    text = significant(row.speedup)
    if row.speedup_high > row.speedup_low:
        text += f" ({significant(row.speedup_low, 2)}–{significant(row.speedup_high, 2)})"
    if row.across_runs and not isnan(row.speedup):
        text += " §"
    if row.disturbed and not isnan(row.speedup):
        text += " *"
    return Cell(text, row.speedup)


def _cells(row: Any, best: str, units: Units) -> dict[str, Cell]:
    verified = f"{row.verified}/{row.attempts}"
    if row.other:
        verified += f" ({row.other})"
    parameters = row.label.removeprefix(row.family)[1:-1].replace(",", ", ")
    return {
        "instances": Cell(parameters or BLANK),
        "solver": Cell(row.entry),
        "verified": Cell(verified, row.verified / row.attempts),
        "solvable": Cell(f"{row.solvable}/{row.instances}", row.solvable),
        "feasible, %": Cell(significant(100 * row.feasible), row.feasible),
        units.heading("objective"): _objective(row, units),
        f"gap to {best}, {units.of_gaps}": _gap(row, "gap_to_best", units, row.best),
        f"gap to bound, {units.of_gaps}": _gap(row, "gap", units),
        "optimal, %": Cell(significant(100 * row.optimal), row.optimal),
        "time": _time(row),
        "CPU time": Cell(duration(row.cpu_time_s) if row.parallel else BLANK, row.cpu_time_s),
        "back end": Cell(duration(row.solver_time_s), row.solver_time_s),
        "speed-up": _speedup(row),
        "runs on": Cell(row.interpreter or BLANK),
    }


def _lacks_solutions(part: pd.DataFrame) -> bool:
    left_out = part["solvable"] < part["instances"]
    return bool((left_out | part["other"].str.contains(NO_SOLUTION)).any())


def _notes(part: pd.DataFrame, units: Units) -> Iterator[str]:
    if units.decibels:
        yield "Objectives are the decibels of the mean, and gaps the mean of the decibels."
    if _lacks_solutions(part):
        solvable, instances = part.drop_duplicates("group")[["solvable", "instances"]].sum()
        yield (
            f"Means, times and the share of feasible answers are over the {solvable} of "
            f"{instances} instances with a known solution."
        )
    for name in part["baseline_entry"].dropna().unique():
        yield f"Speed-up over {name}."
    if part["solver_time_s"].notna().any():
        yield "Back end is the time inside a wrapped solver, without modelling."
    if not part["best_known"].all():
        yield "Best here: there is no reference answer, so it is the best of these solvers."
    if part["gap"].isna().all():
        yield "There is no certified bound."
    if part["self_reported"].any():
        yield "† Its times are self-reported, and not ranked."
    if (part["jobs"] > 1).any():
        yield "‡ Timed while other solves ran at once (--jobs or --scheduler)."
    if part["across_runs"].any():
        yield "§ Across separate runs, between which the machine may have drifted."
    if part["parallel"].any():
        yield "¶ It works in several threads or processes."
    if part["disturbed"].any():
        yield "* Some of its times, or the baseline's, are from a busy machine and win nothing."
    yield from notes.on_heavy_tails(part.loc[part["heavy_tail"], "entry"].tolist())


def summary_table(part: pd.DataFrame, units: Units) -> Table:
    """Make the table of one problem and family, without the columns that are blank throughout."""
    best = "best" if part["best_known"].all() else "best here"
    rows = [_cells(row, best, units) for row in part.itertuples()]
    header = [name for name in rows[0] if any(row[name].text != BLANK for row in rows)]
    if not _lacks_solutions(part):
        header = [name for name in header if name not in ("solvable", "feasible, %")]
    body = [[row[name] for name in header] for row in rows]
    title = f"{part['problem'].iloc[0]}: {part['family'].iloc[0]}"
    return Table(title, header, body, " ".join(_notes(part, units)), header.index("solver") + 1)


def fit_frame(sweeps: Sequence[Sweep]) -> pd.DataFrame:
    """Make the rows of scaling.csv. The column `marks` is there only if an exponent has one."""
    rows, marks = [], []
    for sweep in sweeps:
        for entry, one in sweep.exponents().items():
            where = sweep.problem, sweep.name, sweep.axis, entry
            sizes = " ".join(map(str, one.fit.sizes))
            rows.append((*where, sizes, *one.fit.exponent, *one.of_iteration))
            marks.append(one.marks)
    fitted = [f"{name}{end}" for name in ("total", "iteration") for end in ("", "_low", "_high")]
    frame = pd.DataFrame(rows, columns=["problem", "instances", "axis", "entry", "sizes", *fitted])
    return frame.assign(marks=marks) if any(marks) else frame


def _exponent(value: float, high: float, marks: str) -> Cell:
    return Cell(
        BLANK if isnan(value) else f"{value:.2f} ± {high - value:.2f} {marks}".strip(), value
    )


def fit_tables(sweeps: Sequence[Sweep]) -> Iterator[Table]:
    """Make a table of exponents for each size of one problem."""
    for axis in dict.fromkeys(sweep.axis for sweep in sweeps):
        found = [
            (sweep.name, entry, one)
            for sweep in sweeps
            if sweep.axis == axis
            for entry, one in sweep.exponents().items()
        ]
        rows = [
            [
                *map(Cell, (name, entry, ", ".join(map(str, one.fit.sizes)))),
                _exponent(one.fit.exponent.value, one.fit.exponent.high, one.marks),
                _exponent(one.of_iteration.value, one.of_iteration.high, one.marks),
            ]
            for name, entry, one in found
        ]
        header = ["instances", "solver", f"{axis} used", "whole solve", "one iteration"]
        said = ["With 95 % intervals, from the largest sizes at which every run was verified."]
        said += exponents.notes_on([one for _, _, one in found])
        if rows:
            title = f"{sweeps[0].problem}: exponent of time in {axis}"
            yield Table(title, header, rows, " ".join(said), 3)


def as_stored(summary: pd.DataFrame) -> pd.DataFrame:
    """Give the summary the columns of summary.csv, which calls the gap to the best `loss`."""
    stored = summary.drop(columns="heavy_tail")
    return stored.rename(columns=lambda name: name.replace("gap_to_best", "loss"))
