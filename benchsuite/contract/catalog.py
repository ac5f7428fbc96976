"""The problems, families and solvers that one process knows, by name."""

import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchsuite import package_data
from benchsuite.contract import options, specs
from benchsuite.contract.estimated import solver_view
from benchsuite.contract.families import Family
from benchsuite.contract.problem import Problem
from benchsuite.contract.solvers import Solver, is_problem
from benchsuite.errors import InputError, unknown

Definition = type[Problem] | Family | Solver


@dataclass(frozen=True, eq=False)
class Choice:
    """A solver with checked options. `spec` is its name in records and tables."""

    solver: Solver
    options: dict[str, Any]
    spec: str

    def cautions(self) -> list[str]:
        """List the warnings that its options' values call for before a run."""
        values = self.solver.defaults() | self.options
        texts = [
            mark.text(values[name])
            for name, parameter in self.solver.options.items()
            for mark in options.marks(parameter)
            if isinstance(mark, options.Caution)
        ]
        return [f"{self.spec} {text}" for text in texts if text]


@dataclass(frozen=True)
class Content:
    """What stands for the source of a definition that has no file of its own."""

    digest: str
    modules: tuple[str, ...]  # that it refers to
    earlier_digest: str  # as 0.3.0 computed it


def file_of(definition: Definition) -> Path:
    return definition.file if isinstance(definition, Family | Solver) else definition._file


def key_of(definition: Definition) -> str:
    """Name a definition uniquely within its catalog, and alike in every process."""
    if isinstance(definition, Solver):
        return f"solver {definition.name}"
    if isinstance(definition, Family):
        return f"{definition.problem.name}/{definition.name}"
    return definition.name


def is_ours(definition: Definition) -> bool:
    """Tell whether it is built in. A subclass that keeps its parent's name is that problem."""
    if not isinstance(definition, Family | Solver):
        definition = next(base for base in definition.__mro__ if "name" in vars(base))
    return package_data.is_built_in(file_of(definition))


def _is_reserved(definition: Definition) -> bool:
    """Tell whether its name has been ours since the first release, so no user may take it."""
    if isinstance(definition, Family):
        reserved = definition.name in package_data.RESERVED_FAMILIES
        return reserved and _is_reserved(definition.problem)
    if isinstance(definition, Solver):
        return definition.name in package_data.RESERVED_SOLVERS
    return definition.name in package_data.RESERVED_PROBLEMS


def _place(definition: Definition) -> tuple[Path, Any]:
    """Locate a definition in its file, alike for both copies if that was imported twice."""
    if not isinstance(definition, Family | Solver):
        return definition._file, definition.__qualname__
    code = getattr(inspect.unwrap(definition.function), "__code__", None)
    return definition.file, code.co_firstlineno if code else 0


