"""A figure's curves with their names and looks, alone or beside those that its axes hold."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchsuite.model.arrays import Array
from benchsuite.report import series, style
from benchsuite.report.curves import Curve
from benchsuite.report.quantities import Quantity
from benchsuite.report.series import BEST, BOUND

MOST_VARIANTS = 30


class Kind(Enum):
    """What the x axis of a figure is."""

    PARAMETER = auto()
    PROGRESS = auto()  # iterations, or time
    OUTCOME = auto()  # a mean, as y is
    DISTRIBUTION = auto()
    ANGLE = auto()


@dataclass(frozen=True)
class Chart:
    x: Quantity
    y: Quantity
    curves: list[Curve]
    looks: dict[str, dict[str, Any]]
    labels: dict[str, str] = field(default_factory=dict)
    sense: int = 1
    statistic: str = "mean"
    fixed: dict[str, Any] = field(default_factory=dict)  # the parameters that its curves share
    kind: Kind = Kind.PARAMETER
    along: Quantity | None = None  # the parameter that varies in a trade-off
    marks: dict[str, Array] = field(default_factory=dict)  # named places on the x axis
    math: bool = False  # whether labels may hold $…$
    xscale: str | None = None  # "linear" or "log", if the user has chosen
    yscale: str | None = None

    def text(self, label: str) -> str:
        return style.with_math(label) if self.math else style.plain(label)

    def has_points(self, curve: Curve) -> bool:
        return bool(np.isfinite(self.y.shown(curve.y[:, 0])).any())

    @property
    def drawn(self) -> list[Curve]:
        return list(filter(self.has_points, self.curves))

    def label(self, name: str) -> str:
        general = {BOUND: "Upper bound" if self.sense == 1 else "Lower bound", BEST: "Best known"}
        return (general | self.labels).get(name, name)

    def look(self, curve: Curve) -> dict[str, Any]:
        if curve.name in (BOUND, BEST):
            return style.variant(style.BOUND if curve.name == BOUND else style.BEST, curve.place)
        solvers = [one.name for one in self.curves if one.name not in (BOUND, BEST)]
        if len(set(solvers)) == 1 < len(solvers):
            return style.of_setting(curve.place)
        return style.variant(self.looks[curve.name], curve.place)


@dataclass(frozen=True)
class Stroke:
    """A curve as it is drawn."""

    chart: Chart
    curve: Curve
    label: str
    look: dict[str, Any]

    @property
    def legend(self) -> str:
        found = self.curve.exponent
        exponent = f" (exponent {found.fit.exponent.value:z.2f}{found.marks})" if found else ""
        return self.chart.text(self.label) + exponent

    def numbers(self) -> pd.DataFrame:
        """Give the numbers as they are drawn, so in decibels where the axis is."""
        chart, curve = self.chart, self.curve
        name = curve.name.strip("[]") if curve.name in (BOUND, BEST) else curve.name
        columns = ["solver", "label", chart.x.name, chart.statistic, "low", "high", "draws"]
        values = [name, self.label, chart.x.shown(curve.x), *chart.y.shown(curve.y).T, curve.draws]
        further = curve.along | curve.setting
        if curve.exponent is not None:
            further = {"exponent": curve.exponent.fit.exponent.value} | further
        if curve.x_limits is not None:
            limits = chart.x.shown(curve.x_limits).T
            further = {
                f"{chart.x.name}_low": limits[0],
                f"{chart.x.name}_high": limits[1],
            } | further
        further = {name: value for name, value in further.items() if name not in columns}
        frame = pd.DataFrame(dict(enumerate([*values, *further.values()])))
        return frame.set_axis([*columns, *further], axis=1)

    def repeats(self, other: "Stroke") -> bool:
        """Tell whether two curves have the same name, label and numbers."""
        own, theirs = self.curve, other.curve
        same_x = (own.name, self.label) == (theirs.name, other.label) and np.array_equal(
            own.x, theirs.x
        )
        return same_x and np.array_equal(own.y, theirs.y, equal_nan=True)

    def resembles(self, other: "Stroke") -> bool:
        """Tell whether two curves look alike, in colour or in grey."""
        alike = [self.look.get(key) == other.look.get(key) for key in ("marker", "linestyle")]
        return all(alike) or self.look["color"] == other.look["color"]

    def differences(self, other: "Stroke") -> list[str]:
        """List the settings in which this curve differs from another, in words."""
        own, theirs = (one.chart.fixed | one.curve.setting for one in (self, other))
        told = [series.words(n, value) for n, value in own.items() if theirs.get(n, value) != value]
        return told + [self.chart.y.name] * (self.chart.y.name != other.chart.y.name)


STROKES: WeakKeyDictionary[Line2D, Stroke] = WeakKeyDictionary()  # of the lines that we have drawn


def strokes_in(axes: Axes) -> list[Stroke]:
    return [STROKES[line] for line in axes.lines if line in STROKES]


def _apart(stroke: Stroke, earlier: list[Stroke], others: list[Stroke]) -> Stroke:
    """Give a curve a label and a look that none of an earlier chart's curves has."""
    namesakes = [other for other in earlier if other.label == stroke.label]
    if namesakes:
        told = stroke.differences(namesakes[0]) or [str(len(earlier) + 1)]
        stroke = replace(stroke, label=", ".join([stroke.label, *told]))
    looks = (style.variant(stroke.look, number) for number in range(MOST_VARIANTS))
    varied = (replace(stroke, look=look) for look in looks)
    return next((one for one in varied if not any(map(one.resembles, others))), stroke)


def strokes_of(chart: Chart, earlier: list[Stroke]) -> list[Stroke]:
    """Style a chart's curves. Leave out a bound or a best known that is drawn already."""
    found: list[Stroke] = []
    for curve in chart.drawn:
        label = chart.label(curve.name) if curve.label is None else curve.label
        stroke = Stroke(chart, curve, label, chart.look(curve))
        if curve.name not in (BOUND, BEST) or not any(map(stroke.repeats, earlier)):
            found.append(_apart(stroke, earlier, [*earlier, *found]) if earlier else stroke)
    return found


def numbers(axes: Axes) -> pd.DataFrame:
    tables = [stroke.numbers() for stroke in strokes_in(axes)]
    return pd.concat(tables) if tables else pd.DataFrame(columns=["solver", "label", "draws"])
