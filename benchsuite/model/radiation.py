"""What a linear array sends, from which figures draw its beampattern."""

from typing import Any, NamedTuple

import numpy as np

from benchsuite.model.arrays import Array

NO_ANGLES = np.empty(0)


class Radiation(NamedTuple):
    """The signals of one array. The angles that are known are in degrees from broadside."""

    signals: Array  # (antennas, any)
    users: Array = NO_ANGLES
    targets: Array = NO_ANGLES


def radiation_of(problem: Any, answer: Any) -> dict[str, Radiation]:
    """Take an answer's field W for beamformers, if it has an axis N for the antennas."""
    axes = problem.answer_axes.get("W", ())
    if "N" not in axes or answer.W is None:
        return {}
    W = np.moveaxis(answer.W, axes.index("N"), 0)
    return {"gain": Radiation(W.reshape(len(W), -1))}
