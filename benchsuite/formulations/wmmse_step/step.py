"""The data of `wmmse-step` and its formulas, on which the methods and the bound work."""

from typing import ClassVar

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.options import Count
from benchsuite.contract.problem import Problem
from benchsuite.formulations.shared.scenario import Positive
from benchsuite.model.arrays import Array, energy


class Step(Problem, kw_only=True):
    B: Converted[Array] = argument("N", "K", dtype=complex)
    FA: Converted[Array] = argument("N", "*", dtype=complex)
    FD: Converted[Array] = argument("N", "*", dtype=complex)
    s: Converted[Array] = argument("K", dtype=complex)
    g: Converted[Array] = argument("K", dtype=float)
    power: Positive = argument()
    max_users: Count = argument()
    N: ClassVar[int]
    K: ClassVar[int]

    def _shares(self, W: Array) -> Array:
        """Return each user's share ‖w_k‖²/P of the power, (K,)."""
        return np.sum(np.abs(W) ** 2, axis=0) / self.power

    def project(self, W: Array, alpha: Array) -> Answer:
        """Return a feasible point near (W, α).

        α is adjusted to W, not W to α. Shrinking a beamformer to fit a tiny α_k would turn a
        violation of ε into a loss of √ε.
        """
        W = W / np.sqrt(max(1.0, energy(W) / self.power))
        floor = np.minimum(self._shares(W), 1)
        extra = np.clip(alpha, floor, 1) - floor
        room = max(self.max_users - floor.sum(), 0.0)
        if extra.sum() > room:
            extra *= room / extra.sum()
        return Answer(W=W, alpha=floor + extra)

    def objective(self, answer: Answer) -> float:
        W = answer.W
        quadratic = energy(self.FA.conj().T @ W) + energy(self.FD.conj().T @ (W @ self.s))
        return float(quadratic - 2 * np.vdot(self.B, W).real - self.g @ answer.alpha)
