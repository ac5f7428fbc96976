"""From a file's variables to a problem's arguments, one set for each draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from benchsuite.errors import InputError, unknown
from benchsuite.formulations import Problem
from benchsuite.formulations.validation import check_size
from benchsuite.instances import files
from benchsuite.instances.files.variable import Variable, reading
from benchsuite.instances.instance import MAX_RUNS

MAX_ENTRIES = 2**28  # in one variable, over all its draws
SEED = "benchsuite_seed"  # the variable in which an exported instance carries its seed
_SYNONYMS = {"element": "row", "factor column": "column"}


@dataclass(frozen=True)
class Contents:
    """Each argument holds one value for every draw, or one that all draws share."""

    arguments: dict[str, Sequence[Any]]
    draws: int
    seed: int
    description: str

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for draw in range(self.draws):
            yield {name: values[draw % len(values)] for name, values in self.arguments.items()}


def _listing(found: dict[str, Variable]) -> str:
    shown = [str(variable) for variable in list(found.values())[:60]]
    return f"The file holds: {', '.join(shown) or 'nothing'}{', …' * (len(found) > 60)}"


def _choose(
    kind: type[Problem], found: dict[str, Variable], var: dict[str, str], settings: dict[str, Any]
) -> dict[str, Variable]:
    """The variable behind each argument, with the main matrix first."""
    for argument, name in var.items():
        if argument not in kind.axes:
            raise unknown(f"{kind.name} argument", argument, kind.axes)
        if name not in found:
            nearest = str(unknown("variable", name, found)).partition(" Valid:")[0]
            raise InputError(f"{nearest} {_listing(found)}")
    names = var or {name: name for name in kind.axes if name in found and name not in settings}
    if not names.keys() & kind.main:
        numeric = [v.name for v in found.values() if v.numeric and v.name != SEED]
        matrices = [name for name in numeric if found[name].is_matrix] or numeric
        if var or len(matrices) != 1:
            raise InputError(
                f"cannot tell which variable is {kind.main[0]}; name it with "
                f'--var {kind.main[0]}=NAME (in a suite: var = {{{kind.main[0]} = "NAME"}}). '
                + _listing(found)
            )
        only = found[matrices[0]]
        if len(kind.main) > 1 and not only.cells and len(only.shape) == len({*only.shape}) == 2:
            factor = f"if it is the factor, say --var {kind.main[1]}={only.name}"
            raise InputError(f"{kind.main[0]} must be square, unlike {only}; {factor}")
        names = {kind.main[0]: matrices[0]} | {a: n for a, n in names.items() if n != matrices[0]}
    chosen = {a: found[names[a]] for a in sorted(names, key=lambda a: a not in kind.main)}
    for argument, variable in chosen.items():
        if not variable.numeric:
            cause = f"{argument} cannot be read from {variable}; choose the variables with --var"
            raise InputError(f"{cause}. {_listing(found)}")
    return chosen


def _order(own: tuple[str, ...], variable: Variable, axes: str | None, matlab: bool) -> list[str]:
    """The names of the main matrix's axes as they stand in the file."""
    shape, plain = (variable.cells or [variable])[0].shape, ",".join(own)
    if axes is not None:
        order = [name.strip().lower().removesuffix("s") for name in axes.split(",")]
        for name in set(order) - {"draw", *own}:
            raise unknown("axis", name, ["draw", *own])
        if sorted(order) not in (sorted(own), sorted(["draw", *own])):
            raise InputError(f"--axes must name {plain} once each, and draw for a stack")
        if len(order) > len(shape) and (variable.cells or order[-1] == "draw"):
            order = [name for name in order if name != "draw"]  # MATLAB drops a last axis of 1
        if len(order) != len(shape):
            raise InputError(f"--axes names {len(order)} axes, but the variable is {variable}")
        return order
    if len(shape) < 3:
        return list(own)
    if len(shape) > 3 or variable.cells:
        raise InputError(f"{variable} has too many axes for a matrix or a stack of matrices")
    first, last = ["draw", *own], [*own, "draw"]
    if own == ("row", "column") and (shape[0] == shape[1]) != (shape[1] == shape[2]):
        return last if shape[0] == shape[1] else first
    if matlab:  # MATLAB stacks along the last axis and SciPy's savemat along the first
        raise InputError(
            f"cannot tell which axis of {variable} holds the draws; say so with "
            f'--axes {",".join(last)} or --axes {",".join(first)} (in a suite: axes = "…")'
        )
    return first


