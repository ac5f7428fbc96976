"""A trace as a list of steps, which are replayed forwards for values and backwards for slopes."""

from collections.abc import Hashable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from benchsuite.autodiff.graph import Array, Node, Rule, Slope
from benchsuite.autodiff.reductions import MINIMUM


class _Edge(NamedTuple):
    """The way of a slope, from a step to one of its inputs."""

    slope: Slope
    to: int
    shape: tuple[int, ...]
    is_real: bool


class _Step(NamedTuple):
    place: int  # of its result, among the values
    node: Node
    forward: Any
    inputs: tuple[int, ...]
    edges: tuple[_Edge, ...]


def _step(place: int, node: Node, rule: Rule, inputs: tuple[int, ...]) -> _Step:
    edges = tuple(
        _Edge(slope, to, parent.example.shape[1:], parent.example.dtype.kind != "c")
        for slope, to, parent in zip(rule.slopes, inputs, node.parents, strict=True)
        if slope is not None and parent.has_slope
    )
    return _Step(place, node, rule.forward, inputs, edges)


def _ancestry(outputs: Sequence[Node]) -> list[Node]:
    """List the nodes that the outputs need, each after its parents."""
    needed: set[Node] = set()
    waiting = list(outputs)
    while waiting:
        node = waiting.pop()
        if node not in needed:
            needed.add(node)
            waiting += node.parents
    return sorted(needed, key=lambda node: node.serial)


def _key(node: Node, parents: tuple[int, ...]) -> Hashable:
    """Identify a step or a constant, so that duplicates merge."""
    if node.rule is not None:
        return node.rule.name, parents
    return node.example.dtype, node.example.shape, node.example.tobytes()


def _unbroadcast(slope: Array, shape: tuple[int, ...]) -> Array:
    """Sum a slope over the axes along which an input of this shape was broadcast."""
    axes = tuple(axis + 1 for axis, length in enumerate(shape) if length == 1)
    return np.add.reduce(slope, axes, keepdims=True)


class Tape:
    """The steps from the inputs to the outputs. What the code computes twice is one step."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Node]) -> None:
        places = {node: place for place, node in enumerate(inputs)}
        known: dict[Hashable, int] = {}
        self._constants: list[Any] = [None] * len(inputs)  # None for what varies
        self._steps: list[_Step] = []
        for node in _ancestry(outputs):
            if node in places:
                continue
            parents = tuple(places[parent] for parent in node.parents)
            key = _key(node, parents)
            if key not in known:
                known[key] = len(self._constants)
                self._constants.append(None if node.rule else node.example)
                if node.rule:
                    self._steps.append(_step(known[key], node, node.rule, parents))
            places[node] = known[key]
        self._inputs = len(inputs)
        self._outputs = [places[node] for node in outputs]

    @property
    def steps(self) -> int:
        return len(self._steps)

    @property
    def entries(self) -> int:
        """The numbers that it holds for one point."""
        return sum(step.node.example.size for step in self._steps)

    @property
    def multiplications(self) -> int:
        """An estimate of the multiplications in its matrix operations, for one point."""
        total = 0
        for node in (step.node for step in self._steps):
            if node.rule is not None and node.rule.of_matrices:
                first = node.parents[0].example
                entries = first.size if len(node.parents) == 1 else node.example.size
                total += entries * first.shape[-1]
        return total

    @property
    def minima(self) -> list[tuple[int, ...]]:
        """The shape of each array of which it takes the least along the last axis."""
        steps = (step for step in self._steps if step.node.rule is MINIMUM)
        return [step.node.parents[0].example.shape[1:] for step in steps]

    def with_minima(self, rules: Sequence[Rule]) -> "Tape":
        """Copy the tape, with these rules in the places of its `minima`."""
        other, waiting = copy(self), iter(rules)
        other._steps = [
            _step(step.place, step.node, next(waiting), step.inputs)
            if step.node.rule is MINIMUM
            else step
            for step in self._steps
        ]
        return other

    def forward(self, inputs: Sequence[Array]) -> list[Array]:
        """Compute all values, for a batch of points on the inputs' first axis."""
        values = self._constants.copy()
        values[: self._inputs] = inputs
        for place, _, forward, places, _ in self._steps:
            values[place] = forward(*[values[source] for source in places])
        return values

    def outputs(self, values: list[Array]) -> list[Array]:
        """Pick the outputs from what `forward` has returned."""
        count, found = len(values[0]), [values[place] for place in self._outputs]
        return [one if len(one) == count else np.repeat(one, count, axis=0) for one in found]

    def backward(
        self, values: list[Array], seeds: Sequence[Array], singular: bool = False
    ) -> list[Array | None]:
        """Compute the inputs' slopes from the outputs'. An input that is not used has None.

        With `singular`, each slope that is not finite counts as zero, as that of a branch of
        `np.where` which is not taken must. That takes longer.
        """
        slopes: list[Any] = [None] * len(values)
        for place, seed in zip(self._outputs, seeds, strict=True):
            slopes[place] = seed if slopes[place] is None else slopes[place] + seed
        for place, _, _, places, edges in reversed(self._steps):
            if slopes[place] is None:
                continue
            operands = [values[source] for source in places]
            for slope, to, shape, is_real in edges:
                found = slope(slopes[place], values[place], *operands)
                if singular:
                    found = np.where(np.isfinite(found), found, 0)
                if is_real:
                    found = found.real
                if found.shape[1:] != shape:
                    found = _unbroadcast(found, shape)
                slopes[to] = found if slopes[to] is None else slopes[to] + found
            slopes[place] = None
        return slopes[: self._inputs]
