"""Settings, against evaluators of the tests' own."""

import gc
import shutil
from math import inf
from types import FunctionType, MethodType, ModuleType
from typing import ClassVar

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.stats import poisson

import benchsuite as bs
from benchsuite import Answer, Estimated, InputError, RisRate, SumMI, generate, score, solve
from benchsuite.contract import settings
from benchsuite.plugins.discovery import built_in

CATALOG = built_in()
WITH_RIS = [name for name, kind in CATALOG.problems.items() if "ris" in settings.defaults(kind)]
SOLVERS = [(name, one.name) for name in WITH_RIS for one in CATALOG.solvers_of(name)]


def sinrs(problem, answer):
    H = problem.Hd
    if problem.G is not None:
        H = H + problem.Hr @ np.diag(answer.theta) @ problem.G
    heard = np.abs(H @ answer.W) ** 2
    return heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + problem.noise)


def rate(problem, answer):
    return problem.weights @ np.log2(1 + sinrs(problem, answer))


@pytest.mark.parametrize(("name", "solver"), SOLVERS)
def test_every_solver_works_without_the_ris_and_without_any_link(name, solver):
    sizes = {"M": 4, "K": 1 if solver == "mimo-pg" else 2}
    whole = generate(name, "standard", 1, **sizes)
    direct = generate(name, "standard", 1, ris=False, **sizes)
    assert (direct.G, np.array_equal(direct.Hd, whole.Hd)) == (None, True)
    result = solve(direct, solver)
    assert (result.status, result.answer.theta) == ("ok", None)
    assert result.gap < 0.9
    dark = solve(whole.changed(Hd=None).without_ris(), solver)
    assert dark.objective == 0 or "has no channel" in dark.message


@pytest.mark.parametrize("seed", range(4))
def test_no_ris_is_the_plain_sum_rate_on_the_direct_link(seed):
    problem = generate("ris-rate", "rayleigh", seed, K=3, ris=False)
    plain = SumMI(problem.Hd, kappa=1, split=1, power=problem.power)
    ours, theirs = solve(problem, "ris-joint"), solve(plain, "joint")
    assert ours.objective == pytest.approx(rate(problem, ours.answer))
    same = Answer(W=ours.answer.W, alpha=np.ones(3), theta=np.ones(4))
    assert score(plain, same).objective == pytest.approx(ours.objective)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)
    assert theirs.objective <= bs.prove(problem, tol=0.01).bound <= ours.bound


@pytest.mark.slow
def test_the_error_has_its_stated_size_and_keeps_its_direction():
    small, large = (
        generate("ris-rate", "standard", M=4000, N=2000, csi_error_db=db) for db in (-30, -10)
    )
    for name, axis in (("Hd", 1), ("Hr", 1), ("G", None)):
        true = getattr(large.truth, name)
        error = getattr(large.estimate, name) - true
        ratio = np.mean(abs(error) ** 2, axis) / np.mean(abs(true) ** 2, axis)
        assert ratio == pytest.approx(0.1, rel=0.1)
        assert np.allclose(10 * (getattr(small.estimate, name) - true), error, 1e-6, 0)


def test_one_users_mean_loss_has_its_closed_form():
    """Under matched filtering the share of the gain is a noncentral beta variable."""
    N, ratio, shares = 4, 10**-0.5, []
    for seed in range(600):
        pair = generate("ris-rate", "rayleigh", seed, K=1, N=N, M=1, ris=False, csi_error_db=-5)
        h = pair.estimate.Hd.conj().T
        found = score(pair, {"W": h / np.linalg.norm(h) * pair.truth.power**0.5})
        shares.append((2**found.objective - 1) / (2**found.bound - 1))
    j = np.arange(200)
    expected = poisson.pmf(j, N / ratio) @ ((1 + j) / (N + j))
    assert np.mean(shares) == pytest.approx(expected, abs=4 * np.std(shares) / 600**0.5)


def arrays_within(*roots):
    pending, met = list(roots), set()
    while pending:
        thing = pending.pop()
        if isinstance(thing, np.ndarray):
            yield thing
        elif id(thing) not in met and not isinstance(
            thing, type | ModuleType | FunctionType | MethodType
        ):
            met.add(id(thing))
            pending += gc.get_referents(thing)


