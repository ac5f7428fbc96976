"""What `load_results` and the gaps say, at default parameters and near an objective of zero."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from benchsuite import Answer, Problem, UnitModulus, load_results, plot, prove, solve
from benchsuite.model.streams import complex_normal, stream
from benchsuite.records.scoring import score

A = complex_normal(stream(0, "test"), 32, 4)
NULLS = -A @ A.conj().T


def test_a_swept_parameter_has_its_value_at_the_default(user):
    family = '@family("mine", UnitModulus)\ndef mine(rng, *, gain: float = 2.0):\n'
    path = user.adapter("idle", "return ctx.start")
    path.write_text(f"{path.read_text('utf-8')}{family}    return UnitModulus([[gain]])\n")
    np.save(user.folder / "H.npy", np.eye(2))
    user.write(
        "s.toml",
        """instances = [
            {problem = "ris-rate", family = "standard", M = 4, power_dbm = [-5, 0, 5]},
            {problem = "unit-modulus", family = "mine", gain = [1, 2]},
            {problem = "sum-mi", file = "H.npy", power = 3},
            {problem = "sum-mi", file = "H.npy"},
        ]""",
    )
    user.run("ris-random", "idle", "mmse-rp")
    table = load_results(user.folder / "out").set_index("problem")
    assert table.loc["ris-rate", "power_dbm"].tolist() == [-5, 0, 5]
    assert table.loc["unit-modulus", "gain"].tolist() == [1, 2]
    assert table.loc["sum-mi", "power"].tolist() == [3, 10]


@pytest.mark.slow
def test_null_steering_verifies_and_an_optimal_solver_has_no_gap(user):
    np.save(user.folder / "C.npy", [NULLS, 1e-18 * NULLS])
    user.adapter("idle", "return ctx.start")
    solvers = ["-s", "coordinate", "-s", "rga", "-s", "idle"]
    assert (
        "another answer"
        not in user("solve", "unit-modulus", "C.npy", *solvers, "--out", "out").stderr
    )
    user("verify", "out")
    assert "2/2" in user("prove", "out").stdout
    assert "proved to 1e-4 on 2 of 2" in user("report", "out").stdout
    loaded = load_results(user.folder / "out").groupby("solver")[["gap", "gap_to_best"]].mean()
    reported = user.summary().groupby("solver")[["gap", "loss"]].mean()
    assert loaded.to_numpy() == pytest.approx(reported.to_numpy(), abs=1e-8)
    assert (loaded.loc[["coordinate", "rga"]] < 1e-6).all(axis=None)
    assert loaded.loc["idle"].between(0.02, 2).all()
    user.edit("out/records.jsonl", repr(user.records()[0]["objective"]), "-0.001")
    assert "objective is stored as" in user("verify", "out", code=1).stdout


def test_a_sparse_optimum_of_zero_is_proved():
    ring = np.roll(np.eye(8), 1, axis=0)
    assert prove(UnitModulus(csr_array(ring + ring.T - 2 * np.eye(8))), seconds=1).gap < 1e-8


def test_a_small_optimum_that_is_not_zero_keeps_its_relative_gap():
    beam = complex_normal(stream(1, "test"), 32)
    problem = UnitModulus(1e8 * NULLS + np.outer(beam, beam.conj()))
    nulling = solve(UnitModulus(NULLS), "coordinate", tol=1e-14).answer
    assert score(problem, nulling, solve(problem, "coordinate").bound).gap > 0.5


def test_a_users_problem_is_measured_against_its_start():
    class Leakage(Problem):
        name = "leakage"
        sense = -1
        axes = {"C": ("M", "M")}  # noqa: RUF012
        answer_axes = {"theta": ("M",)}  # noqa: RUF012

        def start(self, rng):
            return Answer(theta=np.ones(self.M))

        def check(self, answer):
            return None

        def objective(self, answer):
            return np.vdot(answer.theta, self.C @ answer.theta)

    problem = Leakage(-NULLS)
    nulling = Answer(theta=np.linalg.svd(A.conj().T)[2][-1].conj())
    assert score(problem, nulling, 0.0).gap < 1e-12
    assert score(problem, Answer(theta=np.ones(32)), 0.0).gap == pytest.approx(1)


def test_the_table_the_plot_and_the_report_show_one_gap(tmp_path):
    folder = Path(__file__).parents[2] / "results/ris-rate"
    summary = pd.read_csv(folder / "report/summary.csv").set_index(["label", "solver"])
    reported = summary.loc[("standard[M=100,N=4,K=4,power_dbm=-5]", "ris-joint"), "gap"]
    table = load_results(folder).query("solver == 'ris-joint' and power_dbm == -5")
    assert table["gap"].mean() == pytest.approx(reported)
    for y, expected in (("gap", reported), ("bound", table["tightest_bound"].mean())):
        plot(table, "power_dbm", y, out=tmp_path / "figure.png")
        assert pd.read_csv(tmp_path / "figure.csv")["mean"].tolist() == pytest.approx([expected])
