"""A batch: instances of one problem, with the solvers and the settings that they share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from benchsuite import package_data
from benchsuite.contract import settings
from benchsuite.contract.catalog import Catalog, Choice, is_ours
from benchsuite.contract.description import describe
from benchsuite.contract.families import Family
from benchsuite.contract.inherited_families import InheritedFamily
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import NotFinite
from benchsuite.errors import InputError, describe_error, unknown
from benchsuite.files import from_file
from benchsuite.files.from_file import Contents
from benchsuite.files.selection import Selection
from benchsuite.suites import decibels
from benchsuite.suites.instance import Instance, id_prefix

MAX_RUNS = 1_000_000  # in one suite
REPEATS = 7
Sweep = dict[str, list[Any]]


@dataclass(frozen=True)
class Group:
    """The instances whose ids are `prefix/seed`."""

    prefix: str
    seeds: list[range]


def may_be_mistaken(kind: type[Problem]) -> bool:
    """Tell whether a problem is built in, under a name that a user's problem may also have."""
    return is_ours(kind) and kind.name not in package_data.RESERVED_PROBLEMS


def _seed_ranges(seeds: Sequence[int]) -> list[range]:
    """Return the seeds as a list of ranges."""
    if isinstance(seeds, range):
        return [seeds]
    return [range(seed, seed + 1) for seed in seeds]


@dataclass(frozen=True)
class Generated:
    """A family's instances, which are counted at once and made on demand."""

    family: Family
    points: list[dict[str, Any]]
    seeds: Sequence[int]
    sweep: Sweep = field(default_factory=dict)  # as the suite gives it

    @property
    def description(self) -> str:
        return "\n".join(self.family.remarks())

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def count(self) -> int:
        return len(self.points) * len(self.seeds)

    @property
    def shown(self) -> list[dict[str, Any]]:
        """Return the parameters in the name of each group."""
        return self.points

    def groups(self) -> Iterator[Group]:
        for point in self.points:
            yield Group(id_prefix(self.name, point, self.family.version), _seed_ranges(self.seeds))

    def instances(self) -> Iterator[Instance]:
        family = self.family
        for point in self.points:
            defaults = None if package_data.is_built_in(family.file) else family.left_out(point)
            for seed in self.seeds:
                yield Instance(
                    family.problem.name,
                    self.name,
                    point,
                    seed,
                    family.version,
                    defaults=defaults,
                    built_in=may_be_mistaken(family.problem),
                )


@dataclass(frozen=True)
class FromFile:
    """A file's draws. Draw d of D has the seeds d + D·seed."""

    kind: type[Problem]
    name: str
    paths: Sequence[Path]
    selection: Selection
    contents: Contents
    points: list[dict[str, Any]]  # the settings, and the arguments that are set and not read
    seeds: Sequence[int]
    description: str = ""

    @property
    def problem(self) -> str:
        return self.kind.name

    @property
    def count(self) -> int:
        return len(self.points) * len(self.contents.draws) * len(self.seeds)

    @cached_property
    def stamp(self) -> str:
        return from_file.stamp(self.paths)

    @property
    def reading(self) -> str:
        """Return the files' hash and how their axes are read.

        With the parameters in its id, these decide the numbers of a draw.
        """
        return f"{self.stamp} {self.contents.axes}"

    def _parameters(self, point: dict[str, Any]) -> dict[str, Any]:
        shown = {k: v if isinstance(v, int | float) else str(v) for k, v in point.items()}
        return self.selection.var | shown

    @property
    def shown(self) -> list[dict[str, Any]]:
        return [self._parameters(point) for point in self.points]

    def _seeds(self, seed: int) -> range:
        """Return the instances' seeds, one for each draw taken, for one seed of the suite."""
        offset = self.contents.seed + self.contents.total * seed
        return range(offset + self.contents.draws.start, offset + self.contents.draws.stop)

    def groups(self) -> Iterator[Group]:
        for point in self.points:
            prefix = id_prefix(self.name, self._parameters(point), None)
            yield Group(prefix, [self._seeds(seed) for seed in self.seeds])

    def instances(self) -> Iterator[Instance]:
        available, built_in = settings.defaults(self.kind), may_be_mistaken(self.kind)
        for point, seed in product(self.points, self.seeds):
            shown = self._parameters(point)
            arguments = {name: value for name, value in point.items() if name not in available}
            linear = decibels.linear(self.kind, arguments)
            for draw, own, data in zip(
                self.contents.draws, self._seeds(seed), self.contents, strict=True
            ):
                yield Instance(
                    self.problem,
                    self.name,
                    shown,
                    own,
                    None,
                    data | linear,
                    draw,
                    built_in=built_in,
                )


