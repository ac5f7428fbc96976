from functools import partial

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchsuite import Answer, InputError, MinPower, NoSolution, generate, prove, score
from benchsuite.formulations.min_power import alternation, antennas, ascent, joint
from benchsuite.formulations.min_power.fixed_phases import best_beamformers
from benchsuite.formulations.ris.links import Links
from benchsuite.model.streams import complex_normal, random_phases, stream
from benchsuite.running.api import bound_of


def links(seed, K, N, M=0):
    shapes = {"Hd": (K, N)} | ({"Hr": (K, M), "G": (M, N)} if M else {})
    return {name: complex_normal(stream(seed, name), *shape) for name, shape in shapes.items()}


def sinrs(problem, answer):
    H = problem.Hd + (0 if problem.G is None else problem.Hr @ np.diag(answer.theta) @ problem.G)
    received = abs(H @ answer.W) ** 2
    return np.diag(received) / (received.sum(axis=1) - np.diag(received) + problem.noise)


@pytest.mark.parametrize(
    ("K", "N", "sinr"), [(8, 16, 10), (4, 4, [0.1, 3, 100, 20]), (7, 3, 0.7), (3, 1, 0.2)]
)
def test_without_a_surface_it_is_the_cone_programs_optimum(once, K, N, sinr):
    problem = MinPower(Hd=1e-6 * links(0, K, N)["Hd"], sinr=sinr, noise=1e-14)
    ours, cone = once(problem, "power-joint")[0], once(problem, "power-socp")[0]
    assert ours.objective == pytest.approx(cone.objective, rel=1e-6)
    assert sinrs(problem, ours.answer) == pytest.approx(problem.sinr, rel=1e-9)
    assert bound_of(problem) == pytest.approx(ours.objective, rel=1e-8)
    assert ours.answer.theta is None


def test_one_user_on_one_antenna_adds_up_its_paths(once):
    given = links(1, 1, 1, 30)
    problem = MinPower(**given, sinr=5, noise=2)
    gain = abs(given["Hd"]).sum() + abs(given["Hr"][0] * given["G"][:, 0]).sum()
    assert once(problem, "power-joint")[0].objective == pytest.approx(10 / gain**2, rel=1e-7)
    assert bound_of(problem) == pytest.approx(10 / gain**2, rel=1e-9)


def test_zero_forcing_has_its_closed_form(once):
    H = links(2, 3, 5)["Hd"]
    expected = 2 * np.diag(np.linalg.inv(H @ H.conj().T)).real @ [1, 2, 3]
    found = once(MinPower(Hd=H, sinr=[1, 2, 3], noise=2), "power-zf")[0]
    assert found.objective == pytest.approx(expected)


@pytest.mark.parametrize(("K", "N", "sinr"), [(3, 4, [1, 30, 4]), (5, 2, 0.5)])
def test_the_gradient_matches_finite_differences(rng, K, N, sinr):
    p = joint.scaled(MinPower(**links(3, K, N, 6), sinr=sinr))
    phases, gradient = rng.uniform(0, 6, 6), np.empty(6)
    ascent.evaluate(p, phases, gradient, np.empty(6))
    differences = approx_fprime(phases, lambda x: ascent.evaluate(p, x, np.empty(6), np.empty(6)))
    assert gradient == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_no_search_beats_the_bound_under_any_multipliers(seed, shaken):
    rng = stream(seed, "sizes")
    K, N, M = rng.integers(1, 6), rng.integers(1, 5), rng.choice([1, 2, 12])
    given = links(seed, K, N, M)
    given["G"] = given["G"] + seed % 2 * 3 * np.outer(given["G"][:, 0], np.ones(N))
    sinr = 10 ** rng.uniform(-1, 2, K) if K <= N else rng.uniform(0.3, 0.99, K) * N / (K - N)
    problem = MinPower(**given, sinr=sinr)
    best = problem.objective(joint.joint(problem, rng, starts=60, tol=1e-10))
    stored = problem.multipliers()
    assert best / 6 < problem.bound(stored) <= best
    for spread in (1e-3, 0.1, 1):
        assert problem.bound(shaken(stored, partial(rng.lognormal, 0, spread))) <= best


def test_the_corners_hold_every_share_of_power_that_the_second_bound_allows(rng):
    w, allowance = np.array([0.5, 0.3, 0.2]), 1.3
    identity = Links(np.eye(3), np.zeros((3, 1)), np.zeros((3, 1)))
    corners = np.array([np.diag(c.Hd) ** 2 for c in antennas.corners_of(identity, w, allowance)])
    shares = rng.dirichlet(np.ones(3), 50_000)
    allowed = shares[(w**2 / shares).sum(axis=1) <= allowance]
    assert corners.sum(axis=1) == pytest.approx(1)
    assert (allowed >= corners.min(axis=0)).all()
    assert allowed.min(axis=0) == pytest.approx(corners.min(axis=0), rel=0.05)


def test_the_standard_scenario_is_bounded_within_a_few_decibels(once):
    problems = [generate("min-power", "standard", seed) for seed in range(20, 26)]
    gaps = [10 * np.log10(once(p, "power-joint")[0].objective / bound_of(p)) for p in problems]
    assert 0 < np.mean(gaps) < 2.5


