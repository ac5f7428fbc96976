"""The `solver` decorator, and finding the adapters that use it."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from benchsuite import shipped
from benchsuite.errors import InputError, describe, unknown
from benchsuite.formulations import PROBLEMS, Problem
from benchsuite.harness import options as opt

ENTRY_POINTS = "benchsuite.solvers"
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Solver:
    name: str
    problem: type[Problem]
    function: Callable[..., Any]
    requires: tuple[str, ...]
    file: Path

    @cached_property
    def missing(self) -> str | None:
        """Why the solver cannot run here, if a library that it requires is absent."""
        absent = [name for name in self.requires if find_spec(name.partition(".")[0]) is None]
        return f"needs {', '.join(absent)}, which is not installed" if absent else None

    def defaults(self) -> dict[str, Any]:
        declared = opt.declared(self.function).values()
        return {p.name: p.default for p in declared if p.default is not p.empty}


@dataclass(frozen=True, eq=False)
class Choice:
    """A solver with checked options. `spec` is its name in records and tables."""

    solver: Solver
    options: dict[str, Any]
    spec: str


def check_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(opt.NAME, name):
        raise InputError(f"the solver name {name!r} may hold only letters, digits and - _ . +")


def solver(name: str, problem: type[Problem], *, requires: Sequence[str] = ()) -> Callable[[F], F]:
    """Register `function(problem, ctx, *, option=default, ...) -> Answer` under this name.

    `requires` lists modules that the function imports; without them its runs are skipped.
    """
    check_name(name)
    if problem not in PROBLEMS.values():
        raise InputError(f"solver '{name}' needs UnitModulus, WmmseStep or SumMI, not {problem!r}")
    modules = (requires,) if isinstance(requires, str) else tuple(requires)

    def register(function: F) -> F:
        file = Path(sys._getframe(1).f_code.co_filename).resolve()
        found = Solver(name, problem, function, modules, file)
        _DEFINED.append(found)
        if not _LOADING:
            default_registry().define(found)
        return function

    return register


_DEFINED: list[Solver] = []  # every use of the decorator in this process
_LOADING: list[str] = []
_DEFAULT: dict[Path, "Registry"] = {}


def default_registry() -> "Registry":
    """The solvers that the Python API sees: those found from this folder, and those defined."""
    here = Path.cwd()
    if here not in _DEFAULT:
        earlier = [found for registry in _DEFAULT.values() for found in registry.defined]
        _DEFAULT[here] = Registry([*local_folder()])
        for found in earlier:
            _DEFAULT[here].define(found)
    return _DEFAULT[here]


def local_folder() -> list[Path]:
    return [Path("solvers")] if Path("solvers").is_dir() else []


def _adapters(path: Path) -> list[Path]:
    """A file, or a folder's Python files. Names that start with _ or . are helpers."""
    if not path.exists():
        raise InputError(f"the solver path {path} does not exist")
    if path.is_file():
        return [path.resolve()]
    return [file.resolve() for file in sorted(path.glob("[!_.]*.py")) if file.is_file()]


def _execute(file: Path) -> None:
    """Run a file as a module of its own, from source: cached bytecode can miss a quick edit."""
    module = ModuleType("benchsuite_adapter_" + hashlib.sha256(bytes(file)).hexdigest()[:12])
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if file.parent != shipped.ADAPTERS and str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for helpers; last, so that it shadows no library
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), module.__dict__)


class Registry:
    """The built-in solvers, those on `paths` and those of installed packages, in that order."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self.solvers: dict[str, Solver] = {}
        self.defined: list[Solver] = []
        self.faults: list[str] = []
        self.files: list[Path] = []  # the user's adapters that hold a solver
        self._choices: dict[str, Choice] = {}
        built_in = _adapters(shipped.ADAPTERS)
        seen = {(file.name, file.read_bytes()) for file in built_in}
        for file in built_in:
            with self._loading(file.name):
                _execute(file)
        for file in (file for path in paths for file in _adapters(path)):
            count = len(self.solvers)
            with self._loading(file.name):
                if (content := (file.name, file.read_bytes())) not in seen:
                    seen.add(content)
                    _execute(file)
            if len(self.solvers) > count:
                self.files.append(file)
        for point in entry_points(group=ENTRY_POINTS):
            with self._loading(f"the entry point {point.name} = {point.value}"):
                point.load()
                # The module may have been imported before, and then defines nothing now.
                for found in _DEFINED:
                    if f"{found.function.__module__}.".startswith(f"{point.module}."):
                        self._add(found, point.value)

    @contextmanager
    def _loading(self, source: str) -> Iterator[None]:
        """Take up the solvers that the block defines, or note why it failed."""
        count = len(_DEFINED)
        _LOADING.append(source)
        try:
            with redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            self.faults.append(f"{source} failed to import: {describe(error)}")
        else:
            for found in _DEFINED[count:]:
                self._add(found, source)
        finally:
            _LOADING.pop()

    def _add(self, found: Solver, source: str) -> None:
        first = self.solvers.setdefault(found.name, found)
        if _place(first) != _place(found):
            fault = f"{source} reuses the name '{found.name}' of {first.file.name}, and is ignored"
            if fault not in self.faults:
                self.faults.append(fault)

    def define(self, found: Solver) -> None:
        """Add a solver from a script or a notebook, where defining it again replaces it."""
        if found.name in self.solvers and self.solvers[found.name].file.parent == shipped.ADAPTERS:
            raise InputError(f"'{found.name}' is the name of a built-in solver; choose another")
        self.solvers[found.name] = found
        self.defined.append(found)
        self._choices.clear()

    def choose(self, spec: str, problem: type[Problem] | None = None, /, **extra: Any) -> Choice:
        """Resolve `name[option=value,...]`, checking the options and the kind of problem."""
        choice = None if extra else self._choices.get(spec)
        if choice is None:
            name, given = opt.split(spec)
            if name not in self.solvers:
                error = unknown("solver", name, self.solvers)
                raise InputError(". ".join([str(error), *self.faults]))
            found, given = self.solvers[name], given | extra
            choice = Choice(found, opt.bind(name, found.function, given), opt.join(name, given))
            for key, value in choice.options.items():
                if inner := _inner_problem(opt.declared(found.function)[key]):
                    self.choose(value, inner)
            if not extra:
                self._choices[spec] = choice
        if problem is not None and choice.solver.problem is not problem:
            fitting = sorted(s.name for s in self.solvers.values() if s.problem is problem)
            raise InputError(
                f"'{choice.solver.name}' solves {choice.solver.problem.name}, not {problem.name}. "
                f"Solvers of {problem.name}: {', '.join(fitting)}"
            )
        return choice


def _place(found: Solver) -> tuple[Path, int]:
    code = getattr(inspect.unwrap(found.function), "__code__", None)
    return found.file, code.co_firstlineno if code else 0


def _inner_problem(parameter: inspect.Parameter) -> type[Problem] | None:
    """An option annotated `Annotated[str, UnitModulus]` names a solver of that problem."""
    marks = getattr(parameter.annotation, "__metadata__", ())
    return next((mark for mark in marks if mark in PROBLEMS.values()), None)
