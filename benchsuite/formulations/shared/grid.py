"""Phase shifters of a few bits: θ_m is one of the L = 2^bits roots of unity."""

from collections.abc import Iterator
from numbers import Real
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import ArrayLike

from benchsuite.contract.answer import Answer
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Proof
from benchsuite.earlier import bits as earlier
from benchsuite.model.arrays import Array
from benchsuite.model.phases import MOST_BITS
from benchsuite.model.phases import nearest as nearest
from benchsuite.model.phases import roots as roots
from benchsuite.model.phases import steps_of as steps_of

Bits = Annotated[int, Ge(0), Le(MOST_BITS)]


def loosened(theta: Array, levels: int, rng: np.random.Generator) -> Array:
    """Draw random phases that round to θ. A continuous method may be stuck on the grid itself."""
    return theta * np.exp(1j * np.pi / levels * rng.uniform(-1, 1, len(theta)))


def no_proof(answer: Answer) -> Iterator[Proof]:
    """Yield one result, which says that discrete phases have no proof method."""
    reason = "there is no proof method for discrete phases, so the bound is its ordinary one"
    yield Proof(answer, np.inf, 0, reason)


class Phased:
    """A mixin that gives a problem with phases the methods for its argument `bits`."""

    @property
    def _levels(self: Any) -> int:
        """Return the number of phase levels, 2^bits, or 0 for continuous phases."""
        return describe(type(self)).levels(self)

    def nearest(self, theta: ArrayLike) -> Array:
        """Round phases to the nearest feasible ones."""
        return nearest(np.asarray(theta, complex), self._levels)

    def arguments(self: Any) -> dict[str, Any]:
        """Return the arguments, without a `bits` that is the user's own and no number."""
        given = super().arguments()  # type: ignore[misc]
        if earlier.has_our_argument(type(self)) and not isinstance(self.bits, Real):
            given.pop("bits", None)
        return given

    def miniature(self: Any) -> Any:
        if self._levels:
            return self.changed(bits=0).miniature().changed(bits=self.bits)
        return super().miniature()  # type: ignore[misc]

    def _allowed(self, theta: Array) -> Array:
        """Round phases of unit modulus to the grid, if there is one."""
        return nearest(theta, self._levels) if self._levels else theta
