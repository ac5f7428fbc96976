"""The problem `unit-modulus`. Its methods import the compiled code late, as that is slow."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.contract import sets
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import argument
from benchsuite.contract.problem import Proof
from benchsuite.contract.validation import finite_sparse, hermitian_part
from benchsuite.formulations.shared import grid, scenario
from benchsuite.formulations.shared.grid import Bits
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import is_sparse
from benchsuite.model.streams import complex_normal, random_phases, stream


class UnitModulus(Quadratic):
    """Maximise θᴴCθ over phases `|θ_m| = 1`. An answer has `theta` (M,).

    Args:
        C: A Hermitian matrix (M, M), dense or sparse.
        F: A factor (M, any), which stands for C = F Fᴴ.
        bits: The resolution of the phase shifters, which then have 2^bits phases. 0 is continuous.

    Raises:
        InputError: Unless just one of the two is given, or if C is not Hermitian or holds NaN.

    Example:
        >>> problem = UnitModulus([[2, 1j], [-1j, 2]])
    """

    name = "unit-modulus"
    bits: Bits = argument(default=0, kw_only=True)
    sense = 1
    answer_axes: ClassVar = {"theta": sets.Phases("M")}
    argument_forms = (("C",), ("F",))
    axis_names: ClassVar = {"M": "element"}
    axis_labels = scenario.AXIS_LABELS | {"objective": "Quadratic objective"}

    def fill_in_arguments(self) -> None:
        data = vars(self)
        data["sparse"] = None
        if self.F is None:
            C = hermitian_part("C", data.pop("C"))
            data.update({"sparse": finite_sparse("C", C, complex)} if is_sparse(C) else {"C": C})

    @classmethod
    def from_factor(cls, F: ArrayLike, *, bits: int | None = None) -> Self:
        """Build the problem with C = F Fᴴ, which is formed only if a solver asks for `C`.

        Args:
            F: The factor, (M, any).
            bits: The resolution of the phase shifters. By default the phases are continuous.

        Returns:
            The same as `UnitModulus(F=F, bits=bits)`.

        Raises:
            InputError: If F is no matrix of finite numbers.

        Example:
            >>> UnitModulus.from_factor(np.ones((8, 2))).M
            8
        """
        return cls(F=F) if bits is None else cls(F=F, bits=bits)

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | ({} if self.sparse is None else {"C": self.sparse})

    def start(self, rng: np.random.Generator) -> Answer:
        return Answer(theta=self._allowed(random_phases(rng, self.M)))

    def objective_scale(self) -> float:
        """Return 0 for C = F Fᴴ, and √M·‖C‖ otherwise.

        Nothing cancels in F Fᴴ, so its optimum is zero only if every objective is.
        """
        return 0.0 if self.F is not None else self.M**0.5 * self.norm()

    def multipliers(self) -> Array:
        from benchsuite.formulations.unit_modulus.lowrank import multipliers

        return multipliers(self.as_the_grid_sees_it(), stream(0, "bound"))

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.unit_modulus.bound import dual_bound
        from benchsuite.formulations.unit_modulus.turning import rank_one_bound

        relaxed = dual_bound(self.as_the_grid_sees_it(), *multipliers)
        return min(relaxed, rank_one_bound(self)) if self._levels else relaxed

    def reference(self, rng: np.random.Generator) -> Answer:
        from benchsuite.formulations.unit_modulus.reference import reference

        return Answer(theta=reference(self, rng))

    def prove(self, answer: Answer, tol: float) -> Iterator[Proof] | None:
        from benchsuite.formulations.unit_modulus import proof

        if self._levels:
            return grid.no_proof(answer)
        return proof.search(self, answer.theta, tol) if self.M <= proof.MAX_SIZE else None

    @classmethod
    def samples(cls) -> dict[str, Any]:
        return {form: _sample(form) for form in ("dense", "factored", "sparse")}

    def miniature(self) -> Any:
        if self._levels:
            return super().miniature()
        if self.F is not None:
            return _sample("factored")
        return _sample("dense" if self.sparse is None else "sparse")

    def special_cases(self) -> dict[str, Any]:
        if self.F is not None:
            return {"a factor of rank one": self.changed(F=self.F[:, :1])}
        if self.sparse is not None:
            return {"real and sparse": _sparse(self.C.real)}
        column = self.C[:, :1]
        return {"real": UnitModulus(self.C.real), "rank one": UnitModulus(column @ column.conj().T)}

    def degenerate(self) -> dict[str, Any]:
        keep = np.arange(self.M) % 3 > 0
        if self.F is not None:
            return {
                "F = 0": self.changed(F=0 * self.F),
                "zero rows in F": self.changed(F=self.F * keep[:, None]),
                "a factor with M = 1": self.changed(F=self.F[:1]),
            }
        C = self.C
        if self.sparse is not None:
            return {
                "a sparse C = 0": _sparse(0 * C),
                "empty rows in a sparse C": _sparse(C * np.outer(keep, keep)),
            }
        return {
            "C = 0": UnitModulus(0 * C),
            "zero rows": UnitModulus(C * np.outer(keep, keep)),
            "indefinite C": UnitModulus(C - 2 * np.diag(C.diagonal())),
            "negative definite C": UnitModulus(-C - np.eye(self.M)),
            "diagonal C": UnitModulus(np.diag(C.diagonal())),
            "M = 1": UnitModulus(C[:1, :1]),
        }

    def physical(self) -> tuple[Any, float]:
        if self.F is None:
            return UnitModulus(1e-18 * self.arguments()["C"]), 1e-18
        return UnitModulus(F=1e-9 * self.F), 1e-18


def _sparse(C: Array) -> UnitModulus:
    from scipy.sparse import csr_array

    return UnitModulus(csr_array(C))


def _sample(form: str) -> UnitModulus:
    """Build a problem with M = 6 whose C is dense, factored or sparse."""
    F = complex_normal(stream(0, "F"), 6, 3)
    if form == "factored":
        return UnitModulus(F=F)
    C = F @ F.conj().T
    if form == "dense":
        return UnitModulus(C)
    band = np.abs(np.subtract.outer(range(6), range(6))) <= 2
    return _sparse(band * C + np.diag(np.abs(C).sum(axis=1)))
