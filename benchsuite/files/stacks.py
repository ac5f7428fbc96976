"""A variable as a sequence of draws, each with its axes in the problem's order."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import check_sparse_size
from benchsuite.errors import InputError
from benchsuite.files import axes
from benchsuite.files.axes import CELL, DRAW, JOIN, PART, Layout, Names
from benchsuite.files.variable import Variable
from benchsuite.model.sparse import dense, is_sparse

MAX_ENTRIES = 2**28  # that are read from one variable


def _check_entries(variable: Variable, entries: int) -> None:
    if entries > MAX_ENTRIES:
        hint = "; take some of its draws with --draws" if variable.load_slices else ""
        raise InputError(f"{variable} is too large; the limit is {MAX_ENTRIES} entries{hint}")


@dataclass(frozen=True)
class FileArgument:
    kind: type[Problem]
    name: str
    columns: bool = False  # whether the file holds its transpose, with a column for each user

    @property
    def usual_order(self) -> list[str]:
        """Return the usual order of the argument's axes in the file."""
        return list(self.layout.own[::-1] if self.columns else self.layout.own)

    @property
    def layout(self) -> Layout:
        return Layout.of(self.kind, self.name)

    @property
    def is_paged(self) -> bool:
        """Tell whether each user has a matrix: a page of an array, or a cell's element."""
        return describe(self.kind).arguments[self.name].paged and len(self.layout.own) == 3

    def in_rows(self, names: Names) -> bool:
        """Tell whether these axes hold the matrices as the problem does, not transposed."""
        rows, columns = self.layout.own[-2:]
        if rows in names and columns in names:
            return names.index(rows) < names.index(columns)
        return columns in names[1:] and names[0] == DRAW

    @property
    def may_be_complex(self) -> bool:
        return describe(self.kind).arguments[self.name].dtype is not float

    def stays_sparse(self, variable: Variable) -> bool:
        return variable.sparse and describe(self.kind).arguments[self.name].sparse

    def check_size(self, variable: Variable, shape: tuple[int, ...]) -> None:
        """Check the size of one draw against the limits, before it is read."""
        own = describe(self.kind).arguments[self.name]
        if self.stays_sparse(variable):
            check_sparse_size(self.name, shape)
        else:
            own.check_size(shape if len(own.axes) > 1 else (prod(shape),))


class Stack(ABC):
    """The draws of one argument. Nothing is read until draws are taken."""

    @property
    @abstractmethod
    def count(self) -> int: ...

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the first draw."""

    @property
    @abstractmethod
    def long_axes(self) -> tuple[str, ...]:
        """Return the names of the axes of length above 1, in the file's order."""

    @abstractmethod
    def take(self, draws: range) -> list[Any]: ...


