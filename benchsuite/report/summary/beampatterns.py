"""The transmit beampattern a(ψ)ᴴ W Wᴴ a(ψ) of a linear array at half a wavelength."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchsuite.model.arrays import Array, pattern
from benchsuite.model.radiation import Radiation
from benchsuite.report import statistics as stats
from benchsuite.report.summary import notes, points
from benchsuite.report.summary.measures import Measure, usable
from benchsuite.report.summary.points import Summary
from benchsuite.report.summary.samples import HIDDEN, samples

SAME_ANGLE = 6  # decimals of a degree


def angles_for(antennas: int) -> Array:
    """Give steps of half a degree, or as much finer as gives a main lobe eight points."""
    return np.linspace(-90, 90, 360 * min(antennas // 56 + 1, 32) + 1)


def _mean_pattern(sent: Sequence[Radiation], angles: Array) -> Array:
    """Give the mean gain at each angle with its interval, without holding every draw's gains."""
    total, squares = np.zeros((2, len(angles)))
    for one in sent:
        gain = pattern(one.signals, angles)
        total += gain
        squares += gain**2
    count = len(sent)
    mean = total / count
    error = np.sqrt(np.maximum(squares / count - mean**2, 0) / max(count - 1, 1))
    half = stats.around(0, 1, count - 1).high * error
    return np.column_stack([mean, mean - half, mean + half])


def beampatterns(runs: pd.DataFrame, names: Sequence[str], measure: Measure) -> Summary:
    """Give the mean patterns of the column `y`, which holds a `Radiation` for each answer."""
    angles = angles_for(max((len(one.signals) for one in runs["y"].dropna()), default=1))
    rows, said = [], []
    for sample in samples(runs):
        own = usable(sample, measure.rules)
        if own is not None:
            gains = _mean_pattern(own["y"].tolist(), angles)
            rows.append(points.rows_along(sample.series, angles, gains, len(own["y"])))
    for series, part in runs[runs["series"] != HIDDEN].groupby("series"):
        said += notes.on_failures(names[series], part, measure, "")
    said += notes.on_runs(runs, names, measure)
    if runs.groupby("setting")["key"].nunique().max() > 1:
        said.append("The beampatterns are means over the draws. For one draw, fix its seed.")
    return Summary(points.joined(rows), measure, said)


def marks(sent: Sequence[Radiation]) -> dict[str, Array]:
    """Find the angles of the users and the targets that stand still over all these draws."""
    found = {}
    for name, angles in (
        ("Users", [s.users for s in sent]),
        ("Targets", [s.targets for s in sent]),
    ):
        common = set.intersection(*(set(np.round(own, SAME_ANGLE)) for own in angles))
        if common:
            found[name if len(common) > 1 else name[:-1]] = np.array(sorted(common))
    return found
