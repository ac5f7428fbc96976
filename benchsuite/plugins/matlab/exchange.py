"""A problem as a MATLAB function sees it, and that function's reply as an answer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer, is_optional
from benchsuite.contract.problem import Problem
from benchsuite.errors import Infeasible, NoSolution, Skip, SolverError
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import is_sparse
from benchsuite.plugins.matlab.interpreter import to_bytes, to_text

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_OURS = {"benchsuite:skip": Skip, "benchsuite:nosolution": NoSolution}


class Field(NamedTuple):
    kind: str  # "double" for any numbers, or else the name of its class
    value: Array  # in whatever type it was stored


def as_struct(values: dict[str, Any]) -> dict[str, Any]:
    """Every number as a double, and None as []. What MATLAB could not hold is left out."""
    struct = {}
    for name, value in values.items():
        if not NAME.fullmatch(name):
            continue
        if value is None:
            struct[name] = np.empty((0, 0))
        elif is_sparse(value):
            struct[name] = value
        elif isinstance(value, int | float | complex | np.number | np.bool_ | np.ndarray):
            array = np.asarray(value)
            if array.dtype.kind in "biufc":
                struct[name] = array.astype(
                    complex if array.dtype.kind == "c" else float, copy=False
                )
    return struct


def as_options(options: dict[str, Any]) -> dict[str, Any]:
    texts = {name: to_bytes(value) for name, value in options.items() if isinstance(value, str)}
    truths = {name: np.bool_(value) for name, value in options.items() if isinstance(value, bool)}
    return as_struct(options) | texts | truths


@cache
def derived_names(kind: type[Problem]) -> list[str]:
    """The attributes that the problem computes when they are asked for."""
    members = {name: value for base in kind.__mro__[::-1] for name, value in vars(base).items()}
    return [
        name
        for name, member in members.items()
        if isinstance(member, property | cached_property)
        and NAME.fullmatch(name)
        and name not in vars(Problem)
    ]


def derive(problem: Problem, names: list[str]) -> tuple[dict[str, Any], float]:
    """These attributes, and the seconds that they took."""
    began = perf_counter()
    values = {name: getattr(problem, name) for name in names}
    return values, perf_counter() - began if names else 0.0


def _fields(sent: Any) -> dict[str, Field]:
    """What the driver's `portable` made of a value. One that is no struct has the name ""."""
    return {
        to_text(sent[f"name{n}"]): Field(to_text(sent[f"class{n}"]), sent[f"value{n}"])
        for n in range(1, int(sent["count"].item()) + 1)
    }


def _claim(name: str, field: Field | None, file: Path) -> float | None:
    if field is None or (field.kind == "double" and field.value.size == 0):
        return None
    if field.value.size != 1 or not np.isfinite(field.value).all():
        raise SolverError(f"{name} from {file.name} must be one number")
    return float(field.value.real.item())


def _given_fields(sent: Any, problem: Problem, file: Path) -> dict[str, Field]:
    wanted = list(problem.answer_shapes)
    given = _fields(sent)
    if "" in given:
        kind = given[""].kind
        if len(wanted) > 1 or kind != "double":
            raise SolverError(
                f"{file.name} returned a {'matrix' if kind == 'double' else kind}, not one struct "
                f"with {', '.join(wanted)}"
            )
        return {wanted[0]: given[""]}
    for name in wanted:
        alike = [other for other in given if other.lower() == name.lower() and other not in wanted]
        if name not in given and len(alike) == 1:
            given[name] = given.pop(alike[0])
        if name not in given and is_optional(problem.answer_shapes[name]):
            given[name] = Field("double", np.empty(0))
        if name not in given:
            has = ", ".join(given) or "no field"
            raise Infeasible(f"the answer of {file.name} has no {name} (it has {has})")
    return given


def as_answer(sent: Any, problem: Problem, file: Path) -> Answer:
    given = _given_fields(sent, problem, file)
    fields: dict[str, Any] = {}
    for name, shape in problem.answer_shapes.items():
        kind, value = given[name]
        if kind != "double":
            raise Infeasible(f"{name} from {file.name} is a {kind}, not numbers")
        alone = Answer.from_arrays({name: value})
        fields[name] = alone.checked(name, *shape, real=name in problem.real)
    iterations = _claim("iterations", given.get("iterations"), file)
    converged = _claim("converged", given.get("converged"), file)
    return Answer(
        iterations=None if iterations is None else int(iterations),
        converged=None if converged is None else bool(converged),
        **fields,
    )


def iterates(
    reply: dict[str, Any], problem: Problem, file: Path
) -> Iterator[tuple[int, float, Answer]]:
    """What the function recorded: each iterate's number, its seconds and its fields."""
    offset = 0
    for struct in reply["trace"].ravel():
        sent = struct[0, 0]
        with suppress(Infeasible):
            iterate = as_answer(sent, problem, file)
            count = int(sent["number"].item())
            if iterate.iterations is not None:
                offset = iterate.iterations - count
            yield count + offset, sent["seconds"].item(), iterate


def as_failure(reply: dict[str, Any], file: Path, own_files: set[str]) -> Exception:
    """With the innermost line of the user's own code."""
    message = " ".join(to_text(reply["message"]).split())
    identifier = to_text(reply["identifier"]).lower().replace("_", "")
    if identifier in _OURS:
        return _OURS[identifier](message)
    for frame in to_text(reply["frames"]).splitlines():
        line, _, path = frame.partition(" ")
        if Path(path).name in own_files and line.isdecimal():
            return SolverError(f"{message} ({Path(path).name}, line {line})")
    return SolverError(message if file.name in message else f"{message} ({file.name})")
