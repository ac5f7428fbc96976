"""The convergence curve of a compiled ascent, which cannot call `ctx.record` as it goes."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.context import Context
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.model.arrays import Array

NO_PATH = np.empty((0, 0))
MOST_ROWS = 200
MOST_ENTRIES = 2**22
GROWTH = 1.3  # of the numbers of the iterations that are scored, after the first few


class Tracer:
    """An observer that also takes the whole path of an ascent."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def __call__(self, **fields: Any) -> None:
        self.ctx.record(**fields)


def observer_of(ctx: Context) -> Observer | None:
    """Return an observer that records to `ctx`, or None if the run is not traced."""
    return Tracer(ctx) if ctx.tracing else None


def _scored_iterations(last: int) -> Iterator[int]:
    """Yield iteration numbers from 1 to at most `last`, spaced by about the factor GROWTH."""
    number = 1
    while number <= last:
        yield number
        number = max(number + 1, round(GROWTH * number))


def traced(
    ascend: Callable[[Array], tuple[float, int]],
    size: int,
    answer_at: Callable[[Array], Answer],
    observe: Observer | None,
) -> tuple[float, int]:
    """Call `ascend` with a path to fill in, and record the iterates if `observe` is a Tracer.

    The time of the ascent is divided evenly among its iterations.
    """
    if not isinstance(observe, Tracer):
        return ascend(NO_PATH)
    path = np.empty((min(MOST_ROWS, MOST_ENTRIES // size), size))
    path[:, 0] = np.nan
    began = perf_counter()
    value, iterations = ascend(path)
    each = (perf_counter() - began) / max(iterations, 1)

    def iterates() -> Iterator[tuple[int, float, Answer]]:
        filled = int(np.count_nonzero(~np.isnan(path[:, 0])))
        for number in _scored_iterations(filled):
            yield number, each * (iterations - number), answer_at(path[number - 1])

    observe.ctx._record_past(iterates())
    return value, iterations
