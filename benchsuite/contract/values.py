"""The checks of the values that a problem's constructor is given."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from benchsuite.contract import validation
from benchsuite.contract.argument import REQUIRED
from benchsuite.contract.description import Description, describe
from benchsuite.errors import InputError, unknown


def require_all(described: Description, given: set[str], advice: str = "") -> None:
    """Raise InputError unless the required arguments and exactly one whole form are given."""
    forms = described.forms
    missing = [name for name in described.required if name not in given]
    chosen = [form for form in forms if given.intersection(form)]
    if len(chosen) > 1:
        either = " or ".join(" and ".join(form) for form in chosen[:2])
        raise InputError(f"give {either}, not both{advice and '; choose with --var'}")
    if chosen:
        missing += [name for name in chosen[0] if name not in given]
    elif forms and () not in forms:
        missing.append(", or ".join(" and ".join(form) for form in forms))
    if missing:
        raise InputError(f"{described.name} also needs {', '.join(missing)}{advice}")


def _by_name(
    described: Description, values: tuple[Any, ...], named: dict[str, Any]
) -> dict[str, Any]:
    """Name the positional values, and refuse any that the problem does not take."""
    if len(values) > len(described.positional):
        taken = ", ".join(described.positional) or "keywords"
        raise InputError(f"{described.name} takes only {taken} by position")
    given = dict(zip(described.positional, values, strict=False)) | named
    for name in given:
        if name not in described.arguments:
            if name == "bits" and described.feasibility.has_new_sets:
                raise InputError(
                    f"{described.name} takes no bits, which need a field in sets.Phases"
                )
            raise unknown(f"{described.name} argument", name, described.arguments)
    return given


def checked_attributes(
    problem: Any, values: tuple[Any, ...], named: dict[str, Any]
) -> dict[str, Any]:
    """Give a new problem's attributes: each argument, checked or None, and each axis's length."""
    kind = type(problem)
    described = describe(kind)
    given = _by_name(described, values, named)
    found: dict[str, Any] = {}
    lengths: dict[str, int] = {}
    for name, argument in described.arguments.items():
        value = given.get(name, argument.default)
        if value is REQUIRED or (name not in given and name in vars(problem)):
            continue  # it is missing, or a constructor of the class's own sees to it
        if getattr(value, "shape", None) == (0, 0) and getattr(kind, name, REQUIRED) is None:
            continue  # MATLAB's [] for "none"
        if value is not None or argument.default is not None:
            value = argument.array(value, lengths) if argument.axes else argument.number(value)
        if value is not None:
            found[name] = value
    if described.forms or found.keys() != described.arguments.keys():
        require_all(described, {*found, *vars(problem), *described.set_later})
    present = {axis: length for axis, length in lengths.items() if not hasattr(problem, axis)}
    return dict.fromkeys(described.none_unless_given) | vars(problem) | present | found


def from_file(described: Description, values: dict[str, Any]) -> dict[str, Any]:
    """Turn a file's matrices into the numbers and vectors that a user's constructor expects."""
    given = {name for name in values if values[name] is not None}
    require_all(described, given, "; use --var or --set")
    plain = dict(values)
    for name in given & described.arguments.keys():
        argument, value = described.arguments[name], values[name]
        if isinstance(value, np.ndarray) and len(argument.axes) == 1:
            plain[name] = np.atleast_1d(value.squeeze())
        elif not argument.axes:
            plain[name] = validation.number(name, value, argument.whole)
    return plain


def check_sizes(described: Description, parameters: dict[str, Any]) -> None:
    """Refuse a built-in family's sizes before it builds arrays that the problem would refuse.

    A parameter that is named like an axis is its length, and any other axis is at least 1. Of the
    forms, one must be possible.
    """

    def check(names: Iterable[str]) -> None:
        for argument in (described.arguments[name] for name in names):
            if not argument.sparse:
                argument.check_size(tuple(parameters.get(axis, 1) for axis in argument.axes))

    check(described.required)
    check(name for name in described.layout.main if name not in described.main_in_forms)
    refusals = []
    for form in filter(None, described.forms):
        try:
            check(form)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return
    if refusals:
        raise refusals[0]
