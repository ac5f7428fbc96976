"""A problem's arguments: what its class declares of them, and the checks of its constructor."""

import inspect
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from keyword import iskeyword
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from annotated_types import Ge

from benchsuite.contract import validation
from benchsuite.contract.argument import ANY_LENGTH, REQUIRED, Argument
from benchsuite.contract.validation import MAX_DENSE, MAX_FACTORED
from benchsuite.earlier import bits
from benchsuite.errors import InputError, unknown


def _own_parameters(kind: Any) -> dict[str, inspect.Parameter]:
    """The arguments that a constructor of the class's own lists. That of `Problem` lists none."""
    parameters = inspect.signature(kind.__init__).parameters
    return {name: parameter for name, parameter in parameters.items() if name in kind.axes}


def _annotations(kind: Any, name: str) -> list[Any]:
    """List an argument's annotations, from the class to its furthest base."""
    found = {base: inspect.get_annotations(base).get(name) for base in kind.__mro__}
    if name == "bits" and not bits.means_phase_resolution(
        kind
    ):  # our limits do not hold for the user's
        for base, hint in found.items():
            if hint and bits.is_built_in(base):
                found[base] = float if isinstance(kind.bits, float) else int
    return list(found.values())


def _number_type(kind: Any, name: str) -> tuple[bool, tuple[Any, ...]]:
    """Whether the annotation is that of a whole number, and what `Annotated` adds to it."""
    own = _own_parameters(kind).get(name)
    hint = next(filter(None, [*_annotations(kind, name), own and own.annotation]), None)
    if type(None) in get_args(hint):
        hint = get_args(hint)[0]
    hint, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if any(name in axes for axes in kind.answer_axes.values()):
        return True, (*marks, Ge(1))
    return hint in (int, "int", "int | None", "Count"), tuple(marks)


def _default(kind: Any, name: str) -> Any:
    if any(name in form for form in kind.argument_forms):
        return None
    if hasattr(kind, name) and not hasattr(getattr(kind, name), "__get__"):
        return getattr(kind, name)
    own = _own_parameters(kind).get(name)
    return own.default if own else REQUIRED


@cache
def declared(kind: Any) -> dict[str, Argument]:
    """With the main arguments first, so that it is the others which are found not to fit."""
    found = {}
    layout = kind._file_layout
    given = kind._declarations
    for name in sorted(given, key=lambda name: (name not in layout.main, given[name].broadcast)):
        own = given[name]
        words = ["column" if axis == ANY_LENGTH else kind.axis_names.get(axis) for axis in own.axes]
        limits = [
            kind.axis_limits.get(axis, MAX_DENSE if axis == ANY_LENGTH else MAX_FACTORED)
            for axis in own.axes
        ]
        whole, marks = _number_type(kind, name)
        found[name] = Argument(
            name,
            own.axes,
            tuple(words),
            tuple(limits),
            _default(kind, name),
            whole or own.dtype is int,
            marks,
            own.dtype,
            paged=len(own.axes) > 2 and own.axes[0] == layout.single_axis,
            broadcast=own.broadcast,
            sparse=own.sparse,
            may_be_empty=bool(own.axes) and own.axes[0] in kind._may_be_empty,
        )
    return found


def _positional(kind: Any) -> list[str]:
    return [name for name, own in kind._declarations.items() if not own.kw_only]


def signature(kind: Any) -> inspect.Signature:
    """The constructor's, as `help` shows it."""
    parameter = inspect.Parameter
    names = [name for name in kind._declarations if not iskeyword(name)]
    if names and not _own_parameters(kind):
        positional = _positional(kind)
        parameters = [
            parameter(
                name,
                parameter.POSITIONAL_OR_KEYWORD if name in positional else parameter.KEYWORD_ONLY,
                default=declared(kind)[name].default,
            )
            for name in sorted(names, key=lambda name: name not in positional)
        ]
        with suppress(ValueError):  # a required argument follows an optional one
            return inspect.Signature(parameters)
    return inspect.Signature(list(inspect.signature(kind.__init__).parameters.values())[1:])


def require_all(kind: Any, given: set[str], advice: str = "") -> None:
    required = [name for name in kind.axes if declared(kind)[name].default is REQUIRED]
    missing = [name for name in required if name not in given]
    chosen = [form for form in kind.argument_forms if given.intersection(form)]
    if len(chosen) > 1:
        either = " or ".join(" and ".join(form) for form in chosen[:2])
        raise InputError(f"give {either}, not both{advice and '; choose with --var'}")
    if chosen:
        missing += [name for name in chosen[0] if name not in given]
    elif kind.argument_forms and () not in kind.argument_forms:
        missing.append(", or ".join(" and ".join(form) for form in kind.argument_forms))
    if missing:
        raise InputError(f"{kind.name} also needs {', '.join(missing)}{advice}")


