"""A supervised run of every solver over a sweep of sizes.

It tells asv and pytest-benchmark which cases are too large to time, and supplies their quality
figures. asv runs this file against old commits, so it uses only the command and the public names.
"""

import ast
import json
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

ADAPTERS = Path(__file__).resolve().parents[1] / "solvers"
CLASSES = {
    "unit-modulus": "UnitModulus",
    "wmmse-step": "WmmseStep",
    "sum-mi": "SumMI",
    "ris-rate": "RisRate",
    "min-power": "MinPower",
    "mimo-rate": "MimoRate",
}
TIMEOUT = 5.0  # seconds; a solver that takes longer is too large for this size and the next


def _last_name(node: ast.expr) -> str:
    return ast.unparse(node).split(".")[-1]


def solver_names(problem: str) -> list[str]:
    """From the working tree's source, since asv needs the same list at every commit."""
    names = []
    for path in sorted(ADAPTERS.glob("[!_.]*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and _last_name(node.func) == "solver":
                name, kind, *_ = [*node.args, *(keyword.value for keyword in node.keywords)]
                if isinstance(name, ast.Constant) and _last_name(kind) == CLASSES[problem]:
                    names.append(str(name.value))
    return sorted(names)


def ceiling(problem: Any) -> float:
    """A loose bound on the sum-MI that no commit changes: no interference, a full echo."""
    users = min(problem.max_users, problem.K)
    channel = problem.split**2 * np.linalg.norm(problem.H, axis=1).max() ** 2 / problem.noise
    echo = problem.echo_gain * (np.linalg.norm(problem.FR, 2) * np.linalg.norm(problem.G, 2)) ** 2
    talk, sense = np.log2(1 + problem.power * np.array([channel / users, echo * users]))
    return float(problem.kappa * users * talk + (1 - problem.kappa) * sense)


@dataclass(frozen=True)
class Sweep:
    problem: str
    family: str
    axis: str
    sizes: tuple[int, ...]
    fixed: tuple[tuple[str, int], ...] = ()  # the other parameters that differ from their defaults

    def instance(self, size: int, seed: int = 0) -> Any:
        try:
            from benchsuite import generate
        except ImportError:  # 0.1.0 did not export it
            from benchsuite.instances.families import generate  # type: ignore[no-redef]

        parameters: dict[str, Any] = dict(self.fixed) | {self.axis: size}
        return generate(self.problem, self.family, seed, **parameters)

    def suite(self, solvers: list[str], seeds: int) -> str:
        return (
            f'[[instances]]\nproblem = "{self.problem}"\nfamily = "{self.family}"\n'
            f"{self.axis} = {list(self.sizes)}\nsolvers = {json.dumps(solvers)}\n"
            f"seeds = {seeds}\ntimeout = {TIMEOUT}\nstop_on_timeout = true\n"
        ) + "".join(f"{name} = {value}\n" for name, value in self.fixed)


@dataclass(frozen=True)
class Survey:
    sweep: Sweep
    records: dict[tuple[str, int], list[dict[str, Any]]] = field(default_factory=dict)

    def obstacle(self, solver: str, size: int) -> str | None:
        """Why a case is skipped. Raises if the solver failed: that is no reason to skip."""
        if (solver, size) not in self.records:
            return "this commit has no such solver"
        for record in self.records[solver, size]:
            too_large = record["status"] in ("timeout", "memory") and size > self.sweep.sizes[0]
            if too_large or record["status"] == "skipped":
                return record["message"]
            if record["status"] != "ok":
                raise RuntimeError(f"{solver}: {record['status']}: {record['message']}")
        return None


def _command(folder: str, *words: str) -> str:
    command = [sys.executable, "-m", "benchsuite", *words]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if ran.returncode not in (0, 1):  # 1: a solver has failed, which its records tell
        raise RuntimeError(ran.stderr)
    return ran.stdout


def survey(sweep: Sweep, seeds: int) -> Survey:
    found = Survey(sweep)
    with TemporaryDirectory() as folder:
        listed = re.findall(r"^  (\S+)", _command(folder, "list"), re.MULTILINE)
        solvers = [name for name in solver_names(sweep.problem) if name in listed]
        if not solvers:
            return found
        Path(folder, "survey.toml").write_text(sweep.suite(solvers, seeds))
        lines = _command(folder, "run", "survey.toml", "--json").splitlines()
    for record in map(json.loads, lines):
        size = int(re.findall(rf"\b{sweep.axis}=(\d+)", record["instance"])[0])
        if sweep.problem == "sum-mi" and record["status"] == "ok":
            seed = int(record["instance"].rpartition("/")[2])
            record["gap"] = 1 - record["objective"] / ceiling(sweep.instance(size, seed))
        found.records.setdefault((record["solver"], size), []).append(record)
    return found
