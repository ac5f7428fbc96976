"""How this checkout compares with an earlier commit: its solvers, and the times that users wait.

Usage: python -m scripts.measured.release COMMIT [solvers] [quality] [waiting]

The two take turns, each in processes of its own.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from benchsuite import generate
from benchsuite.model.arrays import Array
from benchsuite.model.threads import ENVIRONMENT, one_thread
from benchsuite.report.formats import duration, significant
from benchsuite.report.statistics import geometric_ratio
from benchsuite.running.searches import find_reference
from benchsuite.suites.instance import label
from scripts.measured import defaults

CHECKOUT = Path(__file__).resolve().parents[2]
SOLVING = """
import json, statistics, sys
from benchsuite import generate
from benchsuite.running.api import warm_trial
for line in sys.stdin:
    solver, name, family, parameters, seed, repeats = json.loads(line)
    problem = generate(name, family, seed, **parameters)
    trial = warm_trial(problem, solver, seed)[0]
    solves = [trial.solve() for _ in range(repeats)]
    objective = problem.objective(problem.accept(solves[0].answer))
    print(objective, statistics.median(solve.seconds for solve in solves), flush=True)
"""
DRAWS = 'problem = "ris-rate"\nsolvers = {}\n[[instances]]\nfamily = "standard"\nseeds = {}\n'
PLOTTING = """
import time, benchsuite
results = benchsuite.load_results("many")
benchsuite.plot(results, "min_rate", "cdf", out="first.pdf")
began = time.perf_counter()
benchsuite.plot(results, "user_rate", "cdf", out="users.pdf")
print(time.perf_counter() - began)
"""


class Case(NamedTuple):
    solver: str
    problem: str
    family: str
    parameters: dict[str, Any]

    def __str__(self) -> str:
        return f"`{self.solver}`, `{label(self.family, self.parameters)}`"


LARGE = Case("ris-joint", "ris-rate", "standard", {"M": 1024})
FIVE_USERS = Case("mimo-joint", "mimo-rate", "rayleigh", {"K": 5, "R": 2, "N": 12, "streams": 2})
TIMED = [
    Case("ris-joint", "ris-rate", "standard", {}),
    Case("power-joint", "min-power", "standard", {}),
    LARGE,
    Case("mimo-joint", "mimo-rate", "rayleigh", {}),
    Case("mimo-joint", "mimo-rate", "link", {}),
    FIVE_USERS,
]


class Tree:
    """One version of the source, with a working folder and a process that solves on request."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.folder = mkdtemp(dir=scratch)
        self.variables = os.environ | ENVIRONMENT | {"PYTHONPATH": str(source)}
        self.python("-m", "compileall", "-q", str(source / "benchsuite"))
        self.server = subprocess.Popen(
            [sys.executable, "-c", SOLVING],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self.folder,
            env=self.variables,
            text=True,
        )

    def solve(self, case: Case, seed: int, repeats: int) -> list[float]:
        """Give the verified objective and the median seconds."""
        assert self.server.stdin and self.server.stdout
        print(json.dumps([*case, seed, repeats]), file=self.server.stdin, flush=True)
        return [float(word) for word in self.server.stdout.readline().split()]

    def python(self, *words: str, **variables: str) -> str:
        command, env = [sys.executable, *words], self.variables | variables
        return subprocess.run(
            command, cwd=self.folder, env=env, check=True, capture_output=True, text=True
        ).stdout

    def seconds_to_run(self, *words: str, **variables: str) -> float:
        began = perf_counter()
        self.python("-m", "benchsuite", "run", *words, **variables)
        return perf_counter() - began


def _in_turn(pair: list[tuple[Tree, Case]], seeds: range, repeats: int) -> Array:
    """Give the objectives and the seconds, each with a row for each of the pair."""
    return np.array([[tree.solve(case, seed, repeats) for tree, case in pair] for seed in seeds]).T


def _times(slow: Array, fast: Array) -> str:
    return "{}× ({} to {})".format(*map(significant, geometric_ratio(slow, fast)))