@dataclass(frozen=True)
class Listed:
    """Instances whose numbers are already loaded: a program's problems, or a result folder's."""

    members: Sequence[Instance]  # of one problem and one name
    description: str = ""

    @property
    def name(self) -> str:
        return self.members[0].family

    @property
    def count(self) -> int:
        return len(self.members)

    @cached_property
    def _by_prefix(self) -> dict[str, list[Instance]]:
        found: dict[str, list[Instance]] = {}
        for member in self.members:
            found.setdefault(id_prefix(self.name, member.parameters, None), []).append(member)
        return found

    @property
    def shown(self) -> list[dict[str, Any]]:
        return [members[0].parameters for members in self._by_prefix.values()]

    def groups(self) -> Iterator[Group]:
        for prefix, members in self._by_prefix.items():
            yield Group(prefix, _seed_ranges([member.seed for member in members]))

    def instances(self) -> Iterator[Instance]:
        return iter(self.members)


@dataclass(frozen=True)
class Batch:
    problem: type[Problem]
    source: Generated | FromFile | Listed
    solvers: Sequence[str] = field(default_factory=list)
    timeout: float | None = None
    repeats: int = REPEATS
    precision: str = "double"
    stop_on_timeout: bool = False
    bounds: bool = True  # whether its instances get a bound and a reference answer
    labels: dict[str, str] = field(default_factory=dict)  # solvers' names in figures and tables


def has_own_bounds(kind: type[Problem], family: Family | None) -> bool:
    """Tell whether `bounds`, in a suite's entry, is the user's own parameter or argument."""
    return "bounds" in (kind.axes if family is None else family.parameters)


def check_runs(runs: int) -> None:
    """Raise InputError if a suite would have more than MAX_RUNS runs."""
    if runs > MAX_RUNS:
        raise InputError(f"this makes {runs:,} runs or more; the limit is {MAX_RUNS:,} to a suite")


def count_runs(batches: Sequence[Batch]) -> int:
    return sum(batch.source.count * len(batch.solvers) for batch in batches)


def _points(sweep: Sweep, each: int) -> list[dict[str, Any]]:
    """List all combinations of the swept values. Each one makes `each` instances."""
    for name, values in sweep.items():
        if not values:
            raise InputError(f"{name} = [] sweeps over nothing")
    check_runs(each * prod(map(len, sweep.values())))
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def generated(family: Family, sweep: Sweep, seeds: Sequence[int]) -> Generated:
    """Plan a family's instances for every distinct point of the sweep and every seed."""
    identities = (family.identity(point) for point in _points(sweep, len(seeds)))
    distinct = {tuple(identity.items()): identity for identity in identities}
    return Generated(family, list(distinct.values()), seeds, sweep)


def _refusal(source: FromFile, instance: Instance, cause: str, remedies: str = "") -> InputError:
    """Build an InputError that names the file and the draw that the problem refused."""
    where = ", ".join(map(str, source.paths))
    if source.contents.total > 1:
        where += f", draw {instance.draw}"
    read = source.contents.arguments
    if not source.selection.var and len(read) > 1:
        cause += f" (it read {', '.join(read)}; --var reads only what it names)"
    return InputError(f"{where}: {cause}{remedies}")


