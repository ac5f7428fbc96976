"""Which of a folder's instances and records still belong in its tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog, Definition, file_of, is_ours
from benchsuite.earlier import records as earlier
from benchsuite.errors import abridged, counted
from benchsuite.records.lines import OWN_SUITE, Key, Plan, PlanEntry, Record, StoredInstance
from benchsuite.records.plans import plan_id
from benchsuite.records.scoring import beats, relative_gap
from benchsuite.records.store import Store, belongs
from benchsuite.suites.instance import label


def instance_keys(entry: PlanEntry) -> Iterator[Key]:
    for run in entry.seeds:
        for seed in range(*run):
            yield entry.problem, f"{entry.prefix}/{seed}"


def sound_plans(store: Store) -> list[Plan]:
    """Return the plans whose id still matches their content."""
    return [p for p in store.plans if p.id == plan_id(p.nonce, p.suite, p.entries)]


class Scope:
    """Tells which instances of a folder are live, and which are retired.

    An instance is retired when its suite drops it, or its file is replaced or read otherwise.
    """

    def __init__(self, plans: Sequence[Plan]) -> None:
        latest_plans = {plan.suite: plan for plan in plans}
        entries = [(p, entry) for p in plans if p.suite != OWN_SUITE for entry in p.entries]
        self._files = {(e.problem, e.file.name): e.file for _, e in entries if e.file}
        axes = {(e.problem, e.prefix): e.file.axes for _, e in entries if e.file}
        self._live: set[Key] = set()
        self._retired: dict[Key, str] = {}
        for plan, entry in entries:
            reason = None
            if plan.suite is not None and plan is not latest_plans[plan.suite]:
                reason = "no longer in their suite"
            if entry.file and entry.file.axes != axes[entry.problem, entry.prefix]:
                reason = "from another reading of their file"
            if entry.file and entry.file.stamp != self._files[entry.problem, entry.file.name].stamp:
                reason = "from an earlier version of their file"
            if reason is None:
                self._live.update(instance_keys(entry))
            else:
                self._retired.update(dict.fromkeys(instance_keys(entry), reason))

    def is_live(self, key: Key) -> bool:
        return key in self._live

    def retirement(self, instance: StoredInstance) -> str | None:
        """Return why an instance is retired, or None if it is not."""
        if instance.key in self._live:
            return None
        file = self._files.get((instance.problem, instance.family))
        if file and instance.draw is not None and instance.draw >= file.draws:
            return "from an earlier version of their file"
        return self._retired.get(instance.key)


def _origin_matches(definition: Definition, stored_as_ours: bool) -> bool:
    """Tell whether a definition can be the stored one, judging by whether each is built in."""
    return is_ours(definition) == stored_as_ours or earlier.may_be_stored_as_ours(
        file_of(definition)
    )


def lacks_problem(line: StoredInstance, catalog: Catalog) -> bool:
    """Tell whether the instance's problem is unknown. One of ours never stands in for a user's."""
    kind = catalog.problems.get(line.problem)
    was_ours = line.built_in or line.problem in package_data.RESERVED_PROBLEMS
    return kind is None or not _origin_matches(kind, was_ours)


def absence(line: StoredInstance, catalog: Catalog) -> str | None:
    """Name what the catalog lacks to build the instance."""
    if lacks_problem(line, catalog):
        return f"the problem '{line.problem}'"
    family = catalog.find_family(line.problem, line.family)
    if line.version is not None and (
        family is None or not _origin_matches(family, not line.definition)
    ):
        return f"the family '{line.family}'"
    return None


def sense_of(instance: StoredInstance, catalog: Catalog) -> int:
    """Return 1 if the instance's objective is maximised, and -1 if it is minimised.

    An instance that was never built has no sense on its line, and no objectives either.
    """
    if instance.problem in catalog.problems and (
        instance.sense is None or not absence(instance, catalog)
    ):
        return catalog.problems[instance.problem].sense
    return -1 if instance.sense == -1 else 1


@dataclass(frozen=True)
class InstanceRecords:
    """An instance with its current records."""

    instance: StoredInstance
    records: list[Record]


def with_bound(record: Record, line: StoredInstance) -> Record:
    """Give a record the bound that its instance has got since. An answer must not beat that."""
    if not record.bound_skipped or line.bound_skipped:
        return record
    record = replace(record, bound=line.bound, bound_skipped=False)
    objective = record.objective
    if objective is not None and beats(line.sense or 1, objective, line.bound, scale=line.scale):
        message = f"the objective {objective!r} beats the bound, so {line.problem} is wrong"
        return replace(record, status="error", objective=None, arrays=None, message=message)
    return replace(record, gap=relative_gap(line.bound, objective, line.scale))


def _line_from_record(record: Record) -> StoredInstance:
    """Make a stand-in for an instance's lost line from a record. It is enough for tables."""
    prefix, _, seed = record.instance.rpartition("/")
    group, _, version = prefix.rpartition("/v")
    family = group if version.isdecimal() else prefix
    number = int(seed) if seed.isdecimal() else 0
    return StoredInstance(
        record.problem,
        record.instance,
        family,
        {},
        number,
        None,
        None,
        record.digest,
        record.definition,
    )


