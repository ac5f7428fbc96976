"""Running batches: decide what is new, hand it to a pool, and store what comes back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from benchsuite.errors import InputError
from benchsuite.harness.fingerprint import digest
from benchsuite.harness.job import Built, Job, Solved, record_of
from benchsuite.harness.limits import DEFAULT_TIMEOUT, GB, Limits
from benchsuite.harness.measure import REPEATS, Result
from benchsuite.harness.options import name_of
from benchsuite.harness.pool import Pool
from benchsuite.harness.provenance import scrub
from benchsuite.harness.registry import Registry
from benchsuite.harness.store import FORMAT, Line, Store
from benchsuite.instances.batch import Batch, check_runs
from benchsuite.instances.instance import Instance

_SIZES = ("M", "N", "K", "max_users", "n_rx")


class Finished(NamedTuple):
    instance: Instance
    record: Line
    new: bool


def plan(batches: Sequence[Batch], registry: Registry, solvers: Sequence[str] = ()) -> list[Batch]:
    """Batches with checked solvers. `solvers`, if any, replace those of the suite."""
    kinds = {batch.problem for batch in batches}
    given = [registry.choose(spec) for spec in solvers]
    for choice in given:
        if choice.solver.problem not in kinds:
            registry.choose(choice.spec, batches[0].problem)  # raises, naming those that fit
    planned = []
    for batch in batches:
        own = given or [registry.choose(spec, batch.problem) for spec in batch.solvers]
        if not own:
            raise InputError(f"no solver is named for {batch.problem.name}; give one with -s")
        if specs := [choice.spec for choice in own if choice.solver.problem is batch.problem]:
            planned.append(replace(batch, solvers=list(dict.fromkeys(specs))))
    check_runs(count_runs(planned))
    return planned


def count_runs(batches: Sequence[Batch]) -> int:
    return sum(batch.source.count * len(batch.solvers) for batch in batches)


def _fingerprint(job: Job, spec: str, uses: Sequence[str], environment: dict[str, Any]) -> str:
    names = [name_of(spec), *uses]
    versions = [environment["solvers"].get(name, {}).get("fingerprint") for name in names]
    return digest([versions, job.repeats, job.precision, job.instance.digest])


def _at_least(instance: Instance, other: Instance) -> bool:
    """Whether it is like the other in all but its sizes, and no smaller in any of those."""
    a, b = instance.parameters, other.parameters
    return instance.family == other.family and all(
        a[key] >= b[key] if key in _SIZES and key in a and key in b else a.get(key) == b.get(key)
        for key in a.keys() | b.keys()
    )


@dataclass
class Runner:
    store: Store
    pool: Pool
    command: str
    timeout: float | None = None
    memory: float | None = None  # bytes
    keep_data: bool = True
    _running: dict[tuple[str, str], Batch] = field(default_factory=dict)
    _seen: set[int] = field(default_factory=set)
    _too_large: dict[str, list[Instance]] = field(default_factory=dict)  # by solver
    _provenance: list[tuple[Any, str]] = field(default_factory=list)

    def run(self, batches: Sequence[Batch]) -> Iterator[Finished]:
        """Every record of the batches: stored ones that are still current, and new ones."""
        self._environment = self.pool.environment()
        for batch in batches:
            ahead = 1 if batch.stop_on_timeout else 2  # a queued job keeps a worker from idling
            for instance in batch.source.instances():
                key = instance.problem, instance.id
                while len(self._running) >= ahead * self.pool.jobs or key in self._running:
                    yield from self._collect()
                yield from self._dispatch(batch, instance)
        while self._running:
            yield from self._collect()

    def _current(self, job: Job, old: Line) -> bool:
        """A limit that has been raised since earns another try. So does any skip."""
        wanted = _fingerprint(job, old["solver"], old.get("uses", ()), self._environment)
        if old.get("fingerprint") != wanted or old["status"] == "skipped":
            return False
        if old["status"] == "timeout":
            return job.limits.timeout <= old["timeout_s"]
        if old["status"] == "memory" and old["memory_gb"] is not None:
            return job.limits.memory is not None and job.limits.memory / GB <= old["memory_gb"]
        return old["status"] != "memory" or job.limits.memory is None

    def _dispatch(self, batch: Batch, instance: Instance) -> Iterator[Finished]:
        key = instance.problem, instance.id
        known = self.store.line_of(instance)
        limits = Limits(self.timeout or batch.timeout or DEFAULT_TIMEOUT, self.memory)
        repeats = REPEATS if batch.repeats is None else batch.repeats
        usable = known if known and "checksum" in known else None
        job = Job(instance, (), limits, repeats, batch.precision, usable, self.keep_data)
        for spec in batch.solvers:
            if (run := hash((*key, spec))) in self._seen:  # an earlier batch has it too
                continue
            self._seen.add(run)
            old = self.store.records.get(*key, spec)
            stopped = self._too_large.get(spec, []) if batch.stop_on_timeout else []
            if known and old and self._current(job, old):
                yield self._noted(batch, Finished(instance, old, False))
            elif smaller := next((i for i in stopped if _at_least(instance, i)), None):
                result = Result("skipped", message=f"it ran out of time or memory on {smaller.id}")
                yield self._store(job, Solved(spec, result, environment=self._environment))
            else:
                job = replace(job, solvers=(*job.solvers, spec))
        if job.solvers:
            self._running[key] = batch
            self.pool.submit(job)

    def _noted(self, batch: Batch, finished: Finished) -> Finished:
        if batch.stop_on_timeout and finished.record["status"] in ("timeout", "memory"):
            self._too_large.setdefault(finished.record["solver"], []).append(finished.instance)
        return finished

    def _collect(self) -> Iterator[Finished]:
        job, event = self.pool.events.get()
        key = job.instance.problem, job.instance.id
        if isinstance(event, Solved):
            yield self._noted(self._running[key], self._store(job, event))
        elif isinstance(event, Built):
            self.store.add(self.store.instances, event.line, event.packed)
        elif event is None:
            del self._running[key]
        else:
            raise event

    def _store(self, job: Job, solved: Solved) -> Finished:
        store, instance, result = self.store, job.instance, solved.result
        key = instance.problem, instance.id
        if store.line_of(instance) is None:  # it was never built
            store.instances.append({"format": FORMAT} | instance.describe())
        record = record_of(instance, solved.solver, result)
        record["message"] = scrub(result.message)[:1000]
        record["fingerprint"] = _fingerprint(job, solved.solver, solved.uses, solved.environment)
        old = store.records.get(*key, solved.solver) if result.status == "skipped" else None
        if old and all(
            old.get(name) == record[name] for name in ("status", "message", "fingerprint")
        ):
            return Finished(instance, old, False)
        if solved.uses:
            record["uses"] = list(solved.uses)
        if result.status == "timeout":
            record["timeout_s"] = job.limits.timeout
        if result.status == "memory":
            record["memory_gb"] = job.limits.memory and job.limits.memory / GB
        record |= {"jobs": self.pool.jobs, "provenance": self._provenance_id(solved.environment)}
        store.add(store.records, record, solved.packed)
        return Finished(instance, record, True)

    def _provenance_id(self, environment: dict[str, Any]) -> str:
        for known, name in self._provenance:
            if known is environment or known == environment:
                return name
        self._provenance.append((environment, note_run(self.store, self.command, environment)))
        return self._provenance[-1][1]


def note_run(store: Store, command: str, environment: dict[str, Any]) -> str:
    """Store where and how records were made, and return the id by which they point to that."""
    line = {"date": datetime.now(UTC).date().isoformat(), "command": command} | environment
    if store.provenance.get(name := digest(line)) is None:
        store.provenance.append({"format": FORMAT, "id": name} | line)
    return name
