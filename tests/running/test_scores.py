"""Scores that stay right where two features meet."""

import shutil

import numpy as np
import pytest

import benchsuite as bs
from benchsuite.records.scoring import in_single_precision

ONCE = {"repeats": 0, "bounds": False}


def summing(share):
    """A problem whose bound is this share of its solver's objective."""

    class Summing(bs.Problem):
        name, sense, answer_axes = "summing", 1, {"x": ("N",)}
        c = bs.argument("N")

        def check(self, answer):
            pass

        def objective(self, answer):
            return self.c @ answer.x.real

        def bound(self):
            return share * self.c.sum()

    bs.family("drawn", Summing)(lambda rng: Summing(rng.random(2)))
    bs.solver("ones", Summing)(lambda problem, ctx: bs.Answer(x=np.ones(2)))
    return {"problem": "summing", "family": "drawn", "solvers": ["ones"], "repeats": 0}


@pytest.mark.parametrize(
    ("share", "status"), [(0.99, "error"), pytest.param(1.0, "ok", marks=pytest.mark.slow)]
)
def test_a_bound_that_is_added_later_judges_the_stored_answers(notebook, capfd, share, status):
    suite = summing(share)
    direct = bs.run(suite, out="direct")
    assert bs.run(suite, out="later", bounds=False)["status"].item() == "ok"
    capfd.readouterr()
    for later in (bs.run(suite, out="later"), bs.run(suite, out="later"), bs.load_results("later")):
        assert later["status"].item() == direct["status"].item() == status
        assert later["objective"].isna().item() == (status == "error")
    said = capfd.readouterr().err
    assert (said.count("beats the bound"), "stale" in said) == (2 * (status == "error"), False)
    assert bs.verify("later") == []


@pytest.mark.parametrize(
    ("entry", "solver"),
    [
        (("isac", "extended", {"N": 4, "K": 4, "correlation": 0.9, "power_dbm": 50}), "isac-ipm"),
        (("min-power", "correlated", {"M": 8, "correlation": 0.999}), "power-zf"),
    ],
)
def test_single_precision_costs_no_answer_its_score(entry, solver):
    precisions = set()
    for seed in range(20):
        problem = bs.generate(*entry[:2], seed, sinr_db=20, **entry[2])
        double = bs.solve(problem, solver, **ONCE)
        single = in_single_precision(problem, double)
        assert single.status == double.status
        if double.status == "ok":
            assert single.objective == pytest.approx(double.objective, rel=1e-5)
            precisions.add(single.answer.W.dtype.name)
    assert precisions == {"complex64", "complex128"}


@pytest.mark.parametrize("family", ["extended", "point", "targets", "gain", "pattern"])
@pytest.mark.parametrize("seed", range(2))
def test_zero_forcing_is_no_worse_at_an_easier_target(family, seed):
    problems = [bs.generate("isac", family, seed, sinr_db=target) for target in (-20, 0, 10, 20)]
    costs = np.array([bs.solve(problem, "isac-zf", **ONCE).objective for problem in problems])
    assert (costs[:-1] <= 1.01 * costs[1:]).all()
    assert costs[-1] <= bs.solve(problems[-1], "isac-zf[raise_sinrs=false]", **ONCE).objective


def test_zero_forcing_lifts_one_low_target_and_has_its_closed_form():
    """With orthogonal users, equal powers in all N directions give tr R⁻¹ = N² / P."""
    problem = bs.Isac(np.eye(2, 4), sinr=[1e-3, 2.5], power=10)
    assert bs.solve(problem, "isac-zf", **ONCE).objective == pytest.approx(1.6, rel=1e-3)


WITH_PHASES = {
    "unit-modulus": 'family = "wishart"',
    "sum-mi": 'family = "point"',
    "ris-rate": 'family = "rayleigh"',
    "min-power": 'family = "rayleigh"',
    "mimo-rate": 'family = "standard"',
}


@pytest.mark.slow
@pytest.mark.parametrize("language", ["python", "matlab"])
def test_every_template_is_feasible_with_discrete_phases(user, language):
    if language == "matlab" and not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")
    text = "repeats = 0\nbounds = false\n"
    for problem, family in WITH_PHASES.items():
        user("new-solver", f"my-{problem}", "--problem", problem, "--language", language)
        text += f'[[instances]]\nproblem = "{problem}"\n{family}\nM = 6\nbits = [1, 3]\n'
    user.write("s.toml", text)
    user.run(*(f"my-{problem}" for problem in WITH_PHASES))
    assert [record["status"] for record in user.records()] == ["ok"] * 10
