"""A solver inside another gets its start, and its iterates reach the curve."""

import numpy as np
import pytest

import benchsuite as bs
from benchsuite.plugins.discovery import built_in

pytestmark = pytest.mark.usefixtures("notebook")

ONCE = {"repeats": 0, "bounds": False}
SOLVERS = built_in().solvers
SMALL = {
    "unit-modulus": ("wishart", {"M": 6}),
    "wmmse-step": ("middle", {"M": 4, "K": 3}),
    "sum-mi": ("point", {"M": 4, "K": 4, "max_users": 2}),
    "ris-rate": ("rayleigh", {"M": 4, "K": 3}),
    "min-power": ("rayleigh", {"M": 4, "K": 2}),
    "mimo-rate": ("link", {"M": 4}),
    "isac": ("extended", {"N": 4, "K": 2}),
}
NO_USE = {"sdr", "sdr-lowrank", "dual", "cvxpy", "if", "if-rp", "mmse", "mmse-rp"}
NO_USE |= {"isac-sdr", "isac-zf", "isac-ipm"}


def handing_over(kind, spec, start=None, before=lambda ctx: None, after=lambda ctx, answer: None):
    @bs.solver("outer", kind)
    def outer(problem, ctx):
        before(ctx)
        answer = ctx.solve(problem, spec, start=start)
        after(ctx, answer)
        return answer

    return outer


@pytest.mark.slow
@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize("name", SOLVERS)
def test_a_start_is_used_or_the_message_says_that_it_is_not(name, bits):
    kind = SOLVERS[name].problem
    if bits and "bits" not in kind.axes:
        pytest.skip("it has no phases")
    family, sizes = SMALL[kind.name]
    problem = bs.generate(kind.name, family, 1, **sizes, **({"bits": bits} if bits else {}))
    starts = [problem.start(np.random.default_rng(seed)) for seed in (5, 6)]
    inside = [bs.solve(problem, handing_over(kind, name, start), **ONCE) for start in starts]
    outside = bs.solve(problem, name, start=starts[0], **ONCE)
    for result in (*inside, outside):
        assert result.status == "ok", result.message
        assert ("cannot use the start" in result.message) == (name in NO_USE)
    if name not in NO_USE and not bits:
        best = problem.reference(np.random.default_rng(0))
        from_best = bs.solve(problem, handing_over(kind, name, best), **ONCE)
        if name in ("mimo-bd", "power-zf", "power-socp"):
            assert from_best.answer.theta == pytest.approx(best.theta)
        elif name.startswith("us-ago"):  # its relaxed schedule may lead it away again
            assert from_best.trace[0, 2] == pytest.approx(problem.objective(best))
        else:
            loss = kind.sense * (1 - from_best.objective / problem.objective(best))
            assert loss < 1e-4


@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize("spec", ["strongest-wmmse[epsilon=0.01]", "us-ago-r[step=dual]"])
def test_the_papers_loops_begin_at_a_users_schedule(spec, bits):
    problem = bs.generate("sum-mi", "point", M=8, bits=bits)
    alpha = np.isin(np.arange(8), np.argsort(np.linalg.norm(problem.H, axis=1))[:5]) * 1.0
    W = problem.H.conj().T * alpha
    whole = bs.Answer(W=W * 10**0.5 / np.linalg.norm(W), alpha=alpha, theta=np.ones(8))
    usual = bs.solve(problem, spec, **ONCE)
    for start in (whole, bs.Answer(alpha=alpha), bs.Answer(W=W)):
        result = bs.solve(problem, handing_over(bs.SumMI, spec, start), **ONCE)
        assert list(result.answer.alpha) != list(usual.answer.alpha)
        assert spec.startswith("us-ago") or list(result.answer.alpha) == list(alpha)
        if start is whole and not bits:
            outside = bs.solve(problem, spec, start=whole, **ONCE)
            assert result.objective == pytest.approx(outside.objective)


