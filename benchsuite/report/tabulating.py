"""From a query to the table that `table` prints and saves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.errors import InputError, counted
from benchsuite.records.folders import Folders
from benchsuite.report import columns, series, values
from benchsuite.report.comparison import Column, Comparison, Figure
from benchsuite.report.quantities import Quantity, is_time
from benchsuite.report.query import ROW, Asked, Query, Source, ask, source_of
from benchsuite.report.selection import Selection, select
from benchsuite.report.summary import exponents, points, standings
from benchsuite.report.summary.measures import Measure, Sort
from benchsuite.report.summary.notes import ON_FAILURES
from benchsuite.report.summary.rules import USUAL, Rules
from benchsuite.report.summary.samples import HIDDEN
from benchsuite.report.sweeps import is_size

EXPONENT = "exponent:"
_TITLES = {Sort.OBJECTIVE: "best", Sort.GAP: "best", Sort.GAIN: "best", Sort.SPEEDUP: "fastest"}


def _winners(runs: pd.DataFrame, measure: Measure) -> set[tuple[int, Any]]:
    """Find the series and points to set in bold type. The report's rules alone have winners."""
    title = "fastest" if measure.quantity.name == "time_s" else _TITLES.get(measure.sort)
    usual_average = replace(measure, rules=USUAL).average
    if title is None or measure.rules not in (USUAL, Rules(usual_average)):
        return set()
    shown = runs[runs["series"] != HIDDEN].assign(entry=runs["series"])
    return {
        (number, point)
        for (_, point), here in shown.groupby(["setting", "point"], sort=False)
        for number in standings.winners(here, title)
    }


def _figures(
    selection: Selection, name: str, rules: Rules, role: str = "y"
) -> tuple[dict[tuple[int, Any], Figure], Measure, list[str]]:
    """Give the cell of each series and point for one quantity, with its measure and notes."""
    runs, measure = values.measured(selection, name, rules, role)
    measure = values.as_average(selection, measure)
    summary = points.at_points(runs, selection.names, measure, marked=True)
    winners = _winners(runs, measure)
    figures = {}
    for row in summary.rows.itertuples():
        value = float(measure.quantity.shown(np.array(row.value)))
        is_bold = (row.series, row.point) in winners and bool(np.isfinite(value))
        figures[row.series, row.point] = Figure(value, is_bold, row.marks)
    return figures, measure, summary.notes


def _cells(
    figures: dict[tuple[int, Any], Figure], selection: Selection, point: Any
) -> list[Figure]:
    return [figures.get((number, point), Figure()) for number in range(len(selection.series))]


def _heading(x: Quantity, value: Any) -> str:
    if isinstance(value, bool | str) or not np.isfinite(value) or series.is_default(x.name, value):
        return series.words(x.name, value).removeprefix(f"{x.name} = ")
    digits = 10 if x.decibels is None else 4
    return f"{x.shown(np.array(value)):.{digits}g}".replace("-", "−")


def _check_parameter(asked: Asked, x: str) -> None:
    if x in asked.of_solvers:
        return
    table = asked.table
    if "," in x and x not in table:
        raise InputError(f"cannot read the columns '{x}': give a list, or --columns once for each")
    if x not in columns.numeric_columns(table) and not _is_quantity(table, x):
        columns.check_by(table, "", x, "columns")
    if _is_quantity(table, x):
        raise InputError(
            f"{x} differs between solvers, but the columns need a parameter. For a column for "
            f'each quantity, give a list: ["{x}", "time_s"]'
        )


def _is_quantity(table: pd.DataFrame, name: str) -> bool:
    """Tell whether a solve decides it, and not the instance or the solver's options."""
    if name not in table:
        return name.startswith(EXPONENT) or name in values.RELATIVE
    return name != "solver" and (
        columns.is_result(table, name) or columns.differs_by_solver(table, name)
    )


def _own_name(table: pd.DataFrame, name: str) -> str:
    """Turn "time" into the column `time_s`, unless the user has a column of that name."""
    return "time_s" if name == "time" and name not in table else name


