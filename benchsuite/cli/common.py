"""Options and helpers that several commands share."""

import shlex
import sys
from collections.abc import Sequence
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from benchsuite.harness.registry import Registry, local_folder

if TYPE_CHECKING:
    from benchsuite.instances.batch import Batch


def positive(value: float | None) -> float | None:
    if value is not None and not (isfinite(value) and value > 0):
        raise BadParameter(f"{value:g} is not a positive number")
    return value


Suite = Annotated[str, Argument(metavar="SUITE", help="A built-in suite's name, or a TOML file.")]
Solvers = Annotated[
    list[str] | None,
    Option("--solver", "-s", metavar="SOLVER", help="name or name[option=value,...]; repeatable."),
]
SolverPaths = Annotated[
    list[Path] | None, Option(help="An adapter, or a folder of them, besides ./solvers.")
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


def say(text: str) -> None:
    print(text, file=sys.stderr)


def find_solvers(paths: Sequence[Path] | None) -> Registry:
    registry = Registry([*local_folder(), *(paths or ())])
    for fault in registry.faults:
        say(f"warning: {fault}")
    return registry


def load_suite(name: str) -> tuple[str, "list[Batch]"]:
    from benchsuite.instances import suite

    path = suite.locate(name)
    batches = suite.load(path)
    for description in filter(None, dict.fromkeys(batch.source.description for batch in batches)):
        say(description)
    return path.stem, batches


def command_line(*arguments: object, **options: Any) -> str:
    """The command as it goes into records and reports, with absolute paths cut to their names."""

    def word(value: object) -> str:
        path = Path(str(value))
        return path.name if path.is_absolute() or ".." in path.parts else str(value)

    words = ["benchsuite", *map(word, arguments)]
    for name, value in options.items():
        for one in value if isinstance(value, list) else [value] if value else []:
            words += ["-" * min(len(name), 2) + name.replace("_", "-"), word(one)]
    return shlex.join(words)
