"""Trying a user's definitions again before their stored records are reused.

No hash sees all that code depends on, such as a file that it opens. So one instance of each family
is rebuilt, and each solver's quickest stored solve is repeated.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

from benchsuite.contract.answer import Answer
from benchsuite.contract.specs import name_of
from benchsuite.errors import InputError
from benchsuite.model.streams import has_known_streams
from benchsuite.records.contents import with_bound
from benchsuite.records.lines import Key, Record, StoredInstance
from benchsuite.records.scoring import NO_SOLUTION, Result, agree
from benchsuite.records.store import Store
from benchsuite.running.freshness import Freshness, solver_key
from benchsuite.running.job import Job, Recheck, Rechecked, Solved
from benchsuite.running.limits import Limits
from benchsuite.running.pool import Ended, Pool
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance, same_checksum

QUICK = 2.0  # seconds: a stored solve that took longer is not repeated
LIMIT_SECONDS = 4.0  # seconds for building an instance, and for the solve
SAME_OBJECTIVE = 1e-7  # relative, between two objectives
_CAUSE = "although its code is the same, perhaps through a file that it opens"


@dataclass(frozen=True)
class _Sample:
    batch: Batch
    instance: Instance
    line: StoredInstance
    record: Record | None = None

    @property
    def objective(self) -> float | None:
        return self.record.objective if self.record else None

    @property
    def seconds(self) -> float:
        """A record without a solution has no time."""
        return self.record.time_s if self.record and self.record.time_s else inf


class Rechecker:
    """Finds the user's definitions that give other results although their code is the same."""

    def __init__(
        self, store: Store, pool: Pool, freshness: Freshness, memory: float | None
    ) -> None:
        self._store = store
        self._pool = pool
        self._freshness = freshness
        self._limits = Limits(LIMIT_SECONDS, memory)

    def _outcome(self, sample: _Sample, solve: bool) -> tuple[Rechecked, Result | None]:
        """Rebuild the instance in a worker, and either solve it or score its stored answer."""
        record = sample.record
        answer = None
        if record is not None and record.status == "ok" and not solve:
            with suppress(InputError):  # `verify` reports their loss
                answer = Answer.from_arrays(self._store.arrays_at(record.arrays))
        solvers = (record.solver,) if record and solve else ()
        job = Job(sample.instance, solvers, self._limits, 0, sample.batch.precision, sample.line)
        self._pool.submit(replace(job, bounds=False, recheck=Recheck(answer, LIMIT_SECONDS)))
        rebuilt, result = Rechecked(None), None
        while not isinstance(event := self._pool.next_event()[1], Ended):
            if isinstance(event, Rechecked):
                rebuilt = event if answer else replace(event, objective=sample.objective)
            elif isinstance(event, Solved):
                result = event.result
        if event.error is not None:
            raise event.error
        return rebuilt, result

    def _samples(self, batches: Sequence[Batch]) -> Iterator[_Sample]:
        """Yield each stored instance, alone and with each of its current records."""
        solvers: dict[Key, list[str]] = {}
        for *instance_key, solver in self._store.records.all_keys():
            solvers.setdefault(tuple(instance_key), []).append(solver)
        for batch in batches:
            for instance in batch.source.instances() if batch.solvers else ():
                line = self._freshness.stored(instance)
                if line is None or line.checksum is None:
                    continue
                yield _Sample(batch, instance, line)
                for solver in solvers.get(instance.key, ()):
                    record = self._store.records.get(*instance.key, solver)
                    record = record and with_bound(record, line)
                    finished = record and record.status in ("ok", "infeasible", NO_SOLUTION)
                    if record and finished and self._freshness.matches(batch, line, record):
                        yield _Sample(batch, instance, line, record)

    def _check_definition(self, key: str, sample: _Sample) -> Iterator[str]:
        """Rebuild one instance, and renew its family or problem if it differs. Yield notes."""
        line = sample.line
        title = f"The family {line.family}" if line.version else f"The problem {line.problem}"

        def same(found: Rechecked, checksum: float | None, objective: float | None) -> bool:
            if found.checksum is None or checksum is None:
                return found.checksum == checksum
            return same_checksum(found.checksum, checksum) and _agree(
                found.objective, objective, line
            )

        found = self._outcome(sample, solve=False)[0]
        if found.status in ("timeout", "memory"):
            yield f"{title} takes too long to be tried again, so its stored instances are trusted."
        elif same(found, line.checksum, sample.objective) or not has_known_streams():
            return
        elif not same(self._outcome(sample, solve=False)[0], found.checksum, found.objective):
            yield f"{title} is not repeatable, so its stored instances cannot be checked."
        else:
            self._freshness.renew(key)
            yield (
                f"{title} no longer gives {line.instance} and its score as they are stored, "
                f"{_CAUSE}. All its records are stale."
            )

    def _check_solver(self, sample: _Sample, record: Record) -> Iterator[str]:
        """Repeat one stored solve, and renew its solver if the result differs. Yield notes."""

        def same(found: Result | None, other: Result | Record) -> bool:
            if found is None or found.status != other.status:
                return False
            return _agree(found.objective, other.objective, sample.line)

        trusted = f"The stored records of {record.solver} are used without repeating one, as it"
        found = None if QUICK < sample.seconds < inf else self._outcome(sample, solve=True)[1]
        if found is None or found.status in ("timeout", "memory"):
            yield f"{trusted} takes too long."
        elif same(found, record):
            return
        elif not same(self._outcome(sample, solve=True)[1], found):
            yield f"{trusted} is not repeatable: it depends on more than ctx.rng."
        else:
            for name in self._freshness.code([name_of(record.solver), *record.uses]):
                self._freshness.renew(solver_key(name))
            now, then = (_objective_or_status(one) for one in (found, record))
            yield (
                f"{record.solver} now gives {now} on {record.instance}, where {then} is stored, "
                f"{_CAUSE}. All its records are stale."
            )

    def run(self, batches: Sequence[Batch], skipped: set[str], others: bool) -> Iterator[str]:
        """Renew each definition that has changed, and yield notes for the user.

        The `skipped` solvers are measured again anyway. `others` adds the solvers that no batch
        lists.
        """
        environment = self._freshness.environment
        if not environment["definitions"] and not self._freshness.code(environment["solvers"]):
            return
        definitions: dict[str, _Sample] = {}
        solvers: dict[str, _Sample] = {}
        for sample in self._samples(batches):
            record = sample.record
            if sample.line.definition is not None:
                _keep_quickest(definitions, sample.instance.definition_key, sample)
            if record is None or record.solver in skipped:
                continue
            is_users = self._freshness.code([name_of(record.solver), *record.uses])
            if is_users and (others or record.solver in sample.batch.solvers):
                _keep_quickest(solvers, record.solver, sample)
        for key, sample in definitions.items():
            yield from self._check_definition(key, sample)
        for sample in solvers.values():
            line = self._freshness.stored(sample.instance)  # unless it has just been renewed
            if (
                line
                and sample.record
                and self._freshness.matches(sample.batch, line, sample.record)
            ):
                yield from self._check_solver(sample, sample.record)


def _keep_quickest(held: dict[str, _Sample], key: str, sample: _Sample) -> None:
    """Keep the quicker sample under `key`. One with an answer is always preferred."""

    def rank(one: _Sample) -> tuple[bool, float]:
        return one.record is None or one.record.status != "ok", one.seconds

    held[key] = min(held.get(key, sample), sample, key=rank)


def _agree(a: float | None, b: float | None, line: StoredInstance) -> bool:
    return a == b if a is None or b is None else agree(a, b, SAME_OBJECTIVE, line.scale)


def _objective_or_status(outcome: Result | Record) -> str:
    return outcome.status if outcome.objective is None else f"{outcome.objective:.9g}"