def _over_parameter(source: Source, x: str, y: str) -> Comparison:
    """Tabulate one quantity, with a column for each value of a parameter."""
    asked = ask(source, x)
    _check_parameter(asked, x)
    selection, y = select(asked, x, numbers=False), _own_name(asked.table, y)
    places = [part.values[x] for part in series.parts(selection.table, [x])]
    places.sort(key=lambda value: 0 if isinstance(value, bool | str) else value)
    if y != "feasible":
        selection = selection.solvable(x)
    figures, measure, notes = _figures(selection, y, source.keywords.rules)
    parameter = values.quantity_of(selection, x)
    found = [
        Column(place, _heading(parameter, place), measure, _cells(figures, selection, place))
        for place in places
    ]
    notes = [*selection.notes, *notes, *values.on_unused_baseline(selection, [y])]
    return _comparison(selection, parameter, found, [], notes)


def _comparison(
    selection: Selection,
    parameter: Quantity | None,
    found: list[Column],
    methods: list[str],
    notes: Sequence[str],
) -> Comparison:
    keywords = selection.asked.source.keywords
    labels = [one.label for one in selection.series]
    notes = list(dict.fromkeys(notes))
    return Comparison(
        labels, found, parameter, methods, notes, bool(keywords.math), keywords.caption
    )


def _size_sweep(source: Source, size: str) -> Selection:
    """Select the sweep over a size, although `where` may fix the size for the other columns."""
    if size in np.atleast_1d(source.keywords.by or ()).tolist():
        raise InputError(f"the exponent is fitted over {size}, so that cannot be `by` too")
    where = source.query.where
    kept = {n: value for n, value in where.items() if n != size or np.ndim(value)}
    asked = ask(source.with_where(kept), size)
    columns.check_x(asked.table, size)
    is_parameter = size not in columns.PROGRESS and not columns.is_result(asked.table, size)
    selection = select(asked, size) if is_parameter else None
    if selection is None or not is_size(size.upper(), selection.runs["point"]):
        raise InputError(f"an exponent needs a size, such as {EXPONENT}M, and {size} is none")
    if selection.runs["point"].nunique() < 3:
        raise InputError(f"an exponent in {size} needs runs at three values of it or more")
    return selection.solvable(size)


def _most_complete_size(runs: pd.DataFrame, baseline: str | None) -> Any:
    """Find the largest size at which the greatest number of solvers have answered every draw."""
    wanted = runs[(runs["series"] != HIDDEN) | (runs["spec"] == baseline)]
    is_complete = (wanted["status"] == "ok").groupby([wanted["point"], wanted["spec"]]).all()
    solvers_by_size = is_complete.groupby(level="point").sum()
    return max(solvers_by_size.items(), key=lambda item: (item[1], item[0]))[0]


def _common_point(source: Source, sweeps: dict[str, Selection]) -> Selection:
    """Select the point of the other columns, on the sweeps of all exponents."""
    asked = ask(source, "")
    table = asked.table
    for sweep in sweeps.values():
        table = table[table[ROW].isin(sweep.table[ROW])]
    if table.empty:
        raise InputError(f"the sweeps over {' and '.join(sweeps)} have no such point in common")
    for size, sweep in sweeps.items():
        runs = sweep.runs[sweep.table[ROW].isin(table[ROW])]
        table = table[table[size] == _most_complete_size(runs, source.keywords.baseline)]
    return select(replace(asked, table=table), None, check=not sweeps)


def _exponent_column(name: str, sweep: Selection, selection: Selection) -> tuple[Column, list[str]]:
    size = name.removeprefix(EXPONENT)
    numbers = {(one.name, str(one.setting)): n for n, one in enumerate(sweep.series)}
    fits = exponents.exponents(sweep.runs)
    found = [
        fits.get(numbers.get((one.name, str(one.setting)), HIDDEN)) for one in selection.series
    ]
    cells = [Figure(one.fit.exponent.value, marks=one.marks) if one else Figure() for one in found]
    label = f"Exponent in {values.quantity_of(sweep, size).symbol}"
    notes = exponents.notes_on([one for one in found if one])
    return Column(name, label, Measure(Quantity(name, label), Sort.EXPONENT), cells), notes


