"""What only the reading of files needs to know about a problem."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


def _as_they_are(arguments: dict[str, list[Any]], terms: dict[str, str]) -> list[str]:
    return []


@dataclass(frozen=True)
class FileLayout:
    # The array that a file must hold, in each form. By default it is the largest.
    main: tuple[str, ...] = ()
    # Whether an unnamed array belongs to a form, although none is needed.
    expects_a_form: bool = False
    adjoint: tuple[str, ...] = ()  # swapping the axes of these also conjugates them
    user_columns: tuple[str, ...] = ()  # with --columns, files hold their adjoints
    single_axis: str | None = None  # a file may lack it at length 1; None for the first
    other_names: dict[str, str] = field(default_factory=dict)  # what else files call an argument
    # For the arguments whose numbers show whether their axes are read rightly: a test of one draw.
    structure: dict[str, Callable[[Any], bool]] = field(default_factory=dict)
    # It may change the draws of each argument, and their terms, and returns notes on that.
    completed: Callable[[dict[str, list[Any]], dict[str, str]], list[str]] = _as_they_are
