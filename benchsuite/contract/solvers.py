"""The `solver` decorator."""

import inspect
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from benchsuite.contract import options, variants
from benchsuite.contract.mistakes import check_name
from benchsuite.contract.problem import Problem
from benchsuite.contract.registry import define
from benchsuite.errors import InputError, unknown

F = TypeVar("F", bound=Callable[..., Any])
Files = Sequence[str | os.PathLike[str]] | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Solver:
    name: str
    problem: type[Problem]
    function: Callable[..., Any]
    file: Path
    requires: tuple[str, ...] = ()  # modules
    files: tuple[Path, ...] = ()  # files and folders that it opens
    obstacle: Callable[[], str | None] = lambda: None  # anything else that it needs and lacks
    # For a solver of many problems: why it cannot take a class, if it cannot. Its `problem` is then
    # only the one on which `benchsuite check` tries it by default.
    refusal: Callable[[type[Problem]], str | None] | None = None

    @property
    def problem_name(self) -> str | None:
        """The name of its problem, or None for a solver of any problem."""
        return None if self.refusal else self.problem.name

    def given(self, problem: Problem) -> Problem:
        """Give the problem that this solver gets: for a variant, its own on the same data."""
        if self.refusal is not None or self.problem is type(problem):
            return problem
        return variants.as_parent(problem, self.problem)

    @cached_property
    def missing(self) -> str | None:
        """Why the solver cannot run here, if a library that it requires is absent."""
        absent = [name for name in self.requires if find_spec(name.partition(".")[0]) is None]
        return f"needs {', '.join(absent)}, which is not installed" if absent else self.obstacle()

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        return options.declared(self.function, 2)

    def defaults(self) -> dict[str, Any]:
        return options.defaults(self.options)

    def bind(self, given: dict[str, Any]) -> dict[str, Any]:
        """Convert the given options, and check them against the function's signature."""
        strange = given.keys() - self.options.keys()
        if strange:
            raise unknown(f"{self.name} option", min(strange), self.options)
        missing = self.options.keys() - self.defaults().keys() - given.keys()
        if missing:
            name = min(missing)
            raise InputError(
                f"{self.name} needs the option '{name}': write {self.name}[{name}=...]"
            )
        return {
            name: options.checked(self.name, self.options[name], value, from_text=True)
            for name, value in given.items()
        }


def is_problem(value: object) -> bool:
    """Tell whether a value is a subclass of `Problem`, and not an instance."""
    return isinstance(value, type) and issubclass(value, Problem)


def check_problem_class(owner: str, problem: Any) -> None:
    if not is_problem(problem) or problem is Problem:
        raise InputError(f"{owner} needs a subclass of Problem, not {problem!r}")
    if not hasattr(problem, "name"):
        raise InputError(f'{problem.__name__} in {problem._file.name} lacks name = "..."')


def declared_files(owner: str, file: Path, files: Files) -> tuple[Path, ...]:
    """Turn the paths in `files=`, which are relative to `file`, into absolute ones that exist."""
    home = file.parent if file.is_file() else Path.cwd()  # a notebook's cell has no file
    given = (files,) if isinstance(files, str | os.PathLike) else files
    paths = tuple(Path(os.path.normpath(home / path)) for path in given)
    for path in paths:
        if not path.exists():
            raise InputError(f"{owner} declares the file {path}, which does not exist")
    return paths


def solver(
    name: str,
    problem: type[Problem],
    *,
    requires: Sequence[str] = (),
    files: Files = (),
) -> Callable[[F], F]:
    """Register `function(problem, ctx, *, option=default, ...) -> Answer` as a solver.

    Args:
        name: Its name in commands and tables.
        problem: The class of the problem that it solves.
        requires: Modules that it imports. Without them its runs are skipped.
        files: Files or folders that it opens, relative to its own file. A change to them makes its
            records stale, and they travel with it to a cluster.

    Returns:
        A decorator, which leaves the function as it is.

    Raises:
        InputError: For a name that is taken or has other characters than letters, digits and
            - _ . +, or a file that does not exist.

    Example:
        >>> @solver("first-column", UnitModulus)
        ... def first_column(problem, ctx):
        ...     return Answer(theta=np.exp(1j * np.angle(problem.C[:, 0])))
    """
    check_name("solver", name)
    check_problem_class(f"solver '{name}'", problem)
    modules = (requires,) if isinstance(requires, str) else tuple(requires)

    def register(function: F) -> F:
        file = Path(sys._getframe(1).f_code.co_filename).resolve()
        paths = declared_files(f"solver '{name}'", file, files)
        define(Solver(name, problem, function, file, modules, paths))
        return function

    return register
