"""Running batches: decide what is new, hand it to a pool, and store what comes back."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from benchsuite.contract.description import describe
from benchsuite.contract.specs import name_of
from benchsuite.errors import counted
from benchsuite.plugins.fingerprint import WITHOUT_JIT
from benchsuite.records import plans
from benchsuite.records.aliases import with_folder_hashes
from benchsuite.records.best_known import require_published_checksum
from benchsuite.records.contents import with_bound
from benchsuite.records.lines import Key, Record, StoredInstance
from benchsuite.records.provenance import Environment, note_run
from benchsuite.records.scoring import NO_SOLUTION, SCORE_ROUNDING, Result, agree
from benchsuite.records.store import Store
from benchsuite.running import job as jobs
from benchsuite.running.freshness import Freshness, stored_line
from benchsuite.running.job import Built, Compiling, Found, Job, Solved
from benchsuite.running.limits import DEFAULT_TIMEOUT, GB, Limits
from benchsuite.running.pool import Ended, Pool
from benchsuite.running.rechecking import Rechecker
from benchsuite.running.searches import has_reference
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance

MOST_TRACED = 200  # draws of each point, in a run without bounds
_REPAIR_NOTES = {
    "instance": "They were built again.",
    "reference answer": "They were found again.",
    "proof": "`benchsuite prove` makes them again.",
    "record": "They were measured again.",
}


@dataclass(frozen=True)
class Finished:
    record: Record
    new: bool
    replaced: float | None = None  # the stored objective, if this record has another


def keep_record(
    store: Store, record: Record, packed: bytes | None, scale: float | None
) -> Finished:
    """Store a new record. `scale` is that of its instance's objectives."""
    old = store.records.get(*record.key)
    before, now = old.objective if old else None, record.objective
    if before is not None and now is not None and agree(before, now, SCORE_ROUNDING, scale):
        before = None
    return Finished(store.add(store.records, record, packed), new=True, replaced=before)


@dataclass(frozen=True)
class Request:
    """What the command asks for beside the batches."""

    command: str
    suite: str | None = None  # its name in the folder's plans
    memory: float | None = None  # bytes
    again: bool = False
    keep_data: bool = True
    bounds: bool | None = None  # in place of what the batches say
    on_compiling: Callable[[bool], None] = lambda uncached: None
    on_note: Callable[[str], None] = lambda note: None
    all_solvers: bool = False  # whether the rows of the folder's other solvers will be shown too

    def wants_bounds(self, batch: Batch) -> bool:
        return batch.bounds if self.bounds is None else self.bounds


def _is_same_record(record: Record, old: Record) -> bool:
    """Tell whether a record equals the old one, apart from the run that made it."""
    return replace(record, provenance=old.provenance, run=old.run, jobs=old.jobs) == old


def _is_at_least_as_large(batch: Batch, instance: Instance, other: Instance) -> bool:
    """Tell whether `instance` differs from `other` only in sizes, and is smaller in none."""
    if (instance.problem, instance.family) != (other.problem, other.family):
        return False
    for name in instance.parameters.keys() | other.parameters.keys():
        own, theirs = instance.parameters.get(name), other.parameters.get(name)
        argument = describe(batch.problem).arguments.get(name)
        is_size = name.isupper() or (argument is not None and argument.whole)
        if is_size and isinstance(own, int) and isinstance(theirs, int):
            if own < theirs:
                return False
        elif own != theirs:
            return False
    return True


