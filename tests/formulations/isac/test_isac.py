import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.io import savemat

import benchsuite as bs
from benchsuite import Answer, InputError, Isac, generate
from benchsuite.formulations.isac import targets
from benchsuite.model.arrays import steering
from benchsuite.model.streams import complex_normal, stream
from scripts.measured.isac import hard_draw

FAMILIES = ["point", "targets", "extended", "pattern", "gain", "near-field"]
SAMPLES = Isac.samples()


def solved(problem, solver="isac-ipm"):
    return bs.solve(problem, solver, repeats=0)


def test_the_relaxation_solves_patterns():
    for seed in range(2, 8):
        problem = generate("isac", "pattern", seed, N=6, K=2, sinr_db=22, budgets=2)
        assert solved(problem, "isac-sdr[form=compact]").gap < 1e-4


@pytest.mark.parametrize("budgets", [1, 2, 6])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_optimum_is_certified_and_equals_the_relaxations(family, budgets):
    given = {"distance": 0.1} if family == "near-field" else {}
    problem = generate("isac", family, 1, N=6, K=2, sinr_db=22, budgets=budgets, **given)
    ours = solved(problem)
    assert ours.gap < 1e-6
    peer = solved(problem, "isac-sdr[form=compact]" if budgets == 2 else "isac-sdr")
    assert peer.objective == pytest.approx(ours.objective, rel=1e-4)
    X = np.hstack([ours.answer.W, ours.answer.V])
    heard = abs(problem.H @ X) ** 2
    sinrs = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + problem.noise)
    assert (sinrs > problem.sinr * (1 - 1e-9)).all()
    assert (np.sum(abs(X.reshape(budgets, -1)) ** 2, axis=1) < problem.power * (1 + 1e-12)).all()


@pytest.mark.parametrize("share", [0.02, 0.9])
def test_one_user_has_the_closed_forms(share):
    """Those of arXiv:2101.12530. The user needs this share of the power."""
    N, P, h = 6, 2.0, complex_normal(stream(3, "h"), 1, 6)
    needed, given = share * P, {"sinr": share * P * np.sum(abs(h) ** 2), "power": P}
    own = max(needed, P / N)
    assert solved(Isac(h, **given)).objective == pytest.approx(1 / own + (N - 1) ** 2 / (P - own))
    along = abs(h @ steering(N, 25))[0, 0] ** 2 / (N * np.sum(abs(h) ** 2))
    gain = N * P
    if share > along:
        gain *= (np.sqrt(share * along) + np.sqrt((1 - share) * (1 - along))) ** 2
    assert solved(Isac.for_directions(h, [25], **given)).objective == pytest.approx(1 / gain)
    slope = np.pi**2 * np.cos(np.radians(25)) ** 2 * 12 * (12**2 - 1) / 12  # of 12 receivers
    point = Isac.for_targets(h, [25], receivers=12, snapshots=5, reflections=0.1, **given)
    if share < along:
        crb = np.degrees(1) ** 2 / (2 * 5 * 0.1**2 * slope * gain)
        assert solved(point).objective == pytest.approx(crb)


def test_the_fisher_matrix_is_that_of_finite_differences(rng):
    angles, reflections = np.array([-20.0, 35]), np.array([0.3j, 0.5 - 0.2j])
    problem = Isac.for_targets(
        None, angles, reflections=reflections, receivers=3, snapshots=4, noise=0.7, antennas=5
    )
    X = complex_normal(rng, 5, 4)  # the four snapshots that are sent

    def echo(x):
        sent, received = (steering(n, x[:2]) for n in (5, 3))
        return ((received * (x[2:4] + 1j * x[4:])) @ sent.conj().T @ X).ravel()

    centred = reflections * np.exp(1j * np.pi * np.sin(np.radians(angles)))
    at = np.r_[angles, centred.real, centred.imag]
    D = np.array([(echo(at + step) - echo(at - step)) / 2e-6 for step in 1e-6 * np.eye(6)])
    crbs = np.linalg.inv(2 / 0.7 * (D @ D.conj().T).real).diagonal()[:2]
    answer = Answer(V=X / 2)
    assert problem.objective(answer) == pytest.approx(crbs.mean(), rel=1e-6)
    assert problem.metrics(answer)["root_crb_deg"] == pytest.approx(crbs.mean() ** 0.5, rel=1e-6)


