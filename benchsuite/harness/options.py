"""A solver's options: `name[option=value,...]` as text, and the values checked by annotation."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from annotated_types import Ge, Gt

from benchsuite.errors import InputError, unknown

Count = Annotated[int, Ge(1)]
Tolerance = Annotated[float, Gt(0)]
NAME = r"[A-Za-z0-9][A-Za-z0-9_.+-]*"
_WORDS = {"true": True, "false": False, "none": None}


def split(spec: str) -> tuple[str, dict[str, str]]:
    """The name and the options. A value may be a spec itself: `a[phase=b[x=1,y=2]]`."""
    malformed = InputError(f"cannot read the solver '{spec}': write name or name[option=value,...]")
    match = re.fullmatch(r"\s*([^\[\]]*?)\s*(?:\[(.*)\])?\s*", spec, re.DOTALL)
    if not match or not match[1]:
        raise malformed
    parts, depth = [""], 0
    for character in match[2] or "":
        depth += (character == "[") - (character == "]")
        if depth < 0:
            raise malformed
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    options: dict[str, str] = {}
    for part in filter(str.strip, parts):
        key, equals, value = (text.strip() for text in part.partition("="))
        if depth or not (key and equals and value):
            raise malformed
        if key in options:
            raise InputError(f"'{spec}' sets the option '{key}' twice")
        options[key] = value
    return match[1], options


def name_of(spec: str) -> str:
    return spec.partition("[")[0].strip()


def join(name: str, options: dict[str, Any]) -> str:
    return f"{name}[{','.join(f'{k}={v}' for k, v in options.items())}]" if options else name


@cache
def declared(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The parameters after `problem` and `ctx`."""
    try:
        signature = inspect.signature(function, eval_str=True)
    except NameError:  # annotated with names that only a type checker imports
        signature = inspect.signature(function)
    rest = list(signature.parameters.values())[2:]
    return {p.name: p for p in rest if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}


def _literal(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def _checked(solver: str, parameter: inspect.Parameter, value: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    kind = parameter.annotation
    if kind is parameter.empty or isinstance(kind, str):
        default = type(parameter.default)  # a default of 1 may stand for a float
        kind = {bool: bool, str: str, float: float, int: int | float}.get(default, Any)
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    if isinstance(value, str) and kind is not str and value not in choices:
        value = _literal(value)
    if choices and value not in choices:
        raise unknown(f"{solver} {parameter.name}", str(value), map(str, choices))
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    try:
        return TypeAdapter(tuple[kind], config=config).validate_python((value,))[0]  # type: ignore[valid-type]
    except ValidationError as error:
        reason = error.errors()[0]["msg"]
        raise InputError(f"{solver} option {parameter.name}={value}: {reason}") from None


def bind(solver: str, function: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """The given options, converted and checked against the function's signature."""
    parameters = declared(function)
    for name in given.keys() - parameters.keys():
        raise unknown(f"{solver} option", name, parameters)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            raise InputError(f"{solver} needs the option '{name}': write {solver}[{name}=...]")
    return {name: _checked(solver, parameters[name], value) for name, value in given.items()}
