"""A bound is never too low: against a grid on tiny problems, and many searches on larger ones."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchsuite import Answer, UnitModulus, generate, prove
from benchsuite.formulations.shared import branching
from benchsuite.model.streams import complex_normal


def awkward(seed, M):
    """Indefinite or of low rank, real or complex, with zero rows, twins and physical units."""
    rng = np.random.default_rng(seed)
    X = complex_normal(rng, M, M)
    if rng.random() < 0.3:
        X = X.real
    C = [X + X.conj().T, X[:, :3] @ X[:, :3].conj().T, -X @ X.conj().T][rng.integers(3)]
    if rng.random() < 0.3:
        kept = rng.random(M) < 0.8
        C = C * np.outer(kept, kept)
    if rng.random() < 0.3:
        twins = rng.integers(M, size=M)
        C = C[np.ix_(twins, twins)]
    return UnitModulus(C * 10.0 ** rng.choice([-18, 0, 12]))


def bounds_from_a_poor_start(problem, tol):
    """A poor start, unlike the reference answer, leaves the search to find the optimum itself."""
    return [state.bound for state in problem.prove(problem.start(np.random.default_rng(0)), tol)]


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_against_a_grid(seed, M):
    problem = awkward(seed, M)
    circle = np.exp(2j * np.pi * np.arange(20) / 20)
    grid = np.array([(1, *point) for point in product(circle, repeat=M - 1)])
    highest = np.einsum("si,ij,sj->s", grid.conj(), problem.C, grid).real.max()
    rounding = 1e-14 * np.abs(problem.C).sum()
    assert min(bounds_from_a_poor_start(problem, 1e-7)) >= highest - rounding
    result = prove(problem, tol=1e-6)
    assert result.objective >= highest - 1e-6 * abs(highest) - rounding
    assert result.bound - result.objective <= 1e-6 * abs(result.bound) + 1e4 * rounding


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(6, 14))
def test_against_many_searches(once, seed, M):
    problem = awkward(seed, M)
    highest = once(problem, "coordinate[restarts=300]")[0].objective
    rounding = 1e-14 * np.abs(problem.C).sum()
    assert min(bounds_from_a_poor_start(problem, 1e-6)) >= highest - rounding


def test_a_proof_closes_a_gap_that_the_relaxation_leaves():
    problem = generate("unit-modulus", "wishart", 1, M=24)
    result = prove(problem)
    assert result.gap <= 1e-4 < 1 - result.objective / problem.bound(problem.multipliers())
    assert problem.objective(Answer(theta=result.answer.theta)) == pytest.approx(result.objective)


@pytest.mark.parametrize("family", ["multi", "wishart"])
def test_a_tight_tolerance_is_met(family):
    gaps = [prove(generate("unit-modulus", family, seed), tol=1e-6).gap for seed in range(8)]
    assert max(gaps) <= 1e-6


def test_the_bound_holds_when_time_or_memory_runs_out(monkeypatch):
    problem = generate("unit-modulus", "wishart", 1, M=24)
    optimum = prove(problem).objective
    stopped = prove(problem, seconds=1e-9)
    assert (stopped.bound >= optimum, "time limit" in stopped.message) == (True, True)
    monkeypatch.setattr(branching, "MEMORY", 0)
    assert min(bounds_from_a_poor_start(problem, 1e-4)) >= optimum
