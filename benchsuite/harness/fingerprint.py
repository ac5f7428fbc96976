"""What a solver's results depend on: its source, what that imports, and library versions."""

import ast
import hashlib
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

from benchsuite import shipped
from benchsuite.harness.registry import Solver

# Every result depends on the problems' definitions. It does not depend on the machinery.
_ALWAYS = ("benchsuite.formulations",)
_INSTALLED = {"site-packages", "dist-packages"}
_NUMERICAL = re.compile(r"benchsuite\.(model|formulations|algorithms)\b")


def digest(value: object) -> str:
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:12]


@dataclass
class Dependencies:
    sources: dict[str, Path] = field(default_factory=dict)  # by module; "" is the adapter
    libraries: dict[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        return digest([{name: _hash(path) for name, path in self.sources.items()}, self.libraries])


def _hash(path: Path) -> str:
    return digest(path.read_bytes())


@cache
def _imports(source: bytes, package: str) -> frozenset[str]:
    """Every module that the source may import, at its top or inside a function."""
    names: set[str] = set()
    with suppress(SyntaxError, ValueError):  # compiled or broken: it is hashed all the same
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = package.rsplit(".", node.level - 1)[0] if node.level else ""
                base = ".".join(filter(None, (above, node.module)))
                names.update([base], (f"{base}.{alias.name}" for alias in node.names))
    return frozenset(filter(None, names))


def _specs(name: str) -> Iterator[ModuleSpec]:
    """The module and the packages above it, found without running any of them."""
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
def _owners() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


@cache
def _distribution(name: str) -> tuple[str, str, list[str]] | None:
    """The name, the version and the plain requirements of an installed distribution."""
    try:
        found = metadata.distribution(name).metadata
    except metadata.PackageNotFoundError:
        return None
    plain = (line for line in found.get_all("Requires-Dist", []) if "extra" not in line)
    return found["Name"].lower(), found["Version"], [re.split(r"[^\w.-]", r)[0] for r in plain]


def _add_library(name: str, libraries: dict[str, str]) -> None:
    """With its requirements, because CVXPY's results are Clarabel's."""
    if (found := _distribution(name)) and found[0] not in libraries:
        libraries[found[0]] = found[1]
        for required in found[2]:
            _add_library(required, libraries)


def dependencies(solver: Solver) -> Dependencies:
    """Installed libraries count by version; any other module that is imported, by its source."""
    found = Dependencies({"": solver.file})
    waiting, seen = [*_ALWAYS, *solver.requires, *_imports(solver.file.read_bytes(), "")], set()
    own = solver.function.__module__.partition(".")[0]  # the package of an entry point
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in sys.stdlib_module_names:
            continue
        seen.add(name)
        for spec in _specs(name):
            origin = Path(spec.origin or "")
            if top == "benchsuite":
                if not _NUMERICAL.match(spec.name):
                    continue
            elif spec.name == top:
                for owner in [top] if _distribution(top) else _owners().get(top, []):
                    _add_library(owner, found.libraries)
                if _INSTALLED & {*origin.parts} and top != own:
                    break
            if origin.is_file() and spec.name not in found.sources:
                found.sources[spec.name] = origin
                waiting.extend(_imports(origin.read_bytes(), spec.parent))
    return found


def helpers(solver: Solver) -> Iterator[Path]:
    """A user's adapter and the files beside it that it imports."""
    for path in dependencies(solver).sources.values():
        if path.is_relative_to(solver.file.parent) and not path.is_relative_to(shipped.PACKAGE):
            yield path