@pytest.mark.parametrize("family", ["standard", "rayleigh"])
def test_the_families_have_the_channels_of_the_rate_problem(family):
    power, rate = (generate(name, family, 3, M=9, K=3) for name in ("min-power", "ris-rate"))
    assert all(
        np.array_equal(getattr(power, n), getattr(rate, n)) for n in ("Hd", "Hr", "G", "noise")
    )


@pytest.mark.parametrize(("K", "N", "sinr"), [(3, 4, 10), (6, 4, 1.99)])
def test_an_answer_just_short_of_its_targets_earns_nothing(K, N, sinr):
    problem = MinPower(**links(4, K, N), sinr=sinr)
    W = best_beamformers(problem, None)
    optimum = np.sum(abs(W) ** 2)
    short = best_beamformers(problem.changed(sinr=sinr * (1 - 9e-7)), None)
    assert np.sum(abs(short) ** 2) < optimum * (1 - 5e-7)
    found = score(problem, {"W": short})
    assert found.objective >= optimum * (1 - 1e-12)
    assert (sinrs(problem, found.answer) > sinr * (1 - 1e-12)).all()
    too_short = best_beamformers(problem.changed(sinr=sinr * (1 - 2e-6)), None)
    assert "misses its SINR target" in score(problem, {"W": too_short}).message


def test_making_up_for_one_user_takes_nothing_from_another():
    found = score(MinPower(Hd=np.eye(2), sinr=1), {"W": np.diag([1 - 1e-7, 3])})
    assert found.objective == pytest.approx(10, rel=1e-12)


@pytest.mark.parametrize("size", [1e4, 1e7, 1e12])
def test_no_amount_of_power_makes_an_impossible_target_verified(size):
    problem = MinPower(Hd=np.ones((2, 1)), sinr=1)
    assert score(problem, {"W": np.full((1, 2), size)}).status == "infeasible"


def unsolvable():
    H, G = links(5, 5, 6)["Hd"], links(5, 3, 4, 8)
    yield "all users is 4,", MinPower(**links(5, 6, 4, 5), sinr=2)
    yield "user 1 has no channel", MinPower(Hd=H * [[1], [0], [1], [1], [1]])
    yield "users 0, 3 is 1.2", MinPower(Hd=np.vstack([H[:3], 1e-4j * H[0]]), sinr=1.5)
    yield "users 1, 2, 5 is 2.25", MinPower(Hd=np.vstack([H, H[1] + H[2]]), sinr=3)
    yield "at most 1", MinPower(Hr=G["Hr"], G=np.outer(G["G"][:, 0], G["G"][0]), sinr=1)


@pytest.mark.parametrize(("words", "problem"), list(unsolvable()))
def test_the_rank_proves_that_there_is_no_solution(rng, words, problem):
    with pytest.raises(NoSolution, match=f"proved infeasible.*{words}"):
        problem.reference(rng)
    assert problem.bound(problem.multipliers()) == np.inf
    result = prove(problem)
    assert (result.status, words in result.message) == ("no-solution", True)


def test_weak_users_and_targets_just_below_the_rank_are_solved(once):
    H = links(6, 6, 4)["Hd"] * np.logspace(0, -3, 6)[:, None]
    problem = MinPower(Hd=H, sinr=1.999)
    assert problem.proof_of_no_solution() is None
    assert once(problem, "power-joint")[0].objective == pytest.approx(bound_of(problem), rel=1e-7)


def test_nearly_parallel_users_keep_their_digits(once):
    H = links(7, 3, 5)["Hd"]
    H[1] = 2j * H[0] + 1e-4 * H[1]
    problem = MinPower(Hd=H, sinr=1000)
    assert once(problem, "power-joint")[0].objective == pytest.approx(bound_of(problem), rel=1e-8)


def test_the_alternations_residuals_are_the_sinrs(rng):
    problem = MinPower(**links(8, 3, 4, 5), sinr=[1, 2, 3], noise=0.5)
    W, theta = complex_normal(rng, 4, 3), random_phases(rng, 5)
    x, received = np.append(theta, 1), abs(problem.channel(theta) @ W) ** 2 / 0.5
    expected = np.diag(received) * (1 - problem.sinr / sinrs(problem, Answer(W=W, theta=theta)))
    floors = alternation.residual_floors(problem, W)
    assert [(x.conj() @ C @ x).real - least for C, least in floors] == pytest.approx(expected)


def test_the_alternation_descends_from_the_cone_program_and_stays_above_ours(once):
    problem = generate("min-power", "standard", 1, M=8, sinr_db=5)
    (found, trace), cone = once(problem, "power-ao"), once(problem, "power-socp")[0]
    assert trace[0, 1] == pytest.approx(cone.objective)
    assert (np.diff(trace[:, 1]) < 0).all()
    assert once(problem, "power-joint")[0].objective <= found.objective < 0.95 * cone.objective
    other = once(problem, "power-ao[backend=clarabel,beams=power-joint]")[0]
    assert other.objective == pytest.approx(found.objective, rel=0.01)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"Hd": None}, "there is no channel"),
        ({"sinr": -3}, "It is linear"),
        ({"sinr": [1, 2]}, "needs 3 entries"),
        ({"G": np.ones((5, 4))}, "also needs Hr"),
    ],
)
def test_bad_input_names_its_cause(given, words):
    with pytest.raises(InputError, match=words):
        MinPower(**links(0, 3, 4) | given)
