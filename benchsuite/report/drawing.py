"""Curves on axes, ready to print, and their numbers as CSV."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from benchsuite.errors import InputError
from benchsuite.files.writing import replacing
from benchsuite.model.arrays import Array
from benchsuite.report import charts, scales, series, style
from benchsuite.report.charts import Chart, Kind
from benchsuite.report.markup import write_csv
from benchsuite.report.quantities import Quantity
from benchsuite.report.series import BEST, BOUND

FORMATS = ("pdf", "png", "svg", "eps")
MOST_MARKERS = 14  # on one curve
CSV_START = b"solver,label,"
_MARKS: dict[str, dict[str, Any]] = {
    "User": {"marker": "v", "markersize": 4.5, "color": "0.35"},
    "Target": {"marker": "*", "markersize": 7, "color": "black"},
}
# The places of a label beside its point, as steps to the right and up.
_SIDES = (0, 1), (1, 1), (-1, 1), (1, 0), (0, -1), (-1, 0), (1, -1), (-1, -1)
_ALIGNED_ACROSS = {-1: "right", 0: "center", 1: "left"}
_ALIGNED_UP = {-1: "top", 0: "center", 1: "bottom"}


def _marked(axes: Axes, x: Array, place: float) -> list[int] | None:
    """Choose evenly spaced points for markers. `place`, in [0, 1), shifts them off others."""
    scale = axes.xaxis.get_transform()
    low, high = scale.transform(axes.get_xlim())
    shares = np.nan_to_num((scale.transform(x) - low) / (high - low), nan=-1.0)
    if np.count_nonzero((shares >= 0) & (shares <= 1)) <= MOST_MARKERS:
        return None
    wanted = (np.arange(8) + place) / 8
    found = np.searchsorted(shares, wanted[(wanted >= shares[0]) & (wanted < shares[-1] - 0.04)])
    return sorted({*np.minimum(found, len(x) - 1).tolist(), len(x) - 1})


def _add_intervals(axes: Axes, stroke: charts.Stroke) -> None:
    chart, curve, colour = stroke.chart, stroke.curve, stroke.look["color"]
    x = chart.x.shown(curve.x)
    y, low, high = chart.y.shown(curve.y).T
    if curve.x_limits is not None:
        axes.hlines(y, *chart.x.shown(curve.x_limits).T, color=colour, linewidth=0.6)
    if curve.x_limits is not None or len(x) == 1:
        axes.vlines(x, low, high, color=colour, linewidth=0.6)
    else:
        step: Any = "post" if chart.kind is Kind.DISTRIBUTION else None
        axes.fill_between(x, low, high, step=step, color=colour, alpha=0.15, linewidth=0)


def _add(axes: Axes, stroke: charts.Stroke, intervals: bool) -> None:
    chart, curve = stroke.chart, stroke.curve
    x, y = chart.x.shown(curve.x), chart.y.shown(curve.y[:, 0])
    (line,) = axes.plot(x, y, label=stroke.legend, **stroke.look)
    charts.STROKES[line] = stroke
    if curve.exponent is not None:
        fit = curve.exponent.fit
        ends = [(size, fit.scale * size**fit.exponent.value) for size in fit.sizes]
        axes.add_collection(
            LineCollection([ends], colors=line.get_color(), linewidths=3, alpha=0.2)
        )
    if chart.kind is Kind.DISTRIBUTION:
        line.set_drawstyle("steps-post")
    if curve.name in (BOUND, BEST):
        if len(x) == 1:
            line.set(marker="_", markersize=14)
    elif intervals:
        _add_intervals(axes, stroke)


def _add_marks(axes: Axes, marks: dict[str, Array]) -> None:
    """Mark angles along the top edge, each with a faint line down."""
    taken = {line.get_label() for line in axes.lines}
    top = axes.get_xaxis_transform()
    for name, places in marks.items():
        look = _MARKS[name.removesuffix("s")]
        if len(places) <= MOST_MARKERS:
            axes.vlines(places, 0, 1, color="0.6", linewidth=0.4, zorder=1, transform=top)
        label = None if name in taken else name
        axes.plot(places, [0.96] * len(places), linestyle="", transform=top, label=label, **look)


def _width(line: Line2D) -> float:
    x = np.asarray(line.get_xdata())
    return float(np.nanmax(x) - np.nanmin(x))


def _move_clear(axes: Axes, label: Annotation) -> bool:
    """Move a label to a side of its point where it covers nothing. Tell whether there is one."""
    legend = axes.get_legend()
    for right, up in _SIDES:
        label.xyann = 4 * right, 4 * up
        label.set(ha=_ALIGNED_ACROSS[right], va=_ALIGNED_UP[up])
        box = label.get_window_extent()
        is_inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
        is_on_legend = legend is not None and box.overlaps(legend.get_window_extent())
        if is_inside and not is_on_legend and style.is_clear(axes, label):
            return True
    return False


def _name_the_ends(axes: Axes, line: Line2D, along: Quantity) -> None:
    """Write a trade-off's first and last parameter values beside its curve."""
    values = charts.STROKES[line].curve.along[along.name]
    points = np.asarray(line.get_xydata())
    drawn = np.flatnonzero(np.isfinite(points).all(axis=1))
    labels = []
    for end in {drawn[0], drawn[-1]} if len(drawn) else ():
        text = style.plain(series.words(along.symbol, values[end].item()))
        place: dict[str, Any] = {"xytext": (0, 0), "textcoords": "offset points"}
        labels.append(axes.annotate(text, tuple(points[end]), fontsize=7, **place))
    for margin in (axes.get_xmargin(), 0.14):  # the second has room for a label beside the curves
        axes.set_xmargin(margin)
        axes.get_xlim()  # applies the margin
        are_clear = [_move_clear(axes, label) for label in labels]
        if all(are_clear):
            return