def solvers(before: Tree, now: Tree) -> Iterator[str]:
    yield "| solver and channels | as fast | now |\n|---|--:|--:|"
    pairs = {str(case): [(before, case), (now, case)] for case in TIMED}
    rival = FIVE_USERS._replace(solver="mimo-wmmse")
    pairs[f"{FIVE_USERS}, against `mimo-wmmse`"] = [(now, rival), (now, FIVE_USERS)]
    pairs[str(rival)] = [(before, rival), (now, rival)]
    for name, pair in pairs.items():
        _, (slow, fast) = _in_turn(pair, defaults.SEEDS[:60], 3)
        yield f"| {name} | {_times(slow, fast)} | {duration(np.median(fast))} |"


def quality(before: Tree, now: Tree) -> Iterator[str]:
    yield "| solver and channels | mean | within 1 % of the reference: before | now |"
    yield "|---|--:|--:|--:|"
    cases = [
        Case(solver, problem, case.family, case.parameters)
        for (problem, solver), listed in defaults.CASES.items()
        for case in listed
    ]
    for case in [*cases, FIVE_USERS, LARGE]:
        is_slow = case == LARGE or (case.problem == "mimo-rate" and "M" in case.parameters)
        seeds = defaults.SEEDS[:40] if is_slow else defaults.SEEDS
        (old, new), _ = _in_turn([(before, case), (now, case)], seeds, 1)
        problems = [generate(case.problem, case.family, seed, **case.parameters) for seed in seeds]
        with one_thread():
            found = [find_reference(p, s, None) for s, p in zip(seeds, problems, strict=True)]
        best, sense = np.array([one.objective for one in found]), problems[0].sense
        gain = 100 * sense * (new.mean() / old.mean() - 1)
        near = [f"{np.sum(sense * (x / best - 1) > -0.01)} of {len(seeds)}" for x in (old, new)]
        yield f"| {case} | {gain:+.3f} % | {' | '.join(near)} |"


def waiting(before: Tree, now: Tree) -> Iterator[str]:
    def row(name: str, rounds: int, seconds: Callable[[Tree], float]) -> str:
        old, new = np.median([[seconds(before), seconds(now)] for _ in range(rounds)], axis=0)
        return f"| {name} | {old:.1f} s | {new:.1f} s | {new / old:.2f} |"

    def first_quick(tree: Tree) -> float:
        out, cache = mkdtemp(dir=tree.folder), mkdtemp(dir=tree.folder)
        return tree.seconds_to_run("quick", "--out", out, NUMBA_CACHE_DIR=cache)

    yield "| what a user waits for | before | now | share |\n|---|--:|--:|--:|"
    yield row("The first `benchsuite run quick`", 2, first_quick)
    three = ["ris-joint", "ris-joint[starts=1]", "ris-random"]
    for tree in (before, now):
        Path(tree.folder, "few.toml").write_text(DRAWS.format(three, 20))
        Path(tree.folder, "many.toml").write_text(DRAWS.format(["ris-joint"], 10_000))
        tree.seconds_to_run("quick")
        tree.seconds_to_run("few.toml")
        tree.seconds_to_run("many.toml", "--out", "many", "--no-bounds", "--repeats", "0")
    yield row("Resuming 60 records of one problem", 7, lambda tree: tree.seconds_to_run("few.toml"))
    yield row("Resuming `quick`", 7, lambda tree: tree.seconds_to_run("quick"))
    cdf = "The CDF of `user_rate` over 10,000 draws"
    yield row(cdf, 1, lambda tree: float(tree.python("-c", PLOTTING)))


def main(commit: str, wanted: list[str]) -> None:
    with TemporaryDirectory() as scratch:
        earlier = Path(scratch, "earlier")
        subprocess.run(["git", "clone", "-q", "--no-checkout", CHECKOUT, earlier], check=True)
        subprocess.run(["git", "-C", earlier, "checkout", "-q", commit], check=True)
        before, now = Tree(earlier, Path(scratch)), Tree(CHECKOUT, Path(scratch))
        with before.server, now.server:
            for table in (solvers, quality, waiting):
                if not wanted or table.__name__ in wanted:
                    print(*table(before, now), "", sep="\n", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= {"solvers", "quality", "waiting"}:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