@pytest.mark.parametrize("spec", ["ris-ao", "ris-joint", "ris-random"])
def test_a_start_may_hold_the_phases_alone(spec):
    problem, theta = bs.generate("ris-rate", "rayleigh", M=4, K=2), np.exp(1j * np.arange(4))
    result = bs.solve(problem, handing_over(bs.RisRate, spec, bs.Answer(theta=theta)), **ONCE)
    assert result.status == "ok"
    assert spec != "ris-random" or result.answer.theta == pytest.approx(theta)


@pytest.mark.parametrize(
    "spec", ["us-ago-r[start=uniform,step=dual]", "strongest-wmmse[start=random]"]
)
def test_a_start_without_phases_serves_the_loops_other_first_points(spec):
    problem = bs.generate("sum-mi", "point", M=4, K=3, max_users=2)
    outer = handing_over(bs.SumMI, spec, {"alpha": [1, 1, 0]})
    assert bs.solve(problem, outer, **ONCE).status == "ok"


def test_a_start_may_be_a_dict_and_a_misspelt_field_is_named():
    problem = bs.generate("sum-mi", "point", M=4, K=3, max_users=2)
    found = bs.solve(problem, "strongest-wmmse", start={"alpha": [0, 0, 1]}, **ONCE)
    assert list(found.answer.alpha) == [0, 0, 1]
    outer = handing_over(bs.SumMI, "strongest-wmmse", bs.Answer(alhpa=[0, 0, 1]))
    assert "unknown field of start 'alhpa'" in bs.solve(problem, outer, **ONCE).message


def test_our_own_loops_say_nothing_of_their_inner_starts():
    problem = bs.generate("sum-mi", "point", M=4, K=3, max_users=2)
    assert bs.solve(problem, "us-ago-r[step=dual]", **ONCE).message == ""


@pytest.mark.parametrize("spec", ["ris-ao[max_rounds=30]", "ris-joint[starts=1]"])
@pytest.mark.parametrize("csi_error_db", [-np.inf, -10])
def test_a_wrappers_curve_is_the_inner_solvers(spec, csi_error_db):
    problem = bs.generate("ris-rate", "rayleigh", M=8, K=3, csi_error_db=csi_error_db)
    given = getattr(problem, "estimate", problem)
    drawn = given.start(np.random.default_rng(0))
    alone, start = bs.solve(problem, spec, start=drawn, **ONCE).trace, given.accept(drawn)
    outer = handing_over(bs.RisRate, spec, start, before=lambda ctx: ctx.record(**start.arrays()))
    result = bs.solve(problem, outer, **ONCE)
    assert (len(alone) > 5, result.message) == (True, "")
    assert result.trace[:, 0].tolist() == [1, *(alone[:, 0] + 1)]
    assert result.trace[1:, 2] == pytest.approx(alone[:, 2])


def test_an_outer_solver_that_numbers_its_iterations_keeps_its_numbers():
    def name_it(ctx, answer):
        ctx.record(theta=answer.theta, iterations=1)

    problem = bs.generate("unit-modulus", "wishart", M=8)
    trace = bs.solve(problem, handing_over(bs.UnitModulus, "power", after=name_it), **ONCE).trace
    assert len(trace) > 5
    assert trace[:, 0].max() == 1


def test_timed_repeats_and_subproblems_are_not_traced():
    traced = []

    @bs.solver("inner", bs.UnitModulus)
    def inner(problem, ctx):
        traced.append((problem.M, ctx.tracing))
        return ctx.start

    @bs.solver("outer", bs.UnitModulus)
    def outer(problem, ctx):
        ctx.solve(bs.UnitModulus(np.eye(2)), "inner")
        return ctx.solve(problem, "inner")

    bs.solve(bs.UnitModulus(np.eye(9)), outer, bounds=False)
    assert (2, True) not in traced
    assert 1 <= traced.count((9, True)) <= 2 < traced.count((9, False))


def test_a_curve_that_misses_the_work_gets_a_message():
    @bs.solver("outer", bs.UnitModulus)
    def outer(problem, ctx):
        ctx.record(theta=ctx.start.theta)
        return ctx.solve(problem.changed(C=2 * problem.C), "power")

    result = bs.solve(bs.generate("unit-modulus", "wishart", M=8), outer, **ONCE)
    assert "convergence curve is flat" in result.message