def require_settable(kind: type[Problem], key: str, what: str, others: Iterable[str] = ()) -> None:
    """Raise InputError unless `key` can be set for a problem that is read from a file.

    `others` are further names that may have been meant.
    """
    valid = [*decibels.settable(kind), *settings.defaults(kind)]
    if key not in kind.axes and key not in valid:
        settings.reject_unsupported_setting(kind, key)
        numbers = [name for name in kind.axes if len(kind.axes[name]) < 2]
        raise unknown(what, key, [*others, *numbers, *valid])


def stored(
    kind: type[Problem],
    paths: Sequence[Path],
    name: str,
    selection: Selection,
    sweep: Sweep,
    seeds: Sequence[int],
) -> FromFile:
    """Read instances from files, and check every draw now.

    A draw that holds a NaN fails later, unless all do.
    """
    available = settings.defaults(kind)
    for key in sweep:
        require_settable(kind, key, f"{kind.name} setting")
    given = {decibels.argument_of(kind, key) for key in sweep} & kind.axes.keys()
    contents = from_file.read(kind, paths, selection, given)
    points = []
    for point in _points(sweep, len(contents.draws) * len(seeds)):
        own = {key: value for key, value in point.items() if key not in available}
        points.append(own | settings.changed(point, available))
    source = FromFile(kind, name, paths, selection, contents, points, seeds)
    remarks = None
    not_finite = []
    for instance in replace(source, seeds=seeds[:1]).instances():
        data = instance.data or {}
        try:
            problem = kind.from_arguments(data)
        except NotFinite as error:
            not_finite.append(_refusal(source, instance, str(error)))
        except InputError as error:
            raise _refusal(source, instance, str(error), contents.remedies) from None
        except Exception as error:
            raise _refusal(source, instance, describe_error(error, kind._file)) from None
        else:
            if remarks is None:
                assumed = problem.assumptions(set(data))
                remarks = [f"assumed by default: {assumed}"] if assumed else []
                remarks += problem.remarks_on_file(contents.terms)
    if remarks is None:
        raise not_finite[0]
    return replace(source, description="\n".join([contents.description, *remarks]))


def _predates_variants(batch: Batch) -> bool:
    """Tell whether 0.3.0 could run this batch. It gave a subclass no solver of its parent."""
    if isinstance(batch.source, Generated) and isinstance(batch.source.family, InheritedFamily):
        return False
    declared = describe(batch.problem).feasibility
    return not (declared.has_new_sets or declared.constraints)


def with_solvers(
    batches: Sequence[Batch], catalog: Catalog, specs: Sequence[str] = ()
) -> list[Batch]:
    """Return the batches with checked solvers. `specs`, if any, replace those of the suite.

    A batch of a problem that none of them solves is kept, without solvers.
    """
    problems = {batch.problem.name for batch in batches}
    given = [catalog.choose(spec) for spec in specs]

    def fits(choice: Choice, batch: Batch) -> bool:
        solves = choice.solver.problem_name
        is_for_others = solves != batch.problem.name and solves in problems
        has_its_own = any(one.solver.problem_name == batch.problem.name for one in given)
        is_named = choice.spec in batch.solvers or (
            isinstance(batch.source, Listed) and not has_its_own
        )
        if is_for_others and not is_named and _predates_variants(batch):
            return False
        return catalog.accepts(choice.solver, batch.problem)

    for choice in given:
        if not any(fits(choice, batch) for batch in batches):
            catalog.choose(choice.spec, batches[0].problem)  # raises, naming those that fit
    planned = []
    for batch in batches:
        choices = given or [catalog.choose(spec, batch.problem) for spec in batch.solvers]
        if not choices:
            raise InputError(
                f"no solver is named for {batch.problem.name}; give one with -s, or to `run`"
            )
        fitting = [choice.spec for choice in choices if not given or fits(choice, batch)]
        planned.append(replace(batch, solvers=list(dict.fromkeys(fitting))))
    check_runs(count_runs(planned))
    return planned
