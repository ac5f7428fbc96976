"""The version, and the built-in problems' suites and adapters: in a wheel, or in the checkout."""

import tomllib
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

VERSION = "0.4.0"  # that of the code which runs; an editable install's metadata can lag behind
PACKAGE = Path(__file__).resolve().parent
_ROOT = PACKAGE / "_data" if (PACKAGE / "_data").is_dir() else PACKAGE.parent
SUITES = _ROOT / "problems"
ADAPTERS = _ROOT / "solvers"
BEST_KNOWN = SUITES / "best-known.csv"
# These have been built in since users could first define their kind, so none is a user's. Any other
# name of ours may have been a user's first, and gives way.
RESERVED_PROBLEMS = {"unit-modulus", "wmmse-step", "sum-mi", "ris-rate"}
RESERVED_FAMILIES = {
    *("point", "extended", "multi", "wishart", "synchronization", "lattice", "line-of-sight"),
    *("coverage", "first", "middle", "last", "random-g", "tied-g", "standard", "rayleigh"),
}
RESERVED_SOLVERS = {
    *("rga", "pymanopt-cg", "pymanopt-tr", "sdr", "sdr-lowrank", "power", "coordinate", "cvxpy"),
    *("dual", "us-ago-r", "us-ago-s", "if", "if-rp", "mmse", "mmse-rp", "strongest-wmmse"),
    *("joint", "exhaustive"),
}


def suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SUITES.glob("*.toml"))}


def description(suite: Path) -> str:
    """Read a suite's description. In the checkout, a user's broken suite may lie among ours."""
    try:
        return str(tomllib.loads(suite.read_text(encoding="utf-8-sig")).get("description", ""))
    except (OSError, ValueError) as error:
        return f"(cannot be read: {error})"


@dataclass(frozen=True)
class Entry:
    """What the table `benchmarks` of a built-in problem's standard suite says about it."""

    problem: str
    order: int  # among the problems
    adapters: list[str]  # its files in ADAPTERS; any other file there is a user's
    strongest: list[str]  # the best baseline; of several, the first that was given an instance
    ours: str
    suites: list[str]  # whose results and best known values are published
    looks: list[list[str]]  # in each list, the solvers that keep their colours and markers
    prove: str = ""  # the flags of `benchsuite prove`, if its published folder has proofs

    @property
    def folder(self) -> str:
        return self.problem.replace("-", "_")


@cache
def entries() -> list[Entry]:
    """Read the entry of each folder of `formulations/` that holds a problem."""
    found = []
    for file in PACKAGE.glob("formulations/*/problem.py"):
        problem = file.parent.name.replace("_", "-")
        try:
            suite = tomllib.loads((SUITES / f"{problem}.toml").read_text(encoding="utf-8-sig"))
        except ValueError as error:  # in a checkout, users edit its sweeps
            raise ValueError(f"problems/{problem}.toml: {error}") from None
        known = suite["benchmarks"].keys() & {field.name for field in fields(Entry)}
        found.append(Entry(problem, **{name: suite["benchmarks"][name] for name in known}))
    return sorted(found, key=lambda entry: entry.order)


def standard_suites() -> list[str]:
    return [name for entry in entries() for name in entry.suites]


def built_in_adapters() -> list[Path]:
    return sorted(ADAPTERS / name for entry in entries() for name in entry.adapters)


@cache
def is_built_in(file: Path) -> bool:
    if file.is_relative_to(ADAPTERS):
        return file in built_in_adapters()
    return file.is_relative_to(PACKAGE)
