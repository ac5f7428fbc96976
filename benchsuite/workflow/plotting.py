"""From the chosen runs to the chart that `plot` draws."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.settings import SETTINGS
from benchsuite.earlier import records as earlier
from benchsuite.errors import InputError, counted, unknown
from benchsuite.records.folders import Folders
from benchsuite.records.solutions import Solution, solutions
from benchsuite.report import beampatterns, curves, distributions, quantities, selection, series
from benchsuite.report.charts import Chart, Kind
from benchsuite.report.curves import Curve, PlotSpec, is_time
from benchsuite.report.distributions import PER_USER
from benchsuite.report.quantities import Quantity
from benchsuite.report.runs import traced_draws, traces
from benchsuite.report.style import styles
from benchsuite.workflow.catalogs import catalog_for
from benchsuite.workflow.choosing import Choice, Query

_AT_THE_END = {"time": "time_s", "iteration": "iterations"}


def _kind(choice: Choice, plot: PlotSpec) -> Kind:
    """A column of the user's goes before a word of ours."""
    table = choice.table
    if plot.y == "cdf" and "cdf" not in table:
        return Kind.DISTRIBUTION
    if plot.x in selection.PROGRESS:
        return Kind.PROGRESS
    if plot.x == "angle" and ("angle" not in table or (plot.y == "gain" and "gain" not in table)):
        return Kind.ANGLE
    if plot.x in choice.of_solvers:
        return Kind.PARAMETER
    if plot.x in PER_USER and plot.x not in table:
        raise InputError(f'{plot.x} has a value for each user, so it needs y = "cdf"')
    selection.check_x(table, plot.x)
    is_outcome = selection.is_result(table, plot.x) or selection.varies_by_run(table, plot.x)
    return Kind.OUTCOME if is_outcome else Kind.PARAMETER


