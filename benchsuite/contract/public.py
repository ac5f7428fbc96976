"""Checking the arguments of public functions by their annotations."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin

import numpy as np
from annotated_types import Gt

from benchsuite.contract import options
from benchsuite.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])
Positive = Annotated[float, Gt(0)]


def _is_simple(annotation: Any) -> bool:
    """Tell whether it stands for one number, truth value or text, or for None."""
    if get_origin(annotation) is Annotated:
        return _is_simple(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return all(map(_is_simple, get_args(annotation)))
    return annotation in (int, float, bool, str, NoneType)


def _conversions(value: Any) -> Iterator[Any]:
    """Yield a value as plain Python, and then as the whole number or truth value that it equals."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:  # as `loadmat` gives numbers
        value = value.item()
    yield value
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            yield float(value)
            if float(value).is_integer():
                yield int(float(value))
    if value is None or (isinstance(value, Real) and value in (0, 1)):
        yield bool(value)


def checked_value(name: str, annotation: Any, value: Any) -> Any:
    """Return the value as the annotation wants it. Raises `InputError` if it does not fit."""
    from pydantic import ValidationError

    reasons = []
    for converted in _conversions(value):
        try:
            return options.validator(annotation).validate_python((converted,), strict=True)[0]
        except ValidationError as error:
            reasons.append(error.errors()[0]["msg"])
    reason = reasons[0].removeprefix("Input should")
    raise InputError(f"{name} must{reason}, not {value!r:.60}")


def checking_arguments(*, skip: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Make a function check those of its arguments that are one number, truth value or text.

    Paths, tables, arrays and solvers are checked where they are read.
    """

    def decorate(function: F) -> F:
        parameters = inspect.signature(function).parameters.values()
        simple = {p.name: p.annotation for p in parameters if _is_simple(p.annotation)}
        checked = {name: simple[name] for name in simple if name not in skip}
        positional = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]

        def fitted(name: str, value: Any) -> Any:
            return checked_value(name, checked[name], value) if name in checked else value

        @wraps(function)
        def call(*values: Any, **named: Any) -> Any:
            first = [fitted(*pair) for pair in zip(positional, values, strict=False)]
            by_name = {name: fitted(name, value) for name, value in named.items()}
            return function(*first, *values[len(first) :], **by_name)

        return cast(F, call)

    return decorate
