"""Scoring answers that were computed elsewhere, on exported instances."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchsuite.errors import InputError
from benchsuite.formulations import Answer, validation
from benchsuite.formulations.problem import ANSWER_ARRAYS
from benchsuite.harness.fingerprint import digest
from benchsuite.harness.job import certified, record_of
from benchsuite.harness.measure import Result, score
from benchsuite.harness.runner import Finished, note_run
from benchsuite.harness.store import Store, pack
from benchsuite.instances import files
from benchsuite.instances.batch import Batch
from benchsuite.instances.export import SUFFIXES, stem
from benchsuite.instances.files.variable import reading
from benchsuite.instances.instance import Instance


def _read(path: Path) -> tuple[Answer, float | None]:
    values: dict[str, Any] = {}
    with reading(path):
        for variable in files.variables(path):
            if variable.name in (*ANSWER_ARRAYS, "time_s") and variable.load:
                validation.check_size(
                    variable.name, variable.shape, ("element",) * len(variable.shape)
                )
                value = variable.load()
                values[variable.name] = value.toarray() if hasattr(value, "toarray") else value
        seconds = values.pop("time_s", None)
        return Answer(**values), None if seconds is None else validation.positive("time_s", seconds)


def match(batches: Sequence[Batch], folder: Path) -> list[tuple[Instance, Path | None]]:
    """Each instance with its answer's file. A problem without any answer is left out."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    found = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in SUFFIXES}
    instances = {stem(one): one for batch in batches for one in batch.source.instances()}
    attempted = {instance.problem for name, instance in instances.items() if name in found}
    if not attempted:
        raise InputError(
            f"{folder} holds no answer to this suite: name each file like its exported "
            f"instance, such as {next(iter(instances))}.mat"
        )
    pairs = [(one, found.get(name)) for name, one in instances.items() if one.problem in attempted]
    for _, path in pairs:  # a file that cannot be read stops the command before it writes
        if path:
            _read(path)
    return pairs


def score_answers(
    store: Store, pairs: Sequence[tuple[Instance, Path | None]], name: str, command: str
) -> Iterator[Finished]:
    """A missing answer is an error, so that leaving out hard instances earns nothing."""
    if any(record["solver"] == name and "self_reported" not in record for record in store.records):
        raise InputError(f"{store.folder} holds measured records of '{name}'; use another name")
    provenance = note_run(store, command, {})
    for instance, path in pairs:
        problem, key = instance.build(), (instance.problem, instance.id)
        line = store.line_of(instance)
        if not line or "checksum" not in line:
            built = certified(instance, problem)
            store.add(store.instances, line := built.line, built.packed)
        result = Result("error", bound=line["bound"], message="no answer was given")
        if path:
            answer, seconds = _read(path)
            result = replace(score(problem, answer, line["bound"]), time_s=seconds)
        record = record_of(instance, name, result)
        record |= {"fingerprint": digest(record), "self_reported": True, "jobs": 1}
        old = store.records.get(*key, name)
        if old and old["fingerprint"] == record["fingerprint"]:
            yield Finished(instance, old, False)
            continue
        record["provenance"] = provenance
        store.add(store.records, record, pack(result.answer.arrays()) if result.answer else None)
        yield Finished(instance, record, True)
