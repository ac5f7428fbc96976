import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchsuite import Answer, SumMI, generate, solve
from benchsuite.formulations.sum_mi import ranking
from benchsuite.formulations.sum_mi.ascent import Scaled, evaluate
from benchsuite.formulations.sum_mi.us_ago import step_problem
from benchsuite.formulations.wmmse_step.dual import solve_dual
from benchsuite.model.streams import complex_normal, random_phases

FAST = [
    "us-ago-r[step=dual]",
    "us-ago-r[step=dual,start=uniform]",
    "strongest-wmmse[max_outer=10]",
    "joint",
]
BASELINES = ["if", "if-rp", "mmse", "mmse-rp"]
designs = st.builds(
    generate,
    st.just("sum-mi"),
    st.sampled_from(["point", "extended", "multi"]),
    st.integers(0, 1000),
    M=st.integers(1, 8),
    K=st.integers(1, 7),
    max_users=st.integers(1, 8),
    snr_db=st.floats(-10, 40),
    kappa=st.sampled_from([0, 0.2, 0.5, 1]),
)


def mean(once, spec, problems):
    return np.mean(
        [once(problem, spec, seed)[0].objective for seed, problem in enumerate(problems)]
    )


@given(designs)
def test_exact_steps_never_lower_the_sum_mi_on_a_fixed_schedule(problem):
    problem = SumMI.from_arguments(problem.arguments() | {"max_users": problem.K})
    point = problem.start(np.random.default_rng(0))
    W, values = point.W, []
    for _ in range(8):
        values.append(problem.sum_mi(W, point.theta))
        W = solve_dual(step_problem(problem, W, np.ones(problem.K), point.theta, 0.1)).W
    assert (np.diff(values) >= -1e-9).all()


@pytest.mark.slow
def test_the_loops_on_a_fixed_schedule_only_rise(once):
    problem = generate("sum-mi", "extended", snr_db=0)
    trace = once(problem, "strongest-wmmse[step=cvxpy,max_outer=5]")[1]
    assert len(trace) > 2
    assert (np.diff(trace[:, 1]) >= 0).all()


@pytest.mark.slow
@settings(max_examples=30)
@given(designs)
def test_every_schedule_is_binary_and_within_the_limit(once, problem):
    for spec in FAST + BASELINES:  # `once` fails unless the raw answer was feasible
        alpha = once(problem, spec)[0].answer.alpha
        assert set(alpha) <= {0, 1}
        assert alpha.sum() <= problem.max_users


def test_baselines_share_their_users_and_match_their_formulas(once):
    problem = generate("sum-mi", "point")
    answers = {spec: once(problem, spec, 4)[0].answer for spec in BASELINES}
    assert len({tuple(answer.alpha) for answer in answers.values()}) == 1
    H = problem.H[users := answers["if"].alpha > 0]
    for spec, ridge in (("if", 0), ("mmse", 5 * problem.noise / (0.25 * 10))):
        W = H.conj().T @ np.linalg.inv(H @ H.conj().T + ridge * np.eye(5))
        assert answers[spec].W[:, users] == pytest.approx(np.sqrt(10) * W / np.linalg.norm(W))
        assert problem.objective(answers[spec]) > problem.objective(answers[f"{spec}-rp"])


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [0, 10])
def test_us_ago_gives_the_same_with_the_dual_step_as_with_cvxpy(once, snr_db):
    problems = [generate("sum-mi", "point", seed, snr_db=snr_db) for seed in range(3)]
    assert mean(once, "us-ago-r[step=dual]", problems) == pytest.approx(
        mean(once, "us-ago-r", problems), rel=0.005
    )


def test_tied_users_are_ranked_without_regard_to_their_beams():
    problem = generate("sum-mi", "point", snr_db=20)
    point = problem.start(np.random.default_rng(0))
    step = step_problem(
        problem, problem.regularised_beams(np.arange(8)), np.full(8, 0.5), point.theta, 0.1
    )
    assert solve_dual(step).alpha[:4] == pytest.approx(1)


def test_climb_has_the_gradient_of_the_sum_mi(rng):
    k, N, M = 3, 4, 5
    H, G, F = complex_normal(rng, k, N), complex_normal(rng, M, N), complex_normal(rng, 2, M)
    s, weights, x = random_phases(rng, k), rng.random(k), rng.normal(size=2 * k * N + M)
    scaled = Scaled(H.conj(), 0.3 * weights, s, G.conj(), F, 0.7)
    problem = SumMI(H, G=G, FR=F.T, s=s, weights=weights, kappa=0.3, power=1, split=1, n_rx=1)

    def nats(x):
        W = x[:-M].view(complex).reshape(k, N).T
        answer = Answer(W=W / np.linalg.norm(W), alpha=np.ones(k), theta=np.exp(1j * x[-M:]))
        return np.log(2) * problem.objective(answer)

    gradient = np.empty_like(x)
    value = evaluate(scaled, x, gradient, np.empty(k + M + 1))
    assert value == pytest.approx(nats(x))
    assert gradient == pytest.approx(
        [(nats(x + h) - nats(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))], abs=1e-7
    )