class Contents:
    """A folder's instances. `notes` tells what was left out, once they have been read."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.plans = sound_plans(store)
        self.scope = Scope(self.plans)
        self.stale: list[Record] = []  # as their instance has changed
        self.outdated: list[Record] = []  # as their solver has
        self._code = {name: code for p in self.plans for name, code in (p.code or {}).items()}
        self._left_out: dict[str, Counter[str]] = {}
        self._unplanned: Counter[str] = Counter()

    def __iter__(self) -> Iterator[InstanceRecords]:
        store = self._store
        solvers: dict[Key, list[str]] = {key: [] for key in store.instances.all_keys()}
        for problem, name, solver in store.records.all_keys():
            solvers.setdefault((problem, name), []).append(solver)
        for key, names in solvers.items():
            records = list(filter(None, (store.records.get(*key, name) for name in names)))
            instance = store.instances.get(*key) or _line_from_record(records[0])
            group = label(instance.family, instance.parameters)
            reason = self.scope.retirement(instance)
            if reason:
                self._left_out.setdefault(reason, Counter())[group] += 1
                continue
            if self.plans and not self.scope.is_live(key):
                self._unplanned[group] += 1
            self.stale += [record for record in records if not belongs(record, instance)]
            records = [with_bound(one, instance) for one in records if belongs(one, instance)]
            self.outdated += filter(self._is_outdated, records)
            yield InstanceRecords(instance, list(filterfalse(self._is_outdated, records)))

    def _is_outdated(self, record: Record) -> bool:
        return any(self._code.get(name, code) != code for name, code in (record.code or {}).items())

    @property
    def warnings(self) -> list[str]:
        """The notes on records that would have to be measured again."""
        found = {"data, family or problem": self.stale, "solver": self.outdated}
        return [
            f"Left out, as their {cause} has changed since: {counted(len(records), 'record')} of "
            f"{abridged(dict.fromkeys(record.solver for record in records), 4)}."
            for cause, records in found.items()
            if records
        ]

    @property
    def notes(self) -> list[str]:
        """Sentences on the instances and records that were left out, or kept without a suite."""
        notes = [
            f"Left out, as they are {reason}: {counted(groups.total(), 'instance')} of "
            f"{abridged(groups, 4)}."
            for reason, groups in self._left_out.items()
        ]
        notes += self.warnings
        if self._unplanned:
            notes.append(
                f"Kept, although no suite that was last run here lists them: "
                f"{counted(self._unplanned.total(), 'instance')} of {abridged(self._unplanned, 4)}."
            )
        return notes
