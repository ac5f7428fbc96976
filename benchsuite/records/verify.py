"""Checking a whole result folder: every line, and that nothing of what was planned is missing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from benchsuite.contract.catalog import Catalog
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, abridged, counted, describe_error
from benchsuite.model.threads import one_thread
from benchsuite.plugins import fingerprint
from benchsuite.records import checks
from benchsuite.records.aliases import stored_definitions
from benchsuite.records.best_known import BestKnown, best_known_of, best_of
from benchsuite.records.contents import Contents, InstanceRecords, absence, instance_keys, sense_of
from benchsuite.records.lines import Key, Record, Reference, StoredInstance
from benchsuite.records.plans import line_counts
from benchsuite.records.renewals import is_edited
from benchsuite.records.store import Store

VERIFIED, UNCHECKED, WRONG = "verified", "unchecked", "wrong"


@dataclass(frozen=True)
class Checked:
    """An instance with a verdict on each record. `known` leaves out whatever is wrong."""

    instance: StoredInstance
    sense: int
    records: list[tuple[Record, str]]
    known: BestKnown
    faults: list[str]


def needs_plugins(store: Store, catalog: Catalog) -> bool:
    """Tell whether the folder has instances of a problem or family that the catalog lacks."""
    return any(absence(line, catalog) for line in store.instances)


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else describe_error(error)


@dataclass
class Audit:
    """A check of a folder. Read `instances` to its end; the fields then hold what was found."""

    store: Store
    catalog: Catalog
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    absent: dict[str, int] = field(default_factory=dict)  # records, by what is not installed
    checked: int = 0

    @cached_property
    def _definitions(self) -> dict[str, str]:
        return stored_definitions(self.store, self.catalog)

    def _fault(self, key: Key, line: StoredInstance, reason: str) -> None:
        if is_edited(line, self._definitions):
            reason += ". Its problem or family has been edited since, so run it again"
        self.faults.append(f"{' '.join(key)}: {reason}")

    def _problem(self, held: InstanceRecords) -> Problem | None:
        """Rebuild the instance's problem. Return None if that fails or contradicts its line."""
        line = held.instance
        if line.checksum is None and line.key in self.store.instances:
            if any(record.status == "ok" for record in held.records):
                self._fault(line.key, line, "it has answers, but no checksum")
            return None
        try:
            if line.key not in self.store.instances:
                raise InputError("instances.jsonl does not hold it")
            problem = checks.rebuild(self.store, line, self.catalog)
            checks.check_instance(self.store, line, problem)
        except Exception as error:
            self._fault(line.key, line, _reason(error))
            return None
        return problem

    def _verdict(self, record: Record, line: StoredInstance, problem: Problem | None) -> str:
        """Check one record, note any fault, and return VERIFIED, UNCHECKED or WRONG."""
        verdict = WRONG
        try:
            checks.check_form(record, line)
            if record.status != "ok":
                return VERIFIED
            if problem is None:
                return UNCHECKED
            verdict = UNCHECKED  # arrays that are lost say nothing against the numbers
            arrays = self.store.arrays_at(record.arrays)
            verdict = WRONG
            checks.check_record(record, arrays, problem, line)
        except Exception as error:
            self._fault(record.key, line, _reason(error))
            return verdict
        return VERIFIED

    def _references(
        self, line: StoredInstance, problem: Problem, best: float | None
    ) -> Iterator[Reference]:
        """Yield the instance's references that pass their check, and note the others as faults."""
        for reference in self.store.references_of(line).values():
            try:
                arrays = self.store.arrays_at(reference.arrays)
                checks.check_reference(reference, arrays, problem, line, best)
            except Exception as error:
                self._fault(reference.key, line, _reason(error))
            else:
                yield reference

    def check(self, held: InstanceRecords) -> Checked:
        """Check one instance with its records and references."""
        line = held.instance
        before = len(self.faults)
        sense = sense_of(line, self.catalog)
        absent = absence(line, self.catalog) if line.key in self.store.instances else None
        problem = None if absent else self._problem(held)
        verdicts = [(record, self._verdict(record, line, problem)) for record in held.records]
        not_wrong = [record for record, verdict in verdicts if verdict != WRONG]
        if absent:
            self.absent[absent] = self.absent.get(absent, 0) + len(verdicts)
            known_values = best_known_of(
                line, sense, self.store.references_of(line).values(), not_wrong
            )
            return Checked(line, sense, verdicts, known_values, self.faults[before:])
        self.checked += len(verdicts)
        if problem is None:
            known_values = best_known_of(replace(line, bound=None), sense, [], not_wrong)
        else:
            best = best_of(sense, (record.objective for record in not_wrong))
            references = self._references(line, problem, best)
            scaled = replace(line, scale=problem._objective_scale)
            known_values = best_known_of(scaled, sense, references, not_wrong)
        return Checked(line, sense, verdicts, known_values, self.faults[before:])

    def _check_links(self, contents: Contents) -> None:
        """Check that the provenance, plan and instance that each record names are stored."""
        store = self.store
        plans = {plan.id for plan in contents.plans}
        machines = {line.id for line in store.provenance}
        self.notes += self.edits
        lost: dict[str, int] = {}
        for record in store.records:
            if record.provenance not in machines:
                link = f"provenance.jsonl has lost the line {record.provenance}"
                lost[link] = lost.get(link, 0) + 1
            if record.run is not None and record.run not in plans:
                link = f"plans.jsonl has lost or changed the plan {record.run}"
                lost[link] = lost.get(link, 0) + 1
        self.faults += [f"{link}, of {counted(count, 'record')}" for link, count in lost.items()]

        versions = set()
        if contents.stale:
            versions = {
                (*line.key, line.digest, line.definition) for line in store.instances.history()
            }
        for record in contents.stale:
            if (record.problem, record.instance, record.digest, record.definition) not in versions:
                self.faults.append(
                    f"{' '.join(record.key)}: its digest is that of no stored instance"
                )

    def _check_completeness(self, contents: Contents) -> None:
        """Check that no planned record or counted line is missing. Note an unfinished run."""
        store = self.store
        finished = {plan.id for plan in store.finished}
        stale = {record.key for record in (*contents.stale, *contents.outdated)}
        missing: dict[Key, None] = {}
        waiting: set[Key] = set()
        for plan in contents.plans:
            for entry in plan.entries:
                keys = filter(contents.scope.is_live, instance_keys(entry))
                for run in ((*key, solver) for key in keys for solver in entry.solvers):
                    if plan.id in finished and run not in store.records:
                        missing[run] = None
                    elif plan.id not in finished and (run in stale or run not in store.records):
                        waiting.add(run)
        self.faults += [f"{' '.join(run)}: its record is missing" for run in missing]
        counts = line_counts(store)
        for plan in store.finished[-1:]:
            for name, count in (plan.lines or {}).items():
                if counts.get(name, 0) < count:
                    self.faults.append(
                        f"{name} has lost {counted(count - counts.get(name, 0), 'line')}"
                    )
        if waiting or (contents.plans and contents.plans[-1].id not in finished):
            solvers = abridged(sorted({run[-1] for run in waiting}), 4)
            left = f": {counted(len(waiting), 'run')} of {solvers} to go" if waiting else ""
            self.notes.append(f"The run is unfinished{left}. The same command resumes it.")
        elif not store.records and not self.faults:
            self.faults.append("it holds no records")

    def instances(
        self,
        wanted: Callable[[StoredInstance], bool] = lambda line: True,
        every: int = 1,
        chosen: Iterable[InstanceRecords] | None = None,
    ) -> Iterator[Checked]:
        """Check and yield the wanted instances, then check the folder as a whole.

        Only one in `every` is checked. `chosen` are checked in place of the folder's current ones.
        """
        self.faults += self.store.damage
        contents = Contents(self.store)
        for position, held in enumerate(contents if chosen is None else chosen):
            if position % every == 0 and wanted(held.instance):
                with one_thread():
                    checked = self.check(held)
                yield checked
        self._check_links(contents)
        self._check_completeness(contents)
        self.notes += contents.notes
        self.notes += self.unverified

    @property
    def edits(self) -> list[str]:
        """The notes on lines of provenance that are not as they were written."""
        return [
            f"The line {line.id} of provenance.jsonl has been edited."
            for line in self.store.provenance
            if line.id != fingerprint.digest(line.facts)
        ]

    @property
    def unverified(self) -> list[str]:
        """The notes on records whose problem or family is not installed."""
        return [
            f"Not verified, as {absent} is not installed: {counted(count, 'record')}. Their "
            "numbers are as they were stored."
            for absent, count in self.absent.items()
        ]


def audited(
    store: Store,
    catalog: Catalog,
    every: int = 1,
    wanted: Callable[[StoredInstance], bool] = lambda line: True,
) -> Audit:
    """Check the wanted instances of a folder, and return what was found."""
    audit = Audit(store, catalog)
    for _ in audit.instances(wanted, every):
        pass
    return audit
