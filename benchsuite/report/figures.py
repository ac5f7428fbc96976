"""Performance profiles, quality against time, convergence, sweeps and scaling."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.files.export import file_name
from benchsuite.report import curves, drawing
from benchsuite.report import statistics as stats
from benchsuite.report.charts import Chart
from benchsuite.report.formats import Units, percent
from benchsuite.report.quantities import Quantities, Quantity
from benchsuite.report.runs import traced_draws
from benchsuite.report.scales import time_axis
from benchsuite.report.series import BEST, BOUND, Part, Series
from benchsuite.report.style import Picture, figure, place_legend, plain, styles
from benchsuite.report.summary import draws, exponents, leaders, points, progress, timing
from benchsuite.report.summary.measures import Measure, Sort
from benchsuite.report.summary.standings import ALL, telling_group
from benchsuite.report.sweeps import Sweep

FLOOR = 1e-8  # smaller gaps are drawn here, since the axis is logarithmic
MOST_SWEEPS = 10
UNANSWERED = "half of its runs or more have no answer"


def _as_series(sweep: Sweep) -> tuple[pd.DataFrame, list[Series], list[str]]:
    """Give a sweep's solvable runs with a series for each solver, and the notes on its draws."""
    numbers, entries = pd.factorize(sweep.runs["entry"])
    runs = sweep.runs.assign(series=numbers, setting=0, point=sweep.runs["value"])
    runs, notes = draws.solvable(runs, [Part({}, runs.index, 0)], sweep.axis, same_draws=False)
    return runs, [Series(entry) for entry in entries], notes


def _left_out(reason: str, entries: Iterable[str]) -> str:
    names = ", ".join(entries)
    return f" Left out, as {reason}: {names}." if names else ""


