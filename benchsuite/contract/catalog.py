"""The problems, families and solvers that one process knows, by name."""

import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchsuite import package_data
from benchsuite.contract import options, specs, variants
from benchsuite.contract.estimated import solver_view
from benchsuite.contract.families import Family
from benchsuite.contract.inherited_families import InheritedFamily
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


def _at_defaults(families: dict[str, Family], seed: int) -> dict[str, Problem]:
    """Draw an instance from each family whose parameters all have defaults."""
    return {
        name: solver_view(found.generate(seed, found.identity({})))
        for name, found in families.items()
        if found.parameters.keys() == options.defaults(found.parameters).keys()
    }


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
    _inherited: dict[str, dict[str, Family]] = field(default_factory=dict)  # by problem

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
        self._inherited.clear()

    def _give_way(self, ours: Definition, file: Path) -> None:
        """Note that a user's definition replaces ours. A problem's solvers and families go too."""
        self.faults.append(f"'{ours.name}' of {file.name} takes the place of the built-in one")
        if not isinstance(ours, Family | Solver):
            self.solvers = {n: s for n, s in self.solvers.items() if s.problem_name != ours.name}
            self.families = {key: f for key, f in self.families.items() if key[0] != ours.name}

    def _unknown(self, kind: str, name: str, valid: Any) -> InputError:
        """Make the error for an unknown name. It lists failed imports, which may be the cause."""
        return InputError(". ".join([str(unknown(kind, name, valid)), *self.faults]))

    def problem(self, name: str) -> type[Problem]:
        if name not in self.problems:
            raise self._unknown("problem", name, self.problems)
        return self.problems[name]

    def parents(self, kind: type[Problem]) -> list[type[Problem]]:
        """List the known problems of which this one is a variant, the nearest first."""
        known = (base for base in variants.ancestors(kind) if base.name in self.problems)
        return [base for base in known if is_ours(self.problems[base.name]) == is_ours(base)]

    def _declared_families(self, problem: str) -> dict[str, Family]:
        return {name: found for (owner, name), found in self.families.items() if owner == problem}

    def _families_of_parents(self, kind: type[Problem]) -> dict[str, Family]:
        """Give the families that were declared for a variant's parents. The nearest one's win."""
        found: dict[str, Family] = {}
        for parent in reversed(self.parents(kind)):
            declared, usable = self._declared_families(parent.name), self._all_families(parent.name)
            found |= {name: usable[name] for name in declared if name in usable}
        return found

    def _all_families(self, problem: str) -> dict[str, Family]:
        """Give a problem's own families and those that it inherits."""
        if problem not in self._inherited:
            kind = self.problems[problem]
            bases = self._families_of_parents(kind)
            found: dict[str, Family] = {}
            for name, own in self._declared_families(problem).items():
                if own.extends is None:
                    found[name] = own
                elif own.extends in bases:
                    found[name] = InheritedFamily.of(kind, bases[own.extends], own)
            for name, base in bases.items():
                if (problem, name) not in self.families:
                    found[name] = InheritedFamily.of(kind, base, None)
            self._inherited[problem] = found
        return self._inherited[problem]

    def families_of(self, problem: str) -> dict[str, Family]:
        """Give the families, own and inherited, that have all the data for a problem."""
        found = self._all_families(problem) if problem in self.problems else {}
        return {name: family for name, family in found.items() if not family.lacks()}

    def find_family(self, problem: str, name: str) -> Family | None:
        return self._all_families(problem).get(name) if problem in self.problems else None

    def family(self, problem: str, name: str) -> Family:
        found = self.find_family(problem, name)
        if found is not None:
            return found
        kind = self.problem(problem)
        if (problem, name) in self.families:
            what = f"family of a parent of {problem}, which '{name}' extends:"
            extended = str(self.families[problem, name].extends)
            raise self._unknown(what, extended, self._families_of_parents(kind))
        raise self._unknown(f"{problem} family", name, self.families_of(problem))

    def solvers_of(self, problem: str) -> list[Solver]:
        """List the solvers that were written for this very problem."""
        return [solver for solver in self.solvers.values() if solver.problem_name == problem]

    def accepts(self, solver: Solver, kind: type[Problem]) -> bool:
        """Tell whether a solver takes a problem: its own, a variant of that, or any that it can."""
        if solver.refusal is not None:
            return solver.refusal(kind) is None
        return solver.problem.name in (one.name for one in (kind, *self.parents(kind)))

    def samples(self, kind: type[Problem], seed: int = 0) -> dict[str, Problem]:
        """Give small instances of a problem.

        They are the first that it has of these: its own samples, its own families' instances at
        their defaults, its parents' samples, and its parents' families' instances.
        """
        families = self.families_of(kind.name)
        own = {name: families[name] for name in families if (kind.name, name) in self.families}
        found = kind.samples() or _at_defaults(own, seed)
        for parent in self.parents(kind):
            found = found or variants.inherited_cases(parent.samples(), kind)
        return found or _at_defaults(families, seed)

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
        if problem is not None and problem is not choice.solver.problem:
            self._require_accepted(choice.solver, problem)
        return choice

    def _require_accepted(self, solver: Solver, kind: type[Problem]) -> None:
        """Raise InputError, with the cause, unless a solver takes this problem."""
        solves = solver.problem_name
        if solves == kind.name and is_ours(kind) != is_ours(solver.problem):
            raise InputError(f"'{solver.name}' solves another problem called {solves}")
        if self.accepts(solver, kind):
            return
        if solver.refusal is not None:
            raise InputError(f"'{solver.name}' cannot solve {kind.name}: {solver.refusal(kind)}")
        fitting = sorted(name for name, one in self.solvers.items() if self.accepts(one, kind))
        raise InputError(
            f"'{solver.name}' solves {solves}, not {kind.name}. "
            f"Solvers of {kind.name}: {', '.join(fitting) or 'none'}"
        )
