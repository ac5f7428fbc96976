"""A table for a paper, with a row for each solver, as a frame, as text and as a file."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, isnan, log10, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchsuite.errors import InputError
from benchsuite.files.writing import replacing
from benchsuite.report import markup, style
from benchsuite.report.formats import BLANK, percent, significant
from benchsuite.report.markup import Cell, Table
from benchsuite.report.quantities import Quantity
from benchsuite.report.summary.measures import Measure, Sort
from benchsuite.report.summary.points import FAILED
from benchsuite.report.summary.standings import TARGET
from benchsuite.report.summary.timing import Obstacle

FORMATS = ".tex", ".md", ".csv", ".html"
_METHODS = {"mean": "means", "median": "medians", "db": "means of the decibels"}


class Figure(NamedTuple):
    """The content of one cell."""

    value: float = nan
    bold: bool = False
    marks: str = ""


class Column(NamedTuple):
    key: Any  # the value of the parameter, or the name of the quantity
    heading: str
    measure: Measure
    cells: list[Figure]


def _time_unit(seconds: Sequence[float]) -> tuple[float, str]:
    """Choose the largest unit in which the shortest time is at least 0.1, but no µs for seconds."""
    least = min(seconds, default=1.0)
    if least >= 0.1:
        return 1, "s"
    return (1e3, "ms") if least >= 1e-4 or max(seconds) >= 1 else (1e6, "µs")


def _in_print_unit(label: str, columns: Sequence[Column]) -> tuple[float, str]:
    """Give the factor for the printed numbers of one quantity, and its label in that unit."""
    if columns[0].measure.sort is Sort.TIME:
        seconds = (cell.value for column in columns for cell in column.cells)
        factor, unit = _time_unit([value for value in seconds if isfinite(value) and value > 0])
        return factor, f"{label.removesuffix(' (s)')} ({unit})"
    if label.startswith(("Relative gap", "Share of")):
        return 100, f"{label} (%)"
    return 1, label


def _with_digits(value: float, digits: int) -> str:
    """Keep trailing zeros, so that all numbers show the same precision."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not 1e-4 <= abs(rounded) < 10**digits:
        return significant(value, digits)
    return f"{rounded:.{digits - 1 - int(np.floor(log10(abs(rounded))))}f}"


def _cell(figure: Figure, sort: Sort, factor: float) -> Cell:
    value = figure.value
    if not isfinite(value):
        text = BLANK if isnan(value) else "∞"
    elif sort in (Sort.GAIN, Sort.EXPONENT):
        text = f"{value:z.2f}"
    elif sort is Sort.GAP and abs(value) < 1e-10:  # rounding
        text = "0"
    else:
        is_precise = factor == 1 and sort not in (Sort.TIME, Sort.SPEEDUP, Sort.GAP)
        text = _with_digits(factor * value, 4 if is_precise else 3)
    return Cell(re.sub("^-", "−", text) + figure.marks, value, figure.bold)


def _method(measure: Measure) -> str:
    is_geometric = measure.sort is Sort.SPEEDUP and measure.average == "mean"
    return "geometric means" if is_geometric else _METHODS[measure.average]


