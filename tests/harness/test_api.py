import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import benchsuite
from benchmarks.survey import solver_names
from benchsuite import Answer, InputError, Skip, SumMI, UnitModulus, shipped, solve, solver
from benchsuite.formulations import PROBLEMS
from benchsuite.harness.provenance import scrub
from benchsuite.harness.registry import Registry
from benchsuite.instances.families import generate

PROBLEM = generate("unit-modulus", "wishart", M=6)


def test_the_public_names():
    assert set(benchsuite.__all__) == {
        *("Answer", "Context", "Result", "InputError", "Skip", "solve", "solver", "load_results"),
        *("UnitModulus", "WmmseStep", "SumMI"),
    }


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("cordinate", "did you mean 'coordinate'"),
        ("coordinate[restart=3]", "did you mean 'restarts'"),
        ("coordinate[restarts=-1]", "greater than or equal to 0"),
        ("coordinate[restarts=many]", "valid integer"),
        ("coordinate[tol=nan]", "tol=nan"),
        ("sdr[backend=sc]", "did you mean 'scs'"),
        ("sdr[backend", "cannot read"),
        ("dual", "solves wmmse-step, not unit-modulus"),
        ("us-ago-r[phase=rg]", "did you mean 'rga'"),
    ],
)
def test_a_bad_solver_names_the_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        solve(PROBLEM, spec)


def test_every_repeat_starts_afresh_on_one_thread():
    seen = []

    @solver("vandal", UnitModulus)
    def vandal(problem, ctx):
        threads = {pool["num_threads"] for pool in threadpool_info()}
        seen.append(
            (problem.M, "C" in vars(problem), ctx.start.theta[0], ctx.rng.random(), *threads)
        )
        ctx.start.theta[:] = np.sign(problem.C[0, 0].real)
        return ctx.start

    solve(UnitModulus.from_factor(np.ones((5, 1))), "vandal")
    calls = [call for call in seen if call[0] == 5]
    assert len(calls) > 3
    assert len(set(calls)) == 1
    assert (calls[0][1], calls[0][4]) == (False, 1)


def test_recording_is_off_the_clock(monkeypatch, once):
    now = [0.0]
    for module in ("measure", "context"):
        monkeypatch.setattr(f"benchsuite.harness.{module}.perf_counter", lambda: now[0])

    class Slow:
        def __array__(self, dtype=None, copy=None):
            now[0] += 100
            return np.ones(6, dtype)

    @solver("recording", UnitModulus)
    def recording(problem, ctx):
        for _ in range(2):
            now[0] += 1
            ctx.record(theta=Slow())
        return ctx.start

    result, trace = once(PROBLEM, "recording")
    assert (result.time_s, *trace[:, 0]) == (2, 1, 2)


@pytest.mark.parametrize(
    ("act", "status", "message"),
    [
        (lambda: Answer(theta=2 * np.ones(6)), "infeasible", "unit modulus"),
        (lambda: np.ones(6), "error", "not an Answer"),
        (lambda: sys.exit(3), "error", "SystemExit"),
        (lambda: np.empty(2**55), "memory", "MemoryError"),
        (lambda: (_ for _ in ()).throw(Skip("not today")), "skipped", "not today"),
    ],
)
def test_a_failure_is_a_status(act, status, message):
    solver("failing", UnitModulus)(lambda problem, ctx: act())
    result = solve(PROBLEM, "failing")
    assert (result.status, result.objective, result.gap) == (status, None, None)
    assert message in result.message


def test_a_users_solver_runs_inside_us_ago_from_a_warm_start():
    starts = []

    @solver("closed-form", UnitModulus)
    def closed_form(problem, ctx):
        starts.append(ctx.start.theta)
        return Answer(theta=np.exp(1j * np.angle(problem.F[:, 0])))

    problem = generate("sum-mi", "point")
    ours, theirs = (
        solve(problem, "us-ago-r[step=dual]", phase=name) for name in ("rga", "closed-form")
    )
    assert theirs.objective == pytest.approx(ours.objective, rel=1e-6)
    assert not np.allclose(starts[-1], starts[-2])


def test_a_missing_library_is_a_skip():
    solver("needy", SumMI, requires=["no_such_library"])(lambda problem, ctx: ctx.start)
    assert "no_such_library" in solve(SumMI(np.eye(2)), "needy").message


def test_asv_finds_the_same_solvers_as_the_registry():
    registry = Registry()
    assert not registry.faults
    for name, kind in PROBLEMS.items():
        assert solver_names(name) == sorted(
            s.name for s in registry.solvers.values() if s.problem is kind
        )


def test_messages_lose_their_paths():
    text = "No such file: '/home/ada/my data/x.mat' in /srv/ada/lib/f.py at 3/4 of a/b/c"
    assert scrub(text) == "No such file: 'x.mat' in f.py at 3/4 of a/b/c"


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    # A file stands where each cache folder would go, which stops even the superuser.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "kernels.py").write_bytes(
        (shipped.PACKAGE / "algorithms/coordinate.py").read_bytes()
    )
    code = "import kernels; print(kernels._move(1 + 0j, 2 + 0j, 0), kernels._move.stats.cache_path)"
    ran = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env={"HOME": str(tmp_path / "home")},
        capture_output=True,
        text=True,
    )
    assert ran.stdout.strip() == "((1+0j), 0.0, 2.0) None", ran.stderr
