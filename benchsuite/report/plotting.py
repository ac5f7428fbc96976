"""From a query to the chart that `plot` draws."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchsuite.contract.description import describe
from benchsuite.contract.estimated import kind_of, truth_of
from benchsuite.contract.settings import SETTINGS
from benchsuite.earlier import records as earlier
from benchsuite.errors import InputError, unknown
from benchsuite.records.folders import Folders
from benchsuite.records.solutions import solutions, stored_users
from benchsuite.report import columns, curves, quantities, series, values
from benchsuite.report.charts import Chart, Kind
from benchsuite.report.curves import Curve
from benchsuite.report.quantities import Quantity, is_time
from benchsuite.report.query import Asked, Query, ask, source_of
from benchsuite.report.runs import traced_draws, traces
from benchsuite.report.selection import Selection, select
from benchsuite.report.series import BEST, BOUND
from benchsuite.report.style import styles
from benchsuite.report.summary import beampatterns, exponents, points, progress
from benchsuite.report.summary.distributions import PER_USER, distributions
from benchsuite.report.summary.measures import Measure, Sort
from benchsuite.report.summary.rules import Rules
from benchsuite.report.sweeps import is_size

_AT_THE_END = {"time": "time_s", "iteration": "iterations"}


class PlotSpec(NamedTuple):
    x: str
    y: str = "objective"
    bound: bool = True
    best: bool = False


class _Drawn(NamedTuple):
    """What one kind of figure makes of the selection."""

    x: Quantity
    y: Quantity
    curves: dict[int, Curve]  # by the number of the series
    notes: list[str]
    statistic: str
    levels: tuple[Curve, ...] = ()
    along: Quantity | None = None
    marks: dict[str, Any] | None = None


def _kind(asked: Asked, plot: PlotSpec) -> Kind:
    """Tell what the x axis is. A column of the user's goes before a word of ours."""
    table = asked.table
    if plot.y == "cdf" and "cdf" not in table:
        return Kind.DISTRIBUTION
    if plot.x in columns.PROGRESS:
        return Kind.PROGRESS
    is_relative = asked.source.keywords.baseline is not None
    is_pattern = plot.y == "gain" and "gain" not in table and not is_relative
    if plot.x == "angle" and ("angle" not in table or is_pattern):
        return Kind.ANGLE
    if plot.x in asked.of_solvers:
        return Kind.PARAMETER
    if values.is_relative(table, plot.x):
        return Kind.OUTCOME
    if plot.x in PER_USER and plot.x not in table:
        raise InputError(f'{plot.x} has a value for each user, so it needs y = "cdf"')
    columns.check_x(table, plot.x)
    is_outcome = columns.is_result(table, plot.x) or columns.varies_by_run(table, plot.x)
    return Kind.OUTCOME if is_outcome else Kind.PARAMETER


def _rules(selection: Selection) -> Rules:
    return selection.asked.source.keywords.rules


def _require_values(runs: pd.DataFrame, name: str) -> None:
    if runs["y"].isna().all():
        raise InputError(f"no run has a feasible answer with {name} to draw")


def _averaged(
    selection: Selection, name: str, rules: Rules, role: str = "y"
) -> tuple[pd.DataFrame, Measure]:
    runs, measure = values.measured(selection, name, rules, role)
    _require_values(runs, name)
    return runs, values.as_average(selection, measure)


def _levels(
    selection: Selection, runs: pd.DataFrame, measure: Measure, plot: PlotSpec, summarise: Any
) -> tuple[Curve, ...]:
    """Summarise the best known and the bound as the objective is, if they are wanted."""
    wanted = [name for name, is_wanted in ((BEST, plot.best), (BOUND, plot.bound)) if is_wanted]
    if measure.sort is not Sort.OBJECTIVE or not wanted:
        return ()
    levels, named = curves.level_runs(runs, selection.settings, wanted)
    summary = summarise(levels, [one.name for one in named], measure)
    return tuple(curves.curves_of(summary, named).values())


def _against_parameter(selection: Selection, plot: PlotSpec) -> _Drawn:
    runs, measure = _averaged(selection, plot.y, _rules(selection))
    summary = points.at_points(runs, selection.names, measure)
    found, notes = curves.curves_of(summary, selection.series), summary.notes
    keywords = selection.asked.source.keywords
    is_log_log = "linear" not in (keywords.xscale, keywords.yscale)
    if plot.y == "time_s" and is_size(plot.x, runs["point"]) and is_log_log:
        fits = exponents.exponents(runs[~runs["self_reported"]])
        found = {number: replace(one, exponent=fits.get(number)) for number, one in found.items()}
        notes = notes + exponents.notes_on(list(fits.values()))
    levels = _levels(selection, runs, measure, plot, points.at_points)
    x = values.quantity_of(selection, plot.x)
    return _Drawn(x, measure.quantity, found, notes, measure.average, levels)


