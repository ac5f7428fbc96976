"""Proving the instances of a result folder, and storing the better bounds and answers there."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import Catalog
from benchsuite.errors import InputError
from benchsuite.model.threads import one_thread
from benchsuite.records.best_known import best_of
from benchsuite.records.checks import instance_of
from benchsuite.records.contents import Contents, InstanceRecords, absence
from benchsuite.records.lines import Key, Record, Reference, StoredInstance
from benchsuite.records.plans import recount
from benchsuite.records.provenance import Environment
from benchsuite.records.renewals import is_edited
from benchsuite.records.scoring import beats, relative_gap
from benchsuite.records.store import Store
from benchsuite.records.verify import Audit
from benchsuite.running.job import Built, Compiling, Found, Job, ProofOrder
from benchsuite.running.limits import Limits
from benchsuite.running.pool import Ended, Pool
from benchsuite.running.searches import has_reference, is_proved


@dataclass(frozen=True)
class ProofProgress:
    """How far the proof of one instance has come."""

    instance: StoredInstance
    objective: float | None = None
    bound: float | None = None
    message: str = ""
    final: bool = True
    failed: bool = False
    nodes: int | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.bound, self.objective, self.instance.scale)


@dataclass(frozen=True)
class Prover:
    store: Store
    pool: Pool
    catalog: Catalog
    environment: Environment
    tol: float
    seconds: float
    on_compiling: Callable[[bool], None]

    def stored_instances(self) -> list[InstanceRecords]:
        """List the folder's instances that could be built, with their records."""
        return [entry for entry in Contents(self.store) if entry.instance.checksum is not None]

    def _job(self, entry: InstanceRecords, audit: Audit) -> Job | ProofProgress:
        """Return the job that proves an instance, or its state if it is proved already.

        What the folder holds about the instance is checked first.
        """
        line = entry.instance
        absent = absence(line, self.catalog)
        if absent:
            raise InputError(f"{absent} is not installed")
        kind = self.catalog.problem(line.problem)
        instance = instance_of(self.store, line)
        if is_edited(line, self.environment["definitions"]):
            raise InputError("its problem or family has been edited since, so run it again first")
        with one_thread():
            checked = audit.check(entry)
        if checked.faults:
            raise InputError(f"it fails its check, so nothing is proved: {checked.faults[0]}")
        line = replace(line, scale=checked.known.scale)
        references = self.store.references_of(line)
        candidates: list[Record | Reference] = [*entry.records, *references.values()]
        objective = best_of(kind.sense, (one.objective for one in candidates))
        bound = best_of(-kind.sense, [line.bound, *(one.bound for one in references.values())])
        stored = ProofProgress(line, objective, bound)
        if is_proved(stored.gap, self.tol):
            return stored
        start = None
        if objective is not None:
            leader = next(one for one in candidates if one.objective == objective)
            arrays = self.store.arrays_at(leader.arrays)
            start = Answer.from_arrays({name: arrays.get(name) for name in kind.answer_axes})
        order = ProofOrder(start, bound, self.tol, self.seconds)
        reference = has_reference(kind) and "reference" not in references
        return Job(
            instance,
            (),
            Limits(),
            known=line,
            reference=reference,
            proof=order,
            definition=line.definition,
        )

    def _keep(self, found: Found) -> None:
        """Store a state of a proof if it improves on what the folder has."""
        store, new = self.store, found.line
        line = store.instances.get(new.problem, new.instance)
        if line is None or new.objective is None or new.bound is None:
            return
        sense = self.catalog.problem(line.problem).sense
        held = store.references_of(line).values()
        bound = best_of(-sense, [line.bound, *(one.bound for one in held)])
        best = best_of(sense, (one.objective for one in held))
        if (
            bound is None
            or beats(-sense, new.bound, bound, 0)
            or (new.nodes and beats(sense, new.objective, best))
        ):
            store.add(store.references, new, found.packed)

    def _collect(self, running: dict[Key, Found | None]) -> Iterator[ProofProgress]:
        """Handle the pool's next event, and yield any progress of a proof."""
        store = self.store
        job, event = self.pool.next_event()
        if isinstance(event, Built):
            store.add(store.instances, event.line, event.packed)
        elif isinstance(event, Compiling):
            self.on_compiling(event.uncached)
        elif isinstance(event, Found) and event.line.kind == "reference":
            store.add(store.references, event.line, event.packed)
        elif isinstance(event, Found) and job.known is not None:
            running[job.instance.key] = None if event.final else event
            if event.final:
                self._keep(event)
            state = event.line
            failed = state.objective is None and not state.no_solution
            yield ProofProgress(
                job.known,
                state.objective,
                state.bound,
                state.message,
                event.final,
                failed,
                state.nodes,
            )
        elif isinstance(event, Ended):
            del running[job.instance.key]
            if event.error is not None:
                raise event.error

    def run(self, wanted: list[InstanceRecords]) -> Generator[ProofProgress, None, None]:
        """Prove these instances, and yield their progress.

        Closing this early, as at Ctrl-C, stores the last state of each open proof.
        """
        running: dict[Key, Found | None] = {}
        audit = Audit(self.store, self.catalog)
        try:
            for entry in wanted:
                while len(running) >= self.pool.jobs:
                    yield from self._collect(running)
                try:
                    job = self._job(entry, audit)
                except InputError as error:
                    job = ProofProgress(entry.instance, message=str(error), failed=True)
                if isinstance(job, ProofProgress):
                    yield job
                else:
                    running[job.instance.key] = None
                    self.pool.submit(job)
            while running:
                yield from self._collect(running)
        finally:
            for state in filter(None, running.values()):
                self._keep(state)
            recount(self.store)
