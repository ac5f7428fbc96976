"""The data of `ris-rate` and its formulas, on which the methods and the bound work."""

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.ris.channel import RateProblem
from benchsuite.model import beams
from benchsuite.model.arrays import Array


class Rates(RateProblem):
    def _sinrs(self, W: Array, theta: Array | None) -> Array:
        signal, interference = beams.signal_and_interference(self.channel(theta) @ W)
        return signal / (interference + self.noise)

    def rates(self, W: Array, theta: Array | None = None) -> Array:
        """Return each user's rate in bit/s/Hz, (K,). Columns of W past the K-th interfere."""
        return np.log1p(self._sinrs(W, theta)) / np.log(2)

    def _per_user(self, answer: Answer) -> dict[str, Array]:
        if not self._has_rates(answer):
            return {}
        if type(self).rates is Rates.rates:
            return beams.per_user(self._sinrs(answer.W, answer.theta))
        return beams.per_user_at(self.rates(answer.W, answer.theta))