@dataclass
class Catalog:
    problems: dict[str, type[Problem]] = field(default_factory=dict)
    families: dict[tuple[str, str], Family] = field(default_factory=dict)  # by problem and name
    solvers: dict[str, Solver] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)  # the user's files that define something
    roots: list[Path] = field(default_factory=list)  # the folders that were searched for them
    working_folders: dict[Path, Path] = field(default_factory=dict)  # of files that change it
    broken_packages: list[str] = field(default_factory=list)  # entry points that are left out
    faults: list[str] = field(default_factory=list)  # what went wrong while files were imported
    from_program: list[Definition] = field(default_factory=list)  # of a script or a notebook
    contents: dict[Definition, Content] = field(default_factory=dict)  # of those without a file
    program: Any = None  # the `parcels.Program` in which they go to workers
    unsent: dict[Definition, str] = field(default_factory=dict)  # why one cannot
    # In a worker, by `key_of`: a hash of what the program has changed in the modules that a
    # definition uses, and the names of changed values that have not arrived.
    changes: dict[str, str] = field(default_factory=dict)
    left_behind: dict[str, str] = field(default_factory=dict)
    _choices: dict[str, Choice] = field(default_factory=dict)

    def _slot(self, definition: Definition) -> tuple[dict[Any, Any], Any]:
        if isinstance(definition, Solver):
            return self.solvers, definition.name
        if isinstance(definition, Family):
            return self.families, (definition.problem.name, definition.name)
        return self.problems, definition.name

    def definitions(self) -> list[Definition]:
        return [*self.problems.values(), *self.families.values(), *self.solvers.values()]

    def holds(self, definition: Definition) -> bool:
        table, key = self._slot(definition)
        return table.get(key) is definition

    def add_from_program(self, definition: Definition) -> None:
        self.add(definition)
        self.from_program.append(definition)

    def _namesake(self, definition: Definition) -> Definition | None:
        table, key = self._slot(definition)
        if key in table and _place(table[key]) != _place(definition):
            return table[key]
        return None

    def rival(self, definition: Definition) -> Definition | None:
        """Find another definition that has this one's name, and does not give way to it."""
        other = self._namesake(definition)
        return None if other is None or (is_ours(other) and not _is_reserved(other)) else other

    def add(self, definition: Definition) -> None:
        if isinstance(definition, Family | Solver):
            known = self.problems.get(definition.problem.name)
            if known is None or (is_ours(known) and not is_ours(definition.problem)):
                self.add(definition.problem)
            elif is_ours(definition.problem) and not is_ours(known):
                self.faults.append(
                    f"'{definition.name}' is left out, as it is for our {known.name}"
                )
                return
        other = self._namesake(definition)
        if other is not None and is_ours(other):
            self._give_way(other, file_of(definition))
        table, key = self._slot(definition)
        table[key] = definition
        self._choices.clear()

    def _give_way(self, ours: Definition, file: Path) -> None:
        """Note that a user's definition replaces ours. A problem's solvers and families go too."""
        self.faults.append(f"'{ours.name}' of {file.name} takes the place of the built-in one")
        if not isinstance(ours, Family | Solver):
            self.solvers = {n: s for n, s in self.solvers.items() if s.problem.name != ours.name}
            self.families = {key: f for key, f in self.families.items() if key[0] != ours.name}

    def _unknown(self, kind: str, name: str, valid: Any) -> InputError:
        """Make the error for an unknown name. It lists failed imports, which may be the cause."""
        return InputError(". ".join([str(unknown(kind, name, valid)), *self.faults]))

    def problem(self, name: str) -> type[Problem]:
        if name not in self.problems:
            raise self._unknown("problem", name, self.problems)
        return self.problems[name]

    def families_of(self, problem: str) -> dict[str, Family]:
        return {name: found for (owner, name), found in self.families.items() if owner == problem}

    def family(self, problem: str, name: str) -> Family:
        if (problem, name) not in self.families:
            self.problem(problem)
            raise self._unknown(f"{problem} family", name, self.families_of(problem))
        return self.families[problem, name]

    def solvers_of(self, problem: str) -> list[Solver]:
        return [solver for solver in self.solvers.values() if solver.problem.name == problem]

    def samples(self, kind: type[Problem], seed: int = 0) -> dict[str, Problem]:
        """Give the problem's own samples, or else each family's instance at its defaults."""
        return kind.samples() or {
            name: solver_view(found.generate(seed, {}))
            for name, found in self.families_of(kind.name).items()
            if found.parameters.keys() == options.defaults(found.parameters).keys()
        }

    def _resolve(self, spec: str, extra: dict[str, Any]) -> Choice:
        name, given = specs.split(spec)
        if name not in self.solvers:
            raise self._unknown("solver", name, self.solvers)
        solver = self.solvers[name]
        given |= extra
        bound = solver.bind(given)
        # An option annotated as `Annotated[str, SomeProblem]` names a solver of that problem.
        for option, value in bound.items():
            for inner in filter(is_problem, options.marks(solver.options[option])):
                self.choose(value, inner)
        return Choice(solver, bound, specs.join(name, given))

    def choose(self, spec: str, problem: type[Problem] | None = None, /, **extra: Any) -> Choice:
        """Resolve `name[option=value,...]`, checking the options and the kind of problem."""
        if extra:
            choice = self._resolve(spec, extra)
        elif spec in self._choices:
            choice = self._choices[spec]
        else:
            choice = self._choices[spec] = self._resolve(spec, {})
        solves = choice.solver.problem.name
        if problem is None or problem is choice.solver.problem:
            return choice
        if solves == problem.name and is_ours(problem) != is_ours(choice.solver.problem):
            raise InputError(f"'{choice.solver.name}' solves another problem called {solves}")
        if solves != problem.name:
            fitting = sorted(solver.name for solver in self.solvers_of(problem.name))
            raise InputError(
                f"'{choice.solver.name}' solves {solves}, not {problem.name}. "
                f"Solvers of {problem.name}: {', '.join(fitting) or 'none'}"
            )
        return choice