def test_the_near_fields_slopes_are_its_differences():
    def rows(angle, distance):
        return targets.near_field(8, np.array([angle]), np.array([distance]))

    _, by_angle, by_distance = rows(20, 6)
    for slope, step in ((by_angle, (1e-6, 0)), (by_distance, (0, 1e-6))):
        ahead, behind = (rows(*np.add((20, 6), sign * np.array(step)))[0] for sign in (1, -1))
        np.testing.assert_allclose(slope, (ahead - behind) / 2e-6, atol=1e-7)
    np.testing.assert_allclose(rows(20, 1e7)[0], targets.far_field(8, np.array([20]))[0], atol=1e-5)


def test_a_prior_and_unequal_budgets_and_weights_are_honoured(rng):
    F = rng.normal(size=(3, 2))
    H, echo = complex_normal(rng, 2, 4), complex_normal(rng, 3, 2, 4)
    for cost in ({}, {"echo": echo, "weights": [1, 0, 5], "prior": 9 * F @ F.T}):
        problem = Isac(H, sinr=[3, 8], power=[2, 30], **cost)
        ours = solved(problem)
        assert ours.gap < 1e-6
        assert solved(problem, "isac-sdr").objective == pytest.approx(ours.objective, rel=1e-5)
    R = sum(X @ X.conj().T for X in ours.answer.arrays().values())
    J = problem.prior + np.einsum("irn,nm,jrm->ij", echo, R, echo.conj()).real
    assert ours.objective == pytest.approx(np.linalg.inv(J).diagonal() @ [1, 0, 5])


@pytest.mark.parametrize("family", FAMILIES[:5])
def test_an_answer_just_short_of_its_targets_earns_nothing(family):
    problem = generate("isac", family, N=6, K=3, sinr_db=22, budgets=2)
    for factor, status in ((9e-7, "ok"), (1e-5, "infeasible")):
        easier = problem.changed(
            sinr=problem.sinr * (1 - factor),
            power=problem.power * (1 + factor * (-1 if family == "pattern" else 1)),
        )
        answer = solved(easier, "isac-ipm[tol=1e-10]").answer
        result = bs.score(problem, answer)
        assert result.status == status
        if status == "ok":
            assert problem.objective(answer) < result.bound <= result.objective * (1 + 1e-9)
            assert result.gap < 1e-4


@pytest.mark.parametrize("form", SAMPLES)
def test_the_bound_holds_for_any_multipliers(form, shaken, rng):
    problem = SAMPLES[form]
    best, stored = solved(problem).objective, problem.multipliers()
    for spread in np.geomspace(1e-6, 3, 40):
        changed = shaken(stored, lambda shape, s=spread: 1 + s * rng.normal(size=shape))
        assert problem.bound(changed) <= best * (1 + 1e-12)


def test_the_least_power_divides_the_solvable_from_the_proved_infeasible():
    for H, sinr in ((complex_normal(stream(0, "H"), 3, 4), 30), (np.ones((3, 1)), 0.4)):
        least = solved(bs.MinPower(Hd=H, sinr=sinr), "power-joint").objective
        assert solved(Isac(H, sinr=sinr, power=1.001 * least)).status == "ok"
        short = Isac(H, sinr=sinr, power=0.999 * least)
        for result in (solved(short), solved(short, "isac-sdr"), bs.prove(short)):
            assert result.status == "no-solution" and "proved infeasible" in result.message
    for H in (np.ones((2, 3)), np.zeros((1, 3))):  # at any power
        assert "proved infeasible" in solved(Isac(H, sinr=2, power=1e6)).message


@pytest.mark.slow
def test_hard_draws_are_solved_or_proved_infeasible():
    results = [solved(hard_draw(seed)) for seed in range(25)]
    assert all(r.gap < 1e-2 if r.status == "ok" else "proved" in r.message for r in results)
    assert sum(r.status == "ok" and r.gap < 1e-6 for r in results) > 12


def test_a_pattern_that_can_be_met_has_no_error_and_uses_its_budget():
    A = steering(8, [-40, 0, 30]).conj().T
    result = solved(Isac(steering=A, pattern=[1, 0, 2], power=3))
    assert result.gap < 1e-9 and np.sum(abs(result.answer.V) ** 2) == pytest.approx(3)
    assert (
        "use up"
        in bs.score(SAMPLES["pattern"].changed(power=13), SAMPLES["pattern"].start(None)).message
    )


def test_zero_forcing_is_unheard_and_declines_what_it_cannot_afford():
    problem = generate("isac", "pattern", N=8, K=3, budgets=4)
    for spec in ("isac-zf[raise_sinrs=false]", "isac-zf"):
        answer = solved(problem, spec).answer
        heard = abs(problem.H @ np.hstack([answer.W, answer.V])) ** 2 / problem.noise
        sinr = max(heard[0, 0], 10) if spec == "isac-zf" else 10
        np.testing.assert_allclose(heard, sinr * np.eye(*heard.shape), atol=1e-6)
    assert "more power" in solved(problem.changed(sinr=1e6), "isac-zf").message