def test_a_solver_sees_nothing_of_the_truth_and_its_trace_is_scored_on_it(notebook):
    handed = []

    @bs.solver("spy", RisRate)
    def spy(problem, ctx):
        ctx.record(**ctx.start.arrays())
        handed.append((list(arrays_within(problem, ctx)), ctx.csi_error))
        return ctx.start

    pair = generate("ris-rate", "rayleigh", M=7, csi_error_db=-10)
    result = solve(pair, spy)
    for arrays, error in handed:
        assert error == pytest.approx(0.1)
        for link in (pair.truth.Hd, pair.truth.Hr, pair.truth.G):
            assert not any(one.shape == link.shape and np.allclose(one, link) for one in arrays)
    assert any(np.array_equal(one, pair.estimate.G) for arrays, _ in handed for one in arrays)
    assert np.array_equal(result.answer.W, solve(pair.estimate, spy).answer.W)
    assert [result.objective, result.trace[0, 2]] == pytest.approx(
        [rate(pair.truth, result.answer)] * 2
    )
    assert result.metrics["nominal"] == pytest.approx(rate(pair.estimate, result.answer))


def test_sinr_targets_are_met_on_the_estimate_and_missed_on_the_truth():
    pair = generate("min-power", "rayleigh", M=8, csi_error_db=-25)
    result = solve(pair, "power-joint")
    assert result.objective == pytest.approx(solve(pair.estimate, "power-joint").objective)
    assert 0 < result.metrics["outage"] == np.mean(sinrs(pair.truth, result.answer) < 10)
    assert solve(Estimated(pair.truth, pair.truth), "power-joint").metrics["outage"] == 0


@pytest.mark.parametrize(
    ("name", "family", "given", "cause"),
    [
        ("sum-mi", "point", {"ris": False}, "no setting ris"),
        ("unit-modulus", "wishart", {"csi_error_db": -10}, "no setting csi_error_db"),
        ("ris-rate", "rayleigh", {"ris": "no"}, "true or false"),
        ("ris-rate", "rayleigh", {"csi_error_db": inf}, "must lie in"),
        ("ris-rate", "rayleigh", {"csi_error_db": np.nan}, "must lie in"),
    ],
)
def test_a_setting_that_cannot_be_is_refused_before_anything_runs(
    notebook, tmp_path, name, family, given, cause
):
    with pytest.raises(InputError, match=cause):
        generate(name, family, **given)
    with pytest.raises(InputError, match=cause):
        bs.run({"problem": name, "family": family, **given}, "rga", out="out")
    assert not (tmp_path / "out").exists()


def test_defaults_change_no_name_and_a_familys_own_parameter_wins(notebook):
    family = CATALOG.family("ris-rate", "standard")
    assert family.identity(
        {"ris": True, "csi_error_db": -inf, "surface_x": 200}
    ) == family.identity({})

    @bs.family("mine", RisRate)
    def mine(rng, *, ris: int = 2):
        return RisRate(Hr=np.ones((1, ris + 1)), G=np.ones((ris + 1, 2)))

    assert generate("ris-rate", "mine", ris=0, csi_error_db=0).truth.M == 1


def test_the_ris_moves_and_its_path_loss_follows():
    near, far = (
        generate("ris-rate", "standard", M=500, surface_x=x, surface_y=x) for x in (10, 100)
    )
    assert np.array_equal(near.Hd, far.Hd)
    assert np.sum(abs(near.G) ** 2) / np.sum(abs(far.G) ** 2) == pytest.approx(10**2.2)
    assert np.linalg.svd(near.G, compute_uv=False)[0] ** 2 > 0.85 * np.sum(abs(near.G) ** 2)


