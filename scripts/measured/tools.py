"""What the measurements of all problems use."""

import subprocess
import sys
from collections.abc import Iterator
from statistics import fmean, median
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from benchsuite import Problem, Result, generate, prove
from benchsuite.model.threads import one_thread
from benchsuite.records.scoring import certify
from benchsuite.report.formats import duration, significant
from benchsuite.report.scaling import fit_exponent
from benchsuite.report.statistics import geometric_ratio
from benchsuite.running.searches import find_reference
from benchsuite.suites.instance import label
from benchsuite.workflow.display import units_of

Row = tuple[str, str]  # what is compared, and what was measured
SEEDS = range(10)


def paired(runs: pd.DataFrame, *solvers: str) -> pd.DataFrame:
    """Make a row for each instance that all these solvers got, with columns (measure, solver)."""
    own = runs[runs["solver"].isin(solvers)]
    own = own[own.groupby("instance")["solver"].transform("size") == len(solvers)]
    if own.empty or (own["status"] != "ok").any():
        sys.exit(f"the runs of {', '.join(solvers)} are missing or not all verified")
    measures = ["objective", "gap", "gap_to_best", "time_s", "solver_time_s", "converged"]
    return own.pivot(
        index=["family", "M", "snr_db", "instance"], columns="solver", values=measures
    ).astype(float)


def ratio(slow: pd.Series, fast: pd.Series) -> str:
    found = geometric_ratio(slow.to_numpy(), fast.to_numpy())
    return "{}× ({} to {})".format(*map(significant, found))


def exponent(runs: pd.DataFrame, times: pd.Series, size: str = "M") -> str:
    fit = fit_exponent(runs[size], times, window=5)
    assert fit is not None
    return "{:.2f} ({:.2f} to {:.2f})".format(*fit.exponent)


def decibels(ratios: pd.Series) -> pd.Series:
    return 10 * np.log10(ratios)


def peak_megabytes(solver: str, problem: str, family: str, **parameters: object) -> float:
    """Measure a process that generates, bounds and solves one instance. This needs Linux."""
    code = (
        "from benchsuite import generate, solve; "
        f"problem = generate({problem!r}, {family!r}, **{parameters!r}); "
        f"assert solve(problem, {solver!r}).status == 'ok'; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


def timed_proofs(problems: list[Problem], tol: float) -> tuple[list[Result], list[float]]:
    """Prove each problem. The seconds include the ordinary bound and the reference answer."""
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


def gap_to_bound(problems: list[Problem]) -> str:
    """Describe the reference answers' gap to the bound, and the bound's time."""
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


def gaps_of_families(problem: str, *cases: tuple[str, int, dict[str, Any]]) -> Iterator[Row]:
    """Yield a row for each case, which is a family, a number of draws and parameters."""
    for family, draws, given in cases:
        problems = [generate(problem, family, seed, **given) for seed in range(draws)]
        yield f"Mean gap of the `{problem}` bound, `{label(family, given)}`", gap_to_bound(problems)
