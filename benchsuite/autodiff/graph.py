"""The nodes of a trace. Every value has a leading axis for the batch; a constant's has length 1."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# From the result's slope, the result and the inputs, to the slope of one input. It may be
# broadcast along the axes on which that input has the length 1.
Slope = Callable[..., Array]


@dataclass(frozen=True)
class Rule:
    name: Hashable  # rules of one name give the same result for the same inputs
    forward: Callable[..., Any]
    slopes: tuple[Slope | None, ...]  # None where the result is piecewise constant
    of_matrices: bool = False  # whether each entry of the result takes a pass along a row


@dataclass(frozen=True, eq=False)
class Node:
    example: Array  # its value where it was traced, as a batch of one
    varies: bool
    has_slope: bool
    rule: Rule | None = None  # None for an input or a constant
    parents: tuple["Node", ...] = ()
    serial: int = field(default_factory=count().__next__)  # greater than its parents'

    @classmethod
    def input(cls, value: Array) -> "Node":
        return cls(np.array(value)[None], varies=True, has_slope=True)

    @classmethod
    def constant(cls, value: Any) -> "Node":
        """Copy a value, since the traced code may go on to change it."""
        return cls(np.array(value)[None], varies=False, has_slope=False)

    @classmethod
    def result(cls, rule: Rule, parents: tuple["Node", ...]) -> "Node":
        example = rule.forward(*(parent.example for parent in parents))
        if not any(parent.varies for parent in parents):
            return cls(example, varies=False, has_slope=False)
        pairs = zip(parents, rule.slopes, strict=True)
        has_slope = any(parent.has_slope and slope is not None for parent, slope in pairs)
        return cls(example, True, has_slope, rule, parents)


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def adjoint(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2).conj()