def _trade_off(selection: Selection, plot: PlotSpec, along: str | None) -> _Drawn:
    rules = _rules(selection)
    if rules.has_stand_in:
        raise InputError('one number cannot stand in for both x and y; give failures="skip"')
    (across, x), (up, y) = (_averaged(selection, getattr(plot, r), rules, r) for r in "xy")
    of_x, of_y = (
        points.at_points(across, selection.names, x),
        points.at_points(up, selection.names, y),
    )
    xs, ys = (curves.curves_of(summary, selection.series) for summary in (of_x, of_y))
    found = {n: curves.trade_off(xs[n], ys[n], along) for n in xs if n in ys}
    parameter = values.quantity_of(selection, along) if along else None
    return _Drawn(x.quantity, y.quantity, found, of_x.notes + of_y.notes, y.average, (), parameter)


def _with_traces(every: pd.DataFrame, x: str, folders: Folders) -> tuple[pd.DataFrame, list[str]]:
    runs, notes = traced_draws(every), []
    if runs.empty:
        raise InputError("these draws were not traced; a run without bounds traces its first ones")
    if len(runs) < len(every):
        share = f"{runs['key'].nunique()} of {every['key'].nunique()}"
        notes.append(f"The curves are means over the {share} instances that were traced.")
    found = traces(runs, folders)
    numbers = np.concatenate([trace[:, 0] for trace in found])
    if x == "iteration" and not len(numbers):
        raise InputError("none of these solvers has recorded an iterate with ctx.record")
    if x == "iteration" and np.isnan(numbers).any():
        raise InputError(earlier.NO_ITERATIONS)
    return runs.assign(trace=found), notes


def _progress(selection: Selection, plot: PlotSpec) -> _Drawn:
    runs, measure = _averaged(selection, plot.y, _rules(selection))
    notes: list[str] = []
    if plot.x == "time":
        runs, notes = points.measured_times(runs, selection.names)
        _require_values(runs, plot.y)
    if measure.sort in (Sort.OBJECTIVE, Sort.GAP):
        runs, on_traces = _with_traces(runs, plot.x, selection.asked.source.folders)
        notes += on_traces
        summary = progress.along_traces(runs, selection.names, measure, plot.x)
    else:
        summary = progress.at_the_end(runs, selection.names, measure, _AT_THE_END[plot.x])
    found = curves.curves_of(summary, selection.series)
    levels = _levels(selection, runs, measure, plot, points.at_points)
    levels = tuple(curves.across(level, list(found.values())) for level in levels)
    x = values.quantity_of(selection, plot.x)
    return _Drawn(x, measure.quantity, found, notes + summary.notes, measure.average, levels)


def _from_answers(selection: Selection, view: str, role: str, name: str) -> pd.DataFrame:
    """Give the runs, with what this view of their problems makes of the answers as `y`."""
    source, rows = selection.asked.source, selection.given_rows()
    catalog = source.query.find_definitions(source.folders.stores_of(rows))
    found: list[Any] = []
    for problem, answer in solutions(rows, source.folders, catalog):
        offered = {name: None}
        if problem is not None and answer is not None:
            offered = getattr(describe(kind_of(problem)), view)(truth_of(problem), answer)
        if name not in offered:
            kind = rows["problem"].iloc[0]
            if offered:
                raise unknown(f"{role} for {kind}", name, offered)
            raise InputError(f"{kind} has no {name}; `answers` gives you the answers")
        found.append(offered[name])
    return selection.runs.assign(y=pd.Series(found, selection.runs.index, object))


def _of_users(selection: Selection, name: str) -> pd.DataFrame:
    """Give the runs with their users' values as `y`: as stored, or else from the answers."""
    stored = stored_users(selection.given_rows(), selection.asked.source.folders, name)
    if stored is None:
        return _from_answers(selection, "per_user", "x", name)
    return selection.runs.assign(y=pd.Series(stored, selection.runs.index, object))


def _without_average(selection: Selection, figure: str) -> Rules:
    rules = _rules(selection)
    if rules.average not in (None, "mean"):
        raise InputError(f'{figure} does not take average="{rules.average}"')
    return replace(rules, average=None)


def _distribution(selection: Selection, plot: PlotSpec) -> _Drawn:
    name, rules = _AT_THE_END.get(plot.x, plot.x), _without_average(selection, "a CDF")
    if name in PER_USER and name not in selection.table:
        runs = _of_users(selection, name)
        x = values.quantity_of(selection, name)
        measure = Measure(Quantity(name, f"{x.label} (dB)", "dB") if name == "user_sinr" else x)
        measure = replace(measure, rules=rules)
    else:
        runs, measure = values.measured(selection, name, rules, "x")
    notes: list[str] = []
    if measure.sort is Sort.TIME:
        runs, notes = points.measured_times(runs, selection.names)
    _require_values(runs, name)
    summary = distributions(runs, selection.names, measure)
    found = curves.curves_of(summary, selection.series)
    levels = _levels(selection, runs, measure, plot, distributions)
    y = Quantity(plot.y, "CDF")
    return _Drawn(measure.quantity, y, found, notes + summary.notes, "cdf", levels)


