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
_ERRORS_BY_IDENTIFIER = {"benchsuite:skip": Skip, "benchsuite:nosolution": NoSolution}


class Field(NamedTuple):
    kind: str  # "double" for any numbers, or else the name of its class
    value: Array  # in whatever type it was stored


def as_struct(values: dict[str, Any]) -> dict[str, Any]:
    """Convert values to a struct, with every number as a double and None as [].

    What MATLAB could not hold is left out.
    """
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
    """Convert options to a struct, with texts as bytes and booleans as logicals."""
    texts = {name: to_bytes(value) for name, value in options.items() if isinstance(value, str)}
    booleans = {name: np.bool_(value) for name, value in options.items() if isinstance(value, bool)}
    return as_struct(options) | texts | booleans


@cache
def derived_names(kind: type[Problem]) -> list[str]:
    """List the attributes that the problem computes on demand."""
    members = {name: value for base in kind.__mro__[::-1] for name, value in vars(base).items()}
    return [
        name
        for name, member in members.items()
        if isinstance(member, property | cached_property)
        and NAME.fullmatch(name)
        and name not in vars(Problem)
    ]


def derive(problem: Problem, names: list[str]) -> tuple[dict[str, Any], float]:
    """Compute these attributes. Return them and the seconds that it took."""
    began = perf_counter()
    values = {name: getattr(problem, name) for name in names}
    return values, perf_counter() - began if names else 0.0


def _fields(sent: Any) -> dict[str, Field]:
    """Decode what the driver's `portable` made of a value. A non-struct has the name ""."""
    return {
        to_text(sent[f"name{n}"]): Field(to_text(sent[f"class{n}"]), sent[f"value{n}"])
        for n in range(1, int(sent["count"].item()) + 1)
    }


def _reported_number(name: str, field: Field | None, file: Path) -> float | None:
    """Return a number that the solver reports, such as `iterations`, or None if absent."""
    if field is None or (field.kind == "double" and field.value.size == 0):
        return None
    if field.value.size != 1 or not np.isfinite(field.value).all():
        raise SolverError(f"{name} from {file.name} must be one number")
    return float(field.value.real.item())


def _given_fields(sent: Any, problem: Problem, file: Path) -> dict[str, Field]:
    """Match the returned fields to those of the problem's answer, ignoring case if needed."""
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
    """Convert what the function returned to an Answer, and check its types and shapes."""
    given = _given_fields(sent, problem, file)
    fields: dict[str, Any] = {}
    for name, shape in problem.answer_shapes.items():
        kind, value = given[name]
        if kind != "double":
            raise Infeasible(f"{name} from {file.name} is a {kind}, not numbers")
        alone = Answer.from_arrays({name: value})
        fields[name] = alone.checked(name, *shape, real=name in problem.real)
    iterations = _reported_number("iterations", given.get("iterations"), file)
    converged = _reported_number("converged", given.get("converged"), file)
    return Answer(
        iterations=None if iterations is None else int(iterations),
        converged=None if converged is None else bool(converged),
        **fields,
    )


def iterates(
    reply: dict[str, Any], problem: Problem, file: Path
) -> Iterator[tuple[int, float, Answer]]:
    """Yield each iterate that the function recorded: its number, seconds and answer."""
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
    """Convert a MATLAB error to an exception that names the user's innermost line."""
    message = " ".join(to_text(reply["message"]).split())
    identifier = to_text(reply["identifier"]).lower().replace("_", "")
    if identifier in _ERRORS_BY_IDENTIFIER:
        return _ERRORS_BY_IDENTIFIER[identifier](message)
    for frame in to_text(reply["frames"]).splitlines():
        line, _, path = frame.partition(" ")
        if Path(path).name in own_files and line.isdecimal():
            return SolverError(f"{message} ({Path(path).name}, line {line})")
    return SolverError(message if file.name in message else f"{message} ({file.name})")
