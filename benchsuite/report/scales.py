"""The scales, limits and ticks of a figure's axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from benchsuite.model.arrays import Array
from benchsuite.report.charts import Chart, Kind
from benchsuite.report.curves import Curve, is_time
from benchsuite.report.quantities import Quantity

DECADES = 30  # values that differ by this factor get a logarithmic axis
SETTLED = 0.005  # of the figure's height: the axis of iterations ends soon after all are this close
SHOWN_DB = 50  # how far below its peak a beampattern, or a CDF with a long tail, is shown


def _spans_decades(values: Array) -> bool:
    return bool(np.nanmin(values) > 0 and np.nanmax(values) >= DECADES * np.nanmin(values))


def _with_two_ticks(low: float, high: float) -> tuple[float, float]:
    """Limits of a logarithmic axis, on which only powers of ten are labelled."""
    if np.floor(np.log10(high)) > np.ceil(np.log10(low)):
        return low, high
    return 10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high))


def _settles_at(curve: Curve, y: Array, height: float) -> float:
    moving = np.flatnonzero(~(np.abs(y - y[-1]) <= SETTLED * height))
    return float(curve.x[min(moving[-1] + 1, len(y) - 1)] if len(moving) else curve.x[0])


def _iteration_axis(axes: Axes, chart: Chart, height: float) -> None:
    """Linear, unless some solvers need far longer than others."""
    curves = chart.drawn
    ends = np.array([_settles_at(c, chart.y.shown(c.y[:, 0]), height) for c in curves])
    first, last = min(c.x[0] for c in curves), max(c.x[-1] for c in curves)
    if ends.max() > 200 and _spans_decades(np.maximum(ends[ends > first], 1)):
        axes.set(xscale="log", xlim=(1, last))
    elif first < last:
        axes.set_xlim(0 if first <= 1 else None, min(max(np.ceil(1.3 * ends.max()), 10), last))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _parameter_axis(axes: Axes, quantity: Quantity, values: Array) -> None:
    whole = bool((values == np.round(values)).all())
    steps = np.diff(values)
    in_decibels = "(dB" in quantity.label
    if _spans_decades(values) and not in_decibels and steps.max() > 4 * steps.min():
        axes.set_xscale("log", base=2 if whole and not (np.log2(values) % 1).any() else 10)
        axes.xaxis.set_major_formatter("{x:g}")
    elif 1 < len(values) <= 9 and steps.min() > np.ptp(values) / 14:
        digits = 7 if whole else 4
        axes.set_xticks(values, [f"{value:.{digits}g}".replace("-", "−") for value in values])
    elif whole:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set_xmargin(0.03)


def time_axis(axes: Axes, which: str) -> None:
    """Logarithmic, without labels between the powers of ten, which would run into each other."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axes.set(**{f"{which}scale": "log"})
    axes.set(**{f"{which}lim": _with_two_ticks(*axis.get_view_interval())})
    axis.set_minor_formatter("")


def _value_axis(axes: Axes, which: str, quantity: Quantity, values: Array) -> None:
    """For what a solve decides. `which` is "x" or "y"."""
    if (is_time(quantity.name) or quantity.name == "time") and np.nanmin(values) > 0:
        time_axis(axes, which)
    elif _spans_decades(values) and "(dB" not in quantity.label and "bit/s" not in quantity.label:
        axes.set(**{f"{which}scale": "log"})


def set_scales(axes: Axes, chart: Chart, lines: list[Line2D]) -> None:
    places = np.concatenate([line.get_xdata() for line in lines])
    heights = np.concatenate([line.get_ydata() for line in lines])
    if chart.kind is Kind.ANGLE:
        peak, least = np.nanmax(heights), np.nanmin(heights)
        floor = max(least - 1, peak - SHOWN_DB)
        axes.set(xlim=(-90, 90), xticks=range(-90, 91, 30))
        axes.set_ylim(floor, peak + 0.12 * (peak - floor))
        return
    if chart.kind is Kind.DISTRIBUTION:
        axes.set_ylim(-0.02, 1.02)
    else:
        _value_axis(axes, "y", chart.y, heights)
    if chart.kind is Kind.PARAMETER:
        _parameter_axis(axes, chart.x, np.unique(places[np.isfinite(places)]))
    elif chart.kind is Kind.PROGRESS and chart.x.name == "iteration":
        _iteration_axis(axes, chart, np.nanmax(heights) - np.nanmin(heights))
    else:
        if chart.kind is Kind.OUTCOME:
            axes.margins(0.06, 0.12)
        elif chart.x.decibels and np.nanmax(places) - np.nanmin(places) > 2 * SHOWN_DB:
            # Users who are not served would stretch a CDF over hundreds of decibels.
            axes.set_xlim(np.nanmax(places) - SHOWN_DB, np.nanmax(places) + 2)
        _value_axis(axes, "x", chart.x, places)