def attributes(problem: Any, values: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
    """Each argument, checked or None, and the length of each axis."""
    kind: Any = type(problem)
    positional = _positional(kind)
    if len(values) > len(positional):
        raise InputError(
            f"{kind.name} takes only {', '.join(positional) or 'keywords'} by position"
        )
    given = dict(zip(positional, values, strict=False)) | named
    for name in given.keys() - kind.axes.keys():
        raise unknown(f"{kind.name} argument", name, kind.axes)
    found: dict[str, Any] = {}
    lengths: dict[str, int] = {}
    for name, argument in declared(kind).items():
        value = given.get(name, argument.default)
        if value is REQUIRED or (name not in given and name in vars(problem)):
            continue  # it is missing, or a constructor of the class's own sees to it
        if getattr(value, "shape", None) == (0, 0) and getattr(kind, name, REQUIRED) is None:
            continue  # MATLAB's [] for "none"
        if value is not None or argument.default is not None:
            value = argument.array(value, lengths) if argument.axes else argument.number(value)
        if value is not None:
            found[name] = value
    if kind.argument_forms or found.keys() != kind.axes.keys():
        require_all(kind, {*found, *vars(problem), *_set_by_own_constructor(kind)})
    absent = dict.fromkeys(_may_be_none(kind))
    present = {axis: length for axis, length in lengths.items() if not hasattr(problem, axis)}
    return absent | vars(problem) | present | found


@cache
def _may_be_none(kind: Any) -> list[str]:
    """The optional arguments and the axes, but for those that the class derives on demand."""
    optional = [name for name, argument in declared(kind).items() if argument.default is None]
    axes = [axis for own in kind.axes.values() for axis in own if axis != ANY_LENGTH]
    return [name for name in (*optional, *axes) if getattr(kind, name, None) is None]


@cache
def _set_by_own_constructor(kind: Any) -> list[str]:
    """The arguments that a constructor of the class's own may set after it has called ours."""
    return [name for name in _own_parameters(kind) if _default(kind, name) is REQUIRED]


def from_file(kind: Any, values: dict[str, Any]) -> dict[str, Any]:
    """Numbers and vectors as a constructor of the class's own expects them."""
    require_all(kind, {name for name in values if values[name] is not None}, "; use --var or --set")
    plain = dict(values)
    for name in values.keys() & kind.axes.keys():
        if isinstance(values[name], np.ndarray) and len(kind.axes[name]) == 1:
            plain[name] = np.atleast_1d(values[name].squeeze())
        elif values[name] is not None and not kind.axes[name]:
            plain[name] = validation.number(name, values[name], declared(kind)[name].whole)
    return plain


def largest(kind: Any) -> tuple[str, ...]:
    """The array that a file must hold: the required one with most axes, or that of each form."""
    required = [name for name in kind.axes if _default(kind, name) is not None and kind.axes[name]]
    groups = [required] if required else [form for form in kind.argument_forms if form]
    return tuple(max(g, key=lambda name: len(kind.axes[name])) for g in groups or [kind.axes])


def in_forms(kind: Any) -> list[str]:
    """The main arguments that belong to one of the forms."""
    return [
        name for name in kind._file_layout.main if any(name in form for form in kind.argument_forms)
    ]


def default_argument(kind: Any) -> str:
    """The argument that a single array stands for. It needs no form, if none is required."""
    if () in kind.argument_forms and not kind._file_layout.expects_a_form:
        return next(
            (name for name in kind._file_layout.main if name not in in_forms(kind)),
            kind._file_layout.main[0],
        )
    return kind._file_layout.main[0]


def check_sizes(kind: Any, parameters: dict[str, Any]) -> None:
    """Refuse a built-in family's sizes before it builds arrays that the problem would refuse.

    A parameter that is named like an axis is its length, and any other axis is at least 1. Of the
    forms, one must be possible.
    """

    def check(names: Iterable[str]) -> None:
        for argument in (declared(kind)[name] for name in names):
            if not argument.sparse:
                argument.check_size(tuple(parameters.get(axis, 1) for axis in argument.axes))

    required = [name for name in kind.axes if declared(kind)[name].default is REQUIRED]
    check([*required, *(name for name in kind._file_layout.main if name not in in_forms(kind))])
    refusals = []
    for form in filter(None, kind.argument_forms):
        try:
            check(form)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return
    if refusals:
        raise refusals[0]
