"""On hostile instances: no answer beats a bound, and no solver beats a reference."""

from functools import partial
from itertools import islice, product

import numpy as np
import pytest

from benchsuite import Answer, RisRate, SumMI, UnitModulus, generate, prove, score
from benchsuite.earlier.floats import structured
from benchsuite.formulations.ris.boxes import Box, BoxMultipliers, Relaxation
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.ris_rate import bound as ris_bound
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.model.streams import complex_normal


def hostile_surface(rng, K=None, N=None, M=None):
    K, N, M = K or rng.integers(1, 7), N or rng.integers(1, 5), M or rng.integers(1, 12)
    Hd, Hr, G = (complex_normal(rng, *shape) for shape in ((K, N), (K, M), (M, N)))
    weights = rng.uniform(0.1, 1, K) if rng.random() < 0.7 else np.ones(K)
    if rng.random() < 0.4:
        Hd *= 0
    if rng.random() < 0.4:
        G = np.outer(G[:, 0], G[0])
    if rng.random() < 0.3:
        Hd[-1], Hr[-1] = Hd[0], Hr[0]
    if rng.random() < 0.2 and K > 1:
        weights[rng.integers(K)] = 0
    return RisRate(Hd=Hd, Hr=Hr, G=G, weights=weights, power=10 ** rng.uniform(-6, 8))


def hostile_design(rng):
    K, N, M = rng.integers(1, 7), rng.integers(1, 7), rng.integers(1, 9)
    H = complex_normal(rng, K, N)
    if rng.random() < 0.6:
        H = np.outer(H[:, 0], H[0]) + 10 ** rng.uniform(-4, -0.5) * H
    return SumMI(
        H,
        G=complex_normal(rng, M, N),
        FR=complex_normal(rng, M, rng.integers(1, 3)),
        weights=rng.choice([0, 0.3, 1, 1.5, 2], K) + (np.arange(K) == 0),
        power=1,
        noise=10 ** rng.uniform(-6, 2),
        noise_sensing=10 ** rng.uniform(-3, 1),
        max_users=rng.integers(1, K + 1),
        kappa=rng.choice([0.02, 0.1, 0.3, 0.5, 0.9, 1]),
    )