class Runner:
    def __init__(
        self, store: Store, pool: Pool, batches: Sequence[Batch], request: Request
    ) -> None:
        self._store = store
        self._pool = pool
        self._batches = batches
        self._request = request
        self._environments: list[tuple[Environment, Environment]] = []  # as given, as stored
        self._environment = self._as_stored(pool.environment())
        self._freshness = Freshness(store, self._environment)
        self._running: dict[Key, Batch] = {}
        self._unbounded: dict[Key, list[Record]] = {}  # stored records that wait for their bound
        self._seen: set[int] = set()
        self._lost: Counter[str] = Counter()  # what was found damaged, by its kind
        self._too_large: dict[str, list[Instance]] = {}  # by solver
        self._provenance: list[tuple[Environment, str | None, str]] = []

    def run(self) -> Iterator[Finished]:
        """Yield every record of the batches: stored ones that are still current, and new ones."""
        self._recheck()
        code = self._freshness.code(self._environment["solvers"])
        plan = plans.new_plan(self._request.suite, self._batches, self._store.folder)
        plan = replace(plan, code=code or None, renewals=self._freshness.renewals or None)
        self._progress = plans.Progress(self._store, plan)
        for batch in (batch for batch in self._batches if batch.solvers):
            ahead = 1 if batch.stop_on_timeout else 4  # queued jobs keep a worker from idling
            places: Counter[str] = Counter()
            for instance in batch.source.instances():
                while (
                    len(self._running) >= ahead * self._pool.jobs or instance.key in self._running
                ):
                    yield from self._collect()
                yield from self._dispatch(batch, instance, places[instance.prefix])
                places[instance.prefix] += 1
        while self._running:
            yield from self._collect()
        self._progress.finish()
        for kind, count in self._lost.items():
            self._request.on_note(
                f"The folder had lost {counted(count, kind)}. {_REPAIR_NOTES[kind]}"
            )

    def _recheck(self) -> None:
        """Warn about the workers' environment, and try the user's definitions again."""
        request = self._request
        if self._environment["libraries"].get("numba", "").endswith(WITHOUT_JIT):
            request.on_note(
                "warning: NUMBA_DISABLE_JIT is set, so compiled solvers run as plain Python. "
                "Their times say nothing, and a run without it measures them again."
            )
        for key, names in self._environment.get("left_behind", {}).items():
            request.on_note(
                f"warning: {key} uses {names}, which differs from what its file sets and cannot be "
                "sent to the workers. They use what the file sets."
            )
        afresh = {spec for batch in self._batches for spec in batch.solvers if request.again}
        rechecker = Rechecker(self._store, self._pool, self._freshness, request.memory)
        for note in rechecker.run(self._batches, afresh, request.all_solvers):
            request.on_note(note)

    def _is_current(self, batch: Batch, job: Job, old: Record) -> bool:
        """Tell whether a stored record can be reused. Count it if it is damaged.

        A skip or an error is tried again. So is a solve that hit a limit which has been raised
        since.
        """
        if self._store.is_damaged(old):
            self._lost["record"] += 1
            return False
        if self._request.again or job.known is None:
            return False
        if not self._freshness.matches(batch, job.known, old):
            return False
        if old.status == "timeout":
            return job.limits.timeout <= (old.timeout_s or 0)
        if old.status == "memory" and old.memory_gb is not None:
            return job.limits.memory is not None and job.limits.memory / GB <= old.memory_gb
        if old.status == "memory":
            return job.limits.memory is None
        return old.status in ("ok", "infeasible", NO_SOLUTION)

    def _needs_reference(self, batch: Batch, known: StoredInstance | None) -> bool:
        stored = self._store.references_of(known).get("reference") if known else None
        if stored is None:
            return has_reference(batch.problem)
        return stored.objective is None and self._request.again

    def _note_losses(self, known: StoredInstance) -> set[str]:
        """Count the lost arrays of an instance, and drop a lost proof.

        Returns which of "instance" and "reference" must be made again.
        """
        store = self._store
        parts: dict[str, Any] = {"instance": known, **store.references_of(known)}
        lost = {kind for kind, line in parts.items() if store.has_lost_arrays(line)}
        self._lost.update("reference answer" if kind == "reference" else kind for kind in lost)
        if "proof" in lost:
            nothing = dict.fromkeys(("objective", "bound", "nodes", "time_s", "arrays"))
            store.references.append(replace(parts["proof"], **nothing, message="it was lost"))
        return lost - {"proof"}

    def _dispatch(self, batch: Batch, instance: Instance, place: int) -> Iterator[Finished]:
        """Yield the instance's records that need no solve, and submit a job for the rest.

        `place` is the instance's position among the draws of its point.
        """
        request = self._request
        wanted = self._freshness.described(instance)
        known = stored_line(self._store, wanted)
        if known is not None and instance.defaults and known.defaults is None:
            known = replace(known, defaults=instance.defaults)
            self._store.instances.append(known)
        limits = Limits(batch.timeout or DEFAULT_TIMEOUT, request.memory)
        bounds = request.wants_bounds(batch)
        lost = set() if known is None else self._note_losses(known)
        reference = "reference" in lost or (bounds and self._needs_reference(batch, known))
        lacks_bound = known is not None and known.bound_skipped and bounds
        job = Job(
            instance,
            (),
            limits,
            batch.repeats,
            batch.precision,
            known,
            request.keep_data,
            bounds,
            reference,
            traced=bounds or place < MOST_TRACED,
            definition=wanted.definition,
        )
        if known is not None and "instance" in lost:  # as if it had never been built
            unbuilt = replace(known, bound=None, sense=None)
            job = replace(job, known=unbuilt, bounds=bounds or not known.bound_skipped)
        for spec in batch.solvers:
            run = hash((*instance.key, spec))
            if run in self._seen:  # an earlier batch has it too
                continue
            self._seen.add(run)
            old = self._store.records.get(*instance.key, spec)
            stopped = self._too_large.get(spec, []) if batch.stop_on_timeout else []
            smaller = [other for other in stopped if _is_at_least_as_large(batch, instance, other)]
            if old and known and self._is_current(batch, job, old):
                finished = self._note_if_too_large(
                    batch, instance, Finished(with_bound(old, known), new=False)
                )
                if lacks_bound:
                    self._unbounded.setdefault(instance.key, []).append(old)
                else:
                    yield finished
            elif smaller:
                result = Result(
                    "skipped", message=f"it ran out of time or memory on {smaller[0].id}"
                )
                yield self._keep(batch, job, Solved(spec, result, environment=self._environment))
            else:
                job = replace(job, solvers=(*job.solvers, spec))
        was_built = known is not None and known.checksum is not None
        if job.solvers or lacks_bound or lost or (was_built and reference):
            self._running[instance.key] = batch
            self._pool.submit(job)

    def _note_if_too_large(self, batch: Batch, instance: Instance, finished: Finished) -> Finished:
        """Note an instance on which a solver ran out of time or memory. Return `finished`."""
        if batch.stop_on_timeout and finished.record.status in ("timeout", "memory"):
            self._too_large.setdefault(finished.record.solver, []).append(instance)
        return finished

    def _collect(self) -> Iterator[Finished]:
        """Store what the pool's next event brings, and yield any finished records."""
        store = self._store
        job, event = self._pool.next_event()
        if isinstance(event, Solved):
            batch = self._running[job.instance.key]
            solved = replace(event, environment=self._as_stored(event.environment))
            yield self._note_if_too_large(batch, job.instance, self._keep(batch, job, solved))
        elif isinstance(event, Built):
            require_published_checksum(event.line)
            self._progress.begin()
            store.add(store.instances, event.line, event.packed)
        elif isinstance(event, Found):
            store.add(store.references, event.line, event.packed)
        elif isinstance(event, Compiling):
            self._request.on_compiling(event.uncached)
        elif isinstance(event, Ended):
            if event.error is not None:
                raise event.error
            del self._running[job.instance.key]
            for old in self._unbounded.pop(job.instance.key, ()):
                line = self._freshness.stored(job.instance)
                yield Finished(with_bound(old, line) if line else old, new=False)

    def _as_stored(self, environment: Environment) -> Environment:
        """Return the environment with the hashes that this folder uses for the user's code."""
        for given, stored in self._environments:
            if given is environment or given == environment:
                return stored
        stored = with_folder_hashes(self._store, environment)
        self._environments.append((environment, stored))
        return stored

    def _keep(self, batch: Batch, job: Job, solved: Solved) -> Finished:
        """Build and store the record of a solve. The same skip or error is not stored twice."""
        store = self._store
        line = self._freshness.described(job.instance)
        stored = stored_line(store, line)
        if stored is None:  # it was never built
            store.instances.append(line)
        names = [name_of(solved.solver), *solved.uses]
        record = replace(
            jobs.record_of(line, solved.solver, solved.result),
            code=self._freshness.code(names, solved.environment) or None,
            uses=list(solved.uses),
            interpreter=solved.interpreter,
            jobs=self._pool.jobs,
            untraced=not job.traced,
            bound_skipped=stored is not None and stored.bound_skipped,
        )
        fingerprint = self._freshness.fingerprint(batch, line, record, solved.environment)
        record = replace(record, fingerprint=fingerprint)
        if record.status == "timeout":
            record = replace(record, timeout_s=job.limits.timeout)
        if record.status == "memory" and job.limits.memory is not None:
            record = replace(record, memory_gb=job.limits.memory / GB)
        old = store.records.get(*record.key) if record.status in ("skipped", "error") else None
        if old and not store.is_damaged(old) and _is_same_record(record, old):
            return Finished(old, new=False)
        record = replace(record, run=self._progress.begin(), provenance=self._provenance_id(solved))
        return keep_record(store, record, solved.packed, stored.scale if stored else None)

    def _provenance_id(self, solved: Solved) -> str:
        """Return the id of the solve's provenance line, storing the line if it is new."""
        for environment, interpreter, name in self._provenance:
            if environment is solved.environment and interpreter == solved.interpreter:
                return name
        facts = dict(solved.environment)
        if solved.interpreter:
            facts["interpreter"] = solved.interpreter
        name = note_run(self._store, self._request.command, facts)
        self._provenance.append((solved.environment, solved.interpreter, name))
        return name
