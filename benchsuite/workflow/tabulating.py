"""From the chosen runs to what `table` prints and saves."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from benchsuite.errors import InputError
from benchsuite.files.writing import replacing
from benchsuite.records.folders import Folders
from benchsuite.records.table import own
from benchsuite.report import comparison, markup, selection, series, style
from benchsuite.report.comparison import Comparison, Figure
from benchsuite.report.curves import Curve, is_time
from benchsuite.report.quantities import Quantity
from benchsuite.workflow.choosing import Choice, Query

FORMATS = ".tex", ".md", ".csv"


def checked_target(path: Path) -> Path:
    if path.suffix.lower() not in FORMATS or path.is_dir():
        raise InputError(f"cannot save {path}: the name must end in {', '.join(FORMATS)}")
    return path


def _narrow(choice: Choice, x: str) -> None:
    """Unlike an axis, the columns may be words."""
    if x in choice.of_solvers:
        choice.spread_over(x, numbers=False)
        choice.narrow(x)
        return
    if x not in selection.numeric_columns(choice.table):
        selection.check_by(choice.table, "", x, "columns")
    if selection.is_result(choice.table, x) or selection.differs_by_solver(choice.table, x):
        raise InputError(f"{x} differs between solvers, but the columns need a parameter")
    if x in selection.numeric_columns(choice.table):
        choice.narrow(x)
    else:
        by, choice.by = choice.by, [*choice.by, x]
        choice.narrow(None)
        choice.by = by


def _heading(x: Quantity, value: Any) -> str:
    if isinstance(value, bool | str) or not np.isfinite(value) or series.is_default(x.name, value):
        return series.words(x.name, value).removeprefix(f"{x.name} = ")
    digits = 10 if x.decibels is None else 4
    return f"{x.shown(np.array(value)):.{digits}g}".replace("-", "−")


def _comparison(choice: Choice, x: str, y: str) -> Comparison:
    choice.keep_picked_problems()
    _narrow(choice, x)
    y = "time_s" if y == "time" and y not in choice.table else y
    before = len(choice.notes)
    if y != "feasible":
        choice.keep_solvable()
    runs = choice.runs = choice.runs.assign(y=choice.values("y", y))
    if is_time(y) and runs.loc[~runs["self_reported"], "machine"].nunique() > 1:
        raise InputError("these times come from different machines; fix `machine`")
    table = choice.table.loc[runs.index]
    is_ours = table[y].equals(own(table, y))
    columns = sorted(choice.parts([x]), key=lambda part: _order(part.values[x]))
    rivals = [name for name in choice.by if name in choice.of_solvers]
    settings = [name for name in choice.by if name not in rivals]

    # A row is a solver under a setting. Rows compete if they were run on the same instances.
    rows = [
        Curve(solver, np.empty(0), np.empty(0), np.empty(0), part.values, index)
        for index, part in enumerate(choice.parts(choice.by))
        for solver in runs.loc[part.rows, "solver"].unique()
    ]
    names = choice.names()
    shown = list(series.labelled(lambda name: names.get(name, name), rows, choice.picks))
    parts = choice.parts(choice.by)
    runs = runs.assign(entry=-1)
    for number, row in enumerate(shown):
        within = runs.index.isin(parts[row.place].rows) & (runs["solver"] == row.name)
        runs.loc[within, "entry"] = number
    cells = [[Figure()] * len(columns) for _ in shown]
    for setting in choice.parts(settings):
        for place, column in enumerate(columns):
            here = runs.loc[setting.rows.intersection(column.rows)].query("entry >= 0")
            for entry, figure in comparison.figures(here, y, is_ours).items() if len(here) else ():
                cells[entry][place] = figure

    quantity = choice.quantity(x)
    values = [column.values[x] for column in columns]
    labels = [row.label or row.name for row in shown]
    for label in labels if choice.math else ():
        style.with_math(label)
    return Comparison(
        quantity,
        choice.quantity(y),
        values,
        [_heading(quantity, value) for value in values],
        list(zip(labels, cells, strict=True)),
        choice.notes[before:],
        choice.math,
    )


def _order(value: Any) -> float:
    """Numbers rise, and words keep their order."""
    return 0 if isinstance(value, bool | str) else value


def comparison_of(query: Query, x: str, y: str) -> tuple[Comparison, list[str]]:
    """The table, and what its reader should know."""
    with Folders() as folders:
        choice = Choice.of(query, x, folders)
        found = _comparison(choice, x, y)
    failed = [name for name, row in found.rows if any("°" in one.marks for one in row)]
    notes = [f"{name} has no feasible answer on some draws." for name in failed]
    return found, [*choice.notes, *notes]


def save(found: Comparison, path: Path) -> None:
    suffix, table = path.suffix.lower(), found.table()
    if suffix == ".csv":
        numbers = io.BytesIO()
        frame = found.frame().rename(columns=lambda value: f"{found.x.name}={value}")
        markup.write_csv(frame.reset_index(), numbers)
        content = numbers.getvalue()
    elif suffix == ".md":
        content = f"{markup.markdown_text(table.title)}\n\n{markup.markdown(table)}".encode()
    else:
        content = markup.latex_column(table).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(content)
