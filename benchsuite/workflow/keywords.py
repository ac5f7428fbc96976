"""Checks of the arguments that the functions of the Python API share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from benchsuite.errors import InputError, describe_failure
from benchsuite.system.home import expanded

Place = str | PathLike[str]
AnySolver = str | Callable[..., Any]


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}")
    return expanded(value)


def as_paths(name: str, value: Any) -> list[Path]:
    return [as_path(name, one) for one in (value if isinstance(value, list | tuple) else [value])]


def is_table(results: Any) -> bool:
    return hasattr(results, "columns")


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(describe_failure(error)) from None
