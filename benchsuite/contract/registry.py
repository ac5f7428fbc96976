"""Every problem, family and solver that this process has defined."""

from collections.abc import Callable
from typing import Any

DEFINED: list[Any] = []  # in order
VETOES: list[Callable[[Any], None]] = []  # each may refuse a definition, by raising


def define(definition: Any) -> None:
    for veto in VETOES:
        veto(definition)
    DEFINED.append(definition)
