"""The problem of examples/power_control.py whose draws may have no solution."""

import re
from pathlib import Path

import numpy as np
import pytest

from benchsuite import load_results
from benchsuite.model.streams import stream

POWER_CONTROL = (Path(__file__).parents[2] / "examples/power_control.py").read_text("utf-8")
SEEDS, TARGETS = 8, [1, 3]


def least_powers(sinr):
    """In closed form; NaN where the spectral radius rules a solution out."""
    for seed in range(SEEDS):
        G = stream(seed, "family").exponential(size=(3, 3)) * np.where(np.eye(3), 1, 0.1)
        coupling = sinr * (G / G.diagonal()[:, None] - np.eye(3))
        solvable = np.abs(np.linalg.eigvals(coupling)).max() < 1
        yield (
            np.linalg.solve(np.eye(3) - coupling, sinr / G.diagonal()).sum() if solvable else np.nan
        )


@pytest.fixture
def owner(user):
    user.write("solvers/power_control.py", POWER_CONTROL)
    entry = f'family = "links"\nsinr = {TARGETS}\nseeds = {SEEDS}'
    user.write("s.toml", f'problem = "power-control"\nrepeats = 0\n[[instances]]\n{entry}')
    return user


def test_such_draws_are_nobodys_failure_and_leave_the_means(owner):
    exact = np.array([list(least_powers(sinr)) for sinr in TARGETS])
    solvable = np.isfinite(exact).sum(axis=1)
    assert 0 < solvable[1] < solvable[0]
    how_many = f"the {solvable.sum()} of {exact.size} instances with a known solution"
    assert how_many in owner.run("fixed-point", flags=["--jobs", 2]).stderr
    assert "0 runs are new" in owner.run("fixed-point").stderr
    assert load_results(owner.folder / "out")["has_solution"].sum() == solvable.sum()
    owner("report", "out")
    rows = owner.summary().sort_values("label").iloc[1:]
    assert rows["objective"].tolist() == pytest.approx(np.nanmean(exact, axis=1))
    assert rows["solvable"].tolist() == solvable.tolist()
    assert rows[["loss", "feasible"]].to_numpy().tolist() == [[0, 1]] * 2
    page = (owner.folder / "out/report/report.md").read_text()
    assert "feasible, %" in page
    assert re.search(rf"against .*{how_many}", page)
    assert how_many in (owner.folder / "out/report/tables.tex").read_text()
    owner("verify", "out")
    assert "no solution is known to start from" in owner("prove", "out").stderr
    owner("check", "fixed-point")


@pytest.mark.slow
def test_giving_up_is_a_failure_where_anyone_has_an_answer(owner):
    owner.run("fixed-point[steps=1]")
    said = owner.run("fixed-point[steps=1]", "fixed-point", code=1).stderr
    assert "fixed-point[steps=1] found no solution on" in said
    owner("report", "out")
    assert owner.summary()[["loss", "feasible"]][:2].to_numpy().tolist() == [[1, 0], [0, 1]]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["reference", "start"])
def test_the_reference_and_the_start_count_as_someone(owner, method):
    known = f"    def {method}(self, rng):\n        return fixed_point(self, None)\n\n    def check"
    owner.edit("solvers/power_control.py", "    def check", known)
    owner.run("fixed-point[steps=1]", code=1)
    owner.run("fixed-point")
    assert "failed  feasible" in owner("check", "fixed-point[steps=1]", code=1).stdout
