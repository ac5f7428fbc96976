"""Arrays in and out of .npz and .mat files: instances that `solve` reads back, and answers."""

import hashlib
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchsuite.contract import validation
from benchsuite.contract.answer import Answer
from benchsuite.contract.estimated import solver_view
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError
from benchsuite.files import formats
from benchsuite.files.choice import SEED
from benchsuite.files.variable import reading
from benchsuite.files.writing import is_device, replacing
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import dense, is_sparse, split_sparse

SUFFIXES = (".npz", ".mat")


def _is_portable(name: str) -> bool:
    return not (is_device(name) or name.endswith("."))


def file_name(text: str) -> str:
    """Turn text into a portable file name. A hash keeps apart names that lose characters."""
    plain = re.sub(r"[\[\],/]+", "_", text.replace("=", "")).strip("_")
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,150}", plain) and _is_portable(plain):
        return plain
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    letters = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:100]
    return f"{letters}_{digest}".lstrip("_")


def check_target(path: Path) -> None:
    """Check that arrays can be saved under this path, and create its folder."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot save {path}: the name must end in .npz or .mat")
    if path.is_dir():
        raise InputError(f"cannot save {path}: it is a folder")
    path.parent.mkdir(parents=True, exist_ok=True)


def save(path: Path, arrays: dict[str, Any]) -> None:
    with replacing(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, allow_pickle=False, **split_sparse(arrays))
        else:
            from scipy.io import savemat

            savemat(file, arrays, oned_as="column")


def _exported(problem: Problem) -> dict[str, Any]:
    """Return the arguments to export. With imperfect CSI, only the estimate is exported."""
    arrays: dict[str, Any] = {}
    for name, value in solver_view(problem).arguments().items():
        if isinstance(value, int):  # in MATLAB, an integer would round what it is multiplied with
            value = float(value)
        if is_sparse(value) and max(value.shape) <= validation.MAX_DENSE:
            value = value.toarray()
        arrays[name] = value
    return arrays


def save_problem(path: Path, problem: Problem, seed: int) -> None:
    save(path, _exported(problem) | {SEED: seed})


def save_stack(path: Path, problems: Sequence[Problem], seeds: Sequence[int]) -> None:
    """Save several draws in one file, with the draws as the first axis of each array.

    A number that all draws share stays one number.
    """
    draws = list(map(_exported, problems))
    arrays = {}
    for name in dict.fromkeys(name for draw in draws for name in draw):
        values: list[Any] = [draw.get(name) for draw in draws]
        if any(map(is_sparse, values)):
            raise InputError(f"{name} is sparse, and too large to be stacked")
        if any(value is None for value in values) or len(set(map(np.shape, values))) > 1:
            raise InputError(f"the draws differ in the shape of {name}, so they cannot be stacked")
        is_shared = np.ndim(values[0]) == 0 and len(set(values)) == 1
        arrays[name] = values[0] if is_shared else np.array(values)
    save(path, arrays | {SEED: np.array(seeds)})


def _load(path: Path, names: Collection[str]) -> dict[str, Any]:
    """Load the file's variables with these names, as dense arrays."""
    values = {}
    for variable in formats.variables(path):
        if variable.name in names and variable.load:
            validation.check_entries(variable.name, variable.shape)
            values[variable.name] = dense(variable.load())
    return values


def _seconds(value: Any) -> float:
    """Return `time_s` as a number, which must be positive."""
    seconds = validation.number("time_s", value)
    if seconds <= 0:
        raise InputError(f"time_s must be positive, not {seconds:g}")
    return seconds


class Offered(NamedTuple):
    """An answer from elsewhere, with the time that it claims."""

    answer: Answer
    seconds: float | None
    remark: str = ""


def load_answer(path: Path, kind: type[Problem]) -> Offered:
    with reading(path):
        values = _load(path, {*kind.answer_axes, "time_s"})
        seconds = _seconds(values.pop("time_s")) if "time_s" in values else None
        return Offered(Answer(**values), seconds)


def _by_draw(name: str, stack: Array, count: int) -> list[Any]:
    """Split a stacked array into one value for each of `count` draws."""
    if count == 1:
        return [stack]
    if stack.ndim and len(stack) == count:
        return list(stack)
    if stack.shape == (1, count):  # MATLAB's row of one number for each draw
        return list(stack.T)
    hint = ". Move that axis to the front" if count in stack.shape else ""
    raise InputError(
        f"{name} has shape {stack.shape}, but its first axis must be the {count} draws{hint}"
    )


def load_stack(path: Path, kind: type[Problem], seeds: Sequence[int]) -> list[Offered]:
    """Load the answers to these draws from one file.

    A single `time_s` is the time of the whole batch, and is divided equally among the draws.
    """
    count = len(seeds)
    with reading(path):
        values = _load(path, {*kind.answer_axes, "time_s", SEED})
        if not np.array_equal(np.ravel(values.pop(SEED, seeds)), seeds):
            raise InputError(f"its {SEED} lists other draws than the suite has")
        times: list[float | None] = [None] * count
        remark = ""
        if "time_s" in values:
            given = values.pop("time_s")
            if given.size == 1:
                times = [_seconds(given) / count] * count
                if count > 1:
                    remark = f"its time is an equal share of that for a batch of {count}"
            else:
                times = list(map(_seconds, _by_draw("time_s", given, count)))
        if not values:
            raise InputError(f"it has no field of an answer: {', '.join(kind.answer_axes)}")
        fields = {name: _by_draw(name, stack, count) for name, stack in values.items()}
    return [
        Offered(Answer(**{name: draws[n] for name, draws in fields.items()}), times[n], remark)
        for n in range(count)
    ]
