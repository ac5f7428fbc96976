"""The scales, limits and ticks of a figure's axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from benchsuite.model.arrays import Array
from benchsuite.report.charts import Chart, Kind
from benchsuite.report.curves import Curve
from benchsuite.report.quantities import Quantity, is_time
from benchsuite.report.summary.standings import GAPS
from benchsuite.report.sweeps import is_size

DECADES = 30  # values that differ by this factor get a logarithmic axis
SETTLED = 0.005  # of the figure's height: the axis of iterations ends soon after all are this close
LEAST_GAP = 1e-8  # at which a logarithmic axis of converging gaps ends
SHOWN_DB = 50  # how far below its peak a beampattern, or a CDF with a long tail, is shown


def _spans_decades(values: Array) -> bool:
    return bool(np.nanmin(values) > 0 and np.nanmax(values) >= DECADES * np.nanmin(values))


def _with_two_ticks(low: float, high: float) -> tuple[float, float]:
    """Widen the limits of a logarithmic axis until they hold two powers of ten."""
    if np.floor(np.log10(high)) > np.ceil(np.log10(low)):
        return low, high
    return 10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high))


def _settles_at(curve: Curve, y: Array, height: float) -> float:
    moving = np.flatnonzero(~(np.abs(y - y[-1]) <= SETTLED * height))
    return float(curve.x[min(moving[-1] + 1, len(y) - 1)] if len(moving) else curve.x[0])


def _iteration_axis(axes: Axes, chart: Chart) -> None:
    """End the axis once the curves have settled. It is linear, unless some need far longer."""
    curves = chart.drawn
    heights = [chart.y.shown(curve.y[:, 0]) for curve in curves]
    low, high = np.nanmin(np.concatenate(heights)), np.nanmax(np.concatenate(heights))
    if axes.get_yscale() == "log":
        low, high = np.log(axes.get_ylim())
        heights = [np.log(np.maximum(y, np.exp(low))) for y in heights]
    ends = np.array([_settles_at(c, y, high - low) for c, y in zip(curves, heights, strict=True)])
    first, last = min(c.x[0] for c in curves), max(c.x[-1] for c in curves)
    differ = ends.max() > 200 and _spans_decades(np.maximum(ends[ends > first], 1))
    if chart.xscale == "log" or (differ and chart.xscale is None):
        axes.set(xscale="log", xlim=(1, last))
    elif first < last:
        axes.set_xlim(0 if first <= 1 else None, min(max(np.ceil(1.3 * ends.max()), 10), last))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _parameter_axis(axes: Axes, chart: Chart, values: Array) -> None:
    whole = bool((values == np.round(values)).all())
    steps = np.diff(values)
    is_uneven = (
        _spans_decades(values) and "(dB" not in chart.x.label and steps.max() > 4 * steps.min()
    )
    is_scaling = is_time(chart.y.name) and is_size(chart.x.name, pd.Series(values))
    if chart.xscale == "log" or (chart.xscale is None and (is_uneven or is_scaling)):
        values = values[values > 0]
        axes.set_xscale("log", base=2 if whole and not (np.log2(values) % 1).any() else 10)
        if 1 < len(values) <= 9 and np.diff(np.log(values)).min() > np.ptp(np.log(values)) / 9:
            axes.set_xticks(values)
            axes.set_xticks([], minor=True)
        axes.xaxis.set_major_formatter("{x:g}")
    elif 1 < len(values) <= 9 and steps.min() > np.ptp(values) / 14:
        digits = 7 if whole else 4
        axes.set_xticks(values, [f"{value:.{digits}g}".replace("-", "−") for value in values])
    elif whole:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set_xmargin(0.03)


def time_axis(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, without labels between the powers of ten."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axes.set(**{f"{which}scale": "log"})
    axes.set(**{f"{which}lim": _with_two_ticks(*axis.get_view_interval())})
    axis.set_minor_formatter("")


def _spans_decades_without_the_lowest(curves: list[Array]) -> bool:
    """Tell whether the values need a logarithmic axis. One curve near zero is no reason."""
    lowest, *others = sorted(curves, key=np.nanmin)
    return bool(np.nanmin(lowest) > 0) and _spans_decades(np.concatenate(others or [lowest]))


def _value_axis(
    axes: Axes, which: str, quantity: Quantity, scale: str | None, curves: list[Array]
) -> None:
    """Scale the axis "x" or "y" for what a solve decides, unless the user has chosen `scale`."""
    values = np.concatenate(curves)
    if scale == "linear" or not (values > 0).any():
        return
    if (is_time(quantity.name) or quantity.name == "time") and np.nanmin(values) > 0:
        time_axis(axes, which)
        return
    may_be_log = not any(unit in quantity.label for unit in ("(dB", "bit/s", "(%)"))
    if scale == "log" or (may_be_log and _spans_decades_without_the_lowest(curves)):
        axes.set(**{f"{which}scale": "log"})


def _converging_gaps(axes: Axes, heights: list[Array]) -> None:
    """Scale gaps that fall by decades. A curve that reaches zero leaves the axes at the bottom."""
    positive = [y[y > LEAST_GAP] for y in heights]
    if any(len(y) and _spans_decades(y) for y in positive):
        values = np.concatenate(positive)
        axes.set(yscale="log", ylim=(values.min() / 2, 2 * values.max()))


def set_scales(axes: Axes, chart: Chart, lines: list[Line2D]) -> None:
    each_x = [np.asarray(line.get_xdata(), float) for line in lines]
    each_y = [np.asarray(line.get_ydata(), float) for line in lines]
    places, heights = np.concatenate(each_x), np.concatenate(each_y)
    if chart.kind is Kind.ANGLE:
        peak, least = np.nanmax(heights), np.nanmin(heights)
        floor = max(least - 1, peak - SHOWN_DB)
        axes.set(xlim=(-90, 90), xticks=range(-90, 91, 30))
        axes.set_ylim(floor, peak + 0.12 * (peak - floor))
        return
    if chart.kind is Kind.DISTRIBUTION and chart.yscale != "log":
        axes.set_ylim(-0.02, 1.02)
    elif chart.kind is Kind.PROGRESS and chart.y.name in GAPS and chart.yscale is None:
        _converging_gaps(axes, each_y)
    else:
        _value_axis(axes, "y", chart.y, chart.yscale, each_y)
    if chart.kind is Kind.PARAMETER:
        _parameter_axis(axes, chart, np.unique(places[np.isfinite(places)]))
    elif chart.kind is Kind.PROGRESS and chart.x.name == "iteration":
        _iteration_axis(axes, chart)
    else:
        if chart.kind is Kind.OUTCOME:
            axes.margins(0.06, 0.12)
        elif chart.x.decibels and np.nanmax(places) - np.nanmin(places) > 2 * SHOWN_DB:
            # Users who are not served would stretch a CDF over hundreds of decibels.
            axes.set_xlim(np.nanmax(places) - SHOWN_DB, np.nanmax(places) + 2)
        _value_axis(axes, "x", chart.x, chart.xscale, each_x)
