"""How often the default `*-joint` solvers fall short of the reference answer: for speed.md.

Usage: python -m scripts.measured.defaults [PROBLEM...]
"""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchsuite import Problem, generate
from benchsuite.model.arrays import Array
from benchsuite.model.threads import one_thread
from benchsuite.report.formats import duration
from benchsuite.running.api import warm_trial
from benchsuite.running.searches import find_reference
from benchsuite.suites.instance import label

SEEDS = range(5000, 5200)  # the rule for the number of starts was chosen on seeds 1000 to 1299


class Case(NamedTuple):
    family: str
    parameters: dict[str, Any]
    fixed: int  # the number of starts that the time is compared with
    baselines: dict[str, int]  # and on how many draws each is run; some take seconds on one


def _ris(family: str, **parameters: Any) -> Case:
    return Case(family, parameters, 12, {"ris-ao[phase=pymanopt-cg]": 20, "ris-random": 200})


def _power(family: str, **parameters: Any) -> Case:
    slowest = {"power-ao": 3} if parameters.get("M") == 32 else {}
    return Case(family, parameters, 4, {"power-sca": 10, "power-socp": 200} | slowest)


def _mimo(family: str, fixed: int, draws: int, **parameters: Any) -> Case:
    one_link = {"mimo-pg": 200} if family == "link" else {}
    return Case(family, parameters, fixed, {"mimo-wmmse": draws, "mimo-bd": 200} | one_link)


_UNEQUAL = {"ris": False, "weights": "random"}
CASES = {
    ("ris-rate", "ris-joint"): [
        _ris("standard"),
        _ris("rayleigh"),
        _ris("rayleigh", M=32, K=8),
        _ris("rayleigh", M=32, direct=0),
        _ris("correlated", M=32),
        _ris("rician", M=32),
    ],
    ("min-power", "power-joint"): [
        _power("standard"),
        _power("rayleigh"),
        _power("correlated", M=32),
        _power("rician", M=32),
    ],
    ("mimo-rate", "mimo-joint"): [
        _mimo("standard", 12, 20),
        _mimo("link", 2, 10),
        _mimo("rayleigh", 1, 200),
        _mimo("rayleigh", 6, 200, K=8),
        _mimo("correlated", 1, 200, **_UNEQUAL),
        _mimo("rician", 1, 200, **_UNEQUAL),
        _mimo("correlated", 12, 10, M=32),
        _mimo("rician", 12, 10, M=32),
    ],
}


def _solved(problems: list[Problem], *solvers: str) -> tuple[Array, Array]:
    """Objectives and seconds, with a row for each solver. They take turns on each draw."""
    rows = []
    for seed, problem in zip(SEEDS, problems, strict=False):
        solves = [warm_trial(problem, solver, seed)[0].solve() for solver in solvers]
        rows.append([(problem.objective(problem.accept(s.answer)), s.seconds) for s in solves])
    objectives, seconds = np.array(rows).T
    return objectives, seconds


def _row(name: str, ours: str, case: Case) -> Iterator[str]:
    problems = [generate(name, case.family, seed, **case.parameters) for seed in SEEDS]
    in_decibels = bool(problems[0].decibel_units)
    unit, short = ("dB", 0.1) if in_decibels else ("%", 1.0)

    def ahead(a: Any, b: Any) -> Any:
        return 10 * np.log10(b / a) if in_decibels else 100 * (a / b - 1)

    (own, _), (seconds, fixed) = _solved(problems, ours, f"{ours}[starts={case.fixed}]")
    references = [
        find_reference(p, s, None).objective for s, p in zip(SEEDS, problems, strict=True)
    ]
    behind = np.maximum(-ahead(own, np.array(references)), 0)
    leads = {
        baseline: ahead(own[:draws].mean(), _solved(problems[:draws], baseline)[0].mean())
        for baseline, draws in case.baselines.items()
    }
    closest = min(leads, key=leads.__getitem__)
    yield f"`{ours}`, `{label(case.family, case.parameters)}`"
    yield f"{np.count_nonzero(behind > short)}"
    yield f"{behind.max():.2f} {unit}"
    yield f"{leads[closest]:+.3f} {unit}, `{closest}`, {case.baselines[closest]}"
    ratio = np.exp(np.log(seconds / fixed).mean())
    yield f"{duration(np.median(seconds))}; {ratio:.2f}× that of {case.fixed}"


def main(wanted: list[str]) -> None:
    print(
        "| solver and channels | short | worst | least lead, over, draws | time; against starts |"
    )
    print("|---|--:|--:|---|---|")
    with one_thread():
        for (name, ours), cases in CASES.items():
            for case in cases if not wanted or name in wanted else ():
                print(f"| {' | '.join(_row(name, ours, case))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
