"""Options and helpers that several commands share."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from benchsuite.system import current as system
from benchsuite.workflow.words import say

RESUMES = "Finished records are kept, and the same command resumes."


def positive(value: float | None) -> float | None:
    if value is not None and not (isfinite(value) and value > 0):
        raise BadParameter(f"{value:g} is not a positive number")
    return value


PROBLEM_HELP = "A problem's name; `benchsuite list` shows them."
Suite = Annotated[str, Argument(metavar="SUITE", help="A name, a TOML file or a result folder.")]
Solvers = Annotated[
    list[str] | None,
    Option("--solver", "-s", metavar="SOLVER", help="name or name[option=value,...]; repeatable."),
]
SolverPaths = Annotated[
    list[Path] | None, Option(help="A file of definitions, or a folder of them, besides ./solvers.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The result folder; runs/NAME by default.")]
Jobs = Annotated[int, Option(min=1, max=1024, help="Solves at once. Records are marked with it.")]
Timeout = Annotated[
    float | None,
    Option(metavar="SECONDS", callback=positive, help="For one solve; the suite's, or 600."),
]
Memory = Annotated[
    float | None,
    Option(metavar="GB", callback=positive, help="For one solve; by default 80 % of all, shared."),
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, Option("--json", help="Print one record per line, and no table.")]
Repeats = Annotated[
    int | None, Option(min=0, help="Timed repeats of a short solve; 0 solves each draw once.")
]
Bounds = Annotated[
    bool | None,
    Option("--bounds/--no-bounds", help="Find each instance's bound and reference answer."),
]
Again = Annotated[bool, Option("--again", help="Measure the solvers afresh, side by side.")]


@contextmanager
def stoppable(kept: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. {kept}".strip())
        raise Exit(130) from None


def typed_again() -> str:
    """Give the command as it was typed, with --again."""
    words = [word for word in sys.argv[1:] if word != "--again"]
    return system.as_typed(["benchsuite", *words, "--again"])


def label(text: str) -> tuple[str, str | None]:
    """Split `SOLVER=TEXT`, where the solver's options and fixed settings hold = too."""
    from benchsuite.report.series import FIXED

    fixing = re.fullmatch(rf"(?s)\s*((?:[^\s=\[]|\[.*?\])+(?=\s+\w+=){FIXED})(?:=(.*))?", text)
    if fixing:
        return fixing[1], fixing[2]
    for place, character in enumerate(text):
        if character == "=" and text.count("[", 0, place) == text.count("]", 0, place):
            return text[:place].strip(), text[place + 1 :]
    return text.strip(), None
