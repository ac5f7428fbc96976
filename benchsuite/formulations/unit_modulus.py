"""The unit-modulus quadratic program, P2 of arXiv:2601.12281."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.errors import InputError, Skip
from benchsuite.formulations import validation
from benchsuite.formulations.problem import Answer, Problem, on_circle
from benchsuite.model.arrays import Array, energy
from benchsuite.model.streams import random_phases


@dataclass(frozen=True, eq=False, init=False, repr=False)
class UnitModulus(Problem):
    """Maximise θᴴCθ over |θ_m| = 1, for a Hermitian C that is dense or given as F Fᴴ."""

    name: ClassVar = "unit-modulus"
    sense: ClassVar = 1
    main: ClassVar = ("C", "F")
    axes: ClassVar = {"C": ("row", "column"), "F": ("element", "factor column")}

    _C: Any
    F: Any  # (M, r), or None for a dense problem
    M: int

    def __init__(self, C: ArrayLike) -> None:
        dense = validation.hermitian("C", C)
        self._set(_C=dense, F=None, M=len(dense))

    @classmethod
    def from_factor(cls, F: ArrayLike) -> Self:
        """The problem with C = F Fᴴ, which is not formed unless a solver asks for `C`."""
        factor = validation.matrix("F", F, cls.axes["F"])
        problem = object.__new__(cls)
        problem._set(_C=None, F=factor, M=len(factor))
        return problem

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        if len(arguments) > 1:
            raise InputError("give C or its factor F, not both; choose with --var C=C or --var F=F")
        return cls.from_factor(**arguments) if "F" in arguments else cls(**arguments)

    def arguments(self) -> dict[str, Any]:
        return {"C": self.C} if self.F is None else {"F": self.F}

    @cached_property
    def C(self) -> Array:
        if self.F is None:
            return self._C
        if self.M > validation.MAX_DENSE:
            raise Skip(f"needs a dense C, and M = {self.M} is past {validation.MAX_DENSE}")
        C = self.F @ self.F.conj().T
        return validation.frozen((C + C.conj().T) / 2)

    @cached_property
    def _Fh(self) -> Array:
        return self.F.conj().T

    def times(self, X: Array) -> Array:
        """C X, through the factor if there is one."""
        return self._C @ X if self.F is None else self.F @ (self._Fh @ X)

    def norm(self) -> float:
        """The Frobenius norm of C; 1 for C = 0, so that it can be divided by."""
        return energy(self._C if self.F is None else self._Fh @ self.F) ** 0.5 or 1.0

    @property
    def sizes(self) -> dict[str, int]:
        return {"M": self.M}

    def start(self, rng: np.random.Generator) -> Answer:
        return Answer(theta=random_phases(rng, self.M))

    def accept(self, answer: Answer) -> Answer:
        return Answer(theta=on_circle(answer, self.M))

    def objective(self, answer: Answer) -> float:
        if self.F is not None:
            return energy(answer.theta.conj() @ self.F)
        return float(np.vdot(answer.theta, self._C @ answer.theta).real)
