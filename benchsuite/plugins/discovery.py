"""Finding problems, families and solvers: built in, in users' files, and in installed packages."""

import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from benchsuite import formulations, package_data
from benchsuite.contract.catalog import Catalog, Definition, file_of, is_ours
from benchsuite.contract.registry import DEFINED, VETOES
from benchsuite.errors import InputError
from benchsuite.plugins import importing, precision
from benchsuite.plugins.importing import Source, import_source
from benchsuite.plugins.matlab.sources import solvers_below
from benchsuite.plugins.packing import Move
from benchsuite.plugins.parcels import Program

ENTRY_POINTS = "benchsuite.solvers"
LOCAL_FOLDER = Path("solvers")
WITHOUT_CHECKOUT = "BENCHSUITE_IGNORE_CHECKOUT"  # hides the user's own files in the checkout


def files_in(path: Path) -> list[Path]:
    """List a file itself, or a folder's Python and MATLAB files and the solvers below it.

    Names with _ or . first are helpers.
    """
    if not path.exists():
        raise InputError(f"the solver path {path} does not exist")
    if path.is_file():
        return [path.resolve()]
    found = [*sorted(path.glob("[!_.]*.py")), *sorted(path.glob("[!_.]*.m")), *solvers_below(path)]
    return [file.resolve() for file in found if file.is_file()]


@cache
def _built_in_definitions() -> list[Definition]:
    folder = Path(formulations.__file__).resolve().parent
    definitions = [found for found in DEFINED if file_of(found).is_relative_to(folder)]
    for file in package_data.built_in_adapters():
        imported = import_source(file)
        if imported.failed:
            raise InputError(f"the installation is damaged: {imported.warnings[0]}")
        definitions += imported.definitions
    return definitions


def built_in() -> Catalog:
    """Make a catalog of the built-in definitions. This runs no user's code."""
    catalog = Catalog()
    for definition in _built_in_definitions():
        catalog.add(definition)
    return catalog


def _take(catalog: Catalog, source: Source, definitions: Iterable[Definition]) -> None:
    for definition in definitions:
        rival = catalog.rival(definition)
        if rival is not None:
            own, other = importing.title(source), file_of(rival).name
            if isinstance(source, Path) and own == other:
                own, other = (f"{file.parent.name}/{own}" for file in (source, file_of(rival)))
            catalog.faults.append(
                f"{own} reuses the name '{definition.name}' of {other}, and that definition is "
                "ignored"
            )
            continue
        catalog.add(definition)
        if isinstance(source, Path) and source not in catalog.files:
            catalog.files.append(source)


def _load_matlab(catalog: Catalog, file: Path) -> None:
    from benchsuite.plugins.matlab.adapters import read_adapter

    try:
        _take(catalog, file, read_adapter(file, catalog))
    except (InputError, OSError) as error:
        catalog.faults.append(f"{file.name} failed to load: {error}")


def _is_matlab(source: Source) -> bool:
    return isinstance(source, Path) and source.suffix == ".m"


_BEING_LOADED: list[Catalog] = []


def _load(sources: Sequence[Source], roots: Sequence[Path]) -> Catalog:
    catalog = built_in()
    catalog.roots = list(roots)
    _BEING_LOADED.append(catalog)
    try:
        for source in sorted(sources, key=_is_matlab):  # last, as they name their problems
            if isinstance(source, Path) and _is_matlab(source):
                _load_matlab(catalog, source)
                continue
            imported = import_source(source)
            catalog.faults += imported.warnings
            _take(catalog, source, imported.definitions)
            if imported.working_folder and isinstance(source, Path):
                catalog.working_folders[source] = imported.working_folder
    finally:
        _BEING_LOADED.pop()
    catalog.faults = list(dict.fromkeys(catalog.faults))
    return catalog


def _packages() -> list[str]:
    from importlib.metadata import entry_points

    return list(dict.fromkeys(point.module for point in entry_points(group=ENTRY_POINTS)))


@dataclass(frozen=True)
class Plugins:
    """What a worker must load to know what the command knows."""

    files: Sequence[Path] = ()
    broken_packages: Sequence[str] = ()
    roots: Sequence[Path] = ()
    program: Program | None = None
    move: Move | None = None  # on a cluster,
    module_folders: Sequence[Path] = ()  # where the copies of the program's own modules are

    @classmethod
    def of(cls, catalog: Catalog) -> "Plugins":
        return cls(catalog.files, catalog.broken_packages, catalog.roots, catalog.program)

    def load(self) -> Catalog:
        packages = [name for name in _packages() if name not in self.broken_packages]
        sys.path += map(str, self.module_folders)
        if self.program is not None:
            precision.apply(self.program.precision)
        catalog = _load([*self.files, *packages], self.roots)
        if self.program is not None:
            self.program.restore_into(catalog, self.move)
        return catalog