def _rules_of(name: str, first: str, source: Source) -> Rules:
    """Give the rules for one column of a list, whose first quantity is `first`.

    Times and speed-ups keep their usual averages. A stand-in for failures serves only the first
    quantity, and the gain or speed-up that follows from it.
    """

    def measured(column: str) -> str:
        return values.RELATIVE[column] if values.is_relative(source.table, column) else column

    rules = source.keywords.rules
    if is_time(measured(name)):
        rules = replace(rules, average=None)
    if rules.has_stand_in and measured(name) != measured(first):
        rules = replace(rules, failures=None)
    return rules


def _quantity_column(selection: Selection, name: str, rules: Rules) -> tuple[Column, list[str]]:
    figures, measure, notes = _figures(selection, name, rules, "column")
    heading = measure.quantity.label
    if measure.baseline is not None:  # the footnote names it
        heading = heading.replace(f" over {values.baseline_label(selection)}", "", 1)
    return Column(name, heading, measure, _cells(figures, selection, 0)), notes


def _once_each(notes: list[str]) -> list[str]:
    """Keep the first note on each solver's failures. Every column has one, in its own words."""
    firsts: dict[str, str] = {}
    for note in notes:
        firsts.setdefault(note.partition(ON_FAILURES)[0], note)
    return list(firsts.values())


def _of_quantities(source: Source, given: Sequence[str]) -> Comparison:
    """Tabulate several quantities side by side, at one point."""
    names = [_own_name(source.table, name) for name in given]
    parameters = [name for name in names if name in columns.parameters_of(source.table)]
    if parameters:
        raise InputError(f"{parameters[0]} is a parameter, but a list of columns takes quantities")
    fitted = [name for name in names if name.startswith(EXPONENT) and name not in source.table]
    sizes = [name.removeprefix(EXPONENT) for name in fitted]
    sweeps = {size: _size_sweep(source, size) for size in sizes}
    every_draw = _common_point(source, sweeps)
    selection = every_draw.solvable(None)
    first = next((name for name in names if name not in fitted), "")
    found = []
    notes = [note for one in (*sweeps.values(), selection) for note in one.notes]
    for key, name in zip(given, names, strict=True):
        if name in fitted:
            column, said = _exponent_column(name, sweeps[name.removeprefix(EXPONENT)], selection)
        else:
            draws = every_draw if name == "feasible" else selection
            column, said = _quantity_column(draws, name, _rules_of(name, first, source))
        found.append(column._replace(key=key))
        notes += said
    notes += values.on_unused_baseline(selection, names)
    return _comparison(selection, None, found, _methods(selection, sizes, names), _once_each(notes))


def _methods(selection: Selection, sizes: list[str], names: list[str]) -> list[str]:
    """Say where the numbers of a table of quantities were taken, and against what."""
    draws = selection.runs.groupby("setting")["key"].nunique()
    at = " and ".join(series.words(size, selection.table[size].tolist()[0]) for size in sizes)
    count = f"From {counted(draws.max(), 'draw')}" if draws.nunique() == 1 else "From the draws"
    said = [f"{count} at {at}." if at else f"{count}."]
    if any(values.is_relative(selection.table, name) for name in names):
        keywords = selection.asked.source.keywords
        baseline = keywords.baseline if keywords.math else values.baseline_label(selection)
        said.append(f"The baseline is {baseline}, paired by draw.")
    if sizes:
        said.append(
            "An exponent is fitted to the time at the solver's three or four largest sizes."
        )
    return said


def _names_a_quantity(source: Source, name: str) -> bool:
    """Tell whether a command's only --columns is a quantity. A user's column is a parameter."""
    if name in source.table:
        return columns.is_result(source.table, name)
    return name == "time" or _is_quantity(source.table, name)


def comparison_of(query: Query, given: Any, y: str) -> Comparison:
    """Make the table whose columns are the values of a parameter, or a list of quantities."""
    names = list(given) if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"columns must be a name or a list of names, not {given!r:.60}")
    with Folders() as folders:
        source = source_of(query, folders)
        is_list = not isinstance(given, str)
        if query.has_flags and len(names) == 1:
            is_list = _names_a_quantity(source, names[0])
        if not is_list:
            return _over_parameter(source, names[0], y)
        if y != "objective":
            raise InputError("a list of columns names the quantities itself, so leave out y")
        return _of_quantities(source, list(dict.fromkeys(names)))
