"""Print the table of discrete phases.

Usage: python -m scripts.measured.bits. BENCHSUITE_REFERENCE_DATA adds the Gset graphs, and their
peer needs `pip install dwave-samplers`.

- The rows on `rayleigh` are means of 20 draws.
- G1 to G22 are max-cut graphs from Yinyu Ye's Gset, and the large numbers are their best known
  cuts. Each figure is the mean of four runs, with as many sweeps as fit into 0.5 s. The peer is
  simulated annealing, at the better of 1 and 8 reads. The temperatures of `anneal` at one bit were
  first chosen on these graphs.
- Optima are enumerated for 4 to 12 elements. Where there are beamformers, the value of a phase
  pattern is what our solver finds for it. That is a proved optimum only for `min-power`.
"""

import os
from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from statistics import fmean, median
from time import perf_counter
from typing import Any

import numpy as np

from benchsuite import UnitModulus, generate, solve
from benchsuite.formulations.shared import grid
from benchsuite.model.streams import complex_normal, stream
from benchsuite.model.threads import one_thread
from benchsuite.report.formats import duration
from benchsuite.running.api import warm_trial
from scripts.measured.tools import Row

CUTS = {"G1": 11624, "G11": 564, "G14": 3064, "G22": 13359}  # the best that are known
SECONDS = 0.5
RUNS = range(4)
DRAWS = range(20)
SMALL = [  # problem, family, its parameters, our solver, and the draws at each size
    ("unit-modulus", "wishart", {}, "anneal", 10),
    ("unit-modulus", "multi", {}, "coordinate[restarts=20]", 10),
    ("ris-rate", "rayleigh", {"K": 2, "N": 2}, "ris-joint", 10),
    ("min-power", "rayleigh", {"K": 2, "N": 2}, "power-joint", 10),
    ("mimo-rate", "standard", {"K": 2, "N": 2}, "mimo-joint", 10),
    ("sum-mi", "multi", {"K": 3, "N": 3}, "joint", 10),
]


def _answer(problem: Any, solver: str, seed: int = 0) -> Any:
    return warm_trial(problem, solver, seed)[0].solve().answer


def at_phases(problem: Any, theta: Any, solver: str) -> float:
    """Give the best objective that the solver finds with these phases fixed."""
    if "W" not in problem.answer_shapes:
        return float(np.vdot(theta, problem.C @ theta).real)
    if "alpha" in problem.answer_shapes:
        G = problem.FR.conj().T @ (theta[:, None] * problem.G)
        fixed = problem.changed(G=G, FR=np.eye(len(G)), bits=0)
    else:
        fixed = problem.changed(Hd=problem.channel(theta), Hr=None, G=None)
    return fixed.objective(_answer(fixed, solver))


def enumerated(problem: Any, solver: str) -> float:
    """Try every pattern of phases. Without a direct link, the first phase is fixed."""
    roots = grid.roots(2**problem.bits)
    first = roots if "Hd" in problem.axes else roots[:1]
    patterns = product(first, *[roots] * (problem.M - 1))
    values = [problem.sense * at_phases(problem, np.array(one), solver) for one in patterns]
    return problem.sense * max(values)


def _rank_one() -> Iterator[Row]:
    F = complex_normal(stream(0, "F"), 65_536, 1)
    results = [solve(UnitModulus(F=F, bits=bits), "coordinate") for bits in (1, 2, 3)]
    slowest, gap = max(r.time_s or 0 for r in results), max(r.gap or 0 for r in results)
    yield "Rank one, M = 65,536, at 1 to 3 bits", f"{duration(slowest)} at most; gap {gap:.0e}"


def _sweeps_in_time(run: Callable[[int, int], float]) -> int:
    """Find how many sweeps fit into the time. `run` takes the sweeps and a seed."""
    sweeps = 1000
    for _ in range(3):
        began = perf_counter()
        run(sweeps, 99)
        sweeps = int(sweeps * SECONDS / (perf_counter() - began))
    return sweeps


