"""Phase shifters of a few bits: θ_m is one of the L = 2^bits roots of unity."""

from collections.abc import Iterator
from functools import cache
from numbers import Real
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import ArrayLike

from benchsuite.contract.answer import Answer, require
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Proof
from benchsuite.contract.settings import MOST_BITS
from benchsuite.earlier import bits as earlier
from benchsuite.formulations.shared.constraints import on_circle
from benchsuite.model.arrays import Array, phase

Bits = Annotated[int, Ge(0), Le(MOST_BITS)]


@cache
def roots(levels: int) -> Array:
    """Return the L roots exp(j2πl/L), with 1, j, -1 and -j exact."""
    found = np.exp(2j * np.pi * np.arange(levels) / levels)
    on_axes = np.arange(levels) * 4 % levels == 0
    return np.where(on_axes, found.round(), found) + 0.0


def steps_of(angles: Array, levels: int) -> Array:
    """Return the index l of the root that is nearest to each angle."""
    return np.rint(angles * (levels / (2 * np.pi))).astype(np.int64) % levels


def nearest(theta: Array, levels: int) -> Array:
    """Round θ to the nearest roots of unity, or to the unit circle if `levels` is 0."""
    return roots(levels)[steps_of(np.angle(theta), levels)] if levels else phase(theta)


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
        return 2**self.bits if describe(type(self)).has_bits and self.bits else 0

    def nearest(self, theta: ArrayLike) -> Array:
        """Round phases to the nearest feasible ones."""
        return nearest(np.asarray(theta, complex), self._levels)

    def arguments(self: Any) -> dict[str, Any]:
        """Return the arguments, without `bits` if the phases are continuous.

        So continuous phases leave no trace in an instance's numbers.
        """
        given = super().arguments()  # type: ignore[misc]
        if describe(type(self)).has_bits and not self.bits:
            del given["bits"]
        elif earlier.has_our_argument(type(self)) and not isinstance(self.bits, Real):
            given.pop("bits", None)  # the user's own, and no argument
        return given

    def miniature(self: Any) -> Any:
        if self._levels:
            return self.changed(bits=0).miniature().changed(bits=self.bits)
        return super().miniature()  # type: ignore[misc]

    def _allowed(self, theta: Array) -> Array:
        """Round phases of unit modulus to the grid, if there is one."""
        return nearest(theta, self._levels) if self._levels else theta

    def _checked(self, theta: Array) -> Array:
        """Check that θ is feasible up to rounding, and return the nearest feasible phases."""
        theta = on_circle(theta)
        if not self._levels:
            return theta
        rounded = nearest(theta, self._levels)
        require(
            np.abs(theta - rounded).max(),
            f"theta is off the grid of {self._levels} phases, to which problem.nearest rounds",
        )
        return rounded