@dataclass(frozen=True)
class Painter:
    """The figures of one problem on one machine."""

    folder: Path
    name: str
    looks: dict[str, dict[str, Any]]
    best: str  # "best known" or "best here"
    quantities: Quantities
    units: Units

    def _gap_label(self, statistic: str) -> str:
        return f"{statistic} gap to the {self.best}" + (" (dB)" if self.units.decibels else "")

    def _quantity(self, sweep: Sweep, name: str) -> Quantity:
        return self.quantities.on(sweep.runs, sweep.runs["family"].iloc[0], name)

    def _path(self, kind: str) -> Path:
        return self.folder / f"{file_name(f'{self.name}-{kind}')}.png"

    def _look(self, entry: str, **changes: Any) -> dict[str, Any]:
        return self.looks[entry] | {"label": plain(entry)} | changes

    def profile(self, runs: pd.DataFrame, target: float) -> Picture:
        runs = runs.assign(reached=progress.time_to_target(runs, progress.least_gaps(runs), target))
        wide = runs.pivot(index="key", columns="entry", values="reached")[runs["entry"].unique()]
        absent = [entry for entry in wide if wide[entry].isna().any()]
        if len(absent) < wide.shape[1] - 1:
            wide, remark = wide.drop(columns=absent), "Left out, as not run on all of them"
        else:
            remark = "Not run on all of them, which counts as unsolved"
        times = wide.fillna(np.inf).to_numpy()
        solved = times[np.isfinite(times).any(axis=1)]
        ratios = solved / solved.min(axis=1, keepdims=True)
        factors = np.geomspace(1, 2 * np.max(ratios[np.isfinite(ratios)], initial=5), 400)
        path = self._path(f"profile-{percent(target)}")
        with figure(path) as drawn:
            axes = drawn.subplots()
            for n, shares in enumerate(stats.profile(times, factors).T):
                look = self._look(wide.columns[n], markevery=(7 * n % 60, 60))
                axes.step(factors, shares, where="post", **look)
            axes.set(xscale="log", xlim=(1, factors[-1]), ylim=(-0.03, 1.03))
            axes.set(xlabel="Time, as a multiple of the fastest", ylabel="Share of instances")
            place_legend(axes, may_grow=False)
        caption = (
            f"{self.name}: performance profile of the time to come within {percent(target)} % of "
            f"the {self.best}, on {len(times)} instances."
        )
        if absent:
            caption += f" {remark}: {', '.join(absent)}."
        return Picture(path, caption)

    def quality(self, rows: pd.DataFrame) -> Picture:
        path = self._path("quality")
        name = "gap_to_best_db" if self.units.decibels else "gap_to_best"
        shown = rows[np.isfinite(rows["time_s"])]
        with figure(path) as drawn:
            axes = drawn.subplots()
            for row in shown.itertuples():
                ends = [getattr(row, name + end) for end in ("_low", "", "_high")]
                low, gap, high = np.maximum(ends, FLOOR)
                bars = {"color": self.looks[row.entry]["color"], "linewidth": 0.6, "alpha": 0.5}
                axes.plot([row.time_s] * 2, [low, high], **bars)
                axes.plot([row.time_s_low, row.time_s_high], [gap] * 2, **bars)
                look = self._look(row.entry, linestyle="", markersize=6)
                if row.feasible < 1:
                    look["label"] += f" (no answer on {percent(1 - row.feasible)} %)"
                axes.plot(row.time_s, gap, **look)
            axes.set(
                yscale="log",
                xlabel="Median time (s)",
                ylabel=self._gap_label("Mean"),
            )
            gaps = np.maximum(shown[name].dropna(), FLOOR)
            if len(gaps):  # an interval that reaches zero must not stretch the axis
                room = max(3, (gaps.max() / gaps.min()) ** 0.08)
                axes.set_ylim(gaps.min() / room, gaps.max() * room)
            time_axis(axes, "x")
            place_legend(axes)
        caption = (
            f"{self.name}, {rows['label'].iloc[0]}: quality against time; lower left is better. "
            f"Bars are 95 % intervals and quartiles. Gaps below {FLOOR:g} are drawn there."
        )
        if (shown["feasible"] < 1).any():
            charge = "3 dB" if self.units.decibels else "100 %"
            caption += f" A run without an answer counts as a gap of at least {charge}."
        caption += _left_out("not run on all of them", rows.loc[rows["time_s"].isna(), "entry"])
        caption += _left_out(UNANSWERED, rows.loc[np.isinf(rows["time_s"]), "entry"])
        return Picture(path, caption)

    def convergence(self, runs: pd.DataFrame) -> Picture:
        path = self._path("convergence")
        unanswered = []
        with figure(path) as drawn:
            axes = drawn.subplots()
            for entry, own in runs.groupby("entry", sort=False):
                curve = progress.median_least_gap(own)
                if curve is None:
                    unanswered.append(entry)
                    continue
                seconds, gaps = curve
                look = self._look(entry, markevery=slice(None, None, -26))
                axes.plot(seconds, np.maximum([*map(self.units.gap, gaps)], FLOOR), **look)
            axes.set(
                yscale="log",
                xlabel="Time (s)",
                ylabel=self._gap_label("Median"),
            )
            time_axis(axes, "x")
            place_legend(axes)
        return Picture(
            path,
            f"{self.name}, {runs['label'].iloc[0]}: convergence, with each run stretched to "
            "its solver's median time. A solver that records no iterates is one point."
            + _left_out(UNANSWERED, unanswered),
        )

    def curve(self, sweep: Sweep) -> Picture:
        runs, series, notes = _as_series(sweep)
        measure = Measure(self._quantity(sweep, "objective"), Sort.OBJECTIVE)
        names = [one.name for one in series]
        summary = points.at_points(runs.assign(y=runs["objective"]), names, measure)
        levels, named = curves.level_runs(runs, [Part({}, runs.index, 0)], [BEST, BOUND])
        of_levels = points.at_points(levels, [BEST, BOUND], measure)
        found = (
            curves.curves_of(summary, series).values(),
            curves.curves_of(of_levels, named).values(),
        )
        chart = Chart(
            self._quantity(sweep, sweep.axis),
            measure.quantity,
            [*found[0], *found[1]],
            self.looks,
            {BEST: self.best.capitalize()},
            runs["sense"].iloc[0],
        )
        path = self._path(f"sweep-{sweep.axis}-{sweep.name}")
        drawing.publish(chart, path)
        caption = f"{self.name}, {sweep.name}: the mean objective against {sweep.axis}."
        return Picture(path, " ".join([caption, *notes, *summary.notes]))

    def scaling(self, sweep: Sweep) -> Picture:
        runs, series, notes = _as_series(sweep)
        measure = Measure(Quantity("time_s", "Median time (s)"), Sort.TIME)
        times = runs["time_s"].where(runs["status"] == "ok")
        summary = points.at_points(runs.assign(y=times), [one.name for one in series], measure)
        fits = exponents.exponents(runs)
        found = curves.curves_of(summary, series)
        chart = Chart(
            self._quantity(sweep, sweep.axis),
            measure.quantity,
            [replace(curve, exponent=fits.get(number)) for number, curve in found.items()],
            self.looks,
            statistic=measure.average,
        )
        path = self._path(f"scaling-{sweep.axis}-{sweep.name}")
        drawing.publish(chart, path)
        caption = (
            f"{self.name}, {sweep.name}: time against {sweep.axis}. The wide lines are the fits, "
            "and their exponents are in the legend."
        )
        notes += [*summary.notes, *exponents.notes_on(list(fits.values()))]
        return Picture(path, " ".join([caption, *notes]))


