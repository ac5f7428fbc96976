"""Importing one file or package of definitions, so that it disturbs nothing else."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from benchsuite import package_data
from benchsuite.contract.catalog import Definition, file_of
from benchsuite.contract.registry import DEFINED
from benchsuite.errors import describe_error
from benchsuite.plugins.content import is_own

Source = Path | str  # a file, or the module of an installed package
NESTED = "BENCHSUITE_IMPORTING"  # tells a command that a file's top-level code has started it
_PREFIX = "benchsuite.adapter_"


@dataclass
class Import:
    """What came of importing one source."""

    source: Source
    first: int  # the place in DEFINED at which its definitions start
    definitions: list[Definition] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failed: bool = False
    working_folder: Path | None = None  # if it changed to one

    def warn(self, text: str) -> None:
        named = f"{title(self.source)} {text}"
        if named not in self.warnings:
            self.warnings.append(named)


@dataclass
class History:
    """What this process has imported."""

    under_way: list[Import] = field(default_factory=list)
    definitions: set[int] = field(default_factory=set)  # their ids; any other is a program's
    of_helpers: dict[Path, list[Definition]] = field(default_factory=dict)  # by who imported them
    stamps: dict[str, tuple[int, int] | None] = field(default_factory=dict)  # of helpers' files


HISTORY = History()


def _stamp(module: str) -> tuple[int, int] | None:
    with suppress(OSError, KeyError, AttributeError, TypeError):
        status = os.stat(sys.modules[module].__file__ or "")  # noqa: PTH116
        return status.st_mtime_ns, status.st_size
    return None


def is_outdated(module: str) -> bool:
    """Tell whether a module's file has been edited since an adapter imported it."""
    return module in HISTORY.stamps and HISTORY.stamps[module] != _stamp(module)


def adapter_name(file: Path) -> str:
    """Name an adapter's module after its path, so that a solver's subprocess can import it."""
    return _PREFIX + bytes(file).hex()


def file_of_adapter(module: str) -> Path | None:
    if not module.startswith(_PREFIX):
        return None
    return Path(os.fsdecode(bytes.fromhex(module.removeprefix(_PREFIX))))


def title(source: Source) -> str:
    return source.name if isinstance(source, Path) else f"the installed package {source}"


def _execute(file: Path, module: ModuleType) -> None:
    """Run a file from its source, since cached bytecode can miss a quick edit."""
    module.__file__ = str(file)
    if not package_data.is_built_in(file) and str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for helpers; last, so that it shadows no library
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))


class _AdapterFinder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name.startswith(_PREFIX) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        file = file_of_adapter(module.__name__)
        assert file is not None
        HISTORY.under_way.append(Import(file, len(DEFINED)))
        try:
            _execute(file, module)
        finally:
            HISTORY.under_way.pop()


sys.meta_path.append(_AdapterFinder())


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """Send standard output to standard error, also that of native code and subprocesses."""
    with ExitStack() as restore:
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
            saved = os.dup(1)
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield


@contextmanager
def _contained(found: Import) -> Iterator[None]:
    """Undo a change of folder, and collect our own deprecation warnings."""
    here = Path.cwd()
    show = warnings.showwarning

    def collect(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is DeprecationWarning and str(message).startswith("benchsuite."):
            found.warn(f"uses a deprecated name: {message}")
        else:
            show(message, category, *place, **more)

    warnings.filterwarnings("default", r"benchsuite\.", DeprecationWarning)
    warnings.showwarning = collect
    HISTORY.under_way.append(found)
    os.environ[NESTED] = "1"
    try:
        with _printing_to_stderr():
            yield
    finally:
        HISTORY.under_way.pop()
        if not HISTORY.under_way:
            os.environ.pop(NESTED, None)
        warnings.showwarning = show
        if Path.cwd() != here:
            found.working_folder = Path.cwd()
            found.warn("changes the working folder as it is imported; only its solvers run there")
            os.chdir(here)


def _run(source: Source) -> None:
    """Import a plugin by its module's name, or execute its file as a new module."""
    if isinstance(source, str):
        import_module(source)
        return
    module = ModuleType(adapter_name(source))
    sys.modules[module.__name__] = module
    _execute(source, module)


def _module_of(definition: Any) -> str:
    return getattr(getattr(definition, "function", definition), "__module__", None) or ""


def import_source(source: Source) -> Import:
    found = Import(source, len(DEFINED))
    before = set(sys.modules)
    try:
        with _contained(found):
            _run(source)
    except (Exception, SystemExit) as error:
        files = [source] if isinstance(source, Path) else []
        found.warn(f"failed to import: {describe_error(error, *files)}")
        found.failed = True
    HISTORY.stamps.update(
        {name: _stamp(name) for name in sys.modules.keys() - before if is_own(name)}
    )
    HISTORY.stamps.pop(
        adapter_name(source) if isinstance(source, Path) else "", None
    )  # it is run anew
    made = DEFINED[found.first :]
    if isinstance(source, str):  # it may have been imported before, and then defines nothing now
        earlier = DEFINED[: found.first]
        made = [d for d in earlier if f"{_module_of(d)}.".startswith(f"{source}.")] + made
    if isinstance(source, Path):  # its helpers are executed only once, however often it is
        made = [d for d in HISTORY.of_helpers.get(source, []) if not found.failed] + made
        HISTORY.of_helpers[source] = [d for d in made if file_of(d) != source]
    HISTORY.definitions.update(map(id, made))
    # A helper that a failed file has imported is whole, and will not be executed again.
    whole = [d for d in made if isinstance(source, Path) and file_of(d) != source]
    found.definitions = whole if found.failed else made
    return found
