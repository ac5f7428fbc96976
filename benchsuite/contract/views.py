"""What figures show of an answer, beside its objective and its metrics."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.model.arrays import Array

NO_ANGLES = np.empty(0)


class Radiation(NamedTuple):
    """What one linear array sends. The angles that are known are in degrees from broadside."""

    signals: Array  # (antennas, any)
    users: Array = NO_ANGLES
    targets: Array = NO_ANGLES


class Viewed:
    """The part of `Problem` that tells them. Both methods take an answer that has been accepted."""

    # Figures show the objective's root under this metric's name, if that is the metric's value.
    _root_of_objective: ClassVar[str | None] = None

    def _per_user(self, answer: Answer) -> dict[str, Array]:
        """Each user's "user_rate" in bit/s/Hz and linear "user_sinr", where they are defined."""
        return {}

    def _radiation(self: Any, answer: Answer) -> dict[str, Radiation]:
        """By the name of its gain in figures. By default, that of a field W with an axis N."""
        axes = self.answer_axes.get("W", ())
        if "N" not in axes or answer.W is None:
            return {}
        W = np.moveaxis(answer.W, axes.index("N"), 0)
        return {"gain": Radiation(W.reshape(len(W), -1))}


def of_sinrs(sinr: Array) -> dict[str, Array]:
    return {"user_sinr": sinr, "user_rate": np.log1p(sinr) / np.log(2)}
