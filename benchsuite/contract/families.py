"""The `family` decorator: a seeded generator of a problem's instances."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchsuite import package_data
from benchsuite.contract import options, settings
from benchsuite.contract.description import describe
from benchsuite.contract.mistakes import check_name, check_texts
from benchsuite.contract.problem import Problem
from benchsuite.contract.registry import define
from benchsuite.contract.solvers import Files, check_problem_class, declared_files
from benchsuite.contract.values import check_sizes
from benchsuite.errors import InputError, unknown
from benchsuite.model.streams import require_known_streams, stream

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Follows:
    """`N: Annotated[int, Follows("M")] = 16` takes the value of M unless N is given."""

    leader: str


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    problem: type[Problem]
    function: Callable[..., Any]
    file: Path
    version: int
    validate: Callable[[dict[str, Any]], None] | None = None
    axis_labels: dict[str, str] = field(default_factory=dict)
    files: tuple[Path, ...] = ()  # files and folders that it opens
    extends: str | None = None  # the parent's family, with which the catalog joins it

    @property
    def parameters(self) -> dict[str, inspect.Parameter]:
        return options.declared(self.function, 1 if self.extends is None else 2)

    def declared(self) -> list["Family"]:
        """List the families under `@family` of which it consists."""
        return [self]

    def remarks(self) -> list[str]:
        """List what a user should be told about its instances before a run."""
        return []

    def lacks(self) -> list[str]:
        """Name the arrays that its problem requires, and that it is known not to give."""
        return []

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The settings of its problem, with their defaults. Its own parameters' names win."""
        return settings.defaults(self.problem, self.parameters)

    def _leaders(self) -> dict[str, str]:
        """Map each parameter that `Follows` another to that one."""
        return {
            name: mark.leader
            for name, parameter in self.parameters.items()
            for mark in options.marks(parameter)
            if isinstance(mark, Follows)
        }

    def completed(self, given: dict[str, Any]) -> dict[str, Any]:
        """Give every parameter a value, in the order of their declaration."""
        values = {name: value for name, value in given.items() if name not in self.settings}
        for name, leader in self._leaders().items():
            if name not in values and leader in values:
                values[name] = values[leader]
        return options.defaults(self.parameters) | values

    def left_out(self, identity: dict[str, Any]) -> dict[str, Any]:
        """Give the parameters that an instance's name leaves out, as far as JSON holds them."""
        return {
            name: value
            for name, value in self.completed(identity).items()
            if name not in identity
            if isinstance(value, int | str) or (isinstance(value, float) and np.isfinite(value))
        }

    def _checked(self, name: str, value: Any) -> Any:
        if name not in self.parameters:
            settings.reject_unsupported_setting(self.problem, name)
            raise unknown("parameter", name, [*self.parameters, *self.settings])
        if isinstance(value, np.generic):
            value = value.item()
        if not isinstance(value, bool | int | float | str | None):
            raise InputError(f"{self.name} parameter {name} = {value!r:.60}: give a number or text")
        return options.checked(self.name, self.parameters[name], value, from_text=False)

    def identity(self, given: dict[str, Any]) -> dict[str, Any]:
        """Check the parameters, and return those that name an instance.

        They are the sizes, whose names are capitals, and whatever differs from its default.
        """
        own = {name: value for name, value in given.items() if name not in self.settings}
        values = self.completed({name: self._checked(name, v) for name, v in own.items()})
        missing = self.parameters.keys() - values.keys()
        if missing:
            raise InputError(f"the family {self.name} needs the parameter {min(missing)}")
        if self.validate is not None:
            self.validate(values)
        if package_data.is_built_in(self.file):  # a user's K need not be the problem's
            check_sizes(describe(self.problem), values)
        defaults = options.defaults(self.parameters)
        shown = {name: values[name] for name in self.parameters if name.isupper()}
        for name in self.parameters:
            if name not in defaults or values[name] != defaults[name]:
                shown[name] = values[name]
        order = list(self.parameters)
        for name, leader in self._leaders().items():
            if order.index(leader) < order.index(name):
                shown[name] = values[name]
                if values[name] == values[leader]:
                    del shown[name]
        return shown | settings.changed(given, self.settings)

    def require_own_problem(self, returned: Any) -> None:
        if not isinstance(returned, Problem) or returned.name != self.problem.name:
            raise InputError(
                f"the family '{self.name}' in {self.file.name} returned "
                f"{type(returned).__name__}, not {self.problem.__name__}"
            )

    def draw(self, seed: int, identity: dict[str, Any]) -> Problem:
        """Build an instance as it is before the settings apply."""
        if package_data.is_built_in(self.file):
            require_known_streams()
        problem = self.function(stream(seed, "family"), **self.completed(identity))
        self.require_own_problem(problem)
        return problem

    def generate(self, seed: int, identity: dict[str, Any]) -> Problem:
        problem = self.draw(seed, identity)
        return settings.applied(problem, settings.changed(identity, self.settings), seed)


def _takes_by_position(function: Callable[..., Any], count: int) -> bool:
    """Tell whether a function begins with this many parameters that need a value by position."""
    first = list(inspect.signature(function).parameters.values())[:count]
    required = [p for p in first if p.kind is not p.KEYWORD_ONLY and p.default is p.empty]
    return len(required) == count


def family(
    name: str,
    problem: type[Problem],
    version: int = 1,
    *,
    validate: Callable[[dict[str, Any]], None] | None = None,
    axis_labels: dict[str, str] | None = None,
    files: Files = (),
    extends: str | None = None,
) -> Callable[[F], F]:
    """Register `function(rng, *, parameter=default, ...) -> Problem` as a source of instances.

    `rng` depends on the seed and not on the parameters, so a sweep keeps its channel realisations.

    Args:
        name: Its name in suites.
        problem: The class of the problem that it makes.
        version: Part of each instance's name. Raise it when the output changes.
        validate: Is given all parameters before anything runs, and raises `InputError` for values
            that do not go together.
        axis_labels: Each parameter's quantity and unit, for figures.
        files: Files or folders that it opens, as for a solver.
        extends: A family of the problem's parent, to which this one adds data. The function then
            takes `(rng, drawn, *, ...)`, where `drawn` is the parent's problem. It returns a dict
            of further arguments, or the whole problem.

    Returns:
        A decorator, which leaves the function as it is.

    Raises:
        InputError: For a name that is taken, or a function that does not take `rng` first.

    Example:
        >>> @family("real", UnitModulus)
        ... def real(rng, *, M: Count = 8):
        ...     return UnitModulus(F=rng.normal(size=(M, 2)))
    """
    check_name("family", name)
    check_problem_class(f"family '{name}'", problem)
    labels = {} if axis_labels is None else axis_labels
    check_texts(f"axis_labels of family '{name}'", labels)
    if type(version) is not int or version < 1:
        raise InputError(f"family '{name}' needs a version of 1 or more, not {version!r}")
    if not isinstance(extends, str | None):
        raise InputError(f"extends of family '{name}' is a family's name, not {extends!r:.60}")

    def register(function: F) -> F:
        if not _takes_by_position(function, 1):
            raise InputError(f"family '{name}' must take rng as its first argument")
        if extends is not None and not _takes_by_position(function, 2):
            raise InputError(f"family '{name}' extends another, so it must take (rng, drawn)")
        file = Path(sys._getframe(1).f_code.co_filename).resolve()
        paths = declared_files(f"family '{name}'", file, files)
        define(Family(name, problem, function, file, version, validate, labels, paths, extends))
        return function

    return register
