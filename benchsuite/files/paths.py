"""Paths through cells and structs, as in dataset{1}.user{:}.channel. Indices count from 1."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from benchsuite.errors import InputError, abridged
from benchsuite.files.variable import Variable

MAX_DEPTH = 8  # of the paths that are listed
_STEP = re.compile(r"\{[^{}]*\}|\([^()]*\)|\.?[^.{}()]+")


def root(text: str) -> str:
    """Return the part of a path before its first index."""
    return re.split(r"[{(]", text)[0]


def _places(cell: Variable, step: str) -> np.ndarray:
    """Return the positions of the elements that `{2}`, `{1,:}` or `{k}` selects.

    A colon or a letter stands for all.
    """
    words = [word.strip() for word in step[1:-1].split(",")]
    places = np.arange(len(cell.cells))
    if len(words) > 1:
        places = places.reshape(cell.shape, order="F")
    elif words[0] == ":" or (words[0].isalpha() and words[0] != "end"):
        return places.reshape(cell.shape, order="F")
    index: list[int | slice] = []
    for word, length in zip(words, places.shape, strict=False):
        if word == "end" or (word.isdecimal() and 1 <= int(word) <= length):
            index.append(-1 if word == "end" else int(word) - 1)
        elif word == ":" or word.isalpha():
            index.append(slice(None))
    if len(index) != places.ndim or len(words) != places.ndim:
        size = "×".join(map(str, cell.shape))
        raise InputError(f"a cell of {size} has no element {step}; indices count from 1")
    return np.asarray(places[tuple(index)])


def _gathered(elements: list[Variable], shape: tuple[int, ...]) -> Variable:
    """Gather elements into one cell. The axes of inner cells come before the outer cell's."""
    if len(elements) == 1:
        return elements[0]
    if not any(element.cells for element in elements):
        return Variable("", shape, cells=tuple(elements))
    if len({(element.shape, bool(element.cells)) for element in elements}) > 1:
        raise InputError("the cells within differ in size; choose one of them by its index")
    inner = tuple(cell for element in elements for cell in element.cells)
    outer = tuple(length for length in shape if length > 1)
    return Variable("", (elements[0].long_axes or (1,)) + outer, cells=inner)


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
        yield ""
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
