"""The data of `unit-modulus` and its formulas, on which the methods and the bound work."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import MAX_DENSE, frozen
from benchsuite.errors import Skip
from benchsuite.formulations.shared.grid import Phased
from benchsuite.model.arrays import Array, energy


def _dense_matrix(problem: "Quadratic") -> Array:
    if problem.M > MAX_DENSE:
        raise Skip(f"needs a dense C, and M = {problem.M} is past {MAX_DENSE}")
    if problem.sparse is not None:
        return frozen(problem.sparse.toarray())
    C = problem.F @ problem.F.conj().T
    return frozen((C + C.conj().T) / 2)


class Quadratic(Phased, Problem):
    """θᴴCθ, for a Hermitian C that is dense, sparse or F Fᴴ. Reading `C` gives the dense matrix."""

    C: Converted[Array] = argument(
        "M", "M", dtype=complex, default=None, sparse=True, derived=_dense_matrix
    )
    F: Any = argument("M", "*", dtype=complex, default=None, kw_only=True)
    sparse: ClassVar[Any] = None  # C as a SciPy CSR array, if it came sparse
    M: ClassVar[int]

    @staticmethod
    def of_factor(F: Array) -> "Quadratic":
        """Wrap a factor that a bound has built, without the checks and limits of a problem."""
        quadratic = object.__new__(Quadratic)
        vars(quadratic).update(F=frozen(F), M=len(F))
        return quadratic

    @cached_property
    def _Fh(self) -> Array:
        return self.F.conj().T

    def as_the_grid_sees_it(self) -> "Quadratic":
        """Return the problem with Re C in place of C at one bit, and otherwise unchanged.

        At one bit θ is real, so only the real part of C counts.
        """
        if self._levels != 2:
            return self
        if self.F is None:
            return self.changed(C=(self.C if self.sparse is None else self.sparse).real)
        return Quadratic.of_factor(np.hstack([self.F.real, self.F.imag]).astype(complex))

    def times(self, X: Array) -> Array:
        """Return C X, without forming C."""
        if self.F is not None:
            return self.F @ (self._Fh @ X)
        if self.sparse is not None:
            # SciPy takes no traced array on its right.
            return self.sparse @ X if isinstance(X, np.ndarray) else X @ self.sparse.T
        return self.C @ X

    def norm(self) -> float:
        """Return the Frobenius norm of C, or 1 for C = 0, so that it is safe to divide by."""
        if self.F is not None:
            entries = self._Fh @ self.F if self.F.shape[1] <= self.M else self.F @ self._Fh
        else:
            entries = self.C if self.sparse is None else self.sparse.data
        return energy(entries) ** 0.5 or 1.0

    def objective(self, answer: Answer) -> float:
        if self.F is not None:
            projections = answer.theta.conj() @ self.F
            return np.vdot(projections, projections).real
        return np.vdot(answer.theta, self.times(answer.theta)).real