def _timed(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The runs whose times compare."""
    claimed = runs.loc[runs["self_reported"], "solver"].unique()
    if len(claimed):
        notes.append(f"Left out, as its times are self-reported: {', '.join(claimed)}.")
    runs = runs[~runs["self_reported"]]
    if runs["machine"].nunique() > 1:
        raise InputError("these times come from different machines; fix `machine`")
    if runs["disturbed"].any():
        notes.append("Some of these times are from a busy machine; --again measures them afresh.")
    if (runs["jobs"] > 1).any():
        notes.append("These solves ran several at once, which disturbs their times.")
    if (runs.groupby("key")["run"].nunique() > 1).any():
        notes.append("These times come from separate runs; --again measures them side by side.")
    return runs


def _progress(runs: pd.DataFrame, plot: PlotSpec) -> list[Curve]:
    if plot.y != "objective":
        return list(curves.at_the_end(runs, _AT_THE_END[plot.x], curves.statistic_of(plot.y)))
    return (curves.against_time if plot.x == "time" else curves.against_iterations)(runs, plot)


def _with_traces(every: pd.DataFrame, x: str, choice: Choice) -> pd.DataFrame:
    runs = traced_draws(every)
    if runs.empty:
        raise InputError("these draws were not traced; a run without bounds traces its first ones")
    if len(runs) < len(every):
        share = f"{runs['key'].nunique()} of {every['key'].nunique()}"
        choice.notes.append(f"The curves are means over the {share} instances that were traced.")
    found = traces(runs, choice.folders)
    numbers = np.concatenate([trace[:, 0] for trace in found])
    if x == "iteration" and not len(numbers):
        raise InputError("none of these solvers has recorded an iterate with ctx.record")
    if x == "iteration" and np.isnan(numbers).any():
        raise InputError(earlier.NO_ITERATIONS)
    return runs.assign(trace=found)


def _solutions(choice: Choice) -> Iterator[Solution]:
    rows = choice.given_rows()
    catalog = catalog_for(choice.folders.stores_of(rows), choice.query.solver_path)
    return solutions(rows, choice.folders, catalog)


def _from_answers(choice: Choice, view: str, role: str, name: str) -> pd.Series:
    """What this method of their problems makes of the answers, or None for a failed run."""
    values: list[Any] = []
    for problem, answer in _solutions(choice):
        offered = {name: None} if answer is None else getattr(problem, view)(answer)
        if name not in offered:
            if offered:
                raise unknown(f"{role} for {choice.runs['problem'].iloc[0]}", name, offered)
            raise InputError(
                f"{choice.runs['problem'].iloc[0]} has no {name}; `answers` gives you the answers"
            )
        values.append(offered[name])
    return pd.Series(values, choice.runs.index, object)


def _sweep(choice: Choice, plot: PlotSpec, kind: Kind) -> str | None:
    """Narrow the choice to one figure's runs, and return the column that is swept."""
    along = None
    if kind is Kind.PARAMETER:
        along = plot.x
        if along in choice.of_solvers:
            choice.spread_over(along, numbers=True)
    elif kind is Kind.OUTCOME:
        along = selection.swept(choice.table, choice.by)
    choice.narrow(along, loosely=kind is Kind.OUTCOME)
    finite = np.isfinite(choice.runs["value"].astype(float)) if kind is Kind.PARAMETER else None
    if finite is not None and not finite.all():
        choice.notes.append(f"The runs at an infinite {plot.x} have no place on the axis.")
        choice.runs = choice.runs[finite]
        if choice.runs.empty:
            raise InputError(f"no run has a finite {plot.x}")
    if plot.y != "feasible":
        choice.keep_solvable()
    return along


def _axes(choice: Choice, plot: PlotSpec, kind: Kind) -> tuple[Quantity, Quantity]:
    """The two quantities. The runs get their values as the columns `x` and `y`."""
    runs = choice.runs
    x, y = choice.quantity(plot.x), choice.quantity(plot.y)
    if kind is Kind.ANGLE:
        runs = runs.assign(y=_from_answers(choice, "_radiation", "y", plot.y))
        x = Quantity(plot.x, quantities.ANGLE)
        y = Quantity(plot.y, quantities.GAIN if plot.y == "gain" else y.label, "dB")
    elif kind is Kind.DISTRIBUTION and plot.x in PER_USER and plot.x not in choice.table:
        values = _from_answers(choice, "_per_user", "x", plot.x)
        runs, y = runs.assign(x=values, y=values), Quantity(plot.y, "CDF")
        if plot.x == "user_sinr":
            x = Quantity(plot.x, f"{x.label} (dB)", "dB")
    elif kind is Kind.DISTRIBUTION:
        values = choice.values("x", plot.x)
        runs, y = runs.assign(x=values, y=values), Quantity(plot.y, "CDF")
    else:
        runs = runs.assign(y=choice.values("y", plot.y))
        if kind is not Kind.PROGRESS:
            runs["x"] = choice.values("x", plot.x) if kind is Kind.OUTCOME else runs["value"]
    if plot.x == "time" or is_time(plot.x) or is_time(plot.y):
        runs = _timed(runs, choice.notes)
    if runs["y"].isna().all():
        name = plot.x if kind is Kind.DISTRIBUTION else plot.y
        raise InputError(f"no run has a feasible answer with {name} to draw")
    if kind is Kind.PROGRESS and plot.y == "objective":
        runs = _with_traces(runs, plot.x, choice)
    choice.runs = runs
    return x, y


def _curves(choice: Choice, plot: PlotSpec, kind: Kind, along: str | None) -> list[Curve]:
    found: list[Curve] = []
    for part in choice.parts(choice.by):
        runs = choice.runs.loc[part.rows]
        if kind is Kind.PARAMETER:
            own = list(curves.against_parameter(runs, plot, curves.statistic_of(plot.y)))
        elif kind is Kind.OUTCOME:
            own = list(curves.trade_off(runs, plot, along))
        elif kind is Kind.DISTRIBUTION:
            own = list(distributions.distributions(runs, plot))
        elif kind is Kind.ANGLE:
            own = list(beampatterns.beampatterns(runs))
        else:
            own = _progress(runs, plot)
        found += [replace(curve, setting=part.values, place=part.place) for curve in own]
    if kind is Kind.PROGRESS and (plot.x, plot.y) == ("iteration", "objective"):
        return curves.to_the_same_end(found)
    return found


def _remarks(chart: Chart, choice: Choice) -> Iterator[str]:
    drawn = [id(curve) for curve in chart.drawn]
    runs = choice.runs
    lacking = chart.x.name if chart.kind is Kind.DISTRIBUTION else chart.y.name
    is_sweep = chart.kind in (Kind.PARAMETER, Kind.OUTCOME)
    parts = [set(runs.loc[part.rows, "solver"]) for part in choice.parts(choice.by)]
    for solver in choice.solvers:
        own = [curve for curve in chart.curves if curve.name == solver]
        failed = ((runs["solver"] == solver) & (runs["status"] != "ok")).sum()
        expected = sum(solver in part for part in parts)
        is_whole = any(p.name == solver and p.fixed for p in choice.picks) or len(own) == expected
        if not own or not is_whole or any(id(curve) not in drawn for curve in own):
            some = " under every setting" * any(id(curve) in drawn for curve in own)
            yield f"{solver} is not drawn{some}, as it has no {lacking} on some or all draws."
        elif chart.kind is Kind.DISTRIBUTION and failed:
            yield f"{solver} has no answer in {counted(failed, 'run')}, which count as the worst."
        elif is_sweep and any(np.isnan(curve.y[:, 0]).any() for curve in own):
            yield f"{solver} lacks points where it failed on a draw, or was not run."
    if chart.kind is Kind.ANGLE and any(curve.draws[0] > 1 for curve in chart.curves):
        yield "The beampatterns are means over the draws. For one draw, fix its seed."


def _looks(choice: Choice) -> dict[str, dict[str, Any]]:
    """A solver looks the same in every figure from its folder, whichever rows are drawn."""
    whole, problem = choice.whole, choice.runs["problem"].iloc[0]
    stored = [key for store in choice.folders.stores_of(whole) for key in store.records.all_keys()]
    solvers = [solver for name, _, solver in stored if name == problem]
    return styles([*solvers, *whole.loc[whole["problem"] == problem, "solver"], *choice.solvers])


def _fixed(choice: Choice) -> dict[str, Any]:
    known = choice.table.loc[choice.runs.index]
    names = {name for parameters in known["parameters"] for name in parameters} | {*SETTINGS}
    return {
        name: known[name].tolist()[0]
        for name in sorted(names & set(known))
        if known[name].nunique(dropna=False) == 1
    }


def _chart(query: Query, plot: PlotSpec, folders: Folders) -> tuple[Chart, list[str]]:
    choice = Choice.of(query, plot.x, folders)
    choice.keep_picked_problems()
    kind = _kind(choice, plot)
    if kind is Kind.DISTRIBUTION:
        plot = plot._replace(x=_AT_THE_END.get(plot.x, plot.x))
    if kind is Kind.ANGLE and plot.y == "objective":
        plot = plot._replace(y="gain")
    along = _sweep(choice, plot, kind)
    x, y = _axes(choice, plot, kind)
    statistic = "cdf" if kind is Kind.DISTRIBUTION else "median" if is_time(plot.y) else "mean"
    chart = Chart(
        x,
        y,
        [],
        _looks(choice),
        choice.names(),
        sense=choice.runs["sense"].iloc[0],
        statistic=statistic,
        fixed=_fixed(choice),
        kind=kind,
        along=choice.quantity(along) if along and kind is Kind.OUTCOME else None,
        marks=beampatterns.marks(choice.runs["y"].dropna().tolist()) if kind is Kind.ANGLE else {},
        math=choice.math,
    )
    found = _curves(choice, plot, kind, along)
    chart = replace(chart, curves=list(series.labelled(chart.label, found, choice.picks)))
    return chart, [*choice.notes, *_remarks(chart, choice)]


def chart_of(query: Query, plot: PlotSpec) -> tuple[Chart, list[str]]:
    """The chart, and what its reader should know."""
    with Folders() as folders:
        return _chart(query, plot, folders)