def _draws(name: str, variable: Variable, order: list[str], axes: tuple[str, ...]) -> Sequence[Any]:
    """A variable's draws, with their axes in the problem's order. Sizes are checked first."""
    own = [_SYNONYMS.get(axis, axis) for axis in axes]
    parts = variable.cells or (variable,)
    for part in parts:
        size = dict(zip(order, part.shape, strict=False))
        if len(part.shape) == len(order):
            check_size(name, tuple(size[axis] for axis in own), axes)
        else:
            check_size(name, (max(part.shape, default=1),), axes[:1] or ("value",))
        if size.get("draw", 1) > MAX_RUNS:
            raise InputError(f"{variable} has {size['draw']} draws; the limit is {MAX_RUNS}")
    if sum(prod(part.shape) for part in parts) > MAX_ENTRIES:
        raise InputError(f"{variable} is too large; the limit is {MAX_ENTRIES} entries")
    values = [part.load() for part in parts if part.load]
    values = [value.toarray() if hasattr(value, "toarray") else value for value in values]
    moved = [order.index(axis) for axis in ("draw", *own) if axis in order]
    values = [value.transpose(moved) if value.ndim == len(order) else value for value in values]
    return values[0] if "draw" in order else values


def _companion(name: str, variable: Variable, axes: tuple[str, ...], stack: list[str]) -> Any:
    """Any other argument: shared by all draws, or stacked on the same side as the main matrix."""
    order, shape = [_SYNONYMS.get(axis, axis) for axis in axes], variable.shape
    if "draw" in stack and not variable.cells:
        if not axes and prod(shape) == max(shape, default=1) <= MAX_RUNS and variable.load:
            return np.ravel(variable.load())
        if len(shape) == len(axes) + 1 and (len(axes) == 2 or 1 not in shape):
            order = ["draw", *order] if stack[0] == "draw" else [*order, "draw"]
    return _draws(name, variable, order, axes)


def read(
    kind: type[Problem], path: Path, var: dict[str, str], axes: str | None, settings: dict[str, Any]
) -> Contents:
    """Read the arguments that `settings` does not give, and say what was read and how."""
    for name in settings.keys() - kind.axes.keys():
        raise unknown(f"{kind.name} setting", name, (n for n in kind.axes if len(kind.axes[n]) < 2))
    with reading(path):
        found = {variable.name: variable for variable in files.variables(path)}
        (main, matrix), *others = _choose(kind, found, var, settings).items()
        own = tuple(_SYNONYMS.get(axis, axis) for axis in kind.axes[main])
        order = _order(own, matrix, axes, matlab=path.suffix.lower() not in (".npy", ".npz"))
        arguments = {main: _draws(main, matrix, order, kind.axes[main])}
        said = [f"{main} from {matrix} as {' × '.join(order)}"]
        if main in kind.adjoint and order.index(own[0]) > order.index(own[1]):
            arguments[main] = [value.conj() for value in arguments[main]]
            said[0] += ", conjugate-transposed"
        if not (count := len(arguments[main])):
            raise InputError(f"{matrix} holds no draws")
        for name, variable in others:
            arguments[name] = _companion(name, variable, kind.axes[name], order)
            if len(arguments[name]) not in (1, count):
                cause = f"{variable} does not match the {count} draws of {main}"
                raise InputError(f"{cause}; choose the variables with --var")
            said.append(f"{name} from {variable}")
        seed = int(np.ravel(load())[0]) if (load := found.get(SEED, Variable("")).load) else 0
    instances = f"{count} instance{'s' * (count > 1)}"
    return Contents(arguments, count, seed, f"read {path}: {'; '.join(said)}; {instances}")
