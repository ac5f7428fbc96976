"""Means over draws: convergence, the SNR sweeps, coverage and the trade-off in κ."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from benchsuite.paper import experiments as ex
from benchsuite.paper.experiments import STAND_INS, R, Results, S
from benchsuite.report import curves, drawing
from benchsuite.report.charts import Chart, Kind
from benchsuite.report.curves import Curve
from benchsuite.report.markup import write_csv
from benchsuite.report.quantities import Quantity
from benchsuite.report.series import Series
from benchsuite.report.style import Picture, figure, legend_below, plain, styles
from benchsuite.report.summary.averages import mean_and_deviation
from benchsuite.report.summary.points import Summary
from benchsuite.report.summary.progress import mean_of_iterates

LABELS = ex.PROBLEM.axis_labels
BANDS = "Bands are 95 % intervals of the mean."
_LIMITS = ["mean", "low", "high"]


def _numbers(path: Path, rows: Any, columns: list[str]) -> pd.DataFrame:
    """Save the numbers of a figure beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    frame = pd.DataFrame(rows, columns=columns)
    write_csv(frame, path.with_suffix(".csv"))
    return frame


def _band(axes: Axes, rows: pd.DataFrame, x: str, **look: Any) -> None:
    axes.plot(rows[x], rows["mean"], **look)
    axes.fill_between(
        rows[x], rows["low"], rows["high"], color=look["color"], alpha=0.15, linewidth=0
    )


def convergence(results: Results, folder: Path) -> Picture:
    path = folder / "convergence.png"
    steps = np.arange(11)
    rows = []
    settings = [(snr, 8) for snr in ex.SNRS[::2]] + [(10, K) for K in ex.USERS if K != 8]
    for snr, K in settings:
        for solver in (R, S):
            places = results.runs(solver, snr_db=snr, K=K).query("status == 'ok'")["arrays"]
            traces = [results.store.arrays_at(place)["trace"][:, 1] for place in places]
            means = mean_of_iterates(traces, steps)
            rows += [(solver, snr, K, step, *means[step]) for step in steps]
    frame, looks = (
        _numbers(path, rows, ["solver", "snr_db", "K", "iteration", *_LIMITS]),
        styles([R, S]),
    )
    with figure(path, 2.6) as drawn:
        panels = drawn.subplots(1, 2)
        for axes, part, by, name in (
            (panels[0], frame[frame["K"] == 8], "snr_db", "{} dB"),
            (panels[1], frame[frame["snr_db"] == 10], "K", "K = {}"),
        ):
            for (solver, value), own in part.groupby(["solver", by]):
                label = plain(results.label(solver)) if value == part[by].min() else None
                _band(
                    axes,
                    own,
                    "iteration",
                    **looks[solver],
                    label=label,
                    markevery=(int(solver == S), 2),
                )
                if solver == R:
                    end = steps[-1], own["mean"].iloc[-1]
                    axes.annotate(
                        name.format(value),
                        end,
                        (0, -9 if by == "K" and label else 4),
                        textcoords="offset points",
                        ha="right",
                    )
            axes.set(xlabel="Outer iteration", xticks=steps[::2], ymargin=0.1)
        panels[0].set(ylabel=LABELS["objective"], title="K = 8")
        panels[1].set(title="SNR 10 dB")
        legend_below(drawn, panels[0])
    return Picture(
        path,
        "Convergence. Each iterate is rounded to a feasible schedule before it is scored; the "
        f"iterations on the fixed schedule follow the relaxed ones. {BANDS} {STAND_INS}",
    )


def _curves(results: Results, summary: Summary, solvers: Sequence[str]) -> list[Curve]:
    named = [Series(solver, label=results.label(solver)) for solver in solvers]
    return list(curves.curves_of(summary, named).values())


def against_snr(results: Results, folder: Path) -> Iterator[Picture]:
    solvers = list(dict.fromkeys([*ex.SCHEMES, *results.added]))
    for name, column in (("sum-MI", "objective"), ("sum-NMSE", "sum_nmse")):
        summary = results.summary(column, solvers, "snr_db", ex.SNRS)
        x, y = Quantity("snr_db", LABELS["snr_db"]), summary.measure.quantity
        path = folder / f"{name.lower()}.png"
        chart = Chart(x, y, _curves(results, summary, solvers), styles(solvers))
        drawing.publish(chart, path, intervals=True)
        yield Picture(path, " ".join([f"{name} against SNR.", BANDS, STAND_INS, *summary.notes]))


def sensing_by_bin(results: Results, antenna: str) -> list[Any]:
    where: dict[str, Any] = {"family": "coverage", "K": 1, "bins": ex.BINS, "antenna": antenna}
    return [results.values("sensing_mi", R, bin=n, **where) for n in range(ex.BINS)]


def coverage(results: Results, folder: Path) -> Picture:
    rows = [
        (name, 360 * (n + 0.5) / ex.BINS, *mean_and_deviation(values))
        for antenna, names in (
            ("plate", ["plate, R mode", "plate, T mode"]),
            ("conventional", ["conventional antenna"] * 2),
        )
        for n, values in enumerate(sensing_by_bin(results, antenna))
        for name in [names[2 * n // ex.BINS]]
    ]
    path = folder / "coverage.png"
    frame = _numbers(path, rows, ["antenna", "bearing", "mean", "deviation"])
    with figure(path) as drawn:
        axes = drawn.subplots()
        looks = zip(("#0072b2", "#009e73", "#d55e00"), "os^", ("-", "-", "--"), strict=True)
        for (name, own), (colour, marker, dashes) in zip(
            frame.groupby("antenna", sort=False), looks, strict=True
        ):
            look = {
                "color": colour,
                "marker": marker,
                "linestyle": dashes,
                "capsize": 2,
                "label": name,
            }
            axes.errorbar(own["bearing"], own["mean"], own["deviation"], **look)
        axes.axvline(180, color="0.5", linewidth=0.6)
        axes.set(xlabel="Target's bearing (degrees; behind from 180)", ylabel=LABELS["sensing_mi"])
        axes.set(xlim=(0, 360), xticks=range(0, 361, 60))
        legend_below(drawn, axes)
    return Picture(
        path,
        "Sensing MI around the station with one user: mean and standard deviation in each bin. "
        f"The conventional antenna avoids the plate's loss, so it is ahead in front. {STAND_INS}",
    )


def trade_off(results: Results, folder: Path) -> Picture:
    draws = len(results.runs(R, kappa=0))  # the same at every κ
    solvers = [R, "joint"]
    across, up = (
        results.summary(column, solvers, "kappa", ex.KAPPAS, draws)
        for column in ("communication_mi", "sensing_mi")
    )
    pairs = zip(_curves(results, across, solvers), _curves(results, up, solvers), strict=True)
    chart = Chart(
        across.measure.quantity,
        up.measure.quantity,
        [curves.trade_off(x, y, "kappa") for x, y in pairs],
        styles(solvers),
        kind=Kind.OUTCOME,
        along=Quantity("kappa", LABELS["kappa"]),
    )
    path = folder / "trade-off.png"
    drawing.publish(chart, path, intervals=True)
    caption = (
        f"The trade-off at 10 dB for κ = {', '.join(map(str, ex.KAPPAS))}, with 95 % intervals."
    )
    return Picture(path, " ".join([caption, STAND_INS, *dict.fromkeys(across.notes + up.notes)]))
