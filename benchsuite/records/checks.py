"""Checks of single lines. Nothing in one is believed until it has been computed again."""

from contextlib import suppress
from dataclasses import replace
from math import isclose, isfinite
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.estimated import Estimated, kind_of
from benchsuite.contract.problem import Problem
from benchsuite.earlier import floats
from benchsuite.earlier import records as earlier
from benchsuite.errors import InputError
from benchsuite.model.sparse import join_sparse
from benchsuite.records import best_known, users
from benchsuite.records.best_known import BestKnown
from benchsuite.records.contents import InstanceRecords, absence, sense_of
from benchsuite.records.lines import Record, Reference, StoredInstance
from benchsuite.records.packing import Arrays
from benchsuite.records.scoring import (
    SCORE_ROUNDING,
    STATUSES,
    ZERO,
    Result,
    beats,
    bound_from,
    relative_gap,
    score,
)
from benchsuite.records.store import Store
from benchsuite.suites.instance import Instance, checksum, same_checksum

PROVED = "proved bound"  # a copy among a proof's arrays, under a name that no field can have
USERS_ROUNDING = 1e-4  # relative: an SINR loses digits where interference is nulled


def instance_of(store: Store, line: StoredInstance) -> Instance:
    """Turn a stored line back into an Instance, with its data if it came from a file."""
    data = None
    if line.version is None:
        arrays = store.arrays_at(line.arrays)
        arrays.pop("multipliers", None)
        data = join_sparse(arrays)
    stored = line.draw, line.defaults, line.built_in
    return Instance(
        line.problem, line.family, line.parameters, line.seed, line.version, data, *stored
    )


def rebuild(store: Store, line: StoredInstance, catalog: Catalog) -> Problem:
    """Build an instance's problem from its generator or stored numbers, and check it."""
    absent = absence(line, catalog)
    if absent:
        raise InputError(f"{absent} is not installed")
    instance = instance_of(store, line)
    if (instance.id, instance.digest) != (line.instance, line.digest):
        raise InputError("its parameters, its data or its digest have been changed")
    if line.version is not None:
        family = catalog.family(line.problem, line.family)
        if line.version != family.version:
            raise InputError(f"version {line.version} of its generator is not known")
        family.identity(line.parameters)
    problem = instance.build(catalog)
    if line.checksum is None or not same_checksum(checksum(problem, line.checksum), line.checksum):
        cause = "" if line.version is None else f". {best_known.cause_of_mismatch(line)}"
        raise InputError(f"it does not match the stored checksum{cause}")
    best_known.require_published_checksum(line)
    return problem


def stored_best_known(store: Store, held: InstanceRecords, catalog: Catalog) -> BestKnown:
    """Find an instance's best known values from its stored numbers, without checking them."""
    line = held.instance
    references = store.references_of(line).values()
    found = best_known.best_known_of(line, sense_of(line, catalog), references, held.records)
    if earlier.may_lack_a_scale(line, found.best, found.bound):
        with suppress(Exception):
            return replace(found, scale=rebuild(store, line, catalog)._objective_scale)
    return found


def _compare(name: str, stored: Any, found: float | None, floor: float = 0.0) -> None:
    """Raise InputError unless a stored number equals the recomputed one, up to rounding."""
    if found is None or not isinstance(stored, int | float):
        same = stored is found
    else:
        same = isclose(stored, found, rel_tol=SCORE_ROUNDING, abs_tol=SCORE_ROUNDING * floor)
    if not same:
        raise InputError(f"{name} is stored as {stored!r}, but comes out as {found!r}")


def _floor(problem: Problem) -> float:
    """Return the size below which rounding no longer shrinks with an objective or a bound."""
    return (problem._objective_scale or 0.0) * ZERO / SCORE_ROUNDING


def check_instance(store: Store, line: StoredInstance, problem: Problem) -> None:
    """Raise InputError unless the stored sizes, sense, scoring and bound fit the problem."""
    if line.sizes is None or not line.sizes.items() <= problem.sizes.items():
        raise InputError(f"its sizes are stored as {line.sizes}, but are {problem.sizes}")
    if line.sense not in (None, problem.sense):
        raise InputError(f"its sense is stored as {line.sense}, but is {problem.sense}")
    scored_on = problem.scored_on if isinstance(problem, Estimated) else None
    if line.scored_on != scored_on:
        raise InputError(f"its scored_on is stored as {line.scored_on}, but is {scored_on}")
    multipliers = floats.from_store(store.arrays_at(line.arrays).get("multipliers"))
    needs_them = kind_of(problem).multipliers is not Problem.multipliers
    may_be_gained = line.bound is None and "bound" not in vars(kind_of(problem))  # by inheritance
    if line.bound_skipped or may_be_gained or (multipliers is None and needs_them):
        _compare("its bound", line.bound, None)
    else:
        _compare("its bound", line.bound, bound_from(problem, multipliers), _floor(problem))


