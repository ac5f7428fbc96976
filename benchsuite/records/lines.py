"""The lines of a result folder as typed values. This file alone turns them into JSON and back.

It checks their types itself, as pydantic refuses the text of a file name that is not UTF-8.
"""

import json
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import cache
from math import isfinite
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

FORMAT = 1
OWN_SUITE = "."  # the suite of a plan that runs a folder again in its place
Key = tuple[str, ...]
Place = list[int]  # the offset and the length of a line's arrays in arrays.bin


@dataclass(frozen=True)
class Record:
    """One solver on one instance."""

    problem: str
    instance: str
    solver: str
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    time_s: float | None
    metrics: dict[str, Any]
    message: str
    digest: str | None = None  # these two are the instance's, as it was then
    definition: str | None = None
    fingerprint: str | None = None
    uses: list[str] = field(default_factory=list)  # the inner solvers that it called
    code: dict[str, str] | None = None  # a hash of each of the user's solvers among it and those
    timeout_s: float | None = None
    memory_gb: float | None = None
    self_reported: bool = False
    bound_skipped: bool = False  # whether its instance's bound had been left out by then
    untraced: bool = False  # whether its iterates were left out, as one of very many draws
    interpreter: str | None = None
    jobs: int | None = None
    provenance: str | None = None
    run: str | None = None  # the id of its plan
    arrays: Place | None = None

    @property
    def key(self) -> Key:
        return self.problem, self.instance, self.solver


@dataclass(frozen=True)
class StoredInstance:
    """An instance as a folder stores it.

    From `sizes` on, the fields are None for an instance that could not be built.
    """

    problem: str
    instance: str
    family: str
    parameters: dict[str, Any]
    seed: int
    version: int | None
    draw: int | None
    digest: str | None  # of a file's numbers
    definition: str | None = None  # of the source of a user's problem or family
    sense: int | None = None
    sizes: dict[str, int] | None = None
    checksum: float | None = None
    bound: float | None = None
    bound_skipped: bool = False  # whether it was left out on request, with the reference answer
    built_in: bool = False  # set for a problem of ours whose name a user may have had first
    scale: float | None = None  # of its objectives, against which gaps to zero are measured
    defaults: dict[str, Any] | None = None  # the parameters that its name leaves out
    scored_on: str | None = None  # "truth" or "estimate", if solvers were given an estimate
    arrays: Place | None = None  # the bound's multipliers, and a file's numbers

    @property
    def key(self) -> Key:
        return self.problem, self.instance

    def is_complete(self, bounds: bool = True) -> bool:
        """Tell whether it was built and, if `bounds` are wanted, has any bound on offer."""
        if bounds and self.bound_skipped:
            return False
        return self.checksum is not None and (self.bound is not None or self.sense is not None)


@dataclass(frozen=True)
class Reference:
    """The suite's own answer to an instance. A proof's answer comes with a tighter bound."""

    problem: str
    instance: str
    kind: str  # "reference" or "proof"
    objective: float | None  # None if the search failed, and `message` says why
    bound: float | None = None
    nodes: int | None = None
    time_s: float | None = None
    message: str = ""
    no_solution: bool = False  # whether the search said that it has found none
    digest: str | None = None
    definition: str | None = None
    arrays: Place | None = None

    @property
    def key(self) -> Key:
        return self.problem, self.instance, self.kind


@dataclass(frozen=True)
class DataFile:
    name: str
    place: str  # a hash of its path from the result folder
    stamp: str  # a hash of its bytes
    axes: str  # how it was read
    draws: int


@dataclass(frozen=True)
class PlanEntry:
    """A part of a plan: solvers to run on the instances whose ids are `prefix/seed`."""

    problem: str
    prefix: str
    seeds: list[list[int]]  # ranges, each as its first seed and the one after its last
    solvers: list[str]
    file: DataFile | None = None