def test_a_size_that_would_take_too_long_is_skipped():
    result = solved(generate("isac", "extended", N=200, budgets=200))
    assert result.status == "skipped" and "rows" in result.message and result.bound is None


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Isac(), "shape \\(0, N\\)"),
        (lambda: Isac(np.eye(4), power=[1, 2, 3]), "equal runs of the 4 antennas"),
        (lambda: Isac(np.eye(4), sinr=-3), "It is linear"),
        (lambda: Isac(np.eye(4), pattern=[1]), "pattern needs steering"),
        (lambda: Isac(echo=np.ones((1, 1, 2)), steering=np.eye(2)), "not both"),
        (lambda: Isac(echo=np.ones((1, 1, 2)), prior=[[-1]]), "not positive semidefinite"),
        (lambda: Isac.for_targets(np.eye(4), [10, 10]), "never be told apart"),
        (lambda: Isac.for_targets(np.eye(4), [90]), "no finite CRB"),
        (lambda: Isac.for_targets(np.eye(4), [120]), "from broadside"),
        (lambda: Isac.for_beams(None, [0]), "antennas=N"),
    ],
)
def test_bad_data_is_refused_with_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_sensing_beamformers_may_be_any_number_or_none():
    problem, W = Isac.for_directions(np.eye(2), [0], sinr=1), 2 * np.eye(2)
    for V, gain in ((None, 8), (np.empty((2, 0)), 8), ([1, 1], 12), (np.full((2, 3), 0.5), 11)):
        assert bs.score(problem, Answer(W=W, V=V)).objective == pytest.approx(1 / gain)
    assert "not (2, any)" in bs.score(problem, Answer(W=W, V=np.ones((3, 2)))).message
    assert "singular" in bs.score(Isac(np.eye(1, 2), sinr=1), Answer(W=[[2], [0]])).message


@pytest.mark.slow
def test_the_commands_sweep_draw_export_and_score(user):
    entry = 'family = "point"\nN = 6\nK = [0, 2]\nsinr_db = [10, 20, 60]\nseeds = 2\nrepeats = 0\n'
    user.write("s.toml", f'problem = "isac"\n[[instances]]\n{entry}')
    assert "2 no-solution: proved infeasible" in user.run("isac-ipm", "isac-zf").stderr
    user("plot", "out", "--x", "sinr_db", "--where", "K=2", "--out", "crb.svg")
    table = bs.load_results(user.folder / "out").query("K == 2 and solver == 'isac-ipm'")
    roots = (table["root_crb_deg"] ** 2).groupby(table["sinr_db"]).mean().dropna() ** 0.5
    drawn = pd.read_csv(user.folder / "crb.csv").query("solver == 'isac-ipm'")
    assert drawn["mean"].tolist() == pytest.approx(roots.tolist())
    axes = bs.plot(user.folder / "out", "angle", "gain", K=2, sinr_db=20, seed=0)
    assert [line.get_label() for line in axes.lines] == ["isac-ipm", "isac-zf", "Target"]
    pyplot.close("all")

    user.edit("s.toml", "[10, 20, 60]\nseeds = 2", "20")
    user("export", "s.toml", "--out", "files", "--format", "mat")
    (user.folder / "answers").mkdir()
    for K, path in zip((0, 2), sorted((user.folder / "files").iterdir()), strict=True):
        user("solve", "isac", path, "-s", "isac-ipm", "--save", user.folder / "answers" / path.name)
        expected = solved(generate("isac", "point", N=6, K=K, sinr_db=20)).objective
    user("score", "s.toml", "answers", "--name", "mine", "--out", "scored")
    assert bs.load_results(user.folder / "scored")["objective"][1] == pytest.approx(expected)


def test_a_file_of_channels_alone_and_imperfect_csi(user, rng):
    savemat(user.folder / "H.mat", {"H": complex_normal(rng, 2, 4)})
    flags = "--set", "sinr_db=13", "--set", "power_dbm=47", "--set", "csi_error_db=-10"
    said = user("solve", "isac", "H.mat", "-s", "isac-ipm", *flags, "--out", "out")
    assert "the CRB of an extended target" in said.stderr
    row = bs.load_results(user.folder / "out").iloc[0]
    assert row["outage"] > 0 and row["gap"] < 1e-6
    user("verify", "out")
