from functools import partial

import numpy as np
import pytest
from scipy.optimize import approx_fprime, brentq

from benchsuite import Answer, InputError, MimoRate, generate, solve
from benchsuite.formulations.mimo_rate import ascent, joint, wmmse
from benchsuite.formulations.mimo_rate.rates import side_by_side
from benchsuite.model.streams import complex_normal, random_phases, stream
from benchsuite.running.api import bound_of


def links(seed, K, R, N, M=0):
    shapes = {"Hd": (K, R, N)} | ({"Hr": (K, R, M), "G": (M, N)} if M else {})
    return {name: complex_normal(stream(seed, name), *shape) for name, shape in shapes.items()}


def textbook_rates(problem, W, theta):
    for k in range(problem.K):
        H = problem.Hd[k] + (0 if theta is None else problem.Hr[k] @ np.diag(theta) @ problem.G)
        heard = [H @ beam @ beam.conj().T @ H.conj().T for beam in W]
        rest = problem.noise * np.eye(problem.R) + sum(heard) - heard[k]
        yield np.log2(np.linalg.det(np.eye(problem.R) + np.linalg.inv(rest) @ heard[k]).real)


def test_the_objective_and_metrics_are_the_textbooks(rng):
    problem = MimoRate(**links(0, 3, 3, 4, 5), streams=2, noise=0.3, weights=[1, 2, 3])
    answer = Answer(W=complex_normal(rng, 3, 4, 2), theta=random_phases(rng, 5))
    rates = list(textbook_rates(problem, answer.W, answer.theta))
    assert problem.objective(answer) == pytest.approx(np.dot([1, 2, 3], rates))
    assert problem.metrics(answer) == pytest.approx(
        {"min_rate": min(rates), "sum_rate": sum(rates)}
    )


@pytest.mark.parametrize(("R", "N", "D", "power"), [(4, 8, 4, 0.3), (5, 3, 3, 100), (4, 4, 2, 50)])
def test_one_link_without_a_surface_is_water_filling(once, R, N, D, power):
    H = links(1, 1, R, N)["Hd"][0]
    gains = np.linalg.svd(H, compute_uv=False)[:D] ** 2
    level = brentq(lambda level: np.maximum(level - 1 / gains, 0).sum() - power, 0, 1e4, xtol=1e-14)
    capacity = np.log2(np.maximum(level * gains, 1)).sum()
    problem = MimoRate(Hd=1e-6 * H, streams=D, power=power, noise=1e-12)
    assert bound_of(problem) == pytest.approx(capacity, rel=1e-9)
    for solver, share in {"joint": 1e-6, "bd": 1e-12, "pg": 1e-4, "wmmse": 1e-4}.items():
        assert once(problem, f"mimo-{solver}")[0].objective == pytest.approx(capacity, rel=share)


@pytest.mark.parametrize("seed", range(3))
def test_one_receive_antenna_is_the_rate_problem_with_a_surface(rng, seed):
    single, several = (
        generate("ris-rate", "standard", seed, M=20),
        generate("mimo-rate", "standard", seed, M=20, R=1),
    )
    assert all(
        np.array_equal(getattr(single, n), getattr(several, n).squeeze())
        for n in ("Hd", "Hr", "G", "weights")
    )
    theirs, ours = single.reference(rng), several.reference(rng)
    assert several.objective(ours) == pytest.approx(single.objective(theirs), rel=1e-7)
    as_theirs = Answer(W=ours.W[:, :, 0].T, theta=ours.theta)
    assert single.objective(as_theirs) == pytest.approx(several.objective(ours), rel=1e-12)
    assert bound_of(several) == pytest.approx(bound_of(single), rel=0.03)


@pytest.mark.parametrize(
    ("K", "R", "N", "M", "D"), [(2, 3, 5, 4, 2), (3, 2, 3, 0, 2), (1, 2, 2, 3, 1)]
)
def test_the_gradient_and_the_downlink(rng, K, R, N, M, D):
    problem = MimoRate(**links(2, K, R, N, M), streams=D, weights=np.arange(1, K + 1), power=3)
    p, x = joint.scaled(problem), rng.normal(size=2 * K * D * R + M)
    gradient, spare = np.empty_like(x), np.empty((2, len(x)))
    nats = ascent.evaluate(p, x, gradient, spare[0])
    differences = approx_fprime(x, lambda x: ascent.evaluate(p, x, *spare))
    assert gradient == pytest.approx(differences, abs=1e-5)
    assert problem.objective(joint._answer(problem, p, x)) >= nats / np.log(2)