def _is_duration(value: Any) -> bool:
    return type(value) in (int, float) and isfinite(value) and value >= 0


def check_form(record: Record, line: StoredInstance) -> None:
    """Check the parts of a record that need no problem: its status, times and job count."""
    if record.status not in STATUSES:
        raise InputError(f"the status {record.status!r} is not known")
    if record.status != "ok":
        if record.arrays or record.objective is not None or record.gap is not None:
            raise InputError(f"its status is {record.status}, but it has an answer or a score")
        if record.bound is not None:
            _compare("bound", record.bound, line.bound)
    elif record.objective is None:
        raise InputError("its status is ok, but it has no objective")
    elif record.time_s is None and not record.self_reported:
        raise InputError("its status is ok, but it has no time")
    if record.time_s is not None and record.time_s <= 0:
        raise InputError(f"its time is {record.time_s!r}, which is not positive")
    for name in ("solver_time_s", "modelling_time_s", "cpu_time_s", "time_iqr_s", "repeats"):
        if not _is_duration(record.metrics.get(name, 0)):
            raise InputError(f"its {name} is {record.metrics[name]!r:.40}")
    if record.jobs is None or record.jobs < 1:
        raise InputError(f"its jobs is {record.jobs!r}")


def rescored(problem: Problem, arrays: Arrays, stored: float | None, bound: float | None) -> Result:
    """Score a stored answer again. Raise InputError unless it gives the `stored` objective."""
    answer = Answer.from_arrays({name: arrays.get(name) for name in problem.answer_axes})
    result = score(problem, answer, bound)
    if result.status != "ok":
        raise InputError(f"the stored answer is {result.status}: {result.message}")
    _compare("objective", stored, result.objective, max(abs(bound or 0), _floor(problem)))
    return result


def _check_users(stored: Arrays, problem: Problem, answer: Answer) -> None:
    """Raise InputError unless the answer gives the users' values that are stored with it."""
    found = users.users_in(users.as_arrays(problem, answer)) if stored else {}
    for name, values in stored.items():
        is_comparable = name in found and found[name].shape == values.shape
        if not (is_comparable and np.allclose(values, found[name], USERS_ROUNDING, equal_nan=True)):
            raise InputError(f"the stored {name} is not what the answer gives")


def check_record(record: Record, arrays: Arrays, problem: Problem, line: StoredInstance) -> None:
    """Raise InputError unless the stored answer gives the record's numbers."""
    bound = None if earlier.was_stored_without_a_bound(record) else line.bound
    result = rescored(problem, arrays, record.objective, line.bound)
    _compare("bound", record.bound, bound)
    has_gap = bound is not None or record.gap is not None
    if has_gap and not earlier.has_gap_to_zero(record, line.bound):
        gap = relative_gap(line.bound, record.objective, problem._objective_scale)
        _compare("gap", record.gap, gap, 4)
    for name, value in result.metrics.items():
        _compare(name, record.metrics.get(name), value, 1)
    if result.answer is not None:
        _check_users(users.users_in(arrays), problem, result.answer)


def check_reference(
    reference: Reference, arrays: Arrays, problem: Problem, line: StoredInstance, best: float | None
) -> None:
    """Check a reference answer or a proof by scoring its answer again.

    A proof's bound is not computed again. It must be as it was written, and no known answer may
    beat it.
    """
    if reference.objective is not None or arrays:
        rescored(problem, arrays, reference.objective, line.bound)
    _compare("bound", reference.bound, float(arrays[PROVED]) if PROVED in arrays else None)
    known = best_known.published_for(line)
    for objective in (best, reference.objective, known.objective if known else None):
        scale = problem._objective_scale
        if objective is not None and beats(problem.sense, objective, reference.bound, scale=scale):
            raise InputError(f"the objective {objective!r} beats its bound")
