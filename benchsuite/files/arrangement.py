"""The axes of all of a file's arguments together."""

from contextlib import suppress
from dataclasses import dataclass

from benchsuite.contract.argument import ANY_LENGTH
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError
from benchsuite.files import stacks
from benchsuite.files.axes import CELL, DRAW, JOIN, Layout, Names, separated
from benchsuite.files.stacks import Along, FileArgument, Stack
from benchsuite.files.variable import Variable

Variables = dict[str, Variable]  # by argument, with the main one first
Stated = dict[str, Names]  # the axes of those arguments for which they are named


def _are_swapped(argument: FileArgument, names: Names) -> bool:
    """Tell whether these axes hold a matrix's columns before its rows."""
    own = argument.layout.own
    rows = own[-2] if own[-2] in names else own[0]
    return rows in names and own[-1] in names[: names.index(rows)]


@dataclass(frozen=True)
class Arrangement:
    """One way to read the axes of every argument in a file."""

    kind: type[Problem]
    stacks: dict[str, Stack]
    first: Along  # the main argument's first array, which shows its axes
    stated: Stated
    columns: bool

    @property
    def main(self) -> Stack:
        return self.stacks[self.first.argument.name]

    @property
    def matrices(self) -> list[str]:
        """List the arguments with several axes. MATLAB's [] counts as not given."""
        shapes = {name: stack.shape for name, stack in self.stacks.items()}
        return [name for name in shapes if len(self.kind.axes[name]) > 1 and shapes[name] != (0, 0)]

    @property
    def fits(self) -> bool:
        """Tell whether the matrices agree in their draws and in the length of each axis."""
        lengths: dict[str, int] = {}
        for name in self.matrices:
            stack, own = self.stacks[name], self.kind.axes[name]
            if stack.count not in (1, self.main.count):
                return False
            if ANY_LENGTH in own and stack is not self.main and 1 in stack.shape:
                continue  # a factor may be a row
            if len(stack.shape) != len(own):
                return False
            for axis, length in zip(own, stack.shape, strict=True):
                if axis != ANY_LENGTH and lengths.setdefault(axis, length) != length:
                    return False
        return True

    @property
    def is_whole(self) -> bool:
        """Tell whether the main variable has every axis of its argument."""
        return set(self.first.argument.layout.own) <= set(self.first.order)

    def is_transposed(self, name: str) -> bool:
        """Tell whether the file holds this argument's matrices with their axes swapped."""
        argument, main = FileArgument(self.kind, name), self.first.argument
        stated = self.stated.get(name)
        if name == main.name or (argument.is_paged and main.is_paged and stated is None):
            if not main.is_paged:
                return self.first.transposed
            return _are_swapped(main, self.first.order if stated is None else separated(stated))
        if stated is None:
            return self.columns and name in describe(self.kind).layout.user_columns
        return len(argument.layout.own) > 1 and _are_swapped(argument, separated(stated))

    def is_adjoint(self, name: str) -> bool:
        """Tell whether the file holds this argument's conjugate, unless the user says otherwise.

        With --columns that goes for the users' links. Otherwise it goes for a channel or steering
        vectors in columns. Beside a RIS, a link's shape cannot tell.
        """
        layout, own = describe(self.kind).layout, Layout.of(self.kind, name).own
        is_main = name == self.first.argument.name
        if self.columns and name in layout.user_columns:
            return True
        if name in layout.user_columns:
            if not (is_main and name == describe(self.kind).lone_argument):
                return False
        elif name not in layout.adjoint:
            return False
        order = self.first.order if is_main else separated(self.stated.get(name, ()))
        return [axis for axis in order if axis in own] == [own[-1], own[0]]

    @property
    def signature(self) -> tuple[object, ...]:
        """Return a key that is equal for arrangements that give the same numbers."""
        return tuple((name, *stack.long_axes) for name, stack in self.stacks.items())

    @property
    def meaning(self) -> str:
        """Describe the main argument's sizes, as in `4 users, 64 antennas, 1 draw`."""
        first = self.first
        parts = [name for name in first.order if name not in (DRAW, *first.argument.layout.own)]
        order = [DRAW, *first.argument.layout.own, *parts]
        lengths = self.main.count, *self.main.shape, *[2] * len(parts)
        return first.argument.layout.meaning(order, lengths)


def _like_main(argument: FileArgument, variable: Variable, main: Layout, names: Names) -> Stack:
    """Read a matrix for each user in the main argument's order of axes.

    If that does not fit, try the same order without the draws.
    """
    renamed = dict(zip(main.own, argument.layout.own, strict=True))
    own = [JOIN.join(renamed.get(one, one) for one in name.split(JOIN)) for name in names]
    with suppress(InputError):
        return stacks.named_stack(argument, variable, own)[0]
    shared = [name for name in own if name.removeprefix(CELL) != DRAW]
    return stacks.named_stack(argument, variable, shared)[0]


def argument_of(kind: type[Problem], name: str, columns: bool) -> FileArgument:
    """Build an Argument. `columns` applies only if it can have a column for each user."""
    return FileArgument(kind, name, columns and name in describe(kind).layout.user_columns)


def arranged(
    kind: type[Problem], variables: Variables, stated: Stated, columns: bool
) -> Arrangement:
    """Assign axes to all variables, using the `stated` names where there are any.

    Otherwise the main argument follows convention, and the others follow the main one.
    """
    (main, matrix), *others = variables.items()
    main_argument = argument_of(kind, main, columns)
    stack, first = stacks.named_stack(main_argument, matrix, stated.get(main))
    found = {main: stack}
    for name, variable in others:
        argument = argument_of(kind, name, columns)
        if name in stated:
            found[name] = stacks.named_stack(argument, variable, stated[name])[0]
        elif argument.is_paged and main_argument.is_paged:
            found[name] = _like_main(argument, variable, main_argument.layout, stated[main])
        else:
            found[name] = stacks.companion_stack(argument, variable, first, stack.count)
    return Arrangement(kind, found, first, stated, columns)
