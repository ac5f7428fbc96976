"""Runs without bounds, and stacked files."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.io import loadmat, savemat

import benchsuite as bs
from benchsuite.running import runner

SQUARE = 'problem = "ris-rate"\n[[instances]]\nfamily = "rayleigh"\nM = 4\nseeds = 4\n'


def test_bounds_are_added_later_and_no_solve_is_repeated(user):
    user.suite(seeds=3, M=16)  # the project knows the best values of these
    said = user.run("rga", "power", flags=["--no-bounds", "--repeats", 0])
    assert "gap to best here" in said.stdout and "bound" not in said.stdout
    before = user.records()
    assert {(line["status"], line["bound"]) for line in before} == {("ok", None)}
    assert user.records(name="references") == []
    assert not any("repeats" in line["metrics"] for line in before)
    user("verify", "out")
    said = user.run("rga", flags=["--repeats", 0, "--json"])
    assert user.records() == before and len(user.records(name="references")) == 3
    bounds = [
        bs.solve(bs.generate("unit-modulus", "wishart", n, M=16), "rga").bound for n in range(3)
    ]
    assert [json.loads(line)["bound"] for line in said.stdout.splitlines()] == pytest.approx(bounds)
    table = bs.load_results(user.folder / "out").query("solver == 'power'")
    assert table["bound"].tolist() == pytest.approx(bounds) and table["best_is_known"].all()
    user("verify", "out")


def test_a_few_bounds_give_no_mean_and_late_draws_are_not_traced(notebook, monkeypatch, capsys):
    monkeypatch.setattr(runner, "MOST_TRACED", 3)
    suite = {"problem": "unit-modulus", "family": "wishart", "M": 5, "repeats": 0}
    bs.run(suite | {"seeds": 2}, "power")
    capsys.readouterr()
    results = bs.run(suite | {"seeds": 40, "bounds": False}, "power")
    assert "bound" not in capsys.readouterr().out and results["status"].eq("ok").sum() == 40
    with pytest.warns(UserWarning, match="3 of 40 instances that were traced"):
        line = bs.plot(results, "iteration").lines[0]
    pyplot.close("all")
    assert line.get_ydata()[-1] == pytest.approx(results["objective"][:3].mean())
    assert bs.verify(results) == []


def test_a_crash_among_quick_jobs_costs_its_own_draw_alone(user):
    crash = "if problem.C[0, 0] == generate('unit-modulus', 'wishart', 7, M=3).C[0, 0]: os._exit(1)"
    user.adapter("frail", f"{crash}\nreturn ctx.start")
    user.suite(seeds=20, M=3)
    user.run("frail", flags=["--no-bounds", "--repeats", 0], code=1)
    assert [line["status"] for line in user.records()] == ["ok"] * 7 + ["error"] + ["ok"] * 12
    user("verify", "out")


def test_a_users_own_bounds_and_repeats_win(notebook):
    @bs.family("boxed", bs.UnitModulus)
    def boxed(rng, *, bounds=1):
        return bs.UnitModulus(bounds * np.eye(2))

    @bs.solver("echo", bs.UnitModulus)
    def echo(problem, ctx, *, repeats=1, bounds=1):
        return bs.Answer(theta=ctx.start.theta, iterations=repeats + bounds)

    results = bs.run({"problem": "unit-modulus", "family": boxed, "bounds": 3}, echo)
    assert results[["objective", "bound"]].iloc[0].tolist() == pytest.approx([6, 6])
    problem = bs.UnitModulus(np.eye(2))
    assert bs.solve(problem, echo, repeats=4, bounds=0).metrics["iterations"] == 4
    bare = bs.solve(problem, "power", repeats=0, bounds=False)
    assert bare.bound is None and "repeats" not in bare.metrics
    with pytest.raises(bs.InputError, match="repeats must be greater than or equal to 0"):
        bs.solve(problem, "power", repeats=-1)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["npz", "mat"])
def test_a_stack_is_exported_solved_and_scored(user, format):
    user.write("s.toml", SQUARE)  # every axis has the length 4
    user("export", "s.toml", "--stack", "--out", "data", "--format", format)
    (path,) = (user.folder / "data").iterdir()
    data = np.load(path) if format == "npz" else loadmat(path)
    problems = [bs.generate("ris-rate", "rayleigh", seed, M=4) for seed in range(4)]
    np.testing.assert_array_equal(data["G"], [problem.G for problem in problems])
    solved = user("solve", "ris-rate", path, "-s", "ris-random", "--json", "--no-bounds")
    expected = [bs.solve(p, "ris-random", n, bounds=False) for n, p in enumerate(problems)]
    objectives = [result.objective for result in expected]
    assert [json.loads(x)["objective"] for x in solved.stdout.splitlines()] == pytest.approx(
        objectives
    )

    stack = {name: np.array([getattr(r.answer, name) for r in expected]) for name in ("W", "theta")}
    stack["W"][2] *= 2
    savemat(user.folder / "net.mat", stack | {"time_s": 2})
    user("score", "s.toml", "net.mat", "--name", "net", "--out", "out", "--no-bounds", code=1)
    table = bs.load_results(user.folder / "out")
    assert table["status"].tolist() == ["ok", "ok", "infeasible", "ok"]
    assert table["objective"].dropna().tolist() == pytest.approx(np.delete(objectives, 2))
    assert table["time_s"].eq(0.5).all() and table["self_reported"].all()
    user("verify", "out")


def test_a_stack_of_other_draws_is_refused(user):
    user.write("s.toml", SQUARE)
    theta = np.ones((4, 4))
    for name, arrays, cause in (
        ("a", {"theta": np.ones((3, 4))}, "first axis must be the 4 draws. Move that axis"),
        ("a", {"theta": theta, "benchsuite_seed": range(1, 5)}, "lists other draws"),
        ("ris-rate_rayleigh_M4_N4_K4_v1_seeds4-7", {"theta": theta}, "named after other draws"),
        ("a", {"phases": theta}, "no field of an answer: W, theta"),
    ):
        np.savez(user.folder / name, **arrays)
        assert cause in user("score", "s.toml", f"{name}.npz", "--name", "net", code=2).stderr
    user.edit("s.toml", "M = 4", "M = [4, 5]")
    assert "has 2 points" in user("score", "s.toml", "a.npz", "--name", "net", code=2).stderr
    assert not (user.folder / "runs").exists()
