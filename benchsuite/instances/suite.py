"""Suite files. A key at the top of a file is the default for each of its `[[instances]]`."""

import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from benchsuite import shipped
from benchsuite.errors import InputError, unknown
from benchsuite.formulations import problem_named
from benchsuite.instances import batch
from benchsuite.instances.batch import Batch
from benchsuite.instances.families import family_named
from benchsuite.instances.files.text import read_text
from benchsuite.instances.files.variable import reading
from benchsuite.instances.parameters import Strict

FORMAT = 1
Seeds = (
    Annotated[int, Field(ge=1)] | Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]
)


class Shared(Strict):
    problem: str | None = None
    solvers: list[str] = Field(default_factory=list)
    seeds: Seeds = 1
    timeout: Annotated[float, Field(gt=0)] | None = None
    repeats: Annotated[int, Field(ge=0)] | None = None
    precision: Literal["double", "single"] = "double"
    stop_on_timeout: bool = False


class Top(Shared):
    format: int = FORMAT
    description: str = ""
    include: list[str] | str = Field(default_factory=list)
    instances: list[dict[str, Any]] = Field(default_factory=list)


class Entry(Shared):
    family: str | None = None
    file: str | None = None
    name: str | None = None
    var: dict[str, str] = Field(default_factory=dict)
    axes: str | list[str] | None = None
    set: dict[str, Any] = Field(default_factory=dict)


def locate(name: str, folder: Path = Path()) -> Path:
    """A path relative to `folder`, or else a built-in name."""
    if (path := folder / Path(name).expanduser()).is_file():
        return path
    if name in shipped.suites():
        return shipped.suites()[name]
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError(f"the suite file {path} does not exist")
    raise unknown("suite", name, shipped.suites())


def _top(path: Path) -> Top:
    try:
        table = tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    if (given := table.get("format", FORMAT)) != FORMAT:
        raise InputError(f"format = {given!r}, but this version of benchsuite reads {FORMAT}")
    return Top.parse(table, "suite key")


def _batch(values: dict[str, Any], top: Top, folder: Path) -> Batch:
    defaults = top.model_dump(include=set(Shared.model_fields))
    known = {key: value for key, value in values.items() if key in Entry.model_fields}
    entry = Entry.parse(defaults | known, "key")
    given = {key: value for key, value in values.items() if key not in known} | entry.set
    if entry.problem is None:
        raise InputError('the key "problem" is missing')
    kind = problem_named(entry.problem)
    if bool(entry.family) == bool(entry.file):
        for key in get_close_matches("family", given) + get_close_matches("file", given):
            raise unknown("key", key, Entry.model_fields)
        raise InputError('give either "family" or "file"')
    valid = (
        family_named(kind.name, entry.family).parameters.model_fields if entry.family else kind.axes
    )
    for key in given.keys() - valid.keys():
        raise unknown("key", key, [*Entry.model_fields, *valid])
    if isinstance(entry.seeds, int):
        batch.check_runs(entry.seeds)
    seeds = range(entry.seeds) if isinstance(entry.seeds, int) else list(dict.fromkeys(entry.seeds))
    # A list is a sweep, unless the argument is a vector.
    sweep = {
        k: v if isinstance(v, list) and not kind.axes.get(k) else [v] for k, v in given.items()
    }
    if entry.family:
        if misplaced := {"name", "var", "axes"} & known.keys():
            raise InputError(f'"{misplaced.pop()}" goes with "file", not with "family"')
        source = batch.generated(kind, entry.family, sweep, seeds)
    else:
        written = Path(str(entry.file).replace("\\", "/"))
        inside = not (written.is_absolute() or {"..", "~"} & set(written.parts))
        name = entry.name or (written.as_posix() if inside else written.name)
        axes = ",".join(entry.axes) if isinstance(entry.axes, list) else entry.axes
        path = folder / written.expanduser()
        source = batch.stored(
            kind, path, name=name, var=entry.var, axes=axes, sweep=sweep, seeds=seeds
        )
    settings = entry.timeout, entry.repeats, entry.precision, entry.stop_on_timeout
    return Batch(kind, source, entry.solvers, *settings)


def _batches(path: Path, parents: tuple[Path, ...], seen: set[Path]) -> Iterator[Batch]:
    if path.resolve() in parents:
        raise InputError(f"{path} includes itself")
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    with reading(path):
        top = _top(path)
        if not (top.include or top.instances):
            raise InputError("the suite has no [[instances]] and includes nothing")
        for name in [top.include] if isinstance(top.include, str) else top.include:
            yield from _batches(locate(name, path.parent), (*parents, path.resolve()), seen)
        for position, values in enumerate(top.instances, 1):
            try:
                yield _batch(values, top, path.parent)
            except InputError as error:
                raise InputError(f"[[instances]] {position}: {error}") from None


def load(path: Path) -> list[Batch]:
    batches, runs, names = [], 0, dict[tuple[str, str], str | None]()
    for found in _batches(path, (), set()):
        batches.append(found)
        runs += found.source.count * max(len(found.solvers), 1)
        batch.check_runs(runs)
        first = next(found.source.instances())
        if names.setdefault((first.problem, first.id), first.digest) != first.digest:
            raise InputError(
                f'{path}: two entries are called {first.family}; set name = "…" in one'
            )
    return batches
