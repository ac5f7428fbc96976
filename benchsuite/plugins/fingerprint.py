"""What results depend on: source files, the files that these import or open, and libraries."""

import ast
import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog, Content, Definition, is_ours, key_of
from benchsuite.contract.families import Family
from benchsuite.contract.problem import Problem
from benchsuite.contract.registry import DEFINED
from benchsuite.contract.solvers import Solver, is_problem
from benchsuite.earlier.modules import MOVED
from benchsuite.plugins.content import is_installed
from benchsuite.suites.instance import definition_key

_NUMERICAL = re.compile(r"benchsuite\.(model|autodiff|formulations)\.")  # the rest is machinery
# An import statement as our formatter leaves it. Parsing our whole modules takes ten times as long.
_OWN_IMPORT = re.compile(rb"(?m)^ *((?:from [\w.]+ )?import (?:\([^)]*\)|.+))")
WITHOUT_JIT = " without JIT"  # after Numba's version


def digest(value: object) -> str:
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:12]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:12]
    except OSError:
        return "unreadable"


def code_digest(path: Path) -> str:
    """Hash a file, but for the comments and docstrings of a Python file."""
    with suppress(OSError, SyntaxError, ValueError):
        if path.suffix == ".py":
            tree = ast.parse(path.read_bytes())
            for node in ast.walk(tree):
                if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                    node.value.value = None
            return digest(ast.unparse(tree))
    return file_digest(path)


def _source(path: Path) -> bytes:
    """Read a source file. Code from a notebook or a prompt has none."""
    return path.read_bytes() if path.is_file() else b""


def _statements(body: Iterable[ast.AST], in_functions: bool) -> Iterator[ast.AST]:
    for node in body:
        yield node
        if in_functions or not isinstance(node, ast.FunctionDef):
            for block in ("body", "orelse", "finalbody", "handlers", "cases"):
                yield from _statements(getattr(node, block, ()), in_functions)


@cache
def _imports(source: bytes, package: str, in_functions: bool = True) -> frozenset[str]:
    """Find every module that the source may import."""
    names: set[str] = set()
    with suppress(SyntaxError, ValueError):  # compiled or broken: it is hashed all the same
        for node in _statements(ast.parse(source).body, in_functions):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = package.rsplit(".", node.level - 1)[0] if node.level else ""
                base = ".".join(filter(None, (above, node.module)))
                names.add(base)
                names.update(f"{base}.{alias.name}" for alias in node.names)
    return frozenset(MOVED.get(name, name) for name in names if name)


def _specs(name: str) -> Iterator[ModuleSpec]:
    """Find a module and the packages above it, without running any of them."""
    top, *rest = name.split(".")
    spec = None
    with suppress(ImportError, ValueError):
        spec = find_spec(top)
    while spec is not None:
        yield spec
        if not rest or not spec.submodule_search_locations:
            return
        inner = PathFinder.find_spec(rest[0], list(spec.submodule_search_locations))
        if inner is not None:
            inner.name = f"{spec.name}.{rest.pop(0)}"
        spec = inner


@cache
def _own_module(name: str) -> Path | None:
    """Find the file of one of our numerical modules. A package's own file does not count."""
    file = package_data.PACKAGE.parent / f"{name.replace('.', '/')}.py"
    return file if _NUMERICAL.match(name) and file.is_file() else None


@cache
def _built_in_imports(name: str, file: Path) -> frozenset[str]:
    """List what one of our modules imports for solvers, which call no problem's bound or proof."""
    source, package = file.read_bytes(), name.rpartition(".")[0]
    if file.name == "problem.py":
        return _imports(source, package, in_functions=False)
    return _imports(b"\n".join(_OWN_IMPORT.findall(source)), package)


@cache
def _owners() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


@cache
def _distribution(name: str) -> tuple[str, str, list[str]] | None:
    """Read the name, the version and the plain requirements of an installed distribution."""
    try:
        found = metadata.distribution(name)
    except (metadata.PackageNotFoundError, ValueError):
        return None
    # Read directly: parsing the long descriptions that follow these lines would take longer.
    text = found.read_text("METADATA") or found.read_text("PKG-INFO") or ""
    fields = re.findall(r"^([\w-]+): (.*)$", text.partition("\n\n")[0], re.MULTILINE)
    plain = [line for key, line in fields if key == "Requires-Dist" and "extra" not in line]
    first = dict(reversed(fields))
    required = [re.split(r"[^\w.-]", line)[0] for line in plain]
    return first.get("Name", name).lower(), first.get("Version", ""), required


def _is_jit_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


