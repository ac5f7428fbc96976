"""Which axis of an array in a file is which. Axes of length 1 are ignored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from math import prod

import numpy as np

from benchsuite.contract.argument import ANY_LENGTH
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, counted, unknown
from benchsuite.files.variable import Variable

DRAW, PART, CELL = "draw", "part", "cell:"
JOIN = "+"  # between the names of two axes that are stored as one; the last runs fastest
Names = list[str]  # of axes, as `--axes` gives them


@dataclass(frozen=True)
class Layout:
    """The axes of one argument, as `--axes` names them."""

    own: tuple[str, ...]
    square: bool
    single: str | None = None  # the axis that a file may lack, as when there is one user
    second_single: str | None = None  # a further one: the rows of each user's matrix

    @classmethod
    def of(cls, kind: type[Problem], argument: str) -> "Layout":
        axes = kind.axes[argument]
        if len(axes) == 2 and axes[1] in (axes[0], ANY_LENGTH):
            return cls(("row", "column"), axes[0] == axes[1], "column")
        words = [kind.axis_names.get(axis, axis) for axis in axes]
        names = [f"{w}{n + 1}" if words.count(w) > 1 else w for n, w in enumerate(words)]
        single = describe(kind).layout.single_axis or next(iter(axes), "")
        is_paged = describe(kind).arguments[argument].paged and len(axes) == 3
        rows = names[1] if is_paged else None
        return cls(tuple(names), False, kind.axis_names.get(single, single), rows)

    def _name(self, word: str) -> str:
        """Look up an axis by its word, which may have a plural s."""
        valid = {name.lower(): name for name in (*self.own, DRAW, PART)}
        if word not in valid and word.removesuffix("s") not in valid:
            raise unknown("axis", word, valid.values())
        return valid.get(word) or valid[word.removesuffix("s")]

    def parse(self, text: str) -> list[str]:
        """Split the value of `--axes` into names, ignoring case and a plural s.

        An axis of the cell itself keeps its prefix `cell:`.
        """
        names = []
        for word in text.lower().replace(" ", "").split(","):
            prefix = CELL if word.startswith(CELL) else ""
            joined = [self._name(one) for one in word.removeprefix(CELL).split(JOIN)]
            if joined[1:] and (len(joined) > 2 or PART not in joined or prefix):
                raise InputError(f"{JOIN} joins part and one other axis of an array, unlike {word}")
            names.append(prefix + JOIN.join(joined))
        bare = [name.removeprefix(CELL) for name in separated(names)]
        once = [name for name in bare if name != DRAW]
        if len(set(once)) < len(once) or (self.own and not set(once) & set(self.own)):
            raise InputError(
                f"--axes must name {','.join(self.own)} once each, and draw for a stack"
            )
        return names

    def meaning(self, order: Sequence[str], shape: Sequence[int]) -> str:
        """Describe a shape in words, as in `4 users, 64 antennas, 1 draw`."""
        lengths = dict(zip(order, shape, strict=True))
        words = [
            counted(lengths.get(axis, 1), axis)
            if len(axis) > 2
            else f"{axis} = {lengths.get(axis, 1)}"
            for axis in self.own
        ]
        words.append(counted(count_draws(order, shape), DRAW))
        if PART in order:
            words.append("real and imaginary parts")
        return ", ".join(words)


def separated(names: Sequence[str]) -> list[str]:
    """List the names with each pair such as `part+antenna` as two."""
    return [one for name in names for one in name.split(JOIN)]


def count_draws(order: Sequence[str], shape: Sequence[int]) -> int:
    return prod(length for name, length in zip(order, shape, strict=True) if name == DRAW)


def fit(layout: Layout, names: Sequence[str], shape: Sequence[int]) -> list[str] | None:
    """Return a name for every axis of the shape, or None if the names do not fit.

    An axis of length 1 may count as one draw.
    """
    kept = list(names)
    while len(kept) > len(shape) and kept[-1] == DRAW:  # MATLAB drops a last axis of length 1
        kept.pop()
    if len(kept) == len(shape):
        return kept
    if len(kept) == sum(1 for length in shape if length != 1):
        rest = iter(kept)
        return [DRAW if length == 1 else next(rest) for length in shape]
    if len(shape) == 1 and len(kept) == 2 and layout.single in kept and not layout.square:
        return [name for name in kept if name != layout.single]
    if 2 <= len(shape) < len(kept) and set(kept[len(shape) :]) <= set(layout.own):
        return kept[: len(shape)]
    return None


def ordered(layout: Layout, names: Sequence[str], variable: Variable) -> list[str]:
    """Return a name for every axis of the variable, or raise InputError."""
    order = fit(layout, names, variable.shape)
    if order is None:
        raise InputError(f"--axes names {len(names)} axes, but the variable is {variable}")
    if PART in order and variable.shape[order.index(PART)] != 2:
        raise InputError(f"the axis part must have length 2, but the variable is {variable}")
    return order


def may_hold_parts(variable: Variable) -> bool:
    """Tell whether real and imaginary parts may lie along one of the variable's axes."""
    if 2 not in variable.long_axes or len(variable.shape) < 3:
        return False
    if variable.real is None and prod(variable.shape) < 10**7:
        return not np.iscomplexobj(variable.values())
    return variable.real is not False


def orders(
    layout: Layout, lengths: Sequence[int], parts: bool, single: bool
) -> Iterator[list[str]]:
    """Yield every plausible `--axes` for axes of these lengths, which are above 1.

    `parts` allows for real and imaginary parts, and `single` for an axis that is not there.
    """
    named, may_lack = [list(layout.own)], (layout.single, layout.second_single)
    if single and not layout.square and len(layout.own) > 1:
        named += [[a for a in layout.own if a != left] for left in layout.own if left in may_lack]
    if parts:
        named += [[*names, PART] for names in named]
    for names in named:
        for places in permutations(range(len(lengths)), len(names)):
            order = [DRAW] * len(lengths)
            for name, place in zip(names, places, strict=True):
                order[place] = name
            if PART in names and lengths[places[-1]] != 2:
                continue
            if layout.square and (
                places[0] > places[1] or lengths[places[0]] != lengths[places[1]]
            ):
                continue
            yield order


def guess(layout: Layout, variable: Variable, may_be_complex: bool) -> list[str]:
    """Infer the order of an array's axes from its format or shape. Raise if it is unclear."""
    own, shape, lengths = list(layout.own), variable.shape, variable.long_axes
    if own == ["row", "column"] and not layout.square and len(lengths) == 1:
        return ordered(layout, ["row"], variable)  # a single row given as a factor is a column
    if len(own) == 1 and len(lengths) == 1:
        return ordered(layout, own, variable)
    if len(shape) == len(own) or (2 <= len(shape) < len(own) and not variable.by_numpy):
        return own[: len(shape)]  # MATLAB drops trailing axes of length 1
    if not lengths:
        return [DRAW] * len(shape)
    stack = len(shape) == len(own) + 1
    if stack and own == ["row", "column"] and (shape[0] == shape[1]) != (shape[1] == shape[2]):
        return [*own, DRAW] if shape[0] == shape[1] else [DRAW, *own]
    parts = may_be_complex and may_hold_parts(variable)
    if stack and variable.draws_first and (layout.square or variable.by_numpy or not parts):
        return [DRAW, *own]
    single = len(lengths) < max(len(shape), len(own))
    found = list(orders(layout, lengths, parts, single))
    if len(found) == 1:
        return ordered(layout, found[0], variable)
    raise InputError(f"the axes of {variable} are not clear; name them with --axes")