@dataclass(frozen=True)
class Shared(Stack):
    """One value for all draws, as the file holds it."""

    argument: FileArgument
    variable: Variable

    @property
    def count(self) -> int:
        return 1

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape, with the trailing axes of length 1 that MATLAB drops."""
        shape = self.variable.shape
        if len(shape) <= 1:
            return shape
        return shape + (1,) * (len(self.argument.layout.own) - len(shape))

    @property
    def long_axes(self) -> tuple[str, ...]:
        lengths = zip(self.argument.layout.own, self.variable.shape, strict=False)
        return tuple(name for name, length in lengths if length != 1)

    def take(self, draws: range) -> list[Any]:
        self.argument.check_size(self.variable, self.variable.shape)
        return [dense(self.variable.values())]


@dataclass(frozen=True)
class Along(Stack):
    """Draws along the axes that `order` names as draws. The last of them runs fastest."""

    argument: FileArgument
    variable: Variable
    order: list[str]

    @property
    def count(self) -> int:
        return axes.count_draws(self.order, self.variable.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = dict(zip(self.order, self.variable.shape, strict=True))
        return tuple(lengths.get(axis, 1) for axis in self.argument.layout.own)

    @property
    def long_axes(self) -> tuple[str, ...]:
        lengths = zip(self.order, self.variable.shape, strict=True)
        return tuple(name for name, length in lengths if length != 1)

    @property
    def transposed(self) -> bool:
        """Tell whether the file holds the matrix's rows, or its only row, as columns."""
        own = list(self.argument.layout.own)
        found = [name for name in self.order if name in own]
        return len(own) == 2 and (found == own[::-1] or found == own[1:] == self.order[:1])

    @property
    def draw_axes(self) -> list[int]:
        """Return the positions of the draw axes of length above 1."""
        shape = self.variable.shape
        return [n for n, name in enumerate(self.order) if name == DRAW and shape[n] > 1]

    def _block(self, draws: range) -> tuple[Any, int]:
        """Load the smallest slice with these draws. Return it and its first draw's index."""
        variable = self.variable
        if variable.load_slices is None or len(draws) == self.count:
            if not self.argument.stays_sparse(variable):
                _check_entries(variable, prod(variable.shape))
            return variable.values(), 0
        slowest = self.draw_axes[0]
        each = self.count // variable.shape[slowest]
        first, stop = draws[0] // each, draws[-1] // each + 1
        _check_entries(variable, prod(variable.shape) // variable.shape[slowest] * (stop - first))
        slices = [slice(None)] * len(self.order)
        slices[slowest] = slice(first, stop)
        return variable.load_slices(tuple(slices)), first * each

    def take(self, draws: range) -> list[Any]:
        own = self.argument.layout.own
        shape = self.shape
        self.argument.check_size(self.variable, shape)
        block, offset = self._block(draws)
        if (
            is_sparse(block)
            and self.argument.stays_sparse(self.variable)
            and DRAW not in self.order
        ):
            return [block if self.order == list(own) else block.T]
        stacked = [n for n, name in enumerate(self.order) if name == DRAW]
        inner = [self.order.index(axis) for axis in (*own, PART) if axis in self.order]
        block = np.asarray(dense(block)).transpose(stacked + inner)
        if PART in self.order:
            if np.imag(block).any():
                raise InputError(f"{self.variable} is complex, so it has no axis of parts")
            block = block[..., 0].real + 1j * block[..., 1].real
        count = -1 if block.size else len(draws) + draws.start - offset  # NumPy cannot tell
        return list(block.reshape(count, *shape)[draws.start - offset : draws.stop - offset])


@dataclass(frozen=True)
class InCells(Stack):
    """The draws of each element of a cell, one after another. Their sizes may differ."""

    parts: list[Stack]

    @property
    def count(self) -> int:
        return sum(part.count for part in self.parts)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parts[0].shape

    @property
    def long_axes(self) -> tuple[str, ...]:
        inner = self.parts[0].long_axes
        return (CELL + DRAW, *inner) if len(self.parts) > 1 else inner

    def take(self, draws: range) -> list[Any]:
        taken = []
        first = 0
        for part in self.parts:
            own = range(max(draws.start - first, 0), min(draws.stop - first, part.count))
            if own:
                taken += part.take(own)
            first += part.count
        return taken


def _cells_as_array(
    layout: Layout, variable: Variable, names: list[str]
) -> tuple[Variable, list[str]]:
    """Join a cell whose own axes have names into one array. Return it and its axes' names."""
    outer = [name.removeprefix(CELL) for name in names if name.startswith(CELL)]
    inner = [name for name in names if not name.startswith(CELL)]
    element = variable.cells[0]
    if any(cell.shape != element.shape for cell in variable.cells):
        raise InputError(
            f"the elements of {variable} differ in size, so they can only be draws. If they are "
            "not, pad the smaller ones with zeros"
        )
    stored, cell = variable.shape, variable
    if variable.cell_axes:
        stored = variable.long_axes
        cell = replace(variable, shape=tuple(stored[axis] for axis in variable.cell_axes))
    outer = axes.ordered(layout, outer, cell)
    inner = axes.ordered(layout, inner, element)

    def load() -> Any:  # MATLAB counts a cell's elements with the first axis running fastest
        stack = np.stack([dense(one.values()) for one in variable.cells], axis=-1)
        nested = [len(inner) + axis for axis in variable.cell_axes]
        return np.moveaxis(stack.reshape(element.shape + stored, order="F"), nested, sorted(nested))

    joined = Variable(variable.name, element.shape + cell.shape, load, note="from a cell")
    if len(element.long_axes) == 1 and element.shape[0] > 1:  # columns stand side by side
        return joined, inner + outer

    def load_rows() -> Any:
        return np.moveaxis(load(), range(len(inner)), range(-len(inner), 0))

    return replace(joined, shape=cell.shape + element.shape, load=load_rows), outer + inner


def _along(argument: FileArgument, variable: Variable, names: Names) -> Along:
    """Stack an array under these axes. One that also holds the parts is split in two."""
    order = axes.ordered(argument.layout, names, variable)
    if order == axes.separated(order):
        return Along(argument, variable, order)
    shape: list[int] = []
    for name, length in zip(order, variable.shape, strict=True):
        if JOIN in name and length % 2:
            raise InputError(f"the axis {name} must have an even length, unlike that of {variable}")
        pair = [2 if one == PART else length // 2 for one in name.split(JOIN)]
        shape += pair if JOIN in name else [length]

    def load() -> Any:
        return np.reshape(dense(variable.values()), shape)

    split = replace(variable, shape=tuple(shape), load=load, load_slices=None, sparse=False)
    return Along(argument, split, axes.separated(order))


def named_stack(
    argument: FileArgument, variable: Variable, names: Names | None
) -> tuple[Stack, Along]:
    """Stack a variable's draws under these axes, or the usual ones if `names` is None.

    Also return the stack of the first array alone, which differs only for a cell.
    """
    layout = argument.layout
    if names and names[0] == DRAW:
        variable = variable.with_draws_first or variable
    if names is not None and any(name.startswith(CELL) for name in names):
        if not variable.cells:
            raise InputError(f"--axes names an axis of a cell, but {variable} is none")
        variable, names = _cells_as_array(layout, variable, names)

    def along(array: Variable) -> Along:
        if names is None:
            return Along(argument, array, axes.guess(layout, array, argument.may_be_complex))
        if variable.cells and len(names) > len(array.shape):  # the cell itself holds the draws
            return _along(argument, array, [name for name in names if name != DRAW])
        return _along(argument, array, names)

    if not variable.cells:
        whole = along(variable)
        return whole, whole
    parts = [along(cell) for cell in variable.cells]
    if not variable.cells[0].load_slices:
        _check_entries(
            variable, sum(prod(cell.shape) for cell in variable.cells if not cell.sparse)
        )
    return InCells(list(parts)), parts[0]


def _one_draw(argument: FileArgument, variable: Variable, own: list[str]) -> Stack:
    """Read a variable as a single draw."""
    order = axes.fit(argument.layout, own, variable.shape) if argument.columns else None
    return Shared(argument, variable) if order is None else Along(argument, variable, order)


def _as_row_or_column(argument: FileArgument, variable: Variable, main: Along) -> Stack:
    """Read a number or a vector as a matrix, along the axis that the main argument leaves open."""
    rows, columns = argument.layout.own
    known = dict(zip(main.argument.layout.own, main.shape, strict=True))
    length = prod(variable.shape)
    is_row = known.get(rows, length) != length or known.get(columns) == length != known.get(rows)
    return Along(argument, variable, [columns if is_row else rows][: len(variable.shape)])


def companion_stack(argument: FileArgument, variable: Variable, main: Along, count: int) -> Stack:
    """Stack an argument other than the main one.

    It is shared by all `count` draws, or stacked like the main one.
    """
    own = argument.usual_order
    if main.order[:1] == [DRAW]:
        variable = variable.with_draws_first or variable
    if argument.columns and main.shape[0] == 1:  # a single user needs no axis
        own.pop()
    if variable.cells:
        return InCells([_one_draw(argument, cell, own) for cell in variable.cells])
    stacked = DRAW in main.order or count > 1
    is_matrix = len(argument.layout.own) == 2 and argument.layout.own[0] != "row"
    if is_matrix and len(variable.shape) < 2:
        return _as_row_or_column(argument, variable, main)
    if not own and stacked:
        return Along(argument, variable, [DRAW] * len(variable.shape))
    plain = len(variable.shape) <= len(own) or len(variable.long_axes) < min(len(own) + 1, 2)
    if plain and len(variable.shape) <= max(len(own), 2):
        return _one_draw(argument, variable, own)
    # Try the main argument's order with this argument's axes in place of its own. Then try it
    # without its axes of length 1, with all draws on one axis, and with no draws.
    first = next((n for n, name in enumerate(main.order) if name not in (DRAW, PART)), 0)
    before = main.order[:first]
    after = [name for name in main.order[first:] if name in (DRAW, PART)]
    draws_lead = main.draw_axes[0] < first if main.draw_axes else DRAW in before
    patterns = [before + own + after]
    for draw_axes in (len(main.draw_axes), 1 if stacked else 0, 0):
        draws = [DRAW] * draw_axes
        names = draws + own if draws_lead else own + draws
        if PART in main.order:
            patterns.append([PART, *names] if PART in before else [*names, PART])
        patterns.append(names)
    for names in patterns:
        order = axes.fit(argument.layout, names, variable.shape)
        if order is not None and (PART not in order or variable.shape[order.index(PART)] == 2):
            return Along(argument, variable, order)
    return _one_draw(argument, variable, own)
