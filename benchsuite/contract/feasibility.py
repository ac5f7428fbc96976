"""Which sets and constraints a problem's class has, and the check and the start that they give."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from benchsuite.contract.answer import Answer, require
from benchsuite.contract.constraints import is_constraint
from benchsuite.contract.sets import Ball, FieldSet, Phases, Shape, value_of
from benchsuite.errors import InputError
from benchsuite.model import phases
from benchsuite.model.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])
_DECLARED_CHECKS: list[Callable[..., Any]] = []


def applies_declarations(check: F) -> F:
    """Mark one of our `check` methods as one that applies a class's sets and constraints."""
    _DECLARED_CHECKS.append(check)
    return check


def has_own_check(kind: type) -> bool:
    """Tell whether a class's `check` may know nothing of its sets and constraints."""
    return getattr(kind, "check", None) not in _DECLARED_CHECKS


@dataclass(frozen=True)
class Feasibility:
    # A field that is restated as a tuple keeps its parent's set. Balls come last, since a
    # beamformer is chosen for a channel that depends on the other fields.
    sets: dict[str, FieldSet]
    constraints: tuple[str, ...]  # the names of their methods
    # What a subclass has added to a class with its own `check`. `accept` applies these.
    added_sets: dict[str, FieldSet]
    added_constraints: tuple[str, ...]
    has_new_sets: bool  # whether any set is a user's
    incomplete: str | None  # why its sets do not cover an answer, if they do not


def sets_in_body(kind: type) -> dict[str, FieldSet]:
    """Give the sets among the `answer_axes` in a class's own body."""
    fields = vars(kind).get("answer_axes")
    if not isinstance(fields, dict):
        return {}
    return {name: one for name, one in fields.items() if isinstance(one, FieldSet)}


def new_sets_in_body(kind: type) -> dict[str, FieldSet]:
    """Give the sets in a class's body that come neither from our problems nor from its bases."""
    inherited = _sets_of(kind.__mro__[1:])
    custom = {name: one for name, one in inherited.items() if not one.is_built_in}
    return {
        name: one
        for name, one in sets_in_body(kind).items()
        if not one.is_built_in
        if name not in custom or one.statement() != custom[name].statement()
    }


def _sets_of(chain: tuple[type, ...]) -> dict[str, FieldSet]:
    """Give each field's set, from the first class of the chain that has one for it."""
    found: dict[str, FieldSet] = {}
    for base in reversed(chain):
        found |= sets_in_body(base)
    return dict(sorted(found.items(), key=lambda item: isinstance(item[1], Ball)))


def constraints_of(kind: type) -> dict[str, type]:
    """Map each constraint to the class that declares it. A subclass removes one with None."""
    declared = {
        name: base
        for base in reversed(kind.__mro__)
        for name, value in vars(base).items()
        if is_constraint(value)
    }
    return {n: base for n, base in declared.items() if inspect.getattr_static(kind, n) is not None}


def _classes_up_to_check(kind: type) -> tuple[type, ...]:
    """List the class and its bases, up to the one that defines its `check`."""
    place = next(n for n, base in enumerate(kind.__mro__) if "check" in vars(base))
    return kind.__mro__[: place + 1]


def _why_incomplete(kind: Any, sets: dict[str, FieldSet]) -> str | None:
    """Say why a class's sets do not describe its answers, if they do not."""
    restated = (one for base in _classes_up_to_check(kind) for one in sets_in_body(base).values())
    if has_own_check(kind) and all(one.is_built_in for one in restated):
        return "it has a check of its own, and declares no sets itself"
    if not sets:
        return "it has no sets in answer_axes"
    for name, axes in kind.answer_axes.items():
        if name not in sets or tuple(sets[name]) != tuple(axes):
            return f"its field {name} has no set in answer_axes"
    return None


def read(kind: Any) -> Feasibility:
    """Read the sets and the constraints of a problem's class."""
    sets, constraints = _sets_of(kind.__mro__), constraints_of(kind)
    added_sets: dict[str, FieldSet] = {}
    added_constraints = []
    if has_own_check(kind):
        for base in reversed(_classes_up_to_check(kind)[:-1]):
            added_sets |= new_sets_in_body(base)
        # The others are its parent's, which its `check` applies by calling `super().check`.
        added_constraints = [name for name, base in constraints.items() if has_own_check(base)]
    return Feasibility(
        sets,
        tuple(constraints),
        added_sets,
        tuple(added_constraints),
        has_new_sets=not all(one.is_built_in for one in sets.values()),
        incomplete=_why_incomplete(kind, sets),
    )


def shape_of(problem: Any, name: str, axes: tuple[str, ...], sizes: dict[str, int]) -> Shape | None:
    """Give a field's shape, or None if the problem lacks one of its axes."""
    if not isinstance(axes, FieldSet) or axes.is_built_in:
        lengths = tuple(map(sizes.get, axes))
        return None if None in lengths else lengths  # type: ignore[return-value]
    given = [sizes[axis] if axis in sizes else value_of(problem, axis) for axis in axes.axes]
    if None in given:
        return None
    try:
        for axis, length in zip(axes.axes, given, strict=True):
            if not isinstance(length, int | np.integer) or length < 1:
                raise InputError(f"{axis} must be a whole number of 1 or more, not {length!r:.60}")
        shape = axes.shape(problem, tuple(map(int, given)))
        axes.check_values(problem, shape)
    except InputError as error:
        raise InputError(f"{name} in sets.{type(axes).__name__}: {error}") from None
    return shape


def _on_grid(problem: Any, name: str, x: Array, levels: int) -> Array:
    """Round phases to the grid. Raise `Infeasible` if that is more than rounding."""
    rounded = phases.nearest(x, levels)
    advice = ", to which problem.nearest rounds" if hasattr(problem, "nearest") else ""
    require(np.abs(x - rounded).max(), f"{name} is off the grid of {levels} phases{advice}")
    return rounded


def projected(problem: Any, sets: dict[str, FieldSet], answer: Answer, levels: int) -> Answer:
    """Project the fields onto their sets. Raise `Infeasible` if that is more than rounding.

    `levels` is the number of discrete phases, or 0.
    """
    fields = vars(answer).copy()
    for name, one in sets.items():
        if fields.get(name) is not None:
            fields[name] = one.projected(problem, name, fields[name])
            if levels and isinstance(one, Phases):
                fields[name] = _on_grid(problem, name, fields[name], levels)
    return Answer.from_arrays(fields)


def random_point(
    problem: Any, sets: dict[str, FieldSet], rng: np.random.Generator, levels: int
) -> Answer:
    """Draw an answer that lies in the sets. It may break a constraint."""
    fields = {}
    for name, one in sets.items():
        if name in problem.answer_shapes:
            fields[name] = one.random(problem, problem.answer_shapes[name], rng)
            if levels and isinstance(one, Phases):
                fields[name] = phases.nearest(fields[name], levels)
    return Answer.from_arrays(fields)
