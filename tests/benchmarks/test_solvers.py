"""Every solver on every problem: `pytest --benchmark-only`."""

import warnings
from contextlib import closing
from functools import cache

import pytest

from benchmarks.survey import TIMEOUT
from benchmarks.sweeps import Sweep, name_of, solver_names, sweeps
from benchsuite import package_data
from benchsuite.model.threads import one_thread
from benchsuite.plugins import discovery
from benchsuite.running.api import warm_trial
from benchsuite.running.job import Built, Job, Solved
from benchsuite.running.limits import Limits
from benchsuite.running.measuring import Settings, Timing, measure
from benchsuite.running.supervisor import Supervisor
from benchsuite.suites.instance import Instance

instance = cache(Sweep.instance)
BOUNDED = {}  # each instance's line, which spares computing its bound again


@cache
def catalog():
    with warnings.catch_warnings(action="ignore"):  # a file's fault shows in its solvers' cases
        return discovery.current()


def case_name(sweep, size, solver):
    """A variant's case of its parent's solver begins with its name, as the parent has one too."""
    is_built_in = sweep.problem in {entry.problem for entry in package_data.entries()}
    is_own = name_of(solver) in set(solver_names(sweep)) - set(sweep.also)
    prefix = "" if is_built_in or is_own or solver not in sweep.also else f"{sweep.problem}-"
    return f"{prefix}{solver}-{sweep.axis}{size}"


def pytest_generate_tests(metafunc):
    """The names in the source add the solvers whose file does not load."""
    cases = []
    for sweep in sweeps("pytest"):
        names = set(solver_names(sweep))
        if metafunc.config.getoption("benchmark_only"):
            names |= {solver.name for solver in catalog().solvers_of(sweep.problem)}
        cases += [
            pytest.param(sweep, size, solver, id=case_name(sweep, size, solver))
            for size in sweep.sizes
            for solver in sorted(names)
            if sweep.reaches(solver, size)
        ]
    metafunc.parametrize(("sweep", "size", "solver"), cases)


@pytest.fixture(scope="module")
def supervisor():
    with closing(Supervisor(discovery.Plugins.of(catalog()))) as shared:
        yield shared


def supervised(supervisor, problem, solver):
    """One scored solve in a worker, where a hang or a crash ends only this case."""
    given = Instance(problem.name, "benchmark", {}, 0, None, problem.arguments())
    job = Job(given, (solver,), Limits(TIMEOUT), 0, known=BOUNDED.get(problem), keep_data=False)
    for outcome in supervisor.run(job):
        if isinstance(outcome, Built):
            BOUNDED[problem] = outcome.line
        elif isinstance(outcome, Solved):
            result = outcome.result
    return result


class Clock:
    """It advances by the suite's own time, which leaves out the transfer to MATLAB."""

    seconds = 0.0

    @classmethod
    def now(cls):
        return cls.seconds

    @classmethod
    def solve(cls, trial):
        cls.seconds += trial.solve().seconds


@pytest.mark.benchmark(timer=Clock.now)
def test_solve(benchmark, quality, supervisor, sweep, size, solver):
    file = catalog().choose(solver).solver.file
    problem = instance(sweep, size)
    result = supervised(supervisor, problem, solver)
    if result.status in ("skipped", "timeout", "memory"):  # the last two depend on the machine
        pytest.skip(f"{solver}: {result.message}")
    assert result.status == "ok", result.message
    trial, _ = warm_trial(problem, solver)
    rounds = min(max(int(0.5 / result.time_s), 3), 500)
    benchmark.group = f"{sweep.problem}, {sweep.axis} = {size}"
    with one_thread():
        benchmark.pedantic(Clock.solve, (trial,), rounds=rounds)
    quality(benchmark, solver, problem, result)
    if benchmark.stats and benchmark.stats["median"] < result.time_s / 3:
        again = measure(trial, None, Settings(repeats=3, probe=True))
        assert again.timing is not Timing.REMEMBERS, "its repeats reuse the work of the first"
    is_held_to_a_gap = solver not in sweep.also or solver in sweep.gaps
    if package_data.is_built_in(file) and is_held_to_a_gap:
        assert result.gap <= sweep.gaps.get(solver, sweep.gap)
