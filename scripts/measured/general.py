"""Print the table of the solver `general`, for docs/measurements/gaps.md.

Usage: python -m scripts.measured.general [ROW ...], from the checkout.
"""

import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator
from itertools import product
from statistics import fmean, median
from typing import Any

import numpy as np

from benchsuite import MinPower, Result, generate, package_data, solve
from benchsuite.report.formats import duration
from benchsuite.running.searches import find_reference
from examples.variants import (  # noqa: F401 - they define the variants
    active,
    beyond_diagonal,
    efficiency,
    hybrid,
    max_min,
    movable,
    per_antenna,
    practical,
    rate_splitting,
    ris_isac,
    secrecy,
    star,
)
from scripts.measured.tools import Row

FIRST_SEED = 1000  # it was tuned on seeds below 100
DRAWS = 4
BUILT_IN = "unit-modulus", "sum-mi", "ris-rate", "min-power", "mimo-rate"
Case = tuple[str, str, dict[str, Any]]  # a problem, a family and its parameters
VARIANTS: list[Case] = [
    ("max-min", "standard", {"power_dbm": 10}),
    ("efficiency", "standard", {"power_dbm": 30, "least": 2}),
    ("secrecy", "spied", {"K": 3, "M": 32}),
    ("star", "rician", {"M": 20, "N": 8, "direct": 0, "snr_db": 20, "factor": 2}),
    ("star", "rician", {"M": 20, "N": 8, "direct": 0, "snr_db": 20, "factor": 2, "coupled": 1}),
    ("active", "standard", {"M": 64, "power_dbm": 10}),
    ("beyond-diagonal", "rayleigh", {"M": 32, "side": 4}),
    ("beyond-diagonal", "rayleigh", {"M": 32, "side": 32}),
    ("rate-splitting", "rician", {"M": 32, "snr_db": 20, "sector_deg": 20}),
    ("per-antenna", "rayleigh", {"snr_db": 20}),
    ("practical", "rayleigh", {}),
    ("ris-isac", "with-target", {"M": 32, "echo_db": 35}),
]
CROWDED: list[Case] = [
    ("secrecy", "spied", {"K": 6, "M": 32}),
    ("rate-splitting", "rayleigh", {"K": 8, "M": 32, "snr_db": 20}),
    ("practical", "rayleigh", {"K": 8, "M": 32, "snr_db": 20}),
    ("max-min", "rayleigh", {"K": 6, "M": 32}),
    ("star", "rayleigh", {"K": 8, "M": 32}),
]


def _draws(cases: list[Case], count: int = DRAWS) -> Iterator[tuple[Any, int]]:
    for (problem, family, parameters), seed in product(cases, range(count)):
        yield generate(problem, family, FIRST_SEED + seed, **parameters), FIRST_SEED + seed


def _once(problem: Any, solver: str, seed: int) -> Result:
    return solve(problem, solver, seed, repeats=0, bounds=False)


def _shortfall(problem: Any, own: Result, other: float | None) -> float:
    """Give by how many per cent a result is worse than another's objective. A failure is 100."""
    if own.objective is None or other is None:
        return 100.0 if own.objective is None else 0.0
    short = 100 * problem.sense * (other - own.objective) / abs(other)
    if short > 0.1:
        print(f"{problem!r} is {short:.2f} % short, in {own.time_s:.2f} s", file=sys.stderr)
    return short


def _shares(shortfalls: list[float]) -> str:
    within = [
        f"{100 * fmean(s <= limit for s in shortfalls):.0f} % within {limit} %"
        for limit in (0.1, 1)
    ]
    worst = f"the worst of {len(shortfalls)} draws is {max(shortfalls):.2g} % short"
    return f"{', '.join(within)}; {worst}"


def _standard_cases(problem: str) -> list[Case]:
    """List the distinct points of a problem's standard suite."""
    suite = tomllib.loads(package_data.suites()[problem].read_text("utf-8"))
    cases: list[Case] = []
    for entry in suite["instances"]:
        sweep = {k: v for k, v in entry.items() if k not in ("family", "solvers", "precision")}
        for values in product(*(v if isinstance(v, list) else [v] for v in sweep.values())):
            case = problem, entry["family"], dict(zip(sweep, values, strict=True))
            if case not in cases:
                cases.append(case)
    return cases


