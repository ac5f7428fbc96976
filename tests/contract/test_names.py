"""A user's definition wins over a built-in one of the same name that came later."""

import pytest

from benchsuite import load_results

# Makes `ris-rate` count as a later problem, in every process of the user's.
LATER = "from benchsuite import package_data\npackage_data.RESERVED_PROBLEMS.discard('ris-rate')\n"
NAMESAKE = """
import numpy as np
from benchsuite import *

class Mine(Problem):
    name = "ris-rate"
    sense = -1
    axes = {"x": ("M",)}
    answer_axes = {"y": ()}
    def check(self, answer): pass
    def objective(self, answer): return abs(answer.y) + 7

@family("standard", Mine)
def standard(rng, *, M: Count = 100, N: Count = 4, K: Count = 4):
    return Mine(np.ones(M))

@solver("mine", Mine)
def mine(problem, ctx):
    return Answer(y=1)
"""


def test_a_users_solver_takes_the_name_with_a_note(user):
    user.suite(seeds=1)
    user.adapter("ris-joint", "return ctx.start")
    assert "takes the place of the built-in one" in user.run("ris-joint").stderr
    assert user.records()[0]["status"] == "ok"


@pytest.mark.slow
def test_a_users_problem_gets_neither_our_solvers_nor_our_values(user, monkeypatch):
    user.write("site/sitecustomize.py", LATER)
    user.search_first("site")
    user.write("s.toml", 'problem = "ris-rate"\n[[instances]]\nfamily = "standard"')
    user.run("ris-random", out="ours")
    path = user.write("solvers/mine.py", NAMESAKE)
    assert "takes the place of the built-in one" in user.run("mine").stderr
    assert "unknown solver 'ris-random'" in user.run("ris-random", code=2).stderr
    assert user.records()[0]["instance"] == user.records("ours")[0]["instance"]
    user("verify", "out")
    user("verify", "ours")
    monkeypatch.setattr("benchsuite.package_data.RESERVED_PROBLEMS", set())
    assert load_results(user.folder / "out")["best"].item() == pytest.approx(8)
    path.unlink()
    assert "the problem 'ris-rate' is not installed" in user("verify", "out", code=1).stdout