@dataclass
class Dependencies:
    """Installed libraries count by their version, and any other module by its source."""

    sources: dict[str, Path] = field(default_factory=dict)  # by module
    libraries: dict[str, str] = field(default_factory=dict)
    _installed: set[str] = field(default_factory=set)  # the libraries' packages that were met

    def add_library(self, name: str) -> None:
        """Add a library with its requirements, since CVXPY's results are Clarabel's."""
        found = _distribution(name)
        if found is None or found[0] in self.libraries:
            return
        proper_name, version, requirements = found
        if proper_name == "numba" and _is_jit_disabled():
            version += WITHOUT_JIT
        self.libraries[proper_name] = version
        for required in requirements:
            self.add_library(required)

    def _add_source(self, name: str, file: Path, package: str, own: str) -> None:
        if name in self.sources or not file.is_file():
            return
        self.sources[name] = file
        self.add_modules(_imports(file.read_bytes(), package), own)

    def add_modules(self, names: Iterable[str], own: str) -> None:
        """Add these modules. `own` is the installed package of the definition itself, if any."""
        for name in names:
            top = name.partition(".")[0]
            if top == "benchsuite":
                file = _own_module(name)
                if file is not None and name not in self.sources:
                    self.sources[name] = file
                    self.add_modules(_built_in_imports(name, file), own)
            elif top not in sys.stdlib_module_names and top != "__main__":
                self._add_foreign(name, top, own)

    def _add_foreign(self, name: str, top: str, own: str) -> None:
        if top in self._installed and top != own:
            return
        for spec in _specs(name):
            origin = Path(spec.origin or "")
            if spec.name == top:
                installed = origin.is_absolute() and is_installed(origin)
                if _distribution(top):
                    self.add_library(top)
                elif installed or not origin.is_file():
                    for owner in _owners().get(top, []):
                        self.add_library(owner)
                if installed and top != own:
                    self._installed.add(top)
                    return
            self._add_source(spec.name, origin, spec.parent or "", own)

    def add_file(self, file: Path, module: str) -> None:
        """Add what a file imports, but not the file itself."""
        if file.suffix != ".m":
            self.add_modules(_imports(_source(file), ""), module.partition(".")[0])


def opened_files(definition: Solver | Family) -> dict[str, Path]:
    """List the files that a definition declares, with those in its declared folders."""
    found = {}
    for place, path in enumerate(definition.files):
        inside = sorted(path.rglob("*")) if path.is_dir() else [path]
        for file in inside:
            if not file.is_dir() and "__pycache__" not in file.parts:
                found[f"{place} {file.relative_to(path.parent).as_posix()}"] = file
    return found


@cache
def built_in_problems() -> list[type[Problem]]:
    problems = filter(is_problem, DEFINED)
    return [kind for kind in problems if package_data.is_built_in(kind._file)]


def named_modules(solver: Solver, content: Content | None) -> set[str]:
    """List the modules that a solver uses beside those that its file imports."""
    of_problem = (base.__module__ for base in solver.problem.__mro__)
    return {*solver.requires, *of_problem, *(content.modules if content else ())}


def of_solver(solver: Solver, content: Content | None = None) -> Dependencies:
    """Find what a solver's results depend on.

    A user's solver does not depend on the source of our problems or of the MATLAB driver, so that
    its records outlive an upgrade.
    """
    found = Dependencies(opened_files(solver))
    if content is None:
        found.sources[""] = solver.file
        found.add_file(solver.file, solver.function.__module__ or "")
    modules = named_modules(solver, content)
    if not is_ours(solver):
        modules -= {base.__module__ for kind in built_in_problems() for base in kind.__mro__}
    found.add_modules(sorted(modules), "")
    if _is_jit_disabled():  # any solver may reach a kernel, through its problem's methods
        found.add_library("numba")
    if solver.file.suffix == ".m":
        from benchsuite.plugins.matlab.interpreter import installation

        found.libraries["interpreter"] = digest(installation())
    return found


def _without_solvers(source: bytes) -> bytes:
    """Cut the solvers out of a source file.

    Work on a solver then leaves alone the records of other solvers on the problem in that file.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    lines = source.splitlines()
    for node in reversed(tree.body):
        if not isinstance(node, ast.FunctionDef) or node.name in used:
            continue
        marks = [ast.unparse(mark) for mark in node.decorator_list]
        if marks and all(re.match(r"(\w+\.)?solver\(", mark) for mark in marks):
            del lines[node.decorator_list[0].lineno - 1 : node.end_lineno]
    return b"\n".join(line for line in lines if line.strip())


def _defining_parts(catalog: Catalog, kind: type[Problem], family: Family | None) -> list[str]:
    """Hashes of the user's code that decides what an instance is and how it is scored."""
    bases = [base for base in kind.__mro__ if issubclass(base, Problem) and base is not Problem]
    places: list[tuple[Definition, Path, str]] = [(b, b._file, b.__module__) for b in bases]
    if kind in catalog.contents:  # which covers its bases
        del places[1:]
    families = [] if family is None else family.declared()
    places += [(one, one.file, one.function.__module__ or "") for one in families]
    parts = []
    files = []
    for definition, file, module in places:
        imported = Dependencies()
        if definition in catalog.contents:
            parts.append(catalog.contents[definition].digest)
            imported.add_modules(catalog.contents[definition].modules, "")
        elif not package_data.is_built_in(file):
            files.append(file)
            imported.add_file(file, module)
        files += imported.sources.values()
        if hasattr(definition, "name") and key_of(definition) in catalog.changes:
            parts.append(catalog.changes[key_of(definition)])
    for one in families:
        parts += [f"{name} {file_digest(path)}" for name, path in opened_files(one).items()]
    parts += [f"extends version {one.version}" for one in families[:-1]]
    own = {file for file in files if not package_data.is_built_in(file)}
    parts += sorted(digest(_without_solvers(_source(file))) for file in own)
    if own and hasattr(kind, "_lost_bound"):
        parts.append("without inherited claims")
    return parts


def definitions(catalog: Catalog) -> dict[str, str]:
    """Hash each problem and family that is not built in. Ours are fixed by their version."""
    pairs: list[tuple[str, Family | None]] = [(name, None) for name in catalog.problems]
    for name in catalog.problems:
        pairs += [(name, family) for family in catalog.families_of(name).values()]
    hashes = {}
    for problem, family in pairs:
        parts = _defining_parts(catalog, catalog.problems[problem], family)
        if parts:
            hashes[definition_key(problem, family.name if family else None)] = digest(parts)
    return hashes
