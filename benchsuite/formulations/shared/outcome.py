"""What an iterative phase method reports."""

from collections.abc import Callable
from typing import NamedTuple

from benchsuite.model.arrays import Array

Operator = Callable[[Array], Array]  # X ↦ C X
Observer = Callable[..., None]  # is given each iterate by keyword: theta=, W=, alpha=


class Phases(NamedTuple):
    theta: Array
    iterations: int
    converged: bool


def ignore(**iterate: object) -> None:
    """Observe nothing."""