def built_in() -> Iterator[Row]:
    for name in BUILT_IN:
        shortfalls = [
            _shortfall(one, _once(one, "general", seed), find_reference(one, seed, None).objective)
            for one, seed in _draws(_standard_cases(name), DRAWS // 2)
        ]
        yield f"`{name}`, against its own reference", _shares(shortfalls)


def _against_more_starts(cases: list[Case]) -> str:
    shortfalls = []
    for problem, seed in _draws(cases):
        long = _once(problem, "general[starts=320]", seed + 1)
        shortfalls.append(_shortfall(problem, _once(problem, "general", seed), long.objective))
    return _shares(shortfalls)


def variants() -> Iterator[Row]:
    yield "Twelve variants, against ten times the starts", _against_more_starts(VARIANTS)


def crowded() -> Iterator[Row]:
    yield "Five variants with K > N, likewise", _against_more_starts(CROWDED)
    yield "Movable antennas, likewise", _against_more_starts([("movable", "paths", {})])


def hybrid_precoding() -> Iterator[Row]:
    cases: list[Case] = [
        ("hybrid", "clusters", {"snr_db": snr, "S": streams})
        for snr, streams in product((-25, -10, 10), (3, 6))
    ]
    long, baseline = [], []
    for problem, seed in _draws(cases, 1):
        own = _once(problem, "general", seed)
        long.append(
            _shortfall(problem, own, _once(problem, "general[starts=320]", seed + 1).objective)
        )
        baseline.append(-_shortfall(problem, own, _once(problem, "pe-altmin", seed).objective))
    yield "Hybrid precoding at −25 to 10 dB with 3 and 6 streams, likewise", _shares(long)
    yield "The same, against PE-AltMin", f"{min(baseline):.2g} to {max(baseline):.2g} % higher"


def _max_min_by_bisection(problem: Any) -> float:
    low, high = 0.0, 30.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        targets = MinPower(Hd=problem.Hd, noise=problem.noise, sinr=2**middle - 1)
        power = _once(targets, "power-socp", 0).objective
        if power is None:  # Clarabel fails on a few feasible targets
            power = _once(targets, "power-socp[backend=scs,tol=1e-9]", 0).objective
        low, high = (middle, high) if power and power <= problem.power else (low, middle)
    return low


def _all_paths_in_phase(problem: Any) -> float:
    """Give the rate of a beyond-diagonal RIS between one antenna and one user."""
    groups = (np.linalg.norm(h.reshape(-1, problem.side), axis=1) for h in (problem.Hr, problem.G))
    gain = abs(problem.Hd.item()) + np.dot(*groups)
    return float(np.log2(1 + problem.power * gain**2 / problem.noise))


def optima() -> Iterator[Row]:
    known: list[tuple[str, Case, Callable[[Any], Any]]] = [
        (
            "max-min by bisection over SOCPs",
            ("max-min", "rayleigh", {"ris": False}),
            _max_min_by_bisection,
        ),
        (
            "the least power by an SOCP",
            ("min-power", "no-surface", {}),
            lambda p: _once(p, "power-socp", 0).objective,
        ),
        (
            "a beyond-diagonal RIS for one user",
            ("beyond-diagonal", "rayleigh", {"K": 1, "N": 1, "M": 32, "side": 8}),
            _all_paths_in_phase,
        ),
    ]
    for title, case, optimum in known:
        errors = [
            abs(_shortfall(one, _once(one, "general", seed), optimum(one))) / 100
            for one, seed in _draws([case])
        ]
        yield f"The optimum: {title}", f"equal to {max(errors):.0e}"


def bits() -> Iterator[Row]:
    for count in (1, 2):
        cases: list[Case] = [("ris-rate", f, {"bits": count}) for f in ("standard", "rayleigh")]
        shortfalls, times = [], []
        for problem, seed in _draws(cases):
            own = _once(problem, "general", seed)
            shortfalls.append(_shortfall(problem, own, _once(problem, "ris-joint", seed).objective))
            times.append(own.time_s or 0)
        found = f"{fmean(shortfalls):.2f} % short on average, in {duration(median(times))}"
        yield f"`ris-rate` with `bits = {count}`, against `ris-joint`", found


def speed() -> Iterator[Row]:
    """Time the variants that need no further data, on the family `standard` at its defaults."""
    ratios, times = {}, []
    for name in dict.fromkeys(
        name for name, _, _ in VARIANTS if name not in ("secrecy", "ris-isac")
    ):
        own = []
        for problem, seed in _draws([(name, "standard", {})]):
            parent = generate("ris-rate", "standard", seed)
            theirs = _once(parent, "ris-ao[phase=coordinate]", seed).time_s
            times.append(_once(problem, "general", seed).time_s or np.inf)
            own.append(times[-1] / (theirs or np.nan))
        ratios[name] = median(own)
    slowest = max(ratios, key=ratios.__getitem__)
    yield (
        "Time at K = N = 4 and M = 100, over that of `ris-ao[phase=coordinate]` on the parent",
        f"{median(ratios.values()):.2g}× ({duration(median(times))}) in the median of "
        f"{len(ratios)} variants; {ratios[slowest]:.2g}× on `{slowest}`",
    )


def large() -> Iterator[Row]:
    """Measure each size in a process of its own. This needs Linux."""
    code = (
        "import sys, examples.variants.max_min; from benchsuite import generate, solve;"
        "problem = generate('max-min', 'rayleigh', M=int(sys.argv[1]));"
        "found = solve(problem, 'general', bounds=False);"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0];"
        "print(found.time_s, found.metrics['iterations'], int(peak) / 1000)"
    )
    for M in (100, 1000):
        said = subprocess.check_output([sys.executable, "-c", code, str(M)], text=True)
        seconds, evaluations, megabytes = map(float, said.split())
        found = (
            f"{duration(seconds)} for {evaluations:.0f} evaluations, and {megabytes:.0f} MB in all"
        )
        yield f"Max-min at M = {M:,}", found


ROWS = built_in, variants, crowded, hybrid_precoding, optima, bits, speed, large

if __name__ == "__main__":
    print("| `general` on | measured |\n|---|---|")
    for rows in ROWS:
        if rows.__name__ in sys.argv[1:] or not sys.argv[1:]:
            for title, found in rows():
                print(f"| {title} | {found} |", flush=True)
