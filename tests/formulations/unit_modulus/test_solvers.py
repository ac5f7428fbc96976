import tracemalloc
from importlib import import_module
from importlib.util import find_spec
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchsuite import UnitModulus, generate, solve
from benchsuite.formulations.shared import conic
from benchsuite.formulations.shared.outcome import ignore
from benchsuite.formulations.unit_modulus import lowrank, manifold, sdr
from benchsuite.formulations.unit_modulus.rga import tangent
from benchsuite.model.streams import complex_normal, random_phases, stream

LOCAL = ["rga", "rga[beta=printed]", "pymanopt-cg", "pymanopt-tr", "power", "coordinate"]
LIFTED = ["sdr", "sdr[backend=scs]", "sdr-lowrank"]


def indefinite(rng, M):
    X = complex_normal(rng, M, M)
    return UnitModulus(X + X.conj().T)


@pytest.mark.parametrize("spec", LOCAL + LIFTED)
@pytest.mark.parametrize("dense", [True, False])
def test_rank_one_has_a_closed_form(rng, spec, dense):
    F = complex_normal(rng, 8, 1)
    result = solve(UnitModulus(F @ F.conj().T) if dense else UnitModulus.from_factor(F), spec)
    assert [result.objective, result.bound] == pytest.approx([np.abs(F).sum() ** 2] * 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_restarts_reach_brute_force_which_stays_below_the_bound(seed):
    problem = indefinite(np.random.default_rng(seed), 4)
    grid = np.array(
        [(1, *rest) for rest in product(np.exp(2j * np.pi * np.arange(48) / 48), repeat=3)]
    )
    best = np.einsum("ni,ij,nj->n", grid.conj(), problem.C, grid).real.max()
    result = solve(problem, "coordinate[restarts=10]")
    assert best <= result.objective <= result.bound


def test_derivatives_match_finite_differences(rng):
    problem, theta, turn, h = indefinite(rng, 7), random_phases(rng, 7), rng.normal(size=7), 1e-4
    posed = manifold.as_problem(problem.times, 1.0, 7, ignore)
    down, here, up = (-posed.cost(theta * np.exp(1j * t * turn)) for t in (-h, 0, h))
    eta = 1j * turn * theta
    for gradient in (tangent(theta, 2 * problem.times(theta)), -posed.riemannian_gradient(theta)):
        assert np.vdot(gradient, eta).real == pytest.approx((up - down) / (2 * h), rel=1e-6)
    curvature = -np.vdot(posed.riemannian_hessian(theta, eta), eta).real
    assert curvature == pytest.approx((up - 2 * here + down) / h**2, rel=1e-5)


@pytest.mark.parametrize("spec", LOCAL)
@given(seed=st.integers(0, 10**6), M=st.integers(2, 20))
def test_local_methods_end_at_a_stationary_point_above_their_start(once, spec, seed, M):
    problem = indefinite(np.random.default_rng(seed), M)
    result, trace = once(problem, spec, seed)
    theta = result.answer.theta
    assert np.linalg.norm(tangent(theta, problem.times(theta))) < 2e-3 * problem.norm()
    assert (np.diff(trace[:, 1]) > -1e-9 * problem.norm()).all()


@pytest.mark.parametrize("backend", ["clarabel", "qics"])
@pytest.mark.parametrize("family", ["multi", "wishart", "synchronization"])
def test_low_rank_relaxation_equals_an_interior_point_method(rng, backend, family):
    pytest.importorskip(backend)
    problem = generate("unit-modulus", family, 1, M=10)
    Q = sdr.lift(problem.C / problem.norm(), backend, None).Q
    relaxed = lowrank.relax(problem, rng, tol=1e-7)
    assert relaxed.converged
    assert [relaxed.value, relaxed.bound] == pytest.approx(
        [np.vdot(Q, problem.C).real] * 2, rel=1e-6
    )


@pytest.mark.parametrize("seed", [1, 11])
@pytest.mark.parametrize(("family", "M"), [("multi", 16), ("extended", 64)])
def test_low_rank_relaxation_converges_on_nearly_degenerate_instances(rng, family, M, seed):
    assert lowrank.relax(generate("unit-modulus", family, seed, M=M), rng, tol=1e-6).converged


def test_dense_and_factored_forms_agree():
    results = [
        solve(generate("unit-modulus", "multi", M=40, form=form), "coordinate")
        for form in ("dense", "factored")
    ]
    assert results[0].objective == pytest.approx(results[1].objective, rel=1e-7)
    assert results[0].bound == pytest.approx(results[1].bound, rel=1e-6)


def test_a_factor_is_solved_and_bounded_without_a_square_array():
    solve(generate("unit-modulus", "multi", M=8, form="factored"), "coordinate")  # compiles
    tracemalloc.start()
    result = solve(generate("unit-modulus", "multi", M=8192), "coordinate")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.gap < 0.1
    assert peak < 8192**2  # even one byte for each entry


@pytest.mark.parametrize(("problem", "spec"), [("unit-modulus", "sdr"), ("wmmse-step", "cvxpy")])
def test_mosek_agrees_or_says_why_it_cannot_run(problem, spec):
    posed = generate(problem, "wishart" if spec == "sdr" else "first", M=4)
    result = solve(posed, spec, backend="mosek")
    if result.status == "skipped":
        assert "licence" in result.message
    else:
        assert result.objective == pytest.approx(solve(posed, spec).objective, rel=1e-3)


@pytest.mark.parametrize("tol", [1e-2, 1e-10])
def test_mosek_gets_only_the_tolerances_of_its_conic_method(tol):
    (given,) = conic.settings_for("mosek", tol).values()
    tolerances = {name.rpartition("_CO_TOL_")[2] for name in given if given[name] == tol}
    assert tolerances == {"PFEAS", "DFEAS", "REL_GAP"}
    if find_spec("mosek"):  # it checks parameters without a licence
        with import_module("mosek").Task() as task:
            for name, value in given.items():
                task.putparam(name, str(value))


@pytest.mark.parametrize("spec", ["pymanopt-cg", "pymanopt-tr"])
def test_pymanopts_iterations_are_its_steps(spec):
    problem = generate("unit-modulus", "wishart", M=16)
    start = problem.start(stream(0, "start"))
    one = solve(problem, spec, max_iterations=1, repeats=0, bounds=False)
    assert one.metrics["iterations"] == 1
    assert one.objective > problem.objective(start)
    whole = solve(problem, spec, repeats=0, bounds=False)
    assert spec == "pymanopt-tr" or whole.metrics["iterations"] == whole.trace[-1, 0]


@pytest.mark.parametrize("seed", range(10))
def test_conjugate_gradient_leaves_a_start_near_the_optimum(seed):
    problem = generate("unit-modulus", "wishart", seed, M=16)
    best = solve(problem, "coordinate", tol=1e-14, repeats=0, bounds=False).answer.theta
    near = best * np.exp(1e-4j * np.random.default_rng(seed).normal(size=16))
    found = solve(problem, "pymanopt-cg[tol=1e-6]", start={"theta": near}, repeats=0, bounds=False)
    assert found.metrics["converged"]
