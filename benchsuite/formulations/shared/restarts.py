"""Ascents from several starts. They are compared at a loose tolerance, and the best is finished."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.shared.tracing import NO_PATH, traced
from benchsuite.model.arrays import Array

# Moves x in place, given x, a tolerance, a level to beat, the most iterations and a path to fill
# in. Returns the value and the number of iterations.
Ascent = Callable[[Array, float, float, int, Array], tuple[float, int]]
REAL_GAIN = 1e-9  # relative


@dataclass
class Restarts:
    """The best point so far, and the iterations used, over ascents from several starts."""

    answer_at: Callable[[Array], Answer]
    observe: Observer | None  # is given each new best
    most_each: int  # iterations of one ascent
    most_in_all: int
    best: Array = field(default_factory=lambda: np.empty(0))
    value: float = -np.inf
    values: list[float] = field(default_factory=list)  # at which the ascents have ended
    done: int = 0

    def screen(self, ascend: Ascent, starts: Iterable[Array], tol: float) -> None:
        """Ascend from each start to the tolerance `tol` while iterations last. Keep the best."""
        for x in starts:
            most = min(self.most_each, self.most_in_all - self.done)
            from_x = partial(ascend, x, tol, self.value, most)
            observer = None if self.done else self.observe  # the first ascent is traced whole
            value, iterations = traced(from_x, len(x), self.answer_at, observer)
            self.values.append(value)
            self.done += iterations + 1
            if not len(self.best) or value - self.value > REAL_GAIN * abs(value):
                self.best, self.value = x, value
                if self.observe is not None:
                    self.observe(**self.answer_at(x).arrays(), iterations=self.done)
            if self.done >= self.most_in_all:
                break

    def finish(self, ascend: Ascent, tol: float) -> Answer:
        """Ascend from the best point to the tolerance `tol`, and return the answer."""
        most = min(self.most_each, self.most_in_all)
        _, iterations = ascend(self.best, tol, -np.inf, most, NO_PATH)
        fields = self.answer_at(self.best).arrays()
        return Answer(**fields, iterations=self.done + iterations, converged=iterations < most)