def draw(axes: Axes, chart: Chart, intervals: bool = False) -> None:
    earlier = charts.strokes_in(axes)
    strokes = charts.strokes_of(chart, earlier)
    titles = chart.text(chart.x.label), chart.text(chart.y.label)
    for stroke in strokes:  # a label that cannot be set must leave the axes as they are
        chart.text(stroke.label)
    if earlier:  # their legend may have fixed the limits
        axes.set_autoscale_on(True)
    for stroke in strokes:
        _add(axes, stroke, intervals)
    lines = [line for line in axes.lines if line in charts.STROKES]
    axes.set(xlabel=titles[0], ylabel=titles[1])
    if not lines:
        return
    _add_marks(axes, chart.marks)
    scales.set_scales(axes, chart, lines)
    if chart.kind is not Kind.OUTCOME:
        for place, line in enumerate(lines):
            x = np.asarray(line.get_xdata())
            line.set_markevery(_marked(axes, x, (place + 0.5) / len(lines)))
    style.place_legend(axes, may_grow=chart.kind not in (Kind.DISTRIBUTION, Kind.ANGLE))
    if chart.along is not None and not earlier:
        _name_the_ends(axes, max(lines, key=_width), chart.along)


def publish(chart: Chart, path: Path, intervals: bool = False) -> None:
    """Save a figure of a report as PNG and PDF, and its numbers as CSV."""
    with style.figure(path) as drawn:
        axes = drawn.subplots()
        draw(axes, chart, intervals)
    write_csv(charts.numbers(axes), path.with_suffix(".csv"))


def checked_target(path: Path) -> Path:
    if path.suffix[1:].lower() not in FORMATS or path.is_dir():
        raise InputError(f"cannot save {path}: the name must end in .{', .'.join(FORMATS)}")
    beside = path.with_suffix(".csv")
    if beside.exists() and not (beside.is_file() and beside.read_bytes().startswith(CSV_START)):
        raise InputError(
            f"the figure's numbers would overwrite {beside}, which no earlier figure wrote; "
            "choose another name"
        )
    return path


def save(axes: Axes, path: Path) -> None:
    drawn: Any = axes.get_figure(root=True)
    numbers = io.BytesIO()
    write_csv(charts.numbers(axes), numbers)
    picture = style.rendered(drawn, path.suffix[1:].lower(), 600)
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, content in ((path, picture), (path.with_suffix(".csv"), numbers.getvalue())):
        with replacing(target) as file:
            file.write(content)
