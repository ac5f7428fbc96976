import numpy as np
import pandas as pd
import pytest

from benchsuite import generate, load_results
from benchsuite.contract.description import describe
from benchsuite.formulations.sum_mi.families import target_bearing, user_angles
from benchsuite.paper import claims
from benchsuite.paper.experiments import R
from benchsuite.paper.patterns import BEARINGS, beamwidth, forward_pattern, plate_pattern
from benchsuite.report.statistics import Interval


@pytest.mark.parametrize("M", [8, 64])
@pytest.mark.parametrize(("mode", "bin"), [("R", 1), ("R", 3), ("T", 7), ("T", 10)])
def test_the_plates_main_lobe_is_on_the_target(once, M, mode, bin):
    problem, target = generate("sum-mi", "coverage", M=M, bin=bin), target_bearing(12, bin, 0)
    sent = describe(type(problem)).radiation(problem, once(problem, R)[0].answer)
    peak = BEARINGS[plate_pattern(sent, mode).argmax()]
    assert abs(peak - target) < beamwidth(M, target) / 2


@pytest.mark.parametrize("seed", range(4))
def test_forward_lobes_lie_on_the_scheduled_users(once, seed):
    problem = generate("sum-mi", "line-of-sight", seed, M=64)
    answer = once(problem, R, seed)[0].answer
    sent = describe(type(problem)).radiation(problem, answer)
    gain, users = forward_pattern(sent), 90 - user_angles(8, seed)
    inner = gain[1:-1] / gain.max()
    lobes = (gain[1:-1] > gain[:-2]) & (gain[1:-1] > gain[2:])
    near = np.abs(BEARINGS[1:-1, None] - users[answer.alpha > 0]) < beamwidth(64, 135)
    # Nulling a close neighbour raises side lobes, so a main lobe is one above half power.
    assert near[lobes & (inner > 0.5)].any(axis=1).all()  # no main lobe without a user
    assert near[lobes & (inner > 0.1)].any(axis=0).all()  # no user without a lobe


@pytest.mark.parametrize("bin", range(0, 12, 2))
def test_only_the_plate_senses_behind_the_station(once, bin):
    plate, conventional = (
        once(generate("sum-mi", "coverage", K=1, bin=bin, antenna=antenna), R)[0].metrics[
            "sensing_mi"
        ]
        for antenna in ("plate", "conventional")
    )
    assert plate > 1
    assert conventional > 1 if bin < 6 else conventional == 0


def test_one_command_draws_every_experiment_with_a_users_solver(user):
    user.adapter("mine", "return ctx.start", "SumMI")
    user(
        "paper",
        "--draws",
        2,
        "-s",
        "mine",
        "--label",
        "mine=Ours & 5%",
        "--out",
        "out",
        "--jobs",
        2,
    )
    user("verify", "out")
    folder, runs = user.folder / "out", load_results(user.folder / "out")
    assert len(list(folder.glob("figures/*.png"))) == len(list(folder.glob("figures/*.pdf"))) == 9
    at_5_db = runs[runs["group"] == "point[M=16,K=8,snr_db=5]"].groupby("solver")
    for name, column in (("sum-mi", "objective"), ("sum-nmse", "sum_nmse")):
        drawn = pd.read_csv(folder / f"figures/{name}.csv").query("snr_db == 5").set_index("solver")
        assert drawn.loc["mine", "mean"] == pytest.approx(at_5_db[column].mean()["mine"])
    means, claim = at_5_db["objective"].mean(), pd.read_csv(folder / "claims.csv").iloc[0]
    assert f"{100 * (means[R] / means['mmse'] - 1):+.1f}" in claim["ours (95 % interval)"]
    assert claim["reproduced"].startswith("undecided")  # two draws decide nothing
    added = pd.read_csv(folder / "added.csv").set_index("scheme").loc["Ours & 5%, 5 dB"]
    gain = 100 * (means["mine"] / means[R] - 1)
    assert added["gain over US-AGO-R, %"].startswith(f"'{gain:+.2f} (")
    assert drawn.loc["mine", "label"] == "Ours & 5%"
    assert (folder / "tables.tex").read_text().count(r"Ours \& 5\%") == 5 + 2 + 1


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(-19, 31, "undecided"), (0.5, 1.5, "undecided"), (-0.5, 0.5, "yes"), (2, 3, "no")],
)
def test_a_claim_is_decided_only_by_a_whole_interval(low, high, verdict):
    ours = Interval((low + high) / 2, low, high)
    assert claims._verdict(ours, -1, 1).startswith(verdict)
    assert (claims._verdict_on_percentage(ours, 37.4) == claims.UNDECIDED) == (high - low > 20)