@pytest.mark.parametrize("seed", range(20))
def test_no_search_beats_the_bound_under_any_multipliers(seed, shaken):
    rng = stream(seed, "sizes")
    K, R, N, M = rng.integers(1, 4), rng.integers(1, 4), rng.integers(1, 7), seed % 2 * (seed // 3)
    options = {"streams": rng.integers(1, min(R, N) + 1), "power": 10 ** rng.uniform(-2, 4)}
    problem = MimoRate(**links(seed, K, R, N, M), **options, weights=rng.choice([0.3, 1, 2], K))
    best = problem.objective(joint.joint(problem, rng, starts=60, tol=1e-10))
    stored = problem.multipliers()
    assert best <= problem.bound(stored) < 1.4 * best
    for spread in (1e-3, 0.1, 1):
        changed = shaken(stored, partial(rng.lognormal, 0, spread))
        assert problem.bound(changed) >= best


@pytest.mark.parametrize(("family", "limit"), [("rayleigh", 0.15), ("link", 0.1)])
def test_the_usual_instances_are_near_their_bounds(family, limit):
    gaps = [solve(generate("mimo-rate", family, seed), "mimo-joint").gap for seed in range(30, 35)]
    assert 0 < np.mean(gaps) < limit


def test_the_reduced_step_is_the_full_one(rng):
    H, W = links(3, 2, 3, 9)["Hd"], complex_normal(rng, 9, 4)
    found, rows = wmmse.receivers(H @ W, np.array([1.0, 3.0])), H.reshape(6, 9)
    X, Y = wmmse.reduced_step(rows @ rows.conj().T, found)
    full = wmmse.full_step(H, found)
    assert pytest.approx(full) == rows.conj().T @ X
    assert rows @ full == pytest.approx(Y)


def test_the_phase_problem_touches_the_rate_from_below(rng):
    problem = MimoRate(**links(4, 2, 2, 3, 5), weights=[1, 2], power=1)
    start = problem.start(rng)
    W = side_by_side(start.W)
    found = wmmse.receivers(problem.normalised(start.theta) @ W, problem.weights)
    phases = wmmse.phase_problem(problem, W, found)

    def changes(turn):
        values = []
        for theta in (start.theta, start.theta * np.exp(1j * turn)):
            nats = problem.objective(Answer(W=start.W, theta=theta)) * np.log(2)
            values.append([phases.objective(Answer(theta=np.append(theta, 1))), nats])
        return np.subtract(*values[::-1])

    promised, gained = changes(1e-6 * rng.normal(size=5))
    assert promised == pytest.approx(gained, rel=1e-3)
    assert np.less(*changes(rng.normal(size=5)))


@pytest.mark.slow
@pytest.mark.parametrize(("N", "M"), [(3, 0), (9, 0), (3, 6), (9, 6)])
def test_wmmse_rises_to_a_point_that_our_climb_cannot_much_improve(once, N, M):
    problem = MimoRate(**links(5, 2, 2, N, M), weights=[1, 1.5], power=0.5)
    found, trace = once(problem, "mimo-wmmse[tol=1e-9,phase=coordinate]")
    assert (np.diff(trace[:, 1]) > -1e-9).all()
    polished = solve(problem, "mimo-joint", starts=1, start=found.answer).objective
    assert found.objective * (1 - 1e-9) <= polished <= 1.01 * found.objective


def test_projected_gradient_agrees_with_our_climb_on_one_link(once):
    problem = generate("mimo-rate", "link", 1, M=36)
    theirs, ours = (
        once(problem, name)[0].objective for name in ("mimo-pg[tol=1e-9]", "mimo-joint[tol=1e-9]")
    )
    assert theirs == pytest.approx(ours, rel=1e-6)


@pytest.mark.parametrize(("K", "D", "served"), [(3, 2, 3), (3, 1, 3), (5, 2, 3)])
def test_block_diagonalisation_leaves_no_interference(once, K, D, served):
    problem = MimoRate(**links(6, K, 2, 6), streams=D, power=1e4)
    W = once(problem, "mimo-bd")[0].answer.W
    users = np.flatnonzero(W.any(axis=(1, 2)))
    leaks = [abs(problem.Hd[k] @ W[j]).max() for k in users for j in users if j != k]
    assert (len(users), max(leaks) < 1e-9) == (served, True)
    assert np.sum(abs(W) ** 2) == pytest.approx(1e4)


def test_identical_users_do_not_share_their_streams(once):
    H = links(7, 1, 2, 16)["Hd"]
    alone, twins = (MimoRate(Hd=Hd, power=1000) for Hd in (H, np.vstack([H, H])))
    assert once(twins, "mimo-joint")[0].objective >= bound_of(alone) * (1 - 1e-6)


def test_a_mean_is_near_a_published_value(once):
    """R-WMMSE's figure, from one draw, ends at 131.01 bit/s/Hz."""
    problems = [generate("mimo-rate", "rayleigh", seed, K=12, R=4, N=64) for seed in range(4)]
    rates = [once(problem, "mimo-joint")[0].objective for problem in problems]
    assert np.mean(rates) == pytest.approx(131.01, rel=0.02)


def test_a_cascade_and_a_plain_matrix_stand_for_their_links(rng):
    Hd, Hr, G = links(8, 2, 3, 4, 5).values()
    theta = random_phases(rng, 5)
    expected = Hd + Hr @ np.diag(theta) @ G
    assert MimoRate(Hd=Hd, cascade=Hr[..., None] * G).channel(theta) == pytest.approx(expected)
    assert MimoRate(Hd=Hd[0], Hr=Hr[0], G=G).channel(theta) == pytest.approx(expected[:1])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"streams": 3}, "carry at most 2"),
        ({"streams": 0}, "1 or more"),
        ({"weights": [1, -1, 1]}, "negative"),
        ({"Hd": None}, "there is no channel"),
    ],
)
def test_bad_input_names_its_cause(given, words):
    with pytest.raises(InputError, match=words):
        MimoRate(**links(0, 3, 2, 4) | given)
