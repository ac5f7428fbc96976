"""A solver's options and a family's parameters: keywords that are checked by their annotations."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from annotated_types import Ge, Gt

from benchsuite.errors import InputError, unknown

Count = Annotated[int, Ge(1)]
Tolerance = Annotated[float, Gt(0)]
NonNegativeInt = Annotated[int, Ge(0)]
NonNegativeFloat = Annotated[float, Ge(0)]


def _document(annotation: Any, meaning: str, example: str) -> None:
    """Give an annotation its entry in the manual, since it has no place for a docstring."""
    annotation.__doc__ = f"""Annotates {meaning}. Any other value raises `InputError`.

    It serves for a solver's option, a family's parameter or a problem's argument.

    Example:
        >>> def ascent(problem, ctx, *, {example}): ...
    """


_document(Count, "a whole number of 1 or more", "steps: Count = 200")
_document(Tolerance, "a number above 0", "tol: Tolerance = 1e-6")
_document(NonNegativeInt, "a whole number of 0 or more", "restarts: NonNegativeInt = 0")
_document(NonNegativeFloat, "a number of 0 or more", "penalty: NonNegativeFloat = 0.0")


@dataclass(frozen=True)
class Caution:
    """In an option's `Annotated`: what to say about its value before a run starts, if anything."""

    text: Callable[[Any], str | None]


_WORDS = {"true": True, "false": False, "none": None}
# Without an annotation, the default tells the type. A default of 1 may stand for a float.
_TYPE_OF_DEFAULT = {bool: bool, str: str, float: float, int: int | float}


@cache
def declared(function: Callable[..., Any], fixed: int) -> dict[str, inspect.Parameter]:
    """Give the parameters after the first `fixed`, which the suite passes by position."""
    try:
        signature = inspect.signature(function, eval_str=True)
    except NameError:  # annotated with names that only a type checker imports
        signature = inspect.signature(function)
    rest = list(signature.parameters.values())[fixed:]
    return {p.name: p for p in rest if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}


def defaults(parameters: dict[str, inspect.Parameter]) -> dict[str, Any]:
    return {name: p.default for name, p in parameters.items() if p.default is not p.empty}


def marks(parameter: inspect.Parameter) -> tuple[Any, ...]:
    """Give what `Annotated` holds beside the type."""
    return getattr(parameter.annotation, "__metadata__", ())


def literal(text: str) -> Any:
    """Read the number, truth value or None that a text spells. Any other text stays as it is."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def _type_of(parameter: inspect.Parameter) -> Any:
    if parameter.annotation is parameter.empty or isinstance(parameter.annotation, str):
        return _TYPE_OF_DEFAULT.get(type(parameter.default), Any)
    return parameter.annotation


_VALIDATORS: dict[int, tuple[Any, Any]] = {}  # by the type's id, with the type to keep it alive


def validator(kind: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    if id(kind) not in _VALIDATORS:
        config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
        _VALIDATORS[id(kind)] = kind, TypeAdapter(tuple[kind], config=config)
    return _VALIDATORS[id(kind)][1]


def checked(owner: str, parameter: inspect.Parameter, value: Any, *, from_text: bool) -> Any:
    """Check a value against its parameter's annotation. With `from_text`, "3" stands for 3."""
    from pydantic import ValidationError

    kind = _type_of(parameter)
    bare = get_args(kind)[0] if get_origin(kind) is Annotated else kind
    choices = get_args(bare) if get_origin(bare) is Literal else ()
    if from_text and isinstance(value, str) and kind is not str and value not in choices:
        value = literal(value)
    if choices and value not in choices:
        raise unknown(f"{owner} {parameter.name}", str(value), map(str, choices))
    try:
        return validator(kind).validate_python((value,), strict=not from_text)[0]
    except ValidationError as error:
        reason = error.errors()[0]["msg"]
        if from_text:
            raise InputError(f"{owner} option {parameter.name}={value!s:.200}: {reason}") from None
        raise InputError(f"{owner} parameter {parameter.name} = {value!r:.60}: {reason}") from None
