"""What is benchmarked: the sweeps of each problem, and its solvers.

Both are read from the working tree without importing it, as asv needs the same at every commit.
"""

import ast
import re
import tomllib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
ADAPTERS = ROOT / "solvers"
SETTINGS = "ris", "bits", "csi_error_db"
_CALL = re.compile(r"""solver\(\s*["']([^"']+)["']\s*,\s*(?:\w+\.)?(\w+)""")
_MARKER = re.compile(r"^[ \t]*[%#]+[ \t]*benchsuite[ \t]*:[ \t]*([^\s(]*)", re.M | re.I)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One table of `benchmarks.asv` or `benchmarks.pytest` in a problem's standard suite."""

    problem: str
    title: str  # the name of the problem's class
    family: str
    axis: str
    sizes: list[int]
    setting: bool = False  # whether the axis is one: it has no exponent, and old commits lack it
    set: dict[str, Any] = field(default_factory=dict)  # the family's other parameters
    also: list[str] = field(default_factory=list)  # further solvers, with options
    largest: dict[str, int] = field(default_factory=dict)  # the last size of each slow solver
    memory: list[int] = field(default_factory=list)  # the sizes at which asv measures memory,
    fitted: list[int] = field(default_factory=list)  # and those over which it fits exponents
    gap: float = inf  # to the bound, which pytest-benchmark asks of a built-in solver,
    gaps: dict[str, float] = field(default_factory=dict)  # unless it is one of these

    def __post_init__(self) -> None:
        if not isinstance(self.also, list) or not all(isinstance(s, str) for s in self.also):
            raise ValueError(f'`also` must be a list such as ["name[option=1]"], not {self.also!r}')
        if any(isinstance(value, list) for value in self.set.values()):
            raise ValueError("`set` takes one value for each parameter, and no list")
        if self.setting and self.axis not in SETTINGS:
            raise ValueError(f"{self.axis} is no setting. Valid: {', '.join(SETTINGS)}")

    def reaches(self, solver: str, size: int) -> bool:
        """Tell whether a solver runs at this size. With options, its name's limit may serve."""
        return size <= self.largest.get(solver, self.largest.get(name_of(solver), inf))

    def case(self, size: int) -> str:
        """Name the instances of one size, as in `sum-mi point M=16`."""
        parameters = sorted((self.set | {self.axis: size}).items())
        return " ".join([self.problem, self.family, *(f"{k}={v}" for k, v in parameters)])

    def instance(self, size: int, seed: int = 0) -> Any:
        try:
            from benchsuite import generate
        except ImportError:  # 0.1.0 did not export it
            from benchsuite.instances.families import generate  # type: ignore[no-redef]

        return generate(self.problem, self.family, seed, **self.set, **{self.axis: size})


def name_of(solver: str) -> str:
    """Strip the options from `name[option=value]`."""
    return solver.partition("[")[0].strip()


def _check_names(found: list[Sweep], tool: str) -> None:
    """Refuse names that would make benchmarks go missing, and warn of those that do nothing."""
    axes = [sweep.axis for sweep in found]
    if tool == "asv" and len(set(axes)) < len(axes):
        raise ValueError("asv names a sweep after its axis, so two sweeps cannot have the same")
    for sweep in found:
        solvers = solver_names(sweep)
        is_defined = (
            f"class {sweep.title}".encode() in f.read_bytes() for f in ADAPTERS.glob("*.py")
        )
        if not solvers and not any(is_defined):
            raise ValueError(f"no file in solvers/ has the class {sweep.title}, or a solver for it")
        for name in {*sweep.largest, *sweep.gaps}.difference(solvers):
            warnings.warn(
                f"problems/{sweep.problem}.toml names no such solver: {name}", stacklevel=1
            )


def _sweeps_in(path: Path, tool: str) -> list[Sweep]:
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    if "[benchmarks" not in text and "benchmarks =" not in text:  # so it may be under construction
        return []
    suite = tomllib.loads(text)
    entry = suite.get("benchmarks", {})
    if suite.get("problem") != path.stem or tool not in entry:
        return []
    if "class" not in entry:
        raise ValueError('[benchmarks] needs the name of the problem\'s class: class = "..."')
    found = [Sweep(path.stem, entry["class"], **table) for table in entry[tool]]
    _check_names(found, tool)
    return found


def sweeps(tool: str) -> Iterator[Sweep]:
    """Read the sweeps of "asv" or "pytest" from each suite that is named after its problem."""
    for path in sorted(ROOT.glob("problems/*.toml")):
        try:
            yield from _sweeps_in(path, tool)
        except (TypeError, ValueError) as error:
            raise ValueError(f"problems/{path.name}: {error}") from None


def _python_solvers(source: bytes) -> Iterator[tuple[str, str]]:
    """Yield each name that is spelled out in a call of `solver`, with its problem's class."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except SyntaxError:  # its solvers then fail, instead of going missing
        yield from _CALL.findall(source.decode(errors="replace"))
        return
    imported = {node.asname: node.name for node in nodes if isinstance(node, ast.alias)}

    def last_name(node: ast.expr) -> str:
        name = ast.unparse(node).split(".")[-1]
        return imported.get(name, name)

    for node in nodes:
        if isinstance(node, ast.Call) and last_name(node.func) == "solver":
            given: dict[Any, Any] = dict(zip(("name", "problem"), node.args, strict=False))
            given |= {keyword.arg: keyword.value for keyword in node.keywords}
            if isinstance(given.get("name"), ast.Constant) and "problem" in given:
                yield given["name"].value, last_name(given["problem"])


@cache
def solvers_in(folder: Path) -> list[tuple[str, str]]:
    """List the name and the problem of each adapter in a folder."""
    found: list[tuple[str, str]] = []
    for path in folder.glob("[!_.]*.py"):
        found += _python_solvers(path.read_bytes())
    for path in folder.rglob("*.m"):
        if not any(re.match(r"[_.@+]|private$", part) for part in path.relative_to(folder).parts):
            text = path.read_text(encoding="utf-8-sig", errors="replace").replace("\0", "")
            found += [(path.stem.replace("_", "-"), name) for name in _MARKER.findall(text)[:1]]
    return found


def solver_names(sweep: Sweep, folder: Path = ADAPTERS) -> list[str]:
    """List the adapters of the sweep's problem, and the solvers in its `also`."""
    own = (sweep.problem, sweep.title)
    return sorted({name for name, problem in solvers_in(folder) if problem in own} | {*sweep.also})
