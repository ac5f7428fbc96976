"""The relaxed convex subproblem of US-AGO's inner loop."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.errors import InputError
from benchsuite.formulations import validation
from benchsuite.formulations.problem import Answer, Problem, require
from benchsuite.model.arrays import Array, energy


@dataclass(frozen=True, eq=False, init=False, repr=False)
class WmmseStep(Problem):
    """Minimise ‖F_Aᴴ W‖² + ‖F_Dᴴ W s‖² - 2 Re tr(Bᴴ W) - gᵀα over W (N, K) and α (K,),

    subject to ‖W‖² ≤ power, ‖w_k‖² ≤ α_k·power, Σα ≤ max_users and 0 ≤ α ≤ 1.
    """

    name: ClassVar = "wmmse-step"
    sense: ClassVar = -1
    main: ClassVar = ("B",)
    axes: ClassVar = {
        "B": ("antenna", "user"),
        "FA": ("antenna", "factor column"),
        "FD": ("antenna", "factor column"),
        "s": ("user",),
        "g": ("user",),
        "power": (),
        "max_users": (),
    }

    FA: Array
    FD: Array
    B: Array
    s: Array
    g: Array
    power: float
    max_users: int

    def __init__(
        self,
        *,
        FA: ArrayLike,
        FD: ArrayLike,
        B: ArrayLike,
        s: ArrayLike,
        g: ArrayLike,
        power: float,
        max_users: int,
    ) -> None:
        self._set(B=validation.matrix("B", B, self.axes["B"]))
        self._set(
            FA=validation.matrix("FA", FA, self.axes["FA"], rows=self.N),
            FD=validation.matrix("FD", FD, self.axes["FD"], rows=self.N),
            s=validation.per_user("s", s, self.K),
            g=validation.per_user("g", g, self.K, real=True),
            power=validation.positive("power", power),
            max_users=validation.count("max_users", max_users),
        )

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        if missing := [name for name in cls.axes if name not in arguments]:
            raise InputError(f"{cls.name} also needs {', '.join(missing)}; use --var or --set")
        return cls(**arguments)

    @property
    def N(self) -> int:
        return self.B.shape[0]

    @property
    def K(self) -> int:
        return self.B.shape[1]

    @property
    def sizes(self) -> dict[str, int]:
        return {"N": self.N, "K": self.K}

    def start(self, rng: np.random.Generator) -> Answer:
        return Answer(W=np.zeros_like(self.B), alpha=np.zeros(self.K))

    def _shares(self, W: Array) -> Array:
        return np.sum(np.abs(W) ** 2, axis=0) / self.power

    def project(self, W: Array, alpha: Array) -> Answer:
        """A feasible point near (W, α).

        α gives way, not W: shrinking a beam to fit a tiny α_k would turn a violation of ε
        into a loss of √ε.
        """
        W = W / np.sqrt(max(1.0, energy(W) / self.power))
        floor = np.minimum(self._shares(W), 1)
        extra = np.clip(alpha, floor, 1) - floor
        room = max(self.max_users - floor.sum(), 0.0)
        if extra.sum() > room:
            extra *= room / extra.sum()
        return Answer(W=W, alpha=floor + extra)

    def accept(self, answer: Answer) -> Answer:
        W, alpha = answer.checked("W", self.N, self.K), answer.checked("alpha", self.K, real=True)
        shares = self._shares(W)
        require(shares.sum() - 1, "W exceeds the power limit")
        require(max(-alpha.min(), alpha.max() - 1), "alpha is outside [0, 1]")
        require((shares - alpha).max(), "a beam exceeds alpha·power")
        require(alpha.sum() / self.max_users - 1, "alpha sums to more than max_users")
        return self.project(W, alpha)

    def objective(self, answer: Answer) -> float:
        W = answer.W
        quadratic = energy(self.FA.conj().T @ W) + energy(self.FD.conj().T @ (W @ self.s))
        return float(quadratic - 2 * np.vdot(self.B, W).real - self.g @ answer.alpha)