def test_joint_is_water_filling_on_orthogonal_users():
    # Gains 4, 1 and 0.01 with power 2: the level is 1.625, and the third user gets nothing.
    result = solve(SumMI(np.diag([2, 1, 0.1]), power=2, kappa=1, split=1), "joint")
    assert result.objective == pytest.approx(np.log2(4 * 1.625) + np.log2(1.625))


@pytest.mark.parametrize(
    ("family", "setting"),
    [
        ("point", {}),
        ("extended", {"kappa": 0.2}),
        ("point", {"M": 6}),
        ("point", {"snr_db": 40}),
        ("multi", {"K": 13, "max_users": 4}),
    ],
)
def test_joint_is_near_exhaustive_and_above_us_ago(once, family, setting):
    for seed in range(500, 503):
        problem = generate("sum-mi", family, seed, **setting)
        joint, best, paper = (
            once(problem, s, seed)[0].objective for s in ("joint", "exhaustive", FAST[0])
        )
        assert joint >= 0.98 * best
        assert joint > paper


@pytest.mark.slow
def test_joint_beats_the_strongest_users_on_a_large_array(once):
    problem = generate("sum-mi", "point", M=256, K=64, max_users=16)
    assert once(problem, "joint")[0].objective > once(problem, "strongest-wmmse")[0].objective
    declined = solve(problem, "exhaustive")
    assert (declined.status, "too many subsets" in declined.message) == ("skipped", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least", "most"), [("H_K4_N4_100", 9.79, 9.85), ("HallN16K16", 35.54, np.inf)]
)
def test_joint_reaches_published_sum_rates(once, reference, name, least, most):
    problems = [SumMI(H, kappa=1, split=1) for H in np.load(reference / "miso" / f"{name}.npy")]
    assert least <= mean(once, "joint", problems) <= most


def test_the_search_among_many_users_stops_near_the_number_of_antennas(rng, monkeypatch):
    sizes, additions = [], ranking._additions

    def counted(gram, weights, users):
        sizes.append(len(users))
        return additions(gram, weights, users)

    monkeypatch.setattr(ranking, "_additions", counted)
    H = complex_normal(rng, 200, 4)
    (best,) = ranking.ranked(H @ H.conj().T, np.ones(200), np.zeros(200), 1)
    assert len(best) <= 4
    assert max(sizes) < 30


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [0.5, 1])
def test_joint_is_not_below_wmmse_in_a_crowd(once, kappa):
    for seed in range(100, 103):
        problem = generate("sum-mi", "point", seed, K=128, max_users=128, kappa=kappa)
        joint, wmmse = (once(problem, name)[0].objective for name in ("joint", "strongest-wmmse"))
        assert joint >= wmmse * (1 - 1e-9)


@pytest.mark.parametrize("snr_db", [-60, 30])
def test_wmmse_reaches_water_filling_at_both_ends_of_the_snr(once, snr_db):
    gains, power = np.array([4, 1, 0.002]), 10 ** (snr_db / 10)
    level = min((power + np.sum(1 / gains[:n])) / n for n in (1, 2, 3))
    problem = SumMI(np.diag(np.sqrt(gains)), power=power, kappa=1, split=1)
    optimum = np.log2(np.maximum(gains * level, 1)).sum()
    assert once(problem, "strongest-wmmse")[0].objective == pytest.approx(optimum, rel=2e-3)


@pytest.mark.parametrize("spec", ["strongest-wmmse", "us-ago-r[step=dual]"])
def test_the_loops_begin_where_they_are_told(spec, tmp_path):
    problem = generate("sum-mi", "point", M=6, K=6, max_users=3)
    best = solve(problem, "joint")
    np.savez(tmp_path / "start.npz", W=2 * best.answer.W, theta=best.answer.theta)
    for start in (best.answer, str(tmp_path / "start.npz")):
        assert solve(problem, spec, start=start).objective >= 0.99 * best.objective
    drawn = [solve(problem, spec, seed, start="random").objective for seed in (0, 0, 1)]
    assert drawn[0] == drawn[1] != drawn[2]
    assert "does not fit: W has shape" in solve(problem, spec, start=Answer(W=[1])).message
