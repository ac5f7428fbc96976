"""Paths through cells and structs, as in dataset{1}.user{:}.channel. Indices count from 1."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchsuite.errors import InputError, abridged
from benchsuite.files.variable import Variable

MAX_DEPTH = 8  # of the paths that are listed
_STEP = re.compile(r"\{[^{}]*\}|\([^()]*\)|\.?[^.{}()]+")


def root(text: str) -> str:
    """Return the part of a path before its first index."""
    return re.split(r"[{(]", text)[0]


def _index(word: str, length: int) -> int | slice | None:
    """Read `2`, `end`, `1:3` or `1:2:end` on an axis of this length. Return None if it is wrong.

    A colon or a letter stands for all.
    """
    if word == ":" or (word.isalpha() and word != "end"):
        return slice(None)
    parts = [part.strip().replace("end", str(length)) for part in word.split(":")]
    if len(parts) > 3 or not all(part.isdecimal() and 1 <= int(part) <= length for part in parts):
        return None
    first, last = int(parts[0]), int(parts[-1])
    if len(parts) == 1:
        return first - 1
    return slice(first - 1, last, int(parts[1]) if parts[2:] else 1) if first <= last else None


def _places(cell: Variable, step: str) -> np.ndarray:
    """Return the positions of the elements that `{2}`, `{1:3}`, `{1,:}` or `{k}` selects."""
    words = [word.strip() for word in step[1:-1].split(",")]
    places = np.arange(len(cell.cells))
    if len(words) > 1:
        places = places.reshape(cell.shape, order="F")
    elif _index(words[0], len(places)) == slice(None):
        return places.reshape(cell.shape, order="F")
    index: list[Any] = list(map(_index, words, places.shape))
    if None in index or len(words) != places.ndim:
        size = "×".join(map(str, cell.shape))
        raise InputError(f"a cell of {size} has no element {step}; indices count from 1")
    return np.asarray(places[tuple(index)])


def _gathered(elements: list[Variable], shape: tuple[int, ...]) -> Variable:
    """Gather elements into one cell. Those of inner cells run fastest."""
    if len(elements) == 1:
        return elements[0]
    if not any(element.cells for element in elements):
        return Variable("", shape, cells=tuple(elements))
    if len({(element.shape, bool(element.cells)) for element in elements}) > 1:
        raise InputError("the cells within differ in size; choose one of them by its index")
    inner = tuple(cell for element in elements for cell in element.cells)
    outer = tuple(length for length in shape if length > 1)
    within = elements[0].long_axes
    inner_axes = elements[0].cell_axes or tuple(range(len(within)))
    cell_axes = (*range(len(within), len(within) + len(outer)), *inner_axes)
    return Variable("", (within or (1,)) + outer, cells=inner, cell_axes=cell_axes)


def _follow_inside(variable: Variable, steps: list[str]) -> Variable:
    """Follow the remaining steps of a path inside a variable."""
    if variable.inside is not None:
        members = variable.inside()
        if steps or (members and not members[0].name):
            return _follow_member(members, steps)
    if not steps:
        return variable
    if not variable.cells:
        raise InputError(f"{steps[0]} follows what is no cell and no struct")
    step, *rest = ["{:}", *steps] if steps[0].startswith(".") else steps
    places = _places(variable, step)
    return _gathered(
        [_follow_inside(variable.cells[n], rest) for n in places.ravel("F")], places.shape
    )


def _follow_member(members: Iterable[Variable], steps: list[str]) -> Variable:
    """Find the member that the first steps name, and follow the other steps inside it.

    A struct's fields are listed as `a.b`, and a field of a struct array as a cell.
    """
    by_name = {member.name: member for member in members}
    name, of_structs, rest = "", [], list(steps)
    while name not in by_name:
        if not rest:
            raise InputError(f"it does not lead to one of {abridged(by_name, 12)}")
        step = rest.pop(0)
        if step.startswith("("):
            of_structs.append(step)
        else:
            name += step
    if not by_name[name].of_structs:
        if set(of_structs) - {"(1)", "(:)"}:
            raise InputError(f"a single struct has no element {of_structs[-1]}")
        of_structs = []
    return _follow_inside(by_name[name], of_structs[-1:] + rest)


def follow(found: Iterable[Variable], text: str) -> Variable:
    """Return the variable that a path such as `data{1}.channel` leads to."""
    steps = _STEP.findall(text)
    try:
        if "".join(steps) != text:
            raise InputError("its brackets do not match")
        end = _follow_member(found, steps)
    except InputError as error:
        raise InputError(f"cannot follow {text}: {error}") from None
    return replace(end, name=text, cells=tuple(replace(cell, name=text) for cell in end.cells))


def _paths(variable: Variable, depth: int) -> Iterator[str]:
    """Yield the paths from a variable to numbers, judging each cell by its first element."""
    if variable.numeric:
        yield "{:}" if depth and variable.cells[1:] else ""
    elif depth < MAX_DEPTH and variable.cells:
        step = "{:}" if variable.cells[1:] else "{1}"
        yield from (step + path for path in _paths(variable.cells[0], depth + 1))
    elif depth < MAX_DEPTH and variable.inside is not None:
        for member in variable.inside():
            yield from (member.name + path for path in _paths(member, depth + 1))


def nested(found: dict[str, Variable]) -> list[Variable]:
    """List the arrays that can only be reached by a path."""
    reached = []
    for variable in found.values():
        for path in [] if variable.numeric else _paths(variable, 0):
            try:
                reached.append(follow([variable], variable.name + path))
            except InputError:  # the elements are not alike
                continue
    return [variable for variable in reached if variable.numeric]
