"""A bound is never too low: against closed forms, a grid of beams, and many searches."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchsuite import SumMI, generate, prove, solve
from benchsuite.model.streams import complex_normal, random_phases


def awkward(seed, **fixed):
    """Unequal and zero weights, identical and silent users, any κ, and physical units."""
    rng = np.random.default_rng(seed)
    K, N, M = rng.integers(1, 6, size=3)
    H = complex_normal(rng, K, N) * 10 ** rng.uniform(-1, 1, (K, 1))
    if rng.random() < 0.3:
        H = H[rng.integers(K, size=K)] * (rng.random((K, 1)) < 0.8)
    unit = 10.0 ** rng.choice([0, -7])
    arguments = {
        "H": unit * H,
        "G": complex_normal(rng, M, N) * (rng.random((M, 1)) < 0.9),
        "FR": unit * complex_normal(rng, M, rng.integers(1, 4)) * 10 ** rng.uniform(-2, 1),
        "s": random_phases(rng, K) * (1 + 9e-4 * rng.choice([-1, 0, 1])),
        "weights": [np.ones(K), 3 * rng.random(K), rng.integers(3, size=K)][rng.integers(3)],
        "power": 10 ** rng.uniform(-4, 5),
        "noise": unit**2,
        "noise_sensing": unit**2 * 10 ** rng.uniform(-1, 1),
        "max_users": rng.integers(1, K + 2),
        "kappa": rng.choice([0, 0.1, 0.5, 0.9, 1]),
    }
    return SumMI(**arguments | fixed)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_any_multipliers_bound_many_searches(once, seed):
    problem = awkward(seed)
    highest = once(problem, "exhaustive")[0].objective
    found = problem.multipliers()
    assert np.isfinite(problem.bound(found))
    assert problem.bound(found) >= highest
    rng = np.random.default_rng(seed)
    for name in ("d", "beta", "c"):
        found[name] = rng.normal(size=found[name].shape)
    assert problem.bound(found) >= highest


@pytest.mark.parametrize("sizes", [{"K": 200, "max_users": 30, "M": 8}, {"M": 160, "K": 3}])
def test_the_cheap_forms_for_large_problems_hold(sizes):
    result = solve(generate("sum-mi", "multi", **sizes), "joint")
    assert result.objective <= result.bound < np.inf


def test_one_user_and_one_echo_have_closed_forms():
    talk = solve(SumMI([[3, 4]], power=2, kappa=1, split=1), "joint")
    assert talk.bound == pytest.approx(np.log2(1 + 2 * 25))
    echo = SumMI(np.ones((3, 1)), G=[[1], [2]], FR=[[1], [1j]], power=2, kappa=0, split=1, n_rx=1)
    assert solve(echo, "joint").bound == pytest.approx(np.log2(1 + 3 * 2 * 9), rel=1e-4)


def bounds_from_a_poor_start(problem):
    states = problem.prove(problem.start(np.random.default_rng(0)), 1e-3)
    return [np.inf, *(state.bound for state, _ in zip(states, range(200), strict=False))]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_the_proof_against_many_searches(once, seed):
    problem = awkward(seed, kappa=1)
    assert min(bounds_from_a_poor_start(problem)) >= once(problem, "exhaustive")[0].objective


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_proof_against_a_grid_of_real_beams(seed):
    rng = np.random.default_rng(seed)
    H, weights = rng.normal(size=(2, 2)), 0.5 + rng.random(2)
    angles = np.linspace(0, np.pi, 90)
    a, b, share = np.array(list(product(angles, angles, np.linspace(0, 1, 31)))).T
    first = (H @ [np.cos(a), np.sin(a)]) ** 2 * 10 * share
    second = (H @ [np.cos(b), np.sin(b)]) ** 2 * 10 * (1 - share)
    highest = (
        weights @ np.log2([1 + first[0] / (1 + second[0]), 1 + second[1] / (1 + first[1])])
    ).max()
    result = prove(SumMI(H, weights=weights, kappa=1, split=1))
    assert highest <= result.bound <= highest * 1.003
    assert result.gap <= 1e-4


@pytest.mark.slow
def test_the_proved_mean_brackets_the_published_optimum(reference):
    draws = np.load(reference / "miso/H_K4_N4_100.npy")
    results = [prove(SumMI(H, kappa=1, split=1), tol=1e-3) for H in draws]
    assert max(result.gap for result in results) <= 1e-3
    assert [
        round(np.mean([getattr(r, end) for r in results]), 1) for end in ("objective", "bound")
    ] == [9.8, 9.8]
