"""Branch and bound in bounded memory, for problems that maximise. A node is a row of numbers."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from benchsuite.model.arrays import Array

MEMORY = 200e6  # bytes of open nodes
BATCH_SECONDS = 0.05  # the time that one batch should take
MOST_NODES = 1_000_000

# Splits nodes with the given bounds. Returns children that cover every point of theirs above the
# given level, and a bound for each child.
Split = Callable[[Array, Array, float], tuple[Array, Array]]


class Tree:
    """The open nodes. The highest are split first, or the deepest while memory is short."""

    def __init__(self, root: Array, bound: float, split: Split) -> None:
        capacity = max(64, min(int(MEMORY / root.nbytes), MOST_NODES))
        self._split = split
        self._nodes = np.empty((capacity, len(root)))
        self._bounds = np.full(capacity, -np.inf)  # -inf marks a free place
        self._depths = np.zeros(capacity, np.int32)
        self._used = 1  # places from here on have never held a node
        self._batch = 1
        self._closed = -np.inf  # no point of a closed node is higher
        self._nodes[0] = root
        self._bounds[0] = bound
        self.count = 0  # of the nodes that have been bounded

    @property
    def bound(self) -> float:
        """Return the upper bound over all nodes, open or closed."""
        return float(max(self._closed, self._bounds[: self._used].max()))

    def _choose(self, level: float) -> Array:
        """Drop the nodes that are not above `level`, and return the places of the next batch."""
        bounds = self._bounds[: self._used]
        bounds[bounds <= level] = -np.inf
        places = np.flatnonzero(bounds > level)
        if len(places) <= self._batch:
            return places
        crowded = len(places) > 0.7 * len(self._bounds)
        priority = self._depths[places] if crowded else bounds[places]
        return places[np.argpartition(priority, -self._batch)[-self._batch :]]

    def _keep(self, nodes: Array, bounds: Array, depth: int) -> None:
        """Store new open nodes in free places."""
        window = min(self._used + len(nodes), len(self._bounds))
        free = np.flatnonzero(self._bounds[:window] == -np.inf)[: len(nodes)]
        if len(free) < len(nodes):  # no room: the lowest are closed at their own bound
            order = np.argsort(-bounds)
            self._closed = max(self._closed, bounds[order[len(free)]])
            nodes = nodes[order[: len(free)]]
            bounds = bounds[order[: len(free)]]
        self._nodes[free] = nodes
        self._bounds[free] = bounds
        self._depths[free] = depth
        self._used = max(self._used, int(free.max(initial=0)) + 1)

    def grow(self, level: float) -> bool:
        """Close the nodes not above `level`, and split one batch. Return False if none is open."""
        self._closed = max(self._closed, min(level, self.bound))
        places = self._choose(level)
        if not len(places):
            return False
        began = perf_counter()
        children, bounds = self._split(self._nodes[places], self._bounds[places], level)
        if np.isnan(bounds).any():
            raise FloatingPointError("a node's bound is not a number")
        self.count += len(children)
        self._bounds[places] = -np.inf
        above = bounds > level
        self._keep(children[above], bounds[above], int(self._depths[places].max()) + 1)
        # A batch is a small share of the tree, so that the order stays close to best first.
        affordable = len(places) * BATCH_SECONDS / max(perf_counter() - began, 1e-6)
        most = min(affordable, 8 + self.count / 16, len(self._bounds) / 200)
        self._batch = max(1, int(most))
        return True


def closing_level(value: float, tol: float, rounding: float) -> float:
    """Return the bound at which an answer of this value is proved to a relative `tol`."""
    return value + max(0.999 * tol * abs(value) / (1 + tol), rounding)
