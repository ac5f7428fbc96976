"""Scoring answers that were computed elsewhere, on exported instances."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchsuite.contract.catalog import Catalog
from benchsuite.contract.estimated import kind_of
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, WrongInstance, describe_error
from benchsuite.files.export import SUFFIXES, Offered, load_answer, load_stack
from benchsuite.model.threads import one_thread
from benchsuite.plugins import fingerprint
from benchsuite.records import lines, plans
from benchsuite.records.aliases import stored_definitions
from benchsuite.records.best_known import require_checksum, require_published_checksum
from benchsuite.records.lines import Key, StoredInstance
from benchsuite.records.packing import pack
from benchsuite.records.provenance import note_run
from benchsuite.records.renewals import renewed, stored_renewals
from benchsuite.records.scoring import NO_SOLUTION, Result, score
from benchsuite.records.store import Store
from benchsuite.running import job as jobs
from benchsuite.running.freshness import stored_line
from benchsuite.running.runner import Finished, Request, keep_record
from benchsuite.running.searches import find_reference, has_reference
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance, checksum
from benchsuite.suites.points import Point, points_of

Offers = dict[Key, Callable[[], Offered]]  # by instance


def _stacked(point: Point, path: Path) -> Offers:
    """Read a file with the answers to all draws of one point."""
    found = load_stack(path, point.kind, point.seeds)
    return {draw.key: partial(found.__getitem__, n) for n, draw in enumerate(point.draws)}


def _offers_in_folder(points: Sequence[Point], folder: Path) -> Offers:
    """Find the answers in a folder, whose files are named after instances or stacks."""
    files = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in SUFFIXES}
    offers: Offers = {}
    for point in points:
        if point.stem in files:
            offers |= _stacked(point, files[point.stem])
        for draw in (draw for draw in point.draws if draw.stem in files):
            if draw.key in offers:
                raise InputError(f"{folder} answers {draw.id} twice: alone, and in a stack")
            offers[draw.key] = partial(load_answer, files[draw.stem], point.kind)
            offers[draw.key]()  # a file that cannot be read stops the command before it writes
    if not offers:
        raise InputError(
            f"{folder} holds no answer to this suite: name each file like its exported "
            f"instance, such as {points[0].draws[0].stem}.mat, or like its stack, such as "
            f"{points[0].stem}.npz"
        )
    return offers


def _offers_in_file(points: Sequence[Point], path: Path) -> Offers:
    """Read the answers in a single file. The suite must have exactly one point."""
    if len(points) > 1:
        raise InputError(
            f"the suite has {len(points)} points, and a file holds the answers to one. Give a "
            f"folder with a file for each, named like its stack, such as {points[0].stem}.npz"
        )
    (point,) = points
    if path.stem != point.stem and re.search(r"_v\d+_seeds\d+-\d+", path.stem):
        raise InputError(f"{path} is named after other draws than the suite's, {point.stem}")
    return _stacked(point, path)


def match(batches: Sequence[Batch], answers: Path, name: str) -> tuple[list[Batch], Offers]:
    """Return the batches with `name` as their solver, and its answers.

    A problem without any answer gets no solver.
    """
    if not answers.exists():
        raise InputError(f"{answers} does not exist")
    offers = (_offers_in_folder if answers.is_dir() else _offers_in_file)(
        points_of(batches), answers
    )
    attempted = {problem for problem, _ in offers}
    named = [replace(b, solvers=[name] if b.problem.name in attempted else []) for b in batches]
    return named, offers


def _ensure_stored(
    store: Store, instance: Instance, problem: Problem, definition: str | None, bounds: bool
) -> StoredInstance:
    """Store the instance if the folder lacks it, and return its line.

    With `bounds`, its bound and its reference answer are stored too.
    """
    line = stored_line(store, jobs.described(instance, definition))
    if line is not None and line.checksum is not None:
        require_checksum(line, checksum(problem, line.checksum), "in the folder")
    if line is not None and store.has_lost_arrays(line):
        bounds = bounds or not line.bound_skipped
        line = None
    if line is None or not line.is_complete(bounds):
        built = jobs.certified(instance, problem, definition, keep_data=True, bounds=bounds)
        require_published_checksum(built.line)
        line = store.add(store.instances, built.line, built.packed)
    stored = store.references_of(line).get("reference")
    is_wanted = store.has_lost_arrays(stored) if stored else bounds
    if is_wanted and has_reference(kind_of(problem)):
        found = jobs.found_for(
            line, "reference", find_reference(problem, instance.seed, line.bound)
        )
        store.add(store.references, found.line, found.packed)
    return line


def _score_instance(
    store: Store,
    catalog: Catalog,
    instance: Instance,
    definition: str | None,
    offers: Offers,
    bounds: bool,
) -> tuple[StoredInstance, Result]:
    """Score the answer given for one instance. Return the instance's line and the result."""
    line = jobs.described(instance, definition)
    try:
        problem = instance.build(catalog)
        line = _ensure_stored(store, instance, problem, definition, bounds)
        if instance.key not in offers:
            return line, Result("error", bound=line.bound, message="no answer was given")
        answer, seconds, remark = offers[instance.key]()
        given = answer.arrays().values()
        if given and not any(value.size for value in given):
            return line, Result(NO_SOLUTION, bound=line.bound)
        result = score(problem, answer, line.bound)
        return line, replace(result, time_s=seconds, message=result.message or remark)
    except WrongInstance:
        raise
    except Exception as error:
        if stored_line(store, line) is None:
            store.instances.append(line)
        return line, Result(
            "error", message=describe_error(error, catalog.problem(line.problem)._file)
        )


def score_answers(
    store: Store,
    catalog: Catalog,
    batches: Sequence[Batch],
    offers: Offers,
    request: Request,
) -> Iterator[Finished]:
    """Score and store the given answers, and yield a record for each instance.

    A missing answer is an error, so that leaving out hard instances earns nothing.
    """
    attempted = [batch for batch in batches if batch.solvers]
    name = attempted[0].solvers[0]
    if any(record.solver == name and not record.self_reported for record in store.records):
        raise InputError(f"{store.folder} holds measured records of '{name}'; use another name")
    definitions = renewed(stored_definitions(store, catalog), stored_renewals(store))
    plan = plans.new_plan(request.suite, batches, store.folder)
    tables = [{**table, "solvers": []} for table in plan.tables or ()]  # nothing here can run it
    progress = plans.Progress(store, replace(plan, tables=tables))
    distinct: dict[Key, tuple[Instance, bool]] = {}
    for batch in sorted(attempted, key=request.wants_bounds):
        distinct |= {x.key: (x, request.wants_bounds(batch)) for x in batch.source.instances()}
    for instance, bounds in distinct.values():
        with one_thread():
            definition = definitions.get(instance.definition_key)
            line, result = _score_instance(store, catalog, instance, definition, offers, bounds)
        record = jobs.record_of(line, name, result)
        record = replace(record, bound_skipped=line.bound_skipped)
        record = replace(record, fingerprint=fingerprint.digest(lines.as_dict(record)))
        old = store.records.get(*record.key)
        if old and old.fingerprint == record.fingerprint and not store.is_damaged(old):
            yield Finished(old, new=False)
            continue
        provenance = note_run(store, request.command, {})
        record = replace(
            record, self_reported=True, jobs=1, provenance=provenance, run=progress.begin()
        )
        packed = pack(result.answer.arrays()) if result.answer else None
        yield keep_record(store, record, packed, line.scale)
    progress.finish()
