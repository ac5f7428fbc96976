"""One quantity, with a row for each solver and a column for each value of a parameter."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, isnan, log10, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchsuite.report import statistics as stats
from benchsuite.report import summary
from benchsuite.report.curves import is_time
from benchsuite.report.formats import BLANK, percent, significant
from benchsuite.report.markup import Cell, Table
from benchsuite.report.quantities import Quantity

GAPS = {"gap": "gap", "gap_to_best": "loss"}  # and their names in a summary
_MARKS = {
    "failed": ("°", "It has no feasible answer on some draws."),
    "self_reported": ("†", "Self-reported times."),
    "together": ("‡", "Timed while other solves ran."),
    "parallel": ("¶", "It uses several threads or processes."),
    "disturbed": ("*", "Timed on a busy machine."),
}


class Figure(NamedTuple):
    """The content of one cell."""

    value: float = nan
    bold: bool = False
    marks: str = ""


def figures(runs: pd.DataFrame, y: str, is_ours: bool) -> dict[Any, Figure]:
    """For each entry on one set of instances, by the rules of a report. `y` is a column too."""
    found = {}
    in_decibels = "_db" * bool(runs["units"].iloc[0].decibels)
    for row in summary.compared(runs):
        own = runs[(runs["entry"] == row["entry"]) & (runs["counts"] | (y == "feasible"))]
        whole = row["attempts"] == row["instances"] and (own["status"] != "skipped").any()
        flags = {"failed": y != "feasible" and (own["status"] != "ok").any()}
        bold = False
        if is_time(y):
            times = own["y"].where(own["status"] == "ok", np.inf).to_numpy()
            value = nan if np.isnan(times).any() else stats.quantile(times, 0.5)
            bold = y == "time_s" and row.get("fastest", False)
            flags |= {name: row.get(name) for name in ("self_reported", "parallel", "disturbed")}
            flags["together"] = row["jobs"] > 1
        elif y in GAPS and is_ours:
            value = row.get(GAPS[y] + in_decibels, nan)
            bold = row.get("best", False)
        else:
            value = stats.mean(own["y"]).value
            bold = y == "objective" and is_ours and row.get("best", False)
        marks = "".join(mark for name, (mark, _) in _MARKS.items() if flags.get(name))
        found[row["entry"]] = Figure(value, bold and isfinite(value), marks) if whole else Figure()
    return found


def _time_unit(seconds: Sequence[float]) -> tuple[float, str]:
    """The largest in which the shortest time is at least 0.1."""
    least = min(seconds, default=1.0)
    return (1, "s") if least >= 0.1 else (1e3, "ms") if least >= 1e-4 else (1e6, "µs")


def _with_digits(value: float, digits: int) -> str:
    """Trailing zeros are kept, so that all numbers show the same precision."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not 1e-4 <= abs(rounded) < 10**digits:
        return significant(value, digits)
    return f"{rounded:.{digits - 1 - int(np.floor(log10(abs(rounded))))}f}"


@dataclass(frozen=True)
class Comparison:
    x: Quantity
    y: Quantity
    values: list[Any]  # of x
    headings: list[str]
    rows: list[tuple[str, list[Figure]]]
    notes: list[str]
    math: bool = False

    def frame(self) -> pd.DataFrame:
        """In the unit of the same quantity's figure."""
        numbers = self.y.shown(np.array([[one.value for one in row] for _, row in self.rows]))
        names = pd.Index([name for name, _ in self.rows], name="solver")
        frame = pd.DataFrame(numbers, names, pd.Index(self.values, name=self.x.name))
        frame.attrs["quantity"] = self.y.label
        return frame

    def _unit(self) -> tuple[float, str]:
        """The factor for the printed numbers, and the quantity's name in that unit."""
        numbers = self.frame().to_numpy()
        if is_time(self.y.name):
            factor, unit = _time_unit(numbers[np.isfinite(numbers) & (numbers > 0)].tolist())
            return factor, f"{self.y.label.removesuffix(' (s)')} ({unit})"
        if self.y.label.startswith(("Relative gap", "Share of")):
            return 100, f"{self.y.label} (%)"
        return 1, self.y.label

    def _notes(self) -> Iterator[str]:
        cells = [one for _, row in self.rows for one in row]
        timed = is_time(self.y.name)
        yield "Medians over the draws." if timed else "Means over the draws."
        if any(one.bold for one in cells):
            among = f" among those within {percent(summary.TARGET)} % of the best" * timed
            yield f"Bold: {'fastest' if timed else 'best'}{among}, by paired 95 % intervals."
        for mark, text in _MARKS.values():
            if any(mark in one.marks for one in cells):
                yield f"{mark} {text}"
        yield from self.notes

    def table(self) -> Table:
        factor, title = self._unit()
        digits = 3 if factor != 1 or is_time(self.y.name) or self.y.name in GAPS else 4
        rows = []
        for (name, own), numbers in zip(self.rows, self.frame().to_numpy(), strict=True):
            cells = [Cell(name)]
            for one, value in zip(own, numbers, strict=True):
                text = BLANK if isnan(value) else "∞"
                if isfinite(value):
                    rounding = self.y.name in GAPS and abs(value) < 1e-10
                    text = _with_digits(0.0 if rounding else factor * value, digits)
                cells.append(Cell(re.sub("^-", "−", text) + one.marks, value, one.bold))
            rows.append(cells)
        header = [self.x.label, *self.headings]
        return Table(title, header, rows, " ".join(self._notes()), math=self.math)
