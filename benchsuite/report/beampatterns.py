"""The transmit beampattern a(ψ)ᴴ W Wᴴ a(ψ) of a linear array at half a wavelength."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchsuite.contract.views import Radiation
from benchsuite.model.arrays import Array, pattern
from benchsuite.report import statistics as stats
from benchsuite.report.curves import Curve, complete

SAME_ANGLE = 6  # decimals of a degree


def angles_for(antennas: int) -> Array:
    """Steps of half a degree, or as much finer as gives a main lobe eight points."""
    return np.linspace(-90, 90, 360 * min(antennas // 56 + 1, 32) + 1)


def mean_pattern(name: str, sent: Sequence[Radiation], angles: Array) -> Curve:
    total, squares = np.zeros((2, len(angles)))
    for one in sent:
        gain = pattern(one.signals, angles)
        total += gain
        squares += gain**2
    count = len(sent)
    mean = total / count
    error = np.sqrt(np.maximum(squares / count - mean**2, 0) / max(count - 1, 1))
    half = stats.around(0, 1, count - 1).high * error
    rows = np.column_stack([mean, mean - half, mean + half])
    return Curve(name, angles, rows, np.full(len(angles), count))


def beampatterns(runs: pd.DataFrame) -> Iterator[Curve]:
    """From the column `y`, which holds a `Radiation` for each answer."""
    angles = angles_for(max((len(one.signals) for one in runs["y"].dropna()), default=1))
    for entry, own in complete(runs):
        yield mean_pattern(entry, own["y"].tolist(), angles)


def marks(sent: Sequence[Radiation]) -> dict[str, Array]:
    """The angles of the users and the targets that stand still over all these draws."""
    found = {}
    for name, angles in (
        ("Users", [s.users for s in sent]),
        ("Targets", [s.targets for s in sent]),
    ):
        common = set.intersection(*(set(np.round(own, SAME_ANGLE)) for own in angles))
        if common:
            found[name if len(common) > 1 else name[:-1]] = np.array(sorted(common))
    return found