def test_a_users_problem_and_estimator_take_part(notebook):
    class Gain(bs.Problem):
        name, sense = "gain", 1
        h: np.ndarray = bs.argument("N", dtype=complex, csi="whole")
        answer_axes: ClassVar = {"w": ("N",)}

        def check(self, answer):
            self.require(np.linalg.norm(answer.w) - 1, "w is too long")

        def objective(self, answer):
            return abs(self.h @ answer.w) ** 2

    @bs.solver("matched", Gain)
    def matched(problem, ctx):
        return Answer(w=problem.h.conj() / np.linalg.norm(problem.h))

    @bs.family("fixed", Gain)
    def fixed(rng):
        return Gain([3, 4])

    suite = {"problem": Gain, "family": fixed, "csi_error_db": [-inf, 0]}
    table = bs.run(suite, matched, out="swept")
    assert list(table["csi_error_db"]) == [-inf, 0]
    assert table["objective"][0] == pytest.approx(25) == table["nominal"][0]
    assert table["objective"][1] < 25
    table = bs.run([Estimated(Gain([1, 0]), Gain([3, 4]))], matched, out="listed")
    assert [*table["objective"], *table["nominal"]] == pytest.approx([9, 1])
    assert list(table["scored_on"]) == ["truth"]
    bs.verify("swept")
    bs.verify("listed")
    with pytest.raises(InputError, match="must be alike"):
        Estimated(Gain([1]), Gain([3, 4]))


SWEEP = "ris = [true, false]\ncsi_error_db = [-inf, -10]\n"


@pytest.mark.slow
@pytest.mark.parametrize("source", ['family = "rayleigh"\nM = 4', 'file = "a.npz"'])
def test_a_sweep_runs_resumes_verifies_and_is_scored_from_outside(user, source):
    truth = generate("ris-rate", "rayleigh", M=4)
    np.savez(user.folder / "a.npz", **truth.arguments())
    user.write("s.toml", f'problem = "ris-rate"\n[[instances]]\n{source}\n{SWEEP}')
    assert "on the true channel" in user.run("ris-joint").stderr
    first = user.records()
    user.run("ris-joint")
    user("run", "out")
    assert (len(first), user.records()) == (4, first)
    user("report", "out")
    assert "on the true channel" in (user.folder / "out/report/report.md").read_text("utf-8")
    user("export", "s.toml", "--out", "instances", "--format", "mat")
    (user.folder / "answers").mkdir()
    W, theta = np.eye(4), np.ones(4)
    for path in (user.folder / "instances").iterdir():
        assert np.allclose(loadmat(path)["Hd"], truth.Hd) == ("csi" not in path.name)
        np.savez(user.folder / "answers" / path.stem, W=W, theta=theta)
    user("score", "s.toml", "answers", "--name", "outside", "--out", "out")
    found = [record["objective"] for record in user.records()[4:]]
    expected = [rate(one, Answer(W=W, theta=theta)) for one in (truth, truth.without_ris())]
    assert found == pytest.approx(np.repeat(expected, 2))
    user("verify", "out")


@pytest.mark.slow
def test_solve_takes_settings_and_a_cluster_agrees(user, cluster):
    np.savez(user.folder / "a.npz", **generate("ris-rate", "rayleigh", M=4).arguments())
    flags = ["--set", "ris=false", "--set", "csi_error_db=-10", "--out", "solved"]
    user("solve", "ris-rate", "a.npz", "-s", "ris-joint", *flags)
    user.write("s.toml", f'problem = "ris-rate"\n[[instances]]\nfile = "a.npz"\n{SWEEP}')
    user.run("ris-joint", flags=["--scheduler", cluster])
    (solved,) = user.records("solved")
    objectives = {record["instance"]: record["objective"] for record in user.records()}
    assert objectives[solved["instance"]] == pytest.approx(solved["objective"])


@pytest.mark.parametrize("language", ["python", "matlab"])
def test_the_starters_work_under_every_setting(user, language):
    if language == "matlab" and not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")
    user("new-solver", "my-idea", "--problem", "ris-rate", "--language", language)
    if language == "matlab":
        check = "assert(ctx.csi_error == 0 || abs(ctx.csi_error - 0.1) < 1e-9);\nanswer.theta"
        user.edit("solvers/my_idea.m", "answer.theta", check)
    user.write(
        "s.toml", f'problem = "ris-rate"\n[[instances]]\nfamily = "rayleigh"\nM = 4\n{SWEEP}'
    )
    user.run("my-idea")
    assert [record["status"] for record in user.records()] == ["ok"] * 4
