import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from benchsuite import Answer, InputError, Skip, SumMI, UnitModulus, generate, solve, solver
from benchsuite.records.provenance import scrub

PROBLEM = generate("unit-modulus", "wishart", M=6)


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
        pytest.param("a[b=" * 1000 + "]" * 1000, "may nest 16 deep", id="nested"),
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
    monkeypatch.setattr("benchsuite.contract.session.perf_counter", lambda: now[0])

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


def test_messages_lose_their_paths():
    for text, plain in (
        (r"No such file: 'C:\\Users\\Ada King\\my data\\x.mat'", "No such file: 'x.mat'"),
        (r"in D:\Users\Ada King\f.py and c:/work/g.py, 1:2", "in f.py and g.py, 1:2"),
        (r"at \\server\home\ada\h.py or http://a.b/c", "at h.py or http://a.b/c"),
    ):
        assert scrub(text) == plain
    text = "No such file: '/home/ada/my data/x.mat' in /srv/ada/lib/f.py at 3/4 of a/b/c"
    assert scrub(text) == "No such file: 'x.mat' in f.py at 3/4 of a/b/c"
