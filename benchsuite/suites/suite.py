"""Suite files. A key at the top of a file is the default for each of its `[[instances]]`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from glob import glob
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from benchsuite import package_data
from benchsuite.contract import settings
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, unknown
from benchsuite.files.selection import Selection, split_axes
from benchsuite.files.text import read_toml
from benchsuite.files.variable import reading
from benchsuite.suites import batch
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance
from benchsuite.suites.writing import FORMAT
from benchsuite.system.home import expanded

_FILE_KEYS = {"name", "var", "axes", "draws", "conjugate", "columns", "layout"}
Natural = Annotated[int, Field(ge=0)]
Seeds = Annotated[int, Field(ge=1)] | Annotated[list[Natural], Field(min_length=1)]
# The instances that a result folder holds of a problem, under these prefixes of their ids.
StoredIn = Callable[[Path, str, list[str]], list[Instance]]


class Shared(BaseModel):
    """A table of a suite file: no unknown keys, no NaN, no silent conversions."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    problem: str | None = None
    solvers: list[str] = Field(default_factory=list)
    seeds: Seeds = 1
    timeout: Annotated[float, Field(gt=0)] | None = None
    repeats: Natural = batch.REPEATS
    precision: Literal["double", "single"] = "double"
    stop_on_timeout: bool = False
    bounds: bool = True

    @classmethod
    def parse(cls, values: dict[str, Any], kind: str) -> Self:
        if unknown_keys := values.keys() - cls.model_fields.keys():
            raise unknown(kind, next(iter(unknown_keys)), cls.model_fields)
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"{kind} {first['loc'][0]} = {first['input']!r:.60}: {first['msg']}"
            ) from None


class Top(Shared):
    format: int = FORMAT
    description: str = ""
    labels: dict[str, str] = Field(default_factory=dict)
    include: list[str] | str = Field(default_factory=list)
    instances: list[dict[str, Any]] = Field(default_factory=list)
    benchmarks: dict[str, Any] = Field(default_factory=dict)  # read by benchmarks/, not by a run


class SuiteEntry(Shared):
    family: str | None = None
    file: str | list[str] | None = None
    name: str | None = None
    var: dict[str, str | list[str]] = Field(default_factory=dict)
    axes: str | list[str] | dict[str, str | list[str]] | None = None
    layout: str | None = None
    draws: str | None = None
    conjugate: bool = True
    columns: bool = False
    set: dict[str, Any] = Field(default_factory=dict)


def locate(name: str, folder: Path = Path()) -> Path:
    """Find a suite file by its path relative to `folder`, or else by a built-in name."""
    path = folder / expanded(name)
    if path.is_file():
        return path
    if name in package_data.suites():
        return package_data.suites()[name]
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError(f"the suite file {path} does not exist")
    raise unknown("suite", name, package_data.suites())


def _included(name: str, folder: Path) -> list[Path]:
    """Find the suite files that an `include` names. A name with * may match several."""
    matches = sorted(glob(name, root_dir=folder)) if "*" in name else []  # noqa: PTH207
    return [folder / match for match in matches] or [locate(name, folder)]


