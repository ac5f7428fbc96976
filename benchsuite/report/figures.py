"""Performance profiles, quality against time, convergence, sweeps and scaling."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.files.export import file_name
from benchsuite.model.arrays import Array
from benchsuite.report import curves, drawing
from benchsuite.report import statistics as stats
from benchsuite.report.charts import Chart
from benchsuite.report.curves import PlotSpec
from benchsuite.report.formats import Units, percent
from benchsuite.report.quantities import Quantities, Quantity
from benchsuite.report.runs import best_knowns, traced_draws
from benchsuite.report.scales import time_axis
from benchsuite.report.style import Picture, figure, place_legend, plain, styles
from benchsuite.report.summary import ALL
from benchsuite.report.sweeps import Sweep

FLOOR = 1e-8  # smaller gaps are drawn here, since the axis is logarithmic
MOST_SWEEPS = 10
UNANSWERED = "half of its runs or more have no answer"


def least_losses(runs: pd.DataFrame) -> list[Array]:
    """Each run's trace, with the least gap to the best so far in place of the objective."""
    found = []
    for known, trace in zip(best_knowns(runs), runs["trace"], strict=True):
        losses = np.array([known.loss(value) for value in trace[:, 2].tolist()], float)
        found.append(np.column_stack([trace[:, :2], np.minimum.accumulate(losses)]))
    return found


def time_to_target(runs: pd.DataFrame, losses: list[Array], target: float) -> Array:
    """When a run first came within `target` of the best known, if its final answer is within it."""
    times = np.where(runs["loss"] <= target, runs["seconds"], np.inf)
    for row, trace in enumerate(losses):
        if np.isfinite(times[row]) and (trace[:, 2] <= target).any():
            times[row] = min(times[row], trace[np.argmax(trace[:, 2] <= target), 1])
    return times


def _median_curve(runs: pd.DataFrame) -> tuple[Array, Array]:
    """The median of the least gap so far, against the share of each run's own time."""
    steps = list(map(curves.stretched, least_losses(runs), runs["seconds"], runs["loss"]))
    shares, held = curves.over_time(steps, float(np.median([places[0] for places, _ in steps])))
    return shares, np.median(np.where(np.isnan(held), np.inf, held), axis=0)


