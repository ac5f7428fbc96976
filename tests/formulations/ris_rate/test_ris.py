from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from benchsuite import Answer, InputError, RisRate, generate, solve
from benchsuite.formulations.ris_rate import alternation, ascent, joint
from benchsuite.model.streams import complex_normal, random_phases


def awkward(seed):
    """With and without a direct link, unequal and zero weights, twins, and physical units."""
    rng = np.random.default_rng(seed)
    K, N, M = rng.integers(1, 6, size=3)
    users = rng.integers(K, size=K) if rng.random() < 0.3 else np.arange(K)
    unit = 10.0 ** rng.choice([0, -6])
    return RisRate(
        Hd=None if rng.random() < 0.3 else unit * complex_normal(rng, K, N)[users],
        Hr=complex_normal(rng, K, M)[users] * (rng.random(M) < 0.9),
        G=unit * complex_normal(rng, M, N),
        power=10 ** rng.uniform(-4, 4),
        noise=unit**2,
        weights=[np.ones(K), rng.random(K), rng.integers(3, size=K)][rng.integers(3)],
    )


def test_the_objective_user_by_user(rng):
    problem = generate("ris-rate", "standard", M=5, K=3)
    point = problem.start(rng)
    rates = []
    for k in range(3):
        h = problem.Hd[k] + problem.Hr[k] @ np.diag(point.theta) @ problem.G
        heard = [abs(h @ w) ** 2 for w in point.W.T]
        rates.append(np.log2(1 + heard[k] / (sum(heard) - heard[k] + problem.noise)))
    assert problem.objective(point) == pytest.approx(problem.weights @ rates)
    assert problem.metrics(point) == pytest.approx({"min_rate": min(rates), "sum_rate": sum(rates)})


@pytest.mark.parametrize(("K", "N"), [(1, 1), (2, 4), (5, 2)])
def test_the_climb_has_the_rate_of_its_beams_and_its_gradient(rng, K, N):
    problem = generate("ris-rate", "rayleigh", M=5, K=K, N=N).changed(weights=rng.random(K))
    x = rng.normal(size=K + 5)

    def nats(x):
        return np.log(2) * problem.objective(joint._answer(problem, x))

    gradient = np.empty_like(x)
    assert ascent.evaluate(joint.scaled(problem), x, gradient, np.empty_like(x)) == pytest.approx(
        nats(x)
    )
    differences = [(nats(x + h) - nats(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    assert gradient == pytest.approx(differences, abs=1e-7)


def test_the_phase_problem_is_a_tangent_minorant_of_the_rate(rng):
    problem = generate("ris-rate", "rayleigh", M=6, K=3).changed(weights=[1, 2, 0.5])
    point = problem.start(rng)
    phases = alternation.phase_problem(problem, point.W, point.theta)

    def gains(theta):
        model = [phases.objective(Answer(theta=np.append(t, 1))) for t in (point.theta, theta)]
        truth = problem.objective(Answer(W=point.W, theta=theta)) - problem.objective(point)
        return model[1] - model[0], truth * np.log(2)

    model, truth = gains(point.theta * np.exp(1e-6j * rng.normal(size=6)))
    assert model == pytest.approx(truth, rel=1e-3)
    assert all(model <= truth for model, truth in map(gains, random_phases(rng, 50, 6)))


@pytest.mark.parametrize("spec", ["ris-joint", "ris-ao", "ris-ao[phase=pymanopt-cg,step=cvxpy]"])
@pytest.mark.parametrize("direct", [0, 1])
def test_one_antenna_and_one_user_have_a_closed_form(spec, direct):
    problem = generate("ris-rate", "rayleigh", M=7, K=1, N=1, direct=direct, snr_db=-5)
    amplitude = np.abs(problem.Hd).sum() + np.abs(problem.Hr[0] * problem.G[:, 0]).sum()
    result = solve(problem, spec)
    optimum = np.log2(1 + problem.power * amplitude**2)
    assert [result.objective, result.bound] == pytest.approx([optimum] * 2, rel=1e-3)


@pytest.mark.slow
@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_any_multipliers_bound_many_searches(once, shaken, seed):
    problem = awkward(seed)
    highest = once(problem, "ris-joint[starts=40]")[0].objective
    y = problem.multipliers()
    assert highest <= problem.bound(y) < np.inf
    assert highest <= problem.bound(shaken(y, partial(np.random.default_rng(seed).normal, 1, 0.5)))


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_alternation_never_falls_and_the_reference_is_above_it(once, seed):
    problem = awkward(seed)
    result, trace = once(problem, "ris-ao[max_rounds=30]")
    assert (np.diff(trace[:, 1]) >= -1e-9 * result.objective).all()
    reference = problem.accept(problem.reference(np.random.default_rng(0)))
    assert problem.objective(reference) >= result.objective * (1 - 1e-6)


def test_the_standard_scenario_is_near_its_published_means(once):
    problems = [generate("ris-rate", "standard", seed) for seed in range(60)]
    nats = [
        np.log(2) * np.mean([once(p, s)[0].objective for p in problems])
        for s in ("ris-random", "ris-joint")
    ]
    assert nats == pytest.approx([0.5880, 0.9351], rel=0.1)


def test_shapes_that_do_not_fit_are_named():
    with pytest.raises(InputError, match=r"G has shape .* needs 3 rows, one per element"):
        RisRate(Hr=np.ones((2, 3)), G=np.ones((4, 2)))


def test_a_workspace_with_a_stack_of_draws(user):
    problems = [generate("ris-rate", "rayleigh", seed, M=6, K=2, N=3) for seed in range(5)]
    stacks = {
        name: np.stack([getattr(p, name) for p in problems], axis=2) for name in ("Hd", "Hr", "G")
    }
    savemat(user.folder / "work.mat", stacks)
    user(
        "solve",
        "ris-rate",
        "work.mat",
        "-s",
        "ris-joint",
        "--axes",
        "user,element,draw",
        "--out",
        "out",
    )
    expected = [
        solve(problem, "ris-joint", seed).objective for seed, problem in enumerate(problems)
    ]
    assert [record["objective"] for record in user.records()] == pytest.approx(expected)