@dataclass
class Gallery:
    """The figures of one problem, by where the report puts them."""

    lead: list[Picture] = field(default_factory=list)
    curves: list[Picture] = field(default_factory=list)
    others: list[Picture] = field(default_factory=list)


def _draw_times(
    painter: Painter, runs: pd.DataFrame, summary: pd.DataFrame, target: float, gallery: Gallery
) -> None:
    rows = summary[summary["entry"].isin(runs["entry"])]
    overall = rows[rows["group"] == ALL]
    group = telling_group(rows)
    if np.isfinite(overall["time_s"]).sum() >= 0.75 * len(overall):
        gallery.lead.append(painter.quality(overall))
    elif group:
        gallery.lead.append(painter.quality(rows[rows["group"] == group]))
    gallery.others.append(painter.profile(runs, target))
    if leaders.do_most_miss(runs, target):
        gallery.others.append(painter.profile(runs, 10 * target))  # the first shows little
    traced = traced_draws(runs[runs["group"] == group])
    if len(traced):
        gallery.others.append(painter.convergence(traced))


def draw(
    table: pd.DataFrame,
    summary: pd.DataFrame,
    sweeps: Sequence[Sweep],
    quantities: Quantities,
    target: float,
    folder: Path,
) -> Gallery:
    """Draw the figures of one problem, those of times for each machine."""
    gallery = Gallery()
    problem = table["problem"].iloc[0]
    by_solver = styles(table["solver"])
    looks = {e: by_solver[s] for e, s in zip(table["entry"], table["solver"], strict=True)}
    best = "best known" if summary["best_known"].all() else "best here"
    painter = Painter(folder, problem, looks, best, quantities, table["units"].iloc[0])
    for sweep in sorted(sweeps, key=lambda sweep: sweep.is_size)[:MOST_SWEEPS]:
        if sweep.runs["objective"].notna().any():
            pictures = gallery.others if sweep.is_size else gallery.curves
            pictures.append(painter.curve(sweep))
    for runs in timing.by_machine(table[table["has_solution"]]):
        if not (runs["status"] == "ok").any():
            continue
        runs = runs[runs["entry"].isin(runs.loc[runs["status"] != "skipped", "entry"])]
        letter = runs["entry"].iloc[0].removeprefix(runs["name"].iloc[0])
        painter = replace(painter, name=problem + letter.replace(" @", "-"))
        _draw_times(painter, runs, summary, target, gallery)
        for sweep in [sweep for sweep in sweeps if sweep.is_size][:MOST_SWEEPS]:
            own = sweep._replace(runs=sweep.runs[sweep.runs.index.isin(runs.index)])
            if own.exponents():
                gallery.others.append(painter.scaling(own))
    return gallery
