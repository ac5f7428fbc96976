"""The scores of a batch of points and their gradients: from a trace, or by differences."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy

import numpy as np

from benchsuite.autodiff.graph import Rule
from benchsuite.autodiff.tracing import trace
from benchsuite.errors import Skip
from benchsuite.formulations.general.space import Space
from benchsuite.model.arrays import Array

HELD_ENTRIES = 1_000_000  # of a trace, for all the points that are evaluated at once
MOST_ENTRIES = 10_000_000  # of a trace, for one point
STEP_WORK = 1000  # what a step of a trace costs beside its entries, in entries
MULTIPLICATIONS_PER_ENTRY = 10  # that cost as much, within a product of matrices
DIFFERENCE = 1e-7
MOST_DIFFERENCES = 2000

Gradient = Callable[[Sequence[Array]], Array]  # from the slopes of the scores


class Work:
    """A count of the work so far, which is the same on every machine."""

    def __init__(self, budget: float = np.inf) -> None:
        self.budget, self.done, self.evaluations = budget, 0.0, 0

    @property
    def is_spent(self) -> bool:
        return self.done >= self.budget


def _inequalities(space: Space, point: Array) -> int:
    """Count the margins of a problem's constraints."""
    _, *margins = space.scores(*space.blocks(point))
    return len(margins[0]) if margins else 0


class ByTrace:
    """Replays a trace of the problem's code."""

    def __init__(self, space: Space, examples: Array, work: Work) -> None:
        self.space, self.work = space, work
        self._tape = trace(space.scores, space.blocks(examples))
        self._steps, self._entries = self._tape.steps, self._tape.entries + space.size
        if self._entries > MOST_ENTRIES:
            raise Skip(
                f"one evaluation holds {self._entries:,} numbers; the limit is {MOST_ENTRIES:,}. "
                "Is there an np.diag(theta) that a product by entries could replace?"
            )
        self._work_of_one = self._entries + self._tape.multiplications / MULTIPLICATIONS_PER_ENTRY
        self.minima, self.inequalities = self._tape.minima, _inequalities(space, examples[0])
        self.batch = max(HELD_ENTRIES // self._entries, 1)  # the most points at once

    def cost(self, count: int) -> float:
        """Give the work of evaluating this many points."""
        return STEP_WORK * self._steps * -(-count // self.batch) + count * self._work_of_one

    def smoothed(self, rules: Sequence[Rule]) -> "ByTrace":
        """Copy it, with these rules in the places of its `minima`."""
        other = copy(self)
        other._tape = self._tape.with_minima(rules)
        return other

    def __call__(self, x: Array) -> tuple[list[Array], Gradient]:
        self.work.done += self.cost(len(x))
        values = self._tape.forward(self.space.blocks(x))

        def gradient(seeds: Sequence[Array]) -> Array:
            found = self.space.gradient(self._tape.backward(values, seeds), len(x))
            if np.isfinite(found).all():
                return found
            return self.space.gradient(self._tape.backward(values, seeds, singular=True), len(x))

        return self._tape.outputs(values), gradient


class ByDifferences:
    """Calls the problem's code once for each coordinate. That is slow, but takes any code."""

    minima: Sequence[tuple[int, ...]] = ()
    batch = 1

    def __init__(self, space: Space, examples: Array, work: Work) -> None:
        if space.size > MOST_DIFFERENCES:
            raise Skip(f"differences take up to {MOST_DIFFERENCES} coordinates, not {space.size}")
        self.space, self.work = space, work
        self.inequalities = _inequalities(space, examples[0])
        self._unknown = [np.nan * one for one in space.scores(*space.blocks(examples[0]))]

    def smoothed(self, rules: Sequence[Rule]) -> "ByDifferences":
        return self

    def _scores(self, point: Array) -> list[Array]:
        with suppress(np.linalg.LinAlgError, ArithmeticError, ValueError):  # as math.log(0) raises
            return self.space.scores(*self.space.blocks(point))
        return self._unknown

    def __call__(self, x: Array) -> tuple[list[Array], Gradient]:
        (point,) = x
        here = self._scores(point)

        def gradient(seeds: Sequence[Array]) -> Array:
            found = np.zeros(x.shape)
            for place in range(len(point)):
                moved = point.copy()
                moved[place] += DIFFERENCE
                for seed, new, old in zip(seeds, self._scores(moved), here, strict=True):
                    found[0, place] += np.sum(seed * (new - old), where=seed != 0) / DIFFERENCE
            return found

        return [np.asarray(one)[None] for one in here], gradient


Evaluation = ByTrace | ByDifferences


def batches(evaluation: Evaluation, count: int) -> list[slice]:
    """Cut this many points into batches that fit in memory."""
    return [slice(first, first + evaluation.batch) for first in range(0, count, evaluation.batch)]


def exact(evaluation: Evaluation, x: Array) -> tuple[Array, Array]:
    """Give each point's objective and its greatest violation."""
    objectives, violations = np.empty(len(x)), np.zeros(len(x))
    for part in batches(evaluation, len(x)):
        objectives[part], *margins = evaluation(x[part])[0]
        if margins:
            violations[part] = -margins[0].min(axis=1, initial=0)
    return objectives, violations