def _top(table: dict[str, Any]) -> Top:
    """Check and parse the top level of a suite."""
    version = table.get("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"format = {version!r}, but this version of benchsuite reads {FORMAT}")
    top = Top.parse(table, "suite key")
    if not (top.include or top.instances):
        raise InputError("the suite has no [[instances]] and includes nothing")
    return top


def _seeds(entry: SuiteEntry) -> Sequence[int]:
    if isinstance(entry.seeds, list):
        return list(dict.fromkeys(entry.seeds))
    batch.check_runs(entry.seeds)
    return range(entry.seeds)


def _with_commas(value: str | list[str]) -> str:
    return value if isinstance(value, str) else ",".join(value)


def _as_flags(axes: str | list[str] | dict[str, str | list[str]] | None) -> list[str]:
    """Convert an entry's `axes` to the values that `--axes` would take."""
    if isinstance(axes, dict):
        return [f"{name}={_with_commas(names)}" for name, names in axes.items()]
    if isinstance(axes, list) and any("=" in text for text in axes):
        return axes
    return [] if axes is None else [_with_commas(axes)]


def _public_name(path: Path) -> str:
    """Return the path as instances' ids show it: only its name if it leaves the folder."""
    outside = path.anchor or {"..", "~"} & set(path.parts)
    return path.name if outside else path.as_posix()


def _from_file(
    kind: type[Problem], entry: SuiteEntry, given: dict[str, Any], folder: Path
) -> batch.FromFile:
    """Read the instances of an entry that has a `file`."""
    if "columns" in given.keys() - kind.axes.keys():
        raise InputError(f"key columns = {given['columns']!r:.60}: give true or false")
    for key in given:
        batch.require_settable(kind, key, "key", [*SuiteEntry.model_fields, *kind.axes])
    sweep = {}
    for key, value in given.items():  # a list is a sweep, unless it is a vector as it stands
        is_vector = kind.axes.get(key)
        sweep[key] = value if isinstance(value, list) and not is_vector else [value]
    files = [entry.file] if isinstance(entry.file, str) else entry.file or []
    written = [Path(file.replace("\\", "/")) for file in files]
    name = entry.name or "+".join(map(_public_name, written))
    axes, axes_of = split_axes(_as_flags(entry.axes))
    selection = Selection(
        var={argument: _with_commas(names) for argument, names in entry.var.items()},
        axes=axes,
        axes_of=axes_of,
        layout=entry.layout,
        draws=entry.draws,
        conjugate=entry.conjugate,
        columns=entry.columns,
    )
    paths = [folder / expanded(path) for path in written]
    return batch.stored(kind, paths, name, selection, sweep, _seeds(entry))


def _names_own_bounds(values: dict[str, Any], catalog: Catalog) -> bool:
    """Tell whether the entry's problem or family has its own `bounds`."""
    problem, family = str(values["problem"]), str(values.get("family"))
    kind = catalog.problems.get(problem)
    return kind is not None and batch.has_own_bounds(kind, catalog.find_family(problem, family))


def _batch(
    values: dict[str, Any], top: Top, folder: Path, catalog: Catalog, stored_in: StoredIn | None
) -> Batch:
    """Build the batch for one `[[instances]]` entry, with defaults from the top level."""
    defaults = top.model_dump(include=set(Shared.model_fields))
    known = {key: value for key, value in values.items() if key in SuiteEntry.model_fields}
    if not isinstance(known.get("columns"), bool) or "family" in known:
        known.pop("columns", None)  # a parameter of that name, as of a planar array
    if not isinstance(known.get("layout"), str) or "family" in known:
        known.pop("layout", None)
    if _names_own_bounds(defaults | known, catalog):
        known.pop("bounds", None)
    entry = SuiteEntry.parse(defaults | known, "key")
    given = {key: value for key, value in values.items() if key not in known} | entry.set
    if entry.problem is None:
        raise InputError('the key "problem" is missing')
    kind = catalog.problem(entry.problem)
    source: batch.Generated | batch.FromFile | batch.Listed
    if stored_in and list(given) == ["stored"] and not (entry.family or entry.file):
        prefixes = given["stored"] if isinstance(given["stored"], list) else [given["stored"]]
        source = batch.Listed(stored_in(folder, kind.name, list(map(str, prefixes))))
    elif bool(entry.family) == bool(entry.file):
        if misspelled := get_close_matches("family", given) + get_close_matches("file", given):
            raise unknown("key", misspelled[0], SuiteEntry.model_fields)
        raise InputError('give either "family" or "file"')
    elif entry.family:
        family = catalog.family(kind.name, entry.family)
        unknown_keys = given.keys() - family.parameters.keys() - family.settings.keys()
        if misplaced := (known.keys() | unknown_keys) & _FILE_KEYS:
            key = next(iter(misplaced))
            raise InputError(f'"{key}" goes with "file", not with "family"')
        if unknown_keys:
            key = next(iter(unknown_keys))
            settings.reject_unsupported_setting(kind, key)
            raise unknown(
                "key", key, [*SuiteEntry.model_fields, *family.parameters, *family.settings]
            )
        sweep = {key: value if isinstance(value, list) else [value] for key, value in given.items()}
        source = batch.generated(family, sweep, _seeds(entry))
    else:
        source = _from_file(kind, entry, given, folder)
    return Batch(
        kind,
        source,
        entry.solvers,
        timeout=entry.timeout,
        repeats=entry.repeats,
        precision=entry.precision,
        stop_on_timeout=entry.stop_on_timeout,
        bounds=entry.bounds,
    )


def named_labels(labels: dict[str, str], catalog: Catalog) -> dict[str, str]:
    """Key the labels by the solver names that records use.

    A key that names no solver is kept, since it may name scored answers.
    """
    named = {}
    for spec, text in labels.items():
        with suppress(InputError):
            spec = catalog.choose(spec).spec
        named[spec] = text
    return named


class _Loader:
    def __init__(self, catalog: Catalog, stored_in: StoredIn | None) -> None:
        self._catalog = catalog
        self._stored_in = stored_in
        self._seen: set[Path] = set()

    def file(self, path: Path, parents: tuple[Path, ...] = ()) -> Iterator[Batch]:
        """Yield a suite file's batches, unless the file has been included already."""
        if path.resolve() in parents:
            raise InputError(f"{path} includes itself")
        if path.resolve() not in self._seen:
            self._seen.add(path.resolve())
            with reading(path):
                yield from self.table(read_toml(path), path.parent, (*parents, path.resolve()))

    def table(
        self, table: dict[str, Any], folder: Path, parents: tuple[Path, ...] = ()
    ) -> Iterator[Batch]:
        """Yield the batches of a suite's includes, and then those of its own entries."""
        top = _top(table)
        labels = named_labels(top.labels, self._catalog)
        for name in [top.include] if isinstance(top.include, str) else top.include:
            for path in _included(name, folder):
                for found in self.file(path, parents):
                    yield replace(found, labels=found.labels | labels)
        for position, values in enumerate(top.instances, 1):
            try:
                found = _batch(values, top, folder, self._catalog, self._stored_in)
            except InputError as error:
                raise InputError(f"[[instances]] {position}: {error}") from None
            yield replace(found, labels=labels)


def _checked(found_batches: Iterator[Batch], title: object) -> list[Batch]:
    """Collect the batches. Refuse too many runs, and different file data under one name."""
    batches = []
    runs = 0
    readings: dict[tuple[str, str], Any] = {}  # of files, by problem and group
    for found in found_batches:
        batches.append(found)
        runs += found.source.count * max(len(found.solvers), 1)
        batch.check_runs(runs)
        source = found.source
        if isinstance(source, batch.FromFile):
            for group in source.groups():
                first = readings.setdefault((source.problem, group.prefix), source.reading)
                if first != source.reading:
                    raise InputError(
                        f'{title}: two entries are called {source.name}; set name = "…" in one'
                    )
    return batches


def load(path: Path, catalog: Catalog, stored_in: StoredIn | None = None) -> list[Batch]:
    """Read a suite file, and those that it includes, as batches."""
    return _checked(_Loader(catalog, stored_in).file(path), path)


def from_table(
    table: dict[str, Any], folder: Path, catalog: Catalog, stored_in: StoredIn | None = None
) -> list[Batch]:
    """Read a dict as batches, as if it were a suite file in `folder`."""
    return _checked(_Loader(catalog, stored_in).table(table, folder), "the suite")
