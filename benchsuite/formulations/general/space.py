"""A problem's answers as vectors of real coordinates, and its scores as functions of those."""

from math import prod
from typing import Any

import numpy as np

from benchsuite.contract import constraints
from benchsuite.contract.answer import Answer
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.contract.sets import Ball
from benchsuite.errors import InputError, Skip
from benchsuite.formulations.general.beamformers import following_chart
from benchsuite.formulations.general.charts import Blocks, Chart, plain_chart
from benchsuite.model.arrays import Array

MOST_ENTRIES = 50_000  # in an answer


def _flat(blocks: Blocks) -> Array:
    return np.concatenate([np.ravel(block).view(float) for block in blocks])


class Space:
    """The charts of the fields that are not fixed, side by side in one vector."""

    def __init__(self, problem: Problem, fixed: Answer, rng: np.random.Generator) -> None:
        self.problem, self.fixed = problem, fixed.arrays()
        self.declared = describe(type(problem)).feasibility
        shapes = {n: s for n, s in problem.answer_shapes.items() if n not in self.fixed}
        entries = sum(map(prod, shapes.values()))
        if entries > MOST_ENTRIES:
            raise Skip(f"an answer has {entries:,} entries; the limit is {MOST_ENTRIES:,}")
        self.charts: dict[str, Chart] = {}
        self.spans: dict[str, slice] = {}  # of each field's coordinates
        self._examples: dict[str, Blocks] = {}
        self.size = 0
        known = dict(self.fixed)
        for name, field_set in self.declared.sets.items():
            if name in shapes:
                earlier = Answer.from_arrays(known)
                chart = following_chart(problem, name, field_set, earlier)
                self.charts[name] = chart = chart or plain_chart(problem, field_set, shapes[name])
                self._examples[name] = blocks = chart.draw(rng)
                self.spans[name] = slice(self.size, self.size + len(_flat(blocks)))
                self.size = self.spans[name].stop
                known[name] = chart.field(earlier, blocks)
        self._layout = []  # of each block: its span, its type and its shape
        end = 0
        for block in (block for blocks in self._examples.values() for block in blocks):
            begin, end = end, end + block.nbytes // 8
            self._layout.append((slice(begin, end), block.dtype, block.shape))

    def names_of(self, kind: type[Chart]) -> list[str]:
        """Name the fields that have this kind of chart."""
        return [name for name, chart in self.charts.items() if isinstance(chart, kind)]

    def mask(self, names: list[str]) -> Array:
        """Mark the coordinates of these fields."""
        marked = np.zeros(self.size, bool)
        for name in names:
            marked[self.spans[name]] = True
        return marked

    def put(self, x: Array, name: str, blocks: Blocks) -> None:
        """Write one field's coordinates into a point, or into each of a batch."""
        x[..., self.spans[name]] = _flat(blocks)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Draw starts, (count, size)."""
        x = np.empty((count, self.size))
        for point in x:
            for name, chart in self.charts.items():
                self.put(point, name, chart.draw(rng))
        return x

    def point_of(self, answer: Answer, rng: np.random.Generator) -> Array:
        """Give the coordinates of an answer. Those of a field that it lacks are drawn."""
        (point,), given = self.draw(rng, 1), answer.arrays()
        for name, chart in self.charts.items():
            if name in given and np.shape(given[name]) == chart.shape:
                field = np.real(given[name]) if chart.set.is_real else given[name] + 0j
                self.put(point, name, chart.coordinates(self._fields(self.blocks(point)), field))
        return point

    def blocks(self, x: Array) -> Blocks:
        """View a point, or a batch of them, as its blocks of coordinates."""
        return [
            x[..., span].view(dtype).reshape(x.shape[:-1] + shape)
            for span, dtype, shape in self._layout
        ]

    def gradient(self, slopes: list[Array | None], count: int) -> Array:
        """Turn the blocks' slopes into gradients, (count, size)."""
        found = np.zeros((count, self.size))
        for (span, _, _), slope in zip(self._layout, slopes, strict=True):
            if slope is not None:
                part = found[:, span]
                if part.size == slope.size:
                    part[...] = slope.reshape(count, -1)
                else:
                    part[:, ::2] = slope.real.reshape(count, -1)
                    part[:, 1::2] = -slope.imag.reshape(count, -1)
        return found

    def _fields(self, blocks: Blocks) -> Answer:
        fields, rest = dict(self.fixed), list(blocks)
        for name, chart in self.charts.items():
            count = len(self._examples[name])
            fields[name] = chart.field(Answer.from_arrays(fields), rest[:count])
            del rest[:count]
        return Answer.from_arrays(fields)

    def answer(self, point: Array) -> Answer:
        """Give the answer at a point, with any excess over a limit scaled away."""
        fields = self._fields(self.blocks(point)).arrays()
        for name, chart in self.charts.items():
            if isinstance(chart.set, Ball) and chart.set.per is not None:
                shares = chart.set.shares(self.problem, fields[name])
                fields[name] = fields[name] / np.sqrt(np.maximum(shares, 1))
        return Answer.from_arrays(fields)

    def scores(self, *blocks: Array) -> list[Any]:
        """Give the objective at these coordinates, and a vector of all margins if it has any."""
        problem, answer = self.problem, self._fields(list(blocks))
        margins = [constraints.raw_margins(problem, n, answer) for n in self.declared.constraints]
        for name, chart in self.charts.items():
            margins += chart.margins(getattr(answer, name))
        if hasattr(problem, "_margins"):  # of a built-in problem, whose `check` projects on them
            margins.append(problem._margins(answer))
        objective = problem.objective(answer)
        if objective is None or np.size(objective) != 1:
            raise InputError(f"{problem._file.name}: the objective must be one real number")
        margins = [1.0 * np.ravel(one) for one in margins if np.size(one)]
        value = 1.0 * np.real(np.reshape(objective, ()))
        return [value, np.concatenate(margins)] if margins else [value]
