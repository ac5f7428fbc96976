"""A variant is a named subclass of another problem. These turn the one into the other."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from benchsuite.contract import constraints
from benchsuite.contract.answer import FREE, is_optional
from benchsuite.contract.description import describe
from benchsuite.contract.estimated import Estimated
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, Skip
from benchsuite.model.streams import stream

SAME_AFTER_RESCALING = 1e-6  # relative


def ancestors(kind: type[Problem]) -> list[type[Problem]]:
    """List the problems of which this one is a variant, the nearest first."""
    named = (
        base for base in kind.__mro__[1:] if issubclass(base, Problem) and "name" in vars(base)
    )
    return [base for base in named if base.name != kind.name]


def _common_arguments(problem: Problem, kind: type[Problem]) -> dict[str, Any]:
    """Give those of a problem's arguments that mean the same in a related class."""
    given = {name: value for name, value in problem.arguments().items() if name in kind.axes}
    if describe(kind).has_bits != describe(type(problem)).has_bits:
        given.pop("bits", None)
    return given


def as_parent(problem: Problem, parent: type[Problem]) -> Problem:
    """Build the parent's problem on a variant's data. Raise `Skip` if the parent refuses that."""
    if parent.name == problem.name:
        return problem
    try:
        return parent.from_arguments(_common_arguments(problem, parent))
    except InputError as error:
        raise Skip(f"it solves {parent.name}, which cannot take these data: {error}") from None


def each_of_a_pair(problem: Problem, convert: Callable[[Problem], Problem]) -> Problem:
    """Convert a problem, or both problems of an `Estimated` pair."""
    if isinstance(problem, Estimated):
        return Estimated(convert(problem.estimate), convert(problem.truth), problem.csi_error)
    return convert(problem)


def as_variant(problem: Problem, kind: type[Problem], own: dict[str, Any]) -> Problem:
    """Build a variant on its parent's data. `own` holds further arguments."""
    if describe(type(problem)).levels(problem) and not describe(kind).has_bits:
        raise InputError(f"these data have bits, but no field of {kind.name} is in sets.Phases")
    return kind.from_arguments(_common_arguments(problem, kind) | own)


def _fits(given: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    if len(given) != len(wanted):
        return False
    return all(length in (own, FREE) for own, length in zip(given, wanted, strict=True))


def require_same_answers(problem: Problem, parent: Problem) -> None:
    """Raise `Skip` unless the parent's answers have the fields and shapes of the variant's."""
    theirs = parent.answer_shapes
    for name, shape in problem.answer_shapes.items():
        if name not in theirs and not is_optional(shape):
            raise Skip(f"it solves {parent.name}, whose answer has no {name}")
        if name in theirs and not _fits(theirs[name], shape):
            raise Skip(
                f"it solves {parent.name}, whose {name} has the shape {theirs[name]}, not {shape}"
            )


def inherited_cases(
    cases: dict[str, Problem], kind: type[Problem], sample: Problem | None = None
) -> dict[str, Problem]:
    """Turn a parent's samples or cases into a variant's, and leave out those that it refuses.

    They take the variant's own arguments from `sample`, or else keep the defaults.
    """
    found = {}
    for name, case in cases.items():
        given = sample.arguments() if sample else {}
        own = {key: value for key, value in given.items() if key not in case.axes}
        with suppress(InputError):
            found[name] = as_variant(case, kind, own)
    return found


def _parent_with(sample: Problem, method: str) -> Problem | None:
    """Build the parent's problem, if a variant has this method from it."""
    kind = type(sample)
    parents = [base for base in ancestors(kind) if getattr(base, method) is getattr(kind, method)]
    with suppress(Skip):
        return as_parent(sample, parents[-1]) if parents else None
    return None


def cases_of(sample: Problem, method: str) -> dict[str, Problem]:
    """Call `special_cases` or `degenerate`. An inherited method gives problems of the parent."""
    parent = _parent_with(sample, method)
    if parent is None:
        return getattr(sample, method)()
    return inherited_cases(getattr(parent, method)(), type(sample), sample)


def _scores_at_start(problem: Problem, factor: float) -> np.ndarray:
    """Give the objective over `factor`, and all margins, at the problem's start."""
    start: Any = problem.start(stream(0, "start"))
    names = describe(type(problem)).feasibility.constraints
    margins = [constraints.margins(problem, name, start) for name in names]
    return np.concatenate([[problem.objective(start) / factor], *margins])


def physical(sample: Problem) -> tuple[Problem, float] | None:
    """Call `physical`. An inherited one counts only if it leaves the variant's start as good."""
    parent = _parent_with(sample, "physical")
    if parent is None:
        return sample.physical()
    with suppress(Exception):  # it has no start, or refuses the rescaled data
        rescaled, factor = parent.physical()  # type: ignore[misc]
        (rescaled,) = inherited_cases({"": rescaled}, type(sample), sample).values()
        before, after = _scores_at_start(sample, 1), _scores_at_start(rescaled, factor)
        if np.allclose(before, after, rtol=SAME_AFTER_RESCALING, atol=0):
            return rescaled, factor
    return None
