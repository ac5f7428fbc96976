"""Every solver on every problem: `pytest --benchmark-only`."""

from functools import cache

import pytest

from benchmarks.survey import Sweep, solver_names, survey
from benchsuite.model.threads import one_thread
from benchsuite.records.scoring import score
from benchsuite.running.api import bound_of, warm_trial

# The gap that any sound method reaches.
GOOD = {
    Sweep("unit-modulus", "multi", "M", (16, 64, 256)): 0.2,
    Sweep("wmmse-step", "middle", "K", (8, 32)): 0.01,
    Sweep("sum-mi", "point", "M", (16, 32)): 0.35,
    Sweep("ris-rate", "standard", "M", (16, 100)): 0.65,
    Sweep("min-power", "standard", "M", (16, 256)): 2.0,
    Sweep("min-power", "no-surface", "K", (8,)): 1e-6,
    Sweep("mimo-rate", "link", "M", (16, 100)): 0.15,
    Sweep("mimo-rate", "rayleigh", "K", (4, 8)): 0.2,
}
POOR_BY_DESIGN = {"if-rp": 0.6, "mmse-rp": 0.6, "ris-random": 0.8, "power-zf": 30.0, "mimo-bd": 0.7}
CASES = [
    pytest.param(sweep, size, solver, id=f"{solver}-{sweep.axis}{size}")
    for sweep in GOOD
    for size in sweep.sizes
    for solver in solver_names(sweep.problem)
]
surveyed, instance = cache(survey), cache(Sweep.instance)


@pytest.mark.parametrize(("sweep", "size", "solver"), CASES)
def test_solve(benchmark, quality, sweep, size, solver):
    found = surveyed(sweep, 1)
    reason = found.obstacle(solver, size)
    if reason:
        pytest.skip(reason)
    problem = instance(sweep, size)
    trial, _ = warm_trial(problem, solver)
    rounds = min(max(int(0.5 / found.records[solver, size][0]["time_s"]), 3), 500)
    benchmark.group = f"{sweep.problem}, {sweep.axis} = {size}"
    with one_thread():
        function = trial.choice.solver.function
        answer = benchmark.pedantic(function, setup=lambda: (trial.prepared(), {}), rounds=rounds)
    result = score(problem, answer, bound_of(problem))
    assert result.status == "ok", result.message
    benchmark.extra_info.update(objective=result.objective, gap=result.gap)
    quality(benchmark, solver)
    keeps_random_phases = solver == "power-socp" and problem.G is not None
    assert result.gap <= POOR_BY_DESIGN.get(
        "power-zf" if keeps_random_phases else solver, GOOD[sweep]
    )