def referee(problem):
    return score(problem, problem.reference(np.random.default_rng(0)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_surfaces_yardsticks(once, seed):
    problem = hostile_surface(np.random.default_rng(seed))
    best = referee(problem)
    specs = ["ris-joint[starts=40]", "ris-ao[phase=coordinate,max_rounds=10]"]
    found = [once(problem, spec, seed)[0].objective for spec in specs]
    for user in range(problem.K):  # alone, under the reference's phases
        gain = np.sum(np.abs(problem.channel(best.answer.theta)[user]) ** 2)
        found.append(problem.weights[user] * np.log2(1 + problem.power * gain))
    assert max(found) <= min(1.001 * best.objective, best.bound)
    for proof in islice(problem.prove(best.answer, 1e-6) or (), 3):
        assert max(*found, best.objective) <= proof.bound


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_designs_yardsticks(once, seed):
    problem = hostile_design(np.random.default_rng(seed))
    best = referee(problem)
    specs = ["joint", "exhaustive", "strongest-wmmse[max_outer=10]", "mmse"]
    found = max(once(problem, spec, seed)[0].objective for spec in specs)
    assert found <= min(1.001 * best.objective, best.bound)


@pytest.mark.parametrize("seed", range(8))
def test_any_prices_bound_a_box_as_brute_force_finds_it(seed, shaken):
    rng = np.random.default_rng(seed)
    problem = hostile_surface(rng, K=2, N=2, M=2).changed(power=10 ** rng.uniform(-1, 3))
    relaxed = ris_bound.relaxation(problem, ris_bound.gain_multipliers(problem))
    turns = np.exp(2j * np.pi * np.arange(24) / 24)
    H = np.array([problem.channel(np.array(theta)) for theta in product(turns, turns)])
    A = problem.power * H @ H.conj().swapaxes(1, 2)
    low, high = np.sort(rng.random(2))
    box = Box(np.array([low, 1 - high]), np.array([high, 1 - low]))
    best = 0
    for share in np.linspace(low, high, 20):
        errors = np.linalg.inv(np.eye(2) + A * [share, 1 - share]).diagonal(0, 1, 2).real
        best = max(best, (-np.log(errors) @ relaxed.weights).max())
    V = ris_bound.first_relaxed_phases(2)
    multipliers = relaxed.first_multipliers(V)
    for softness in (1e-2, 1e-3):
        multipliers = relaxed.improved(box, multipliers, V, softness, 30)
        assert best <= relaxed.bound(box, multipliers, relaxed.gain_multipliers(multipliers, V))
    assert relaxed.bound(box, multipliers, relaxed.gain_multipliers(multipliers, V)) < 2 * best + 1
    changed = shaken(problem.multipliers(), partial(rng.normal, 1, 0.05))
    assert best * problem.weights.max() / np.log(2) <= problem.bound(changed)


def test_a_users_term_is_maximised_exactly(rng):
    silent = Links(np.zeros((2, 1)), np.zeros((2, 1)), np.zeros((1, 1)))
    for _ in range(200):
        w, g, mu, b = 10 ** rng.uniform([[-1], [-1], [-3], [-5]], [[0], [3], [0], [-1]], (4, 2))
        power, low = 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-3, -1, 2)
        D = np.sqrt(np.outer(1 / mu, b))
        q = np.geomspace(low, 1, 3000)
        phi = np.clip(w / mu - 1 / q, 0, g)
        brute = power + np.max(w * np.log1p(q * phi) - mu * phi - power * q + b / q, axis=0).sum()
        found = Relaxation(silent, w, g).bound(
            Box(low, np.ones(2)), BoxMultipliers(power, mu, D), q[0]
        )
        assert brute <= found <= brute + 1e-5


@pytest.mark.slow
def test_the_new_bounds_of_a_surface_are_tight():
    assert referee(generate("ris-rate", "rayleigh", snr_db=20, K=16)).gap < 0.15
    problem = generate("ris-rate", "rayleigh", M=16, K=3, snr_db=0)
    proved = prove(problem, seconds=600)
    assert proved.gap < 0.7 * referee(problem).gap < 0.15
    assert "no longer falls" in proved.message


def test_unequal_weights_keep_the_designs_bound_tight_and_old_multipliers_their_value(rng):
    problem = generate("sum-mi", "point").changed(weights=rng.uniform(1, 2, 8))
    best = referee(problem)
    assert best.gap < 0.12
    found = problem.multipliers()[0]
    rows = np.column_stack([found["places"], found["q"]])
    as_first_stored = np.r_[found["d"], found["beta"], found["c"], rows.ravel()]
    assert problem.bound(as_first_stored) > 1.03 * best.bound


def test_one_user_wins_at_a_high_snr_on_a_channel_of_rank_one(rng):
    Hr, a, b = complex_normal(rng, 4, 8), complex_normal(rng, 8), complex_normal(rng, 2)
    problem = RisRate(Hr=Hr, G=np.outer(a, b), weights=[0.3, 0.7, 0.2, 0.4], power=1e8)
    gains = (np.abs(Hr) @ np.abs(a) * np.linalg.norm(b)) ** 2
    alone = problem.weights * np.log2(1 + problem.power * gains)
    assert referee(problem).objective == pytest.approx(alone.max())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_collinear_users_leave_their_beams_to_the_echo(once, seed):
    rng = np.random.default_rng(seed)
    H = np.outer(complex_normal(rng, 5), complex_normal(rng, 6)) + 1e-4 * complex_normal(rng, 5, 6)
    G, FR = complex_normal(rng, 7, 6), complex_normal(rng, 7, 1)
    problem = SumMI(H, G=G, FR=FR, power=1, noise=1e-4, noise_sensing=10, kappa=0.1)
    peer = once(problem, "strongest-wmmse[max_outer=30]")[0].objective
    ours = [once(problem, spec)[0].objective for spec in ("joint", "exhaustive")]
    assert min(*ours, referee(problem).objective) >= 0.999 * peer


@pytest.mark.slow
def test_annealing_finds_the_proved_optimum_in_every_form(once, rng):
    from scipy.sparse import csr_array

    F = complex_normal(rng, 14, 9)
    C = F @ F.conj().T
    optimum = prove(UnitModulus(C), tol=1e-6).objective
    for problem in (UnitModulus(C), UnitModulus(F=F), UnitModulus(csr_array(C))):
        assert once(problem, "anneal[sweeps=100]")[0].objective == pytest.approx(optimum, rel=1e-6)
    assert once(UnitModulus(C), "anneal[sweeps=1]")[0].objective <= optimum * (1 + 1e-6)


@pytest.mark.slow
def test_annealing_beats_restarts_on_a_lattice_and_not_the_reference(once):
    problem = generate("unit-modulus", "lattice", 77, M=256)
    restarts, annealed = (once(problem, s)[0] for s in ("coordinate[restarts=50]", "anneal"))
    assert restarts.objective < annealed.objective <= 1.001 * referee(problem).objective
    assert problem.objective(Answer(theta=annealed.answer.theta)) == annealed.objective


def test_named_multipliers_are_aligned_in_memory():
    stored = structured({"y": np.ones(3, np.float32), "L": np.ones((2, 2), complex)})
    assert not stored["L"].flags.aligned
    assert by_name(stored, None)["L"].flags.aligned