def _beampattern(selection: Selection, plot: PlotSpec) -> _Drawn:
    name = "gain" if plot.y == "objective" else plot.y
    rules = _without_average(selection, "a beampattern")
    if rules.has_stand_in:
        raise InputError('no number can stand in for a beampattern; give failures="skip"')
    runs = _from_answers(selection, "radiation", "y", name)
    _require_values(runs, name)
    label = quantities.GAIN if name == "gain" else values.quantity_of(selection, name).label
    measure = Measure(Quantity(name, label, "dB"), rules=rules)
    summary = beampatterns.beampatterns(runs, selection.names, measure)
    found = curves.curves_of(summary, selection.series)
    marks = beampatterns.marks(runs["y"].dropna().tolist())
    x = Quantity(plot.x, quantities.ANGLE)
    return _Drawn(x, measure.quantity, found, summary.notes, "mean", marks=marks)


def _on_missing_curves(chart: Chart, drawn: _Drawn, selection: Selection) -> Iterator[str]:
    lacking = chart.x.name if chart.kind is Kind.DISTRIBUTION else chart.y.name
    runs = selection.runs
    is_timed = any(name == "time" or is_time(name) for name in (chart.x.name, chart.y.name))
    claimed = set(runs.loc[runs["self_reported"], "series"]) if is_timed else set()
    for number, name in enumerate(selection.names):
        if number in claimed:  # which has a note of its own
            continue
        if number not in drawn.curves or not chart.has_points(drawn.curves[number]):
            yield f"{name} is not drawn, as it has no {lacking} on some or all draws."
    for which, quantity, scale in (("x", chart.x, chart.xscale), ("y", chart.y, chart.yscale)):
        shown = (quantity.shown(one.x if which == "x" else one.y[:, 0]) for one in chart.drawn)
        if scale == "log" and any((numbers <= 0).any() for numbers in shown):
            yield f"Values that are not positive have no place on the logarithmic {which} axis."


def _looks(selection: Selection) -> dict[str, dict[str, Any]]:
    """Give each solver the same look in every figure from its folder, whichever rows are drawn."""
    source, problem = selection.asked.source, selection.runs["problem"].iloc[0]
    whole = source.table
    stored = [key for store in source.folders.stores_of(whole) for key in store.records.all_keys()]
    solvers = [solver for name, _, solver in stored if name == problem]
    given = whole.loc[whole["problem"] == problem, "solver"]
    return styles([*solvers, *given, *(one.name for one in selection.series)])


def _fixed(table: pd.DataFrame) -> dict[str, Any]:
    """Give the parameters and settings that have one value in these rows."""
    groups = table.drop_duplicates("group")
    names = {name for parameters in groups["parameters"] for name in parameters} | {*SETTINGS}
    return {
        name: table[name].iloc[:1].tolist()[0]
        for name in sorted(names & set(table))
        if table[name].nunique(dropna=False) == 1
    }


def _drawn(asked: Asked, plot: PlotSpec, kind: Kind) -> tuple[Selection, _Drawn]:
    along = None
    if kind is Kind.PARAMETER:
        along = plot.x
    elif kind is Kind.OUTCOME:
        along = columns.swept(asked.table, asked.by)
    selection = select(asked, along, loosely=kind is Kind.OUTCOME)
    if plot.y != "feasible":
        selection = selection.solvable(along)
    if kind is Kind.OUTCOME:
        return selection, _trade_off(selection, plot, along)
    make = {
        Kind.PARAMETER: _against_parameter,
        Kind.PROGRESS: _progress,
        Kind.DISTRIBUTION: _distribution,
        Kind.ANGLE: _beampattern,
    }
    return selection, make[kind](selection, plot)


def _chart(query: Query, plot: PlotSpec, folders: Folders) -> tuple[Chart, list[str]]:
    asked = ask(source_of(query, folders), plot.x)
    kind, keywords = _kind(asked, plot), asked.source.keywords
    selection, drawn = _drawn(asked, plot, kind)
    chart = Chart(
        drawn.x,
        drawn.y,
        [],
        _looks(selection),
        selection.labels,
        sense=selection.runs["sense"].iloc[0],
        statistic=drawn.statistic,
        fixed=_fixed(selection.table),
        kind=kind,
        along=drawn.along,
        marks=drawn.marks or {},
        math=bool(keywords.math),
        xscale=keywords.xscale,
        yscale=keywords.yscale,
    )
    levels = series.labelled_levels(drawn.levels, asked.picks, chart.label, chart.math)
    chart = replace(chart, curves=[*drawn.curves.values(), *levels])
    notes = [*selection.notes, *drawn.notes, *_on_missing_curves(chart, drawn, selection)]
    notes += values.on_unused_baseline(selection, [plot.x, plot.y])
    return chart, list(dict.fromkeys(notes))


def chart_of(query: Query, plot: PlotSpec) -> tuple[Chart, list[str]]:
    """Make the chart, and list what its reader should know."""
    with Folders() as folders:
        return _chart(query, plot, folders)