def _shortfall(run: Callable[[int, int], float], best: int) -> tuple[float, float]:
    """Give the mean shortfall to the best cut, and the median seconds of a run."""
    sweeps, cuts, seconds = _sweeps_in_time(run), [], []
    for seed in RUNS:
        began = perf_counter()
        cuts.append(run(sweeps, seed))
        seconds.append(perf_counter() - began)
    return best - fmean(cuts), median(seconds)


def _graph(path: Path, best: int) -> str:
    from scipy.io import mmread

    C = mmread(path).tocoo()
    problem = UnitModulus(C.tocsr(), bits=1)
    _answer(problem, "anneal[sweeps=20]")

    def ours(sweeps: int, seed: int) -> float:
        return problem.objective(_answer(problem, f"anneal[sweeps={sweeps}]", seed))

    short, seconds = _shortfall(ours, best)
    text = f"{short:g} below {best} ({100 * short / best:.3f} %) in {duration(seconds)}"
    if not (find_spec("dwave") and find_spec("dwave.samplers")):
        return text
    J = {(i, j): -2 * value for i, j, value in zip(C.row, C.col, C.data, strict=True) if i < j}
    model = import_module("dimod").BinaryQuadraticModel.from_ising({}, J)
    sampler = import_module("dwave.samplers").SimulatedAnnealingSampler()

    def peer(reads: int) -> tuple[float, float]:
        def run(sweeps: int, seed: int) -> float:
            found = sampler.sample(model, num_reads=reads, num_sweeps=sweeps, seed=seed)
            return C.diagonal().sum() - found.first.energy

        return _shortfall(run, best)

    short, seconds = min(map(peer, (1, 8)))
    return f"{text}; `dwave-samplers` {short:g} below in {duration(seconds)}"


def _graphs() -> Iterator[Row]:
    folder = os.environ.get("BENCHSUITE_REFERENCE_DATA")
    for name, best in CUTS.items() if folder else ():
        yield f"`anneal` on {name}", _graph(Path(folder or "", "gset", f"{name}.mtx"), best)


def _optima() -> Iterator[Row]:
    for name, family, given, solver, draws in SMALL:
        sizes = [(12, 1), (6, 2), (4, 3)] if name == "unit-modulus" else [(7, 1), (4, 2)]
        found, beaten = [], 0
        for (M, bits), seed in product(sizes, range(100, 100 + draws)):
            problem = generate(name, family, seed, M=M, bits=bits, **given)
            best, result = enumerated(problem, solver), solve(problem, solver)
            found.append(problem.sense * ((result.objective or 0) / best - 1) > -1e-5)
            beaten += problem.sense * (best - (result.bound or 0)) > 0
        yield (
            f"Enumerated optima of `{name}`, `{solver}`",
            f"{sum(found)} of {len(found)} found; {beaten} bounds beaten",
        )


def _one_bit() -> Iterator[Row]:
    for name, prefix in (("ris-rate", "ris"), ("min-power", "power")):
        solvers = f"{prefix}-refine[max_sweeps=0]", f"{prefix}-refine", f"{prefix}-joint"
        problems = [generate(name, "rayleigh", seed, bits=1) for seed in DRAWS]
        runs = [[solve(problem, solver) for problem in problems] for solver in solvers]
        rounded, refined, ours = (np.array([r.objective for r in own], float) for own in runs)
        bounds = np.array([r.bound for r in runs[-1]], float)
        ratios = ours / rounded, ours / refined, bounds / ours
        if name == "min-power":
            shown = [f"{-10 * np.log10(ratio).mean():.2f} dB" for ratio in ratios]
        else:
            shares = ratios[0] - 1, ratios[1] - 1, 1 - 1 / ratios[2]
            shown = [f"{100 * share.mean():.1f} %" for share in shares]
        time = duration(median(r.time_s or 0 for r in runs[-1]))
        measured = "{} better than rounding and {} than refinement; {} from the bound".format(
            *shown
        )
        yield f"`{prefix}-joint`, `rayleigh`, one bit", f"{measured}; {time}"


if __name__ == "__main__":
    print("| benchmark | measured |\n|---|---|")
    with one_thread():
        for rows in (_rank_one, _one_bit, _graphs, _optima):
            for name, measured in rows():
                print(f"| {name} | {measured} |", flush=True)
