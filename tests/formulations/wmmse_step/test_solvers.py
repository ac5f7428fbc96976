import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchsuite import Answer, SumMI, WmmseStep, generate, solve
from benchsuite.formulations.sum_mi.us_ago import step_problem
from benchsuite.formulations.wmmse_step import spectral
from benchsuite.formulations.wmmse_step.conic_step import conic_step
from benchsuite.formulations.wmmse_step.dual import solve_dual
from benchsuite.model.streams import complex_normal, random_phases
from benchsuite.plugins.discovery import built_in
from benchsuite.records.scoring import certify, score


def assert_exact(step):
    found, bound = solve_dual(step), certify(step)[0]
    result = score(step, Answer(W=found.W, alpha=found.alpha), bound)
    peer, scale = step.objective(conic_step(step, "clarabel", None)[0]), abs(bound) + 1e-300
    assert result.status == "ok", result.message
    assert found.converged
    assert -1e-11 * scale <= result.objective - bound <= 1e-8 * scale
    # Clarabel's accuracy is relative to the data, which is far above the optimum at slack power.
    size = max(np.linalg.norm(step.B) * np.sqrt(step.power), np.abs(step.g).max())
    assert -1e-10 * scale <= peer - result.objective <= 1e-5 * max(size, scale)


def random_step(seed):
    """Singular A, slack power, zero columns, tied and negative g, over four decades of scale."""
    rng = np.random.default_rng(seed)
    N, K = rng.integers(1, 13), rng.integers(1, 9)
    ranks = rng.integers(0, N + 2), rng.integers(0, 4)
    FA = complex_normal(rng, N, ranks[0]) * 10 ** rng.uniform(-2, 2, ranks[0])
    FD = complex_normal(rng, N, ranks[1]) * 10 ** rng.uniform(-2, 2)
    s, B = random_phases(rng, K), complex_normal(rng, N, K) * 10 ** rng.uniform(-2, 2)
    if seed % 2:
        B = FA @ complex_normal(rng, ranks[0], K) + np.outer(
            FD @ complex_normal(rng, ranks[1]), s.conj()
        )
    if seed % 3 == 0:
        B = B * (rng.random(K) > 0.3)
    g = rng.standard_normal(K) * 10 ** rng.uniform(-2, 1)
    g = np.round(g) if seed % 5 == 0 else g
    g = -abs(g) if seed % 7 == 0 else g
    limits = {"power": 10 ** rng.uniform(-2, 4), "max_users": rng.integers(1, K + 2)}
    return WmmseStep(FA=FA, FD=FD, B=B, s=s, g=g, **limits)


@given(st.integers(0, 10**6))
@example(7289)  # these three have a power multiplier far below the rounding of A
@example(4720)
@example(3379)
def test_dual_is_exact_on_random_steps(seed):
    assert_exact(random_step(seed))


AWKWARD = WmmseStep.samples()["step"].degenerate()


@pytest.mark.parametrize("name", AWKWARD)
def test_dual_is_exact_on_awkward_steps(name):
    assert_exact(AWKWARD[name])


@pytest.mark.parametrize("family", built_in().families_of("wmmse-step"))
@pytest.mark.parametrize(
    "setting", [{}, {"kappa": 0}, {"kappa": 1}, {"target": "extended"}, {"snr_db": 40}, {"M": 4}]
)
def test_dual_is_exact_on_real_steps(family, setting):
    assert_exact(generate("wmmse-step", family, 3, **setting))


def test_one_user_on_one_antenna_has_a_closed_form():
    # min 4|w|² - 12 Re w - α with |w|² ≤ α ≤ 1: the unconstrained w = 1.5 is cut to 1.
    step = WmmseStep(FA=[[2]], FD=[[0]], B=[[6]], s=[1], g=[1], power=1, max_users=1)
    for spec in ("dual", "cvxpy", "cvxpy[backend=scs]"):
        result = solve(step, spec)
        assert [result.objective, result.bound] == pytest.approx([-9, -9], rel=1e-4)


def test_inverse_free_step_equals_the_papers_matrix_form_up_to_a_constant(rng):
    K, N, M, c, kappa = 3, 4, 5, 0.5, 0.4
    p = SumMI(
        complex_normal(rng, K, N),
        FR=9 * complex_normal(rng, M, M),
        s=random_phases(rng, K),
        kappa=kappa,
    )
    W0, theta, n = complex_normal(rng, N, K), random_phases(rng, M), p.n_rx * p.noise_sensing

    def field(W):
        return c * theta * (p.G @ W @ p.s)

    def errors(W):  # of the combiners that are best at W0
        Y = c * p.H @ W
        each = (
            np.abs(u) ** 2 * (np.sum(np.abs(Y) ** 2, axis=1) + p.noise)
            - 2 * (u * Y.diagonal()).real
            + 1
        )
        miss = np.eye(M) - np.outer(u_S, field(W).conj())
        return each, miss @ p.R @ miss.conj().T + n * np.outer(u_S, u_S.conj())

    Y0, x0 = c * p.H @ W0, field(W0)
    u = Y0.diagonal().conj() / (np.sum(np.abs(Y0) ** 2, axis=1) + p.noise)
    u_S = p.R @ x0 / (np.vdot(x0, p.R @ x0) + n)
    weights, weight_S = 1 / errors(W0)[0], np.linalg.inv(errors(W0)[1])
    step, differences = step_problem(p, W0, np.full(K, 0.5), theta, 0.1), []
    for W in complex_normal(rng, 5, N, K):
        each, E = errors(W)
        printed = kappa * weights @ each + (1 - kappa) * np.trace(weight_S @ E).real
        differences.append(printed - step.objective(Answer(W=W, alpha=np.zeros(K))))
    assert differences == pytest.approx([differences[0]] * 5, rel=1e-9)


@pytest.mark.slow
@given(st.floats(-1, 50), st.floats(-1, 3))
def test_any_multipliers_give_a_bound(once, mu, tau):
    step = generate("wmmse-step", "random-g", M=4, K=6, max_users=2)
    assert not step.bound(np.array([mu, tau])) > once(step, "cvxpy")[0].objective


@settings(max_examples=400)
@given(st.integers(0, 10**6), st.sampled_from([1e-7, 1, 1e5]))
def test_the_two_exact_methods_agree(seed, unit):
    step = random_step(seed)
    step = step.changed(
        FA=unit * step.FA, FD=unit * step.FD[:, :1], B=unit * step.B, power=step.power / unit**2
    )
    fast, general = (
        step.objective(step.accept(Answer(W=s.W, alpha=s.alpha)))
        for s in (solve_dual(step), spectral.solve(step))
    )
    assert fast == pytest.approx(general, rel=1e-8, abs=1e-300)
