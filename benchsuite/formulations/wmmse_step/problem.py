"""The problem `wmmse-step`. Its methods import the compiled code late, as that is slow."""

from typing import Any, ClassVar

import numpy as np

from benchsuite.contract.answer import Answer, require
from benchsuite.contract.reading import FileLayout
from benchsuite.earlier import multipliers as earlier
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.formulations.shared.scenario import AXIS_LIMITS, AXIS_NAMES
from benchsuite.formulations.wmmse_step.step import Step
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, random_phases, stream


class WmmseStep(Step):
    """Minimise ‖F_Aᴴ W‖² + ‖F_Dᴴ W s‖² - 2 Re tr(Bᴴ W) - gᵀα, one convex step of WMMSE.

    The constraints are ‖W‖² ≤ power, ‖w_k‖² ≤ α_k·power, Σα ≤ max_users and 0 ≤ α ≤ 1. An answer
    has the beamformers `W` (N, K) and the relaxed schedule `alpha` (K,).

    Args:
        B: The linear term, (N, K).
        FA: A factor of the users' quadratic term, (N, any).
        FD: A factor of the echo's quadratic term, (N, any).
        s: The users' symbols, (K,).
        g: Each user's reward for being scheduled, (K,).
        power: The limit on the transmit power.
        max_users: The limit on Σα.

    Raises:
        InputError: For shapes that disagree, or NaN.

    Example:
        >>> problem = generate("wmmse-step", "middle", K=4)
    """

    name = "wmmse-step"
    sense = -1
    answer_axes: ClassVar = {"W": ("N", "K"), "alpha": ("K",)}
    real = (*Step.real, "alpha")
    axis_names, axis_limits = AXIS_NAMES, AXIS_LIMITS
    axis_labels = scenario.AXIS_LABELS | {"objective": "Weighted MSE objective"}
    _file_layout = FileLayout(single_axis="K")

    def start(self, rng: np.random.Generator) -> Answer:
        return Answer(W=np.zeros_like(self.B), alpha=np.zeros(self.K))

    def check(self, answer: Answer) -> Answer:
        W, alpha = answer.W, answer.alpha
        shares = self._shares(W)
        require(shares.sum() - 1, "W exceeds the power limit")
        require(max(-alpha.min(), alpha.max() - 1), "alpha is outside [0, 1]")
        require((shares - alpha).max(), "a beam exceeds alpha·power")
        require(alpha.sum() / self.max_users - 1, "alpha sums to more than max_users")
        return self.project(W, alpha)

    def objective_scale(self) -> float:
        """Return Σ|g_k| if B = 0, and 0 otherwise.

        With B = 0 only the schedule counts. Any other B has an optimum below zero.
        """
        return 0.0 if self.B.any() else float(np.abs(self.g).sum())

    def multipliers(self) -> Array:
        from benchsuite.formulations.wmmse_step import bound, spectral

        if not bound.is_within_budget(self):
            return np.empty(0)
        solution = spectral.solve(self)
        return earlier.WMMSE_STEP.packed({"mu": solution.mu, "tau": solution.tau}, self)

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.wmmse_step import bound

        found = by_name(multipliers[0], self, earlier.WMMSE_STEP)
        if not found:
            return bound.linear_bound(self)
        return bound.dual_function(self, float(found["mu"]), float(found["tau"]))

    def reference(self, rng: np.random.Generator) -> Answer | None:
        from benchsuite.formulations.wmmse_step import bound, spectral

        if not bound.is_within_budget(self):
            return None
        solution = spectral.solve(self)
        return Answer(W=solution.W, alpha=solution.alpha)

    @classmethod
    def samples(cls) -> dict[str, Any]:
        return {"step": _sample()}

    def miniature(self) -> Any:
        """Return a small problem whose D has rank 1 if this one has, as that has its own kernel."""
        sample = self.samples()["step"]
        return sample.changed(FD=sample.FD[:, : self.FD.shape[1]])

    def special_cases(self) -> dict[str, Any]:
        return {
            "a point target": self.changed(FD=self.FD[:, :1]),
            "beams alone": self.changed(FD=0 * self.FD[:, :1], g=0 * self.g, max_users=self.K),
        }

    def degenerate(self) -> dict[str, Any]:
        return {
            "tied g": self.changed(g=np.full(self.K, 0.3)),
            "all g negative": self.changed(g=-1 - np.abs(self.g)),
            "a zero column in B": self.changed(B=self.B * (np.arange(self.K) > 0)),
            "B = 0": self.changed(B=0 * self.B),
            "A = 0": self.changed(FA=0 * self.FA),
            "D = 0": self.changed(FD=0 * self.FD),
            "slack power, singular A": self.changed(B=self.FA, power=1e3),
            "K ≤ max_users": self.changed(max_users=self.K + 1),
            "K = 1": _sample(K=1),
            "N = 1": _sample(N=1),
        }

    def physical(self) -> tuple[Any, float]:
        larger = {name: 1e3 * getattr(self, name) for name in ("FA", "FD", "B")}
        return self.changed(**larger, power=1e-6 * self.power), 1.0


def _sample(N: int = 4, K: int = 3) -> WmmseStep:
    return WmmseStep(
        FA=complex_normal(stream(0, "FA"), N, K),
        FD=complex_normal(stream(0, "FD"), N, 2),
        B=2 * complex_normal(stream(0, "B"), N, K),
        s=random_phases(stream(0, "s"), K),
        g=complex_normal(stream(0, "g"), K).real,
        power=2.0,
        max_users=2,
    )