@dataclass(frozen=True)
class Plan:
    """What one command set out to do. It is written again, with `lines`, when that is done."""

    id: str
    nonce: str
    suite: str | None  # None where there is no suite file
    entries: list[PlanEntry]
    lines: dict[str, int] | None = None  # how many each file of the folder had by then
    tables: list[dict[str, Any]] | None = None  # the entries of its suite
    labels: dict[str, str] | None = None  # solvers' names in figures and tables
    # What users' code declares for figures, by "problem" or "problem/family".
    axis_labels: dict[str, dict[str, str]] | None = None
    decibel_units: dict[str, dict[str, str]] | None = None
    code: dict[str, str] | None = None  # a hash of each of the user's solvers, as it was then
    # How often each of the user's definitions has given other results although its hash was the
    # same. That count is part of its hash from then on.
    renewals: dict[str, int] | None = None

    @property
    def key(self) -> Key:
        return (self.id,)


@dataclass(frozen=True)
class Provenance:
    """Where and how records were made. `id` is a hash of the facts, which stand beside it."""

    id: str
    facts: dict[str, Any]

    @property
    def key(self) -> Key:
        return (self.id,)


Line = Record | StoredInstance | Reference | Plan | Provenance
L = TypeVar("L", bound=Line)


class Malformed(ValueError):
    """A line that is not what its file should hold."""


class OtherFormat(Exception):
    """A line of another version of the format."""


@cache
def _defaults(kind: Any) -> dict[str, Any]:
    """Map each field, in order, to its default. A required field maps to MISSING."""
    return {
        f.name: f.default if f.default_factory is MISSING else f.default_factory()
        for f in fields(kind)
    }


def plain(value: Any) -> Any:
    """Convert a value to JSON's types.

    A field at its default is left out, unless the default has a meaning there.
    """
    if isinstance(value, str | int | float | dict | None):
        return value
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, Provenance):
        return {"id": value.id} | value.facts
    kind: Any = type(value)
    kept = set()
    if isinstance(value, Record) and value.status == "memory":
        kept.add("memory_gb")
    if isinstance(value, StoredInstance) and value.checksum is not None:
        kept.add("bound")
    return {
        name: plain(getattr(value, name))
        for name, default in _defaults(kind).items()
        if name in kept or getattr(value, name) != default
    }


def as_dict(line: Line) -> dict[str, Any]:
    return {"format": FORMAT} | plain(line)


def to_json(line: Line) -> str:
    return json.dumps(as_dict(line), allow_nan=False, separators=(",", ":"))


def _exact_type_reader(kind: Any) -> Callable[[Any], Any]:
    """Build a reader that accepts only this type. A float must be finite, and may be an int."""

    def read(value: Any) -> Any:
        if kind is float and type(value) is int and abs(value) < 1e300:
            return float(value)
        if type(value) is not kind or (isinstance(value, float) and not isfinite(value)):
            raise Malformed(f"cannot be {json.dumps(value):.40}")
        return value

    return read


def _dataclass_reader(kind: Any) -> Callable[[Any], Any]:
    """Build a reader that checks a JSON object field by field, and makes the dataclass."""
    readers = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
    as_object = _exact_type_reader(dict)

    def read(value: Any) -> Any:
        given = as_object(value)
        values = {}
        for name, default in _defaults(kind).items():
            if name in given:
                try:
                    values[name] = readers[name](given[name])
                except Malformed as error:
                    raise Malformed(f"{name} {error}") from None
            elif default is MISSING:
                raise Malformed(f"lacks {name}")
        return kind(**values)

    return read


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """Return a function that checks a JSON value against this type, and converts it."""
    if kind is Any:
        return lambda value: value
    if is_dataclass(kind):
        return _dataclass_reader(kind)
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is None:
        return _exact_type_reader(kind)
    if origin is UnionType:
        present = _reader(arguments[0])
        return lambda value: None if value is None else present(value)
    container, item = _exact_type_reader(origin), _reader(arguments[-1])
    if origin is list:
        return lambda value: [item(one) for one in container(value)]
    return lambda value: {name: item(one) for name, one in container(value).items()}


def from_json(kind: type[L], text: bytes) -> L:
    """Parse one line of a file. Raise Malformed or OtherFormat if it cannot be read."""
    try:
        values = json.loads(text)
    except (ValueError, RecursionError):
        raise Malformed("it is not JSON") from None
    if not isinstance(values, dict) or "format" not in values:
        raise Malformed("lacks format")
    version = values.pop("format")
    if version != FORMAT:
        raise OtherFormat(version)
    if kind is Provenance:
        values = {"id": values.pop("id", None), "facts": values}
    wanted: Any = kind
    return _reader(wanted)(values)
