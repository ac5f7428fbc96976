"""The table of docs/bounds.md: how fast optima are proved, and how tight the bounds are.

Usage: python scripts/proof_table.py. BENCHSUITE_REFERENCE_DATA adds the published channels.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median
from time import perf_counter
from typing import Any

import numpy as np

from benchsuite import Problem, Result, SumMI, generate, prove
from benchsuite.model.threads import one_thread
from benchsuite.records.scoring import certify
from benchsuite.report.formats import duration
from benchsuite.running.searches import find_reference
from benchsuite.suites.instance import label
from benchsuite.workflow.display import units_of

Row = tuple[str, str]
SEEDS = range(10)


def timed_proofs(problems: list[Problem], tol: float) -> tuple[list[Result], list[float]]:
    """The seconds include the ordinary bound and the reference answer."""
    results, seconds = [], []
    for problem in problems:
        began = perf_counter()
        results.append(prove(problem, tol=tol))
        seconds.append(perf_counter() - began)
    return results, seconds


def summary(problems: list[Problem], tol: float) -> str:
    results, seconds = timed_proofs(problems, tol)
    proved = sum(result.gap is not None and result.gap <= tol for result in results)
    times = f"median {duration(median(seconds))}, longest {duration(max(seconds))}"
    return f"{proved} of {len(problems)} proved; {times}"


def phases() -> Iterator[Row]:
    prove(generate("unit-modulus", "wishart", 1000, M=24))  # compiles
    for family, sizes in (("wishart", (24, 32)), ("multi", (32, 64))):
        for M in sizes:
            problems = [generate("unit-modulus", family, seed, M=M) for seed in SEEDS]
            yield f"`{family}`, M = {M}, to 1e-4", summary(problems, 1e-4)
    families = ("point", "extended", "multi", "wishart", "synchronization")
    problems = [generate("unit-modulus", family, seed) for family in families for seed in SEEDS]
    yield "The standard suite at M = 16, to 1e-6", summary(problems, 1e-6)


def sum_rates() -> Iterator[Row]:
    prove(generate("sum-mi", "point", 1000, M=4, kappa=1))
    problems = [generate("sum-mi", "point", seed, kappa=1) for seed in SEEDS]
    yield "`sum-mi` at κ = 1, the paper's size, to 1e-4", summary(problems, 1e-4)
    folder = os.environ.get("BENCHSUITE_REFERENCE_DATA")
    if folder:
        draws = np.load(Path(folder, "miso", "H_K4_N4_100.npy"))
        results, seconds = timed_proofs([SumMI(H, kappa=1, split=1) for H in draws], 1e-3)
        proved = sum(result.gap is not None and result.gap <= 1e-3 for result in results)
        low = fmean(result.objective or 0 for result in results)
        high = fmean(result.bound or 0 for result in results)
        measured = f"{proved} of {len(draws)} proved in {duration(sum(seconds))} in all"
        yield "`H_K4_N4_100.npy`, to 1e-3", f"{measured}; the mean lies in {low:.4f} to {high:.4f}"


def gap_to_bound(problems: list[Problem]) -> str:
    """Of the reference answer."""
    gaps, seconds = [], []
    with one_thread():
        for problem in problems:
            began = perf_counter()
            bound, _ = certify(problem)
            seconds.append(perf_counter() - began)
            gaps.append(find_reference(problem, 0, bound).gap or 0)
    mean = f"{100 * fmean(gaps):.1f} %"
    if problems[0].decibel_units:
        mean = f"{fmean(map(units_of(type(problems[0])).gap, gaps)):.2f} dB"
    return f"{mean} over {len(gaps)} draws; {duration(median(seconds))} a bound"


def gap_after_proving(problems: list[Problem]) -> str:
    gaps = [prove(problem, seconds=3).gap or 0 for problem in problems]
    return f"{100 * fmean(gaps):.1f} % over {len(gaps)} draws"


def bounds() -> Iterator[Row]:
    for snr in (0, 10, 20):
        problems = [generate("sum-mi", "point", seed, snr_db=snr) for seed in range(100)]
        yield f"Mean gap of the `sum-mi` bound, the paper's size, {snr} dB", gap_to_bound(problems)
    rng = np.random.default_rng(0)
    problems = [generate("sum-mi", "point", seed) for seed in range(100)]
    weighted = [problem.changed(weights=rng.uniform(1, 2, problem.K)) for problem in problems]
    yield "The same at 10 dB, with weights between 1 and 2", gap_to_bound(weighted)


def surfaces() -> Iterator[Row]:
    powers = (-5, 0, 5, 10)
    usual = [generate("ris-rate", "standard", seed, power_dbm=p) for p in powers for seed in SEEDS]
    yield "Mean gap of the `ris-rate` bound, `standard`, −5 to 10 dBm", gap_to_bound(usual)
    yield "The same after 3 s of `prove`", gap_after_proving(usual)
    for snr, K in ((0, 4), (20, 16)):
        problems = [generate("ris-rate", "rayleigh", seed, snr_db=snr, K=K) for seed in SEEDS]
        name = f"Mean gap of the `ris-rate` bound, `rayleigh`, {snr} dB, K = {K}"
        yield name, gap_to_bound(problems)
        if K == 4:
            yield "The same after 3 s of `prove`", gap_after_proving(problems)


def other_surfaces() -> Iterator[Row]:
    cases: list[tuple[str, str, int, dict[str, Any]]] = [
        ("min-power", "standard", 100, {}),
        ("min-power", "standard", 10, {"N": 8}),
        ("min-power", "standard", 3, {"M": 4096}),
        ("min-power", "rayleigh", 10, {}),
        ("mimo-rate", "rayleigh", 10, {"snr_db": 0}),
        ("mimo-rate", "rayleigh", 10, {"K": 8}),
        ("mimo-rate", "rayleigh", 2, {"K": 64, "R": 4, "N": 256}),
        ("mimo-rate", "rayleigh", 10, {"K": 4, "R": 4, "N": 16, "streams": 1}),
        ("mimo-rate", "standard", 10, {}),
    ]
    for name, family, draws, given in cases:
        problems = [generate(name, family, seed, **given) for seed in range(draws)]
        yield f"Mean gap of the `{name}` bound, `{label(family, given)}`", gap_to_bound(problems)


if __name__ == "__main__":
    print("| instances | measured |\n|---|---|")
    for rows in (phases, sum_rates, bounds, surfaces, other_surfaces):
        for name, measured in rows():
            print(f"| {name} | {measured} |", flush=True)