@dataclass(frozen=True)
class Comparison:
    labels: list[str]  # of the rows
    columns: list[Column]
    parameter: Quantity | None  # whose values the columns are, unless they are quantities
    methods: list[str]  # how its numbers were taken, which is no cause for a warning
    notes: list[str]
    math: bool = False
    caption: str | None = None

    def frame(self) -> pd.DataFrame:
        """Give the numbers in the unit of the same quantity's figure."""
        numbers = np.array([[cell.value for cell in column.cells] for column in self.columns]).T
        name = self.parameter.name if self.parameter else "quantity"
        keys = pd.Index([column.key for column in self.columns], name=name)
        frame = pd.DataFrame(numbers, pd.Index(self.labels, name="solver"), keys)
        labels = {column.key: column.measure.quantity.label for column in self.columns}
        frame.attrs["footnote"] = self._footnote()
        frame.attrs["quantity"] = next(iter(labels.values())) if self.parameter else labels
        return frame

    def _averages(self) -> Iterator[str]:
        measures = [c.measure for c in self.columns if c.measure.sort is not Sort.EXPONENT]
        if not measures:
            return
        first = _method(measures[0])
        nouns = {Sort.TIME: "times", Sort.SPEEDUP: "speed-ups"}
        others = dict.fromkeys(
            f"; {nouns.get(one.sort, one.quantity.name)}: {_method(one)}"
            for one in measures
            if _method(one) != first
        )
        yield f"{first.capitalize()} over the draws{''.join(others)}."
        gains = [one for one in measures if one.sort is Sort.GAIN and one.average != "median"]
        if gains and gains[0].quantity.holds_decibels:
            yield "The gain is the mean difference in decibels."
        elif gains:
            yield "The gain compares two means after each draw is divided by its best known."

    def _bold_type(self) -> Iterator[str]:
        bold = {c.measure.is_timed for c in self.columns if any(cell.bold for cell in c.cells)}
        fastest = f"fastest among those within {percent(TARGET)} % of the best"
        if bold:
            meaning = ", or ".join(fastest if is_timed else "best" for is_timed in sorted(bold))
            yield f"Bold: {meaning}, by paired 95 % intervals."

    def _footnote(self) -> str:
        """Join the method, the meaning of bold type and of each mark, and all the notes."""
        used = {mark for column in self.columns for cell in column.cells for mark in cell.marks}
        marks = {obstacle.note: obstacle.mark for obstacle in Obstacle if obstacle.mark in used}
        said = [*self._averages(), *self.methods, *self._bold_type()]
        if FAILED in used:
            charged = {
                Sort.TIME: " A failure takes forever.",
                Sort.GAP: " A failure has the worst gap.",
            }
            sorts = {c.measure.sort for c in self.columns}
            said.append(f"{FAILED} A solver fails on some draws.")
            said[-1] += "".join(text for sort, text in charged.items() if sort in sorts)
        said += (f"{marks[note]} {note}" if note in marks else note for note in self.notes)
        return " ".join(said)

    def table(self) -> Table:
        footnote = self._footnote()
        if self.parameter is None:
            units = [_in_print_unit(column.heading, [column]) for column in self.columns]
            factors, header = [f for f, _ in units], ["Solver", *(label for _, label in units)]
            title = "Comparison of the solvers"
        else:
            factor, title = _in_print_unit(self.columns[0].measure.quantity.label, self.columns)
            factors = [factor] * len(self.columns)
            headings = (markup.without_math(c.heading, self.math) for c in self.columns)
            header = [self.parameter.label, *headings]
            if self.caption is not None:
                footnote = f"{title}. {footnote}"
        cells = [
            [_cell(figure, column.measure.sort, factor) for figure in column.cells]
            for column, factor in zip(self.columns, factors, strict=True)
        ]
        rows = [[Cell(label), *row] for label, *row in zip(self.labels, *cells, strict=True)]
        title = title if self.caption is None else self.caption
        for text in (title, *header, *self.labels) if self.math else ():
            style.with_math(text)  # refuses what is no mathematics
        return Table(title, header, rows, footnote, math=self.math, stacked=self.parameter is None)


def checked_target(path: Path) -> Path:
    if path.suffix.lower() not in FORMATS or path.is_dir():
        raise InputError(f"cannot save {path}: the name must end in {', '.join(FORMATS)}")
    return path


def _as_csv(found: Comparison) -> bytes:
    frame, numbers = found.frame(), io.BytesIO()
    if found.parameter is not None:
        frame = frame.add_prefix(f"{found.parameter.name}=")
    markup.write_csv(frame.reset_index(), numbers)
    return numbers.getvalue()


def save(found: Comparison, path: Path) -> None:
    suffix, table = path.suffix.lower(), found.table()
    if suffix == ".csv":
        content = _as_csv(found)
    elif suffix == ".md":
        content = markup.markdown_with_title(table).encode(errors="replace")
    elif suffix == ".html":
        content = markup.html_page(table).encode(errors="replace")
    else:
        content = markup.latex_column(table, path.stem).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(content)