def solvable_remark(runs: pd.DataFrame) -> str:
    counts = runs.drop_duplicates("key")["counts"]
    if counts.all():
        return ""
    return f" Over the {counts.sum()} of {len(counts)} instances with a known solution."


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
        runs = runs.assign(reached=time_to_target(runs, least_losses(runs), target))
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
        name = "loss_db" if self.units.decibels else "loss"
        shown = rows[np.isfinite(rows["time_s"])]
        with figure(path) as drawn:
            axes = drawn.subplots()
            for row in shown.itertuples():
                ends = [getattr(row, name + end) for end in ("_low", "", "_high")]
                low, loss, high = np.maximum(ends, FLOOR)
                bars = {"color": self.looks[row.entry]["color"], "linewidth": 0.6, "alpha": 0.5}
                axes.plot([row.time_s] * 2, [low, high], **bars)
                axes.plot([row.time_s_low, row.time_s_high], [loss] * 2, **bars)
                look = self._look(row.entry, linestyle="", markersize=6)
                if row.feasible < 1:
                    look["label"] += f" (no answer on {percent(1 - row.feasible)} %)"
                axes.plot(row.time_s, loss, **look)
            axes.set(
                yscale="log",
                xlabel="Median time (s)",
                ylabel=self._gap_label("Mean"),
            )
            losses = np.maximum(shown[name].dropna(), FLOOR)
            if len(losses):  # an interval that reaches zero must not stretch the axis
                room = max(3, (losses.max() / losses.min()) ** 0.08)
                axes.set_ylim(losses.min() / room, losses.max() * room)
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
                end = stats.quantile(own["seconds"].to_numpy(), 0.5)
                if not np.isfinite(end):
                    unanswered.append(entry)
                    continue
                shares, curve = _median_curve(own)
                look = self._look(entry, markevery=slice(None, None, -26))
                axes.plot(end * shares, np.maximum([*map(self.units.gap, curve)], FLOOR), **look)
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
        remark = solvable_remark(sweep.runs)
        runs = sweep.runs[sweep.runs["counts"]]
        runs = runs.assign(x=runs["value"], y=runs["objective"])
        chart = Chart(
            self._quantity(sweep, sweep.axis),
            self._quantity(sweep, "objective"),
            list(curves.against_parameter(runs, PlotSpec(sweep.axis, best=True), stats.mean)),
            self.looks,
            {curves.BEST: self.best.capitalize()},
            runs["sense"].iloc[0],
        )
        path = self._path(f"sweep-{sweep.axis}-{sweep.name}")
        drawing.publish(chart, path)
        return Picture(
            path, f"{self.name}, {sweep.name}: the mean objective against {sweep.axis}.{remark}"
        )

    def scaling(self, sweep: Sweep) -> Picture:
        path = self._path(f"scaling-{sweep.axis}-{sweep.name}")
        with figure(path) as drawn:
            axes = drawn.subplots()
            for entry, fit, _ in sweep.fits():
                times = sweep.runs[sweep.runs["entry"] == entry].groupby("value")["seconds"]
                medians = times.median()[np.isfinite(times.max())]
                slope = f" ({fit.exponent.value:.2f})" if fit else ""
                look = self._look(entry, label=plain(entry) + slope, linewidth=0.6)
                axes.plot(medians.index, medians, **look)
                if fit:
                    line = fit.scale * np.array(fit.sizes, float) ** fit.exponent.value
                    axes.plot(fit.sizes, line, color=look["color"], linewidth=2.5, alpha=0.25)
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter("{x:.0f}")
            axes.set(
                yscale="log",
                xlabel=plain(self._quantity(sweep, sweep.axis).label),
                ylabel="Median time (s)",
            )
            place_legend(axes)
        return Picture(
            path,
            f"{self.name}, {sweep.name}: time against {sweep.axis}. The wide lines are the fits, "
            "and their exponents are in the legend.",
        )


def _telling_group(rows: pd.DataFrame) -> str:
    """Among the groups that most solvers completed, the one that sets them farthest apart."""
    complete = rows[(rows["group"] != ALL) & np.isfinite(rows["time_s"])].groupby(
        "group", sort=False
    )
    ranks = pd.DataFrame({"solvers": complete.size(), "loss": complete["loss"].median().round(6)})
    ranks["time"] = complete["time_s"].median()
    return ranks.sort_values(list(ranks), ascending=False).index[0] if len(ranks) else ""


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
    group = _telling_group(rows)
    if np.isfinite(overall["time_s"]).mean() >= 0.75:
        gallery.lead.append(painter.quality(overall))
    elif group:
        gallery.lead.append(painter.quality(rows[rows["group"] == group]))
    gallery.others.append(painter.profile(runs, target))
    if (runs.groupby("entry")["loss"].median() > target).mean() > 0.5:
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
    """For one problem. Times of different machines never share a figure, nor self-reported ones."""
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
    for _, runs in table[table["counts"] & ~table["self_reported"]].groupby("machine", sort=False):
        if not (runs["status"] == "ok").any():
            continue
        runs = runs[runs["entry"].isin(runs.loc[runs["status"] != "skipped", "entry"])]
        letter = runs["entry"].iloc[0].removeprefix(runs["name"].iloc[0])
        painter = replace(painter, name=problem + letter.replace(" @", "-"))
        _draw_times(painter, runs, summary, target, gallery)
        for sweep in [sweep for sweep in sweeps if sweep.is_size][:MOST_SWEEPS]:
            own = sweep._replace(runs=sweep.runs[sweep.runs.index.isin(runs.index)])
            if any(fit for _, fit, _ in own.fits()):
                gallery.others.append(painter.scaling(own))
    return gallery