def _distinct_files(paths: Iterable[Path]) -> list[Path]:
    """List the files of these paths, without the running script and without copies.

    A file is a copy if a built-in adapter or an earlier file has its name and content.
    """
    files = [file for path in paths for file in files_in(path)]
    script = Path(getattr(sys.modules.get("__main__"), "__file__", None) or "").resolve()
    seen = {(file.name, file.read_bytes()) for file in package_data.built_in_adapters()}
    distinct = []
    for file in files:
        content = file.name, file.read_bytes() if os.access(file, os.R_OK) else b""
        if content not in seen and file != script:
            seen.add(content)
            distinct.append(file)
    return distinct


def discover(paths: Iterable[Path] = (), *, local: bool = True) -> Catalog:
    """Load our definitions, then those of ./solvers, `paths`, the checkout and packages."""
    if os.environ.get(importing.NESTED):  # or else a file that starts a command would never end
        return built_in()
    folders = [LOCAL_FOLDER] if local and LOCAL_FOLDER.is_dir() else []
    checkout = [] if os.environ.get(WITHOUT_CHECKOUT) else [package_data.ADAPTERS]
    searched = [*folders, *paths, *checkout]
    sources: list[Source] = [*_distinct_files(searched), *_packages()]
    python = [source for source in sources if not _is_matlab(source)]
    left_out = {}
    if python:
        from benchsuite.plugins.trial_import import rehearse

        left_out = {found.source: found.warnings for found in rehearse(python) if not found.wanted}
    roots = [path.resolve() for path in searched if path.is_dir()]
    catalog = _load([source for source in sources if source not in left_out], roots)
    catalog.broken_packages = [source for source in left_out if isinstance(source, str)]
    catalog.faults += [warning for warnings in left_out.values() for warning in warnings]
    return catalog


def _refuse_built_in_names(definition: Definition) -> None:
    """Refuse a reserved name in a script or a notebook, where any other may be defined again."""
    if importing.HISTORY.under_way or package_data.is_built_in(file_of(definition)):
        return
    if built_in().rival(definition):
        raise InputError(f"'{definition.name}' is the name of a built-in one; choose another")


VETOES.append(_refuse_built_in_names)
_BY_FOLDER: dict[Path, tuple[Catalog, int]] = {}  # with how much of DEFINED each has seen


def _while_importing() -> Catalog:
    """Give the catalog for top-level code that calls the API while its file is imported.

    A second discovery would import that file again.
    """
    catalog = built_in()
    known: list[Definition] = []
    for outer in _BEING_LOADED:
        known += outer.definitions()
    for definition in [*known, *DEFINED[importing.HISTORY.under_way[0].first :]]:
        catalog.add(definition)
    return catalog


def current() -> Catalog:
    """Give the Python API's catalog: what is found from this folder, and the program's own."""
    if importing.HISTORY.under_way:
        return _while_importing()
    here = Path.cwd()
    catalog, seen = _BY_FOLDER.get(here) or (discover(), 0)
    said = len(catalog.faults) if seen else 0
    add_programs_own(catalog, seen)
    for fault in catalog.faults[said:]:
        warnings.warn(fault, stacklevel=3)
    _BY_FOLDER[here] = catalog, len(DEFINED)
    return catalog


def add_programs_own(catalog: Catalog, first: int = 0) -> None:
    for definition in DEFINED[first:]:
        if id(definition) not in importing.HISTORY.definitions and not is_ours(definition):
            catalog.add_from_program(definition)


def afresh(paths: Sequence[Path] = (), *, local: bool = True) -> Catalog:
    """Make the catalog that a command would find now, and add what the program defines."""
    if importing.HISTORY.under_way:
        raise InputError(
            "a file of solvers starts a run when it is imported; put that under `if __name__ == "
            '"__main__":`'
        )
    catalog = discover(paths, local=local)
    add_programs_own(catalog)
    return catalog


def adopt(catalog: Catalog) -> None:
    """Let the API in a worker see what the worker has loaded, without a discovery of its own."""
    _BY_FOLDER[Path.cwd()] = catalog, len(DEFINED)
