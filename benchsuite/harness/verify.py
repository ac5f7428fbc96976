"""Checking a result folder: nothing in a record is believed until it has been computed again."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from math import isclose
from typing import Any

from benchsuite import bounds
from benchsuite.errors import InputError, describe
from benchsuite.formulations import Answer, Problem
from benchsuite.harness.measure import STATUSES, certify, score
from benchsuite.harness.store import Line, Store
from benchsuite.harness.threads import one_thread
from benchsuite.instances.families import family_named
from benchsuite.instances.instance import Instance, checksum, same_checksum

TOLERANCE = 1e-9  # relative: room for another BLAS build's rounding, and for no edit that matters


@dataclass(frozen=True)
class Verdict:
    record: Line
    fault: str | None

    def __str__(self) -> str:
        where = " ".join(str(self.record[key]) for key in ("problem", "instance", "solver"))
        return f"{where}: {self.fault}"


def rebuild(store: Store, line: Line) -> Problem:
    """The problem of an instance's line, from its generator or its stored numbers."""
    data = None
    if line["version"] is None:
        data = {name: value for name, value in store.arrays(line).items() if name != "multipliers"}
    elif line["version"] != family_named(line["problem"], line["family"]).version:
        raise InputError(f"version {line['version']} of its generator is not known")
    names = ("problem", "family", "parameters", "seed", "version")
    instance = Instance(**{name: line[name] for name in names}, data=data)
    if (instance.id, instance.digest) != (line["instance"], line["digest"]):
        raise InputError("its instance's parameters or data have been changed")
    problem = instance.build()
    if not same_checksum(checksum(problem), line["checksum"]):
        raise InputError("its instance does not match the stored checksum")
    return problem


def _compare(name: str, stored: Any, found: float | None, floor: float = 0.0) -> None:
    if stored is None or found is None:
        same = stored is found
    else:
        same = isclose(stored, found, rel_tol=TOLERANCE, abs_tol=TOLERANCE * floor)
    if not same:
        raise InputError(f"{name} is stored as {stored!r}, but comes out as {found!r}")


def _certified(store: Store, line: Line) -> tuple[Problem, float | None]:
    problem, multipliers = rebuild(store, line), store.arrays(line).get("multipliers")
    bound = certify(problem)[0] if multipliers is None else bounds.bound(problem, multipliers)
    _compare("its instance's bound", line["bound"], bound)
    return problem, bound


def _check(store: Store, record: Line, problem: Problem | None, bound: float | None) -> None:
    arrays = store.arrays(record)
    if record["status"] not in STATUSES:
        raise InputError(f"the status {record['status']!r} is not known")
    if record["status"] != "ok":
        if arrays or record["objective"] is not None or record["gap"] is not None:
            raise InputError(f"its status is {record['status']}, but it has an answer or a score")
        if record["bound"] is not None:
            _compare("bound", record["bound"], bound)
        return
    if problem is None:
        raise InputError("instances.jsonl has no checksum of its instance")
    result = score(problem, Answer.from_arrays(arrays), bound)
    if result.status != "ok":
        raise InputError(f"the stored answer is {result.status}: {result.message}")
    _compare("objective", record["objective"], result.objective, abs(bound or 0))
    _compare("bound", record["bound"], bound)
    _compare("gap", record["gap"], result.gap, 4)
    for name, value in result.metrics.items():
        _compare(name, record["metrics"].get(name), value, 1)
    if bound is not None and problem.sense * (record["objective"] - bound) > TOLERANCE * abs(bound):
        raise InputError("the objective beats the bound")


def verify(store: Store, every: int = 1) -> Iterator[Verdict]:
    """A verdict on each record of every `every`-th instance."""
    for position, (line, pairs) in enumerate(groupby(store.current(), key=lambda pair: pair[1])):
        built: tuple[Problem | None, float | None] | None = None
        for record, _ in pairs if position % every == 0 else ():
            try:
                with one_thread():
                    built = built or (
                        _certified(store, line) if "checksum" in line else (None, None)
                    )
                    _check(store, record, *built)
            except InputError as error:
                yield Verdict(record, str(error))
            except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
                yield Verdict(record, f"it is malformed ({describe(error)})")
            else:
                yield Verdict(record, None)
