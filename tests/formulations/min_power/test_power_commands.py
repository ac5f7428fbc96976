import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from benchsuite import MinPower, generate, load_results, plot
from benchsuite.files import export
from benchsuite.files.selection import Selection
from benchsuite.model.streams import complex_normal, random_phases, stream
from benchsuite.suites.batch import stored

SUITE = """
    format = 1
    problem = "min-power"
    solvers = ["power-socp", "power-joint"]
    repeats = 0
    [[instances]]
    family = "rayleigh"
    M = 6
    K = 6
    sinr_db = [-3, 0, 6]
    seeds = 3
"""


@pytest.mark.slow
def test_a_sweep_into_unsolvable_targets_passes_and_is_shown_in_decibels(user):
    user.write("s.toml", SUITE)
    ran = user.run()
    assert "3 no-solution: proved infeasible" in ran.stderr
    assert "over the 6 of 9 instances" in ran.stderr
    assert "objective, dBm  gap to best, dB" in ran.stdout
    table = load_results(user.folder / "out").query("solver == 'power-socp' and sinr_db == 0")
    dbm = 10 * np.log10(table["objective"].mean()) + 30
    gap = np.mean(10 * np.log10(table["objective"] / table["bound"]))
    row = next(line for line in ran.stdout.splitlines() if "sinr_db=0" in line).split()
    assert (f"{dbm:.7g}" in row, f"{gap:.3g}" in row) == (True, True)

    assert " dB from the certified bound" in user("report", "out").stdout
    lines = (user.folder / "out/report/report.md").read_text().splitlines()
    row = next(line for line in lines if "db=0 | power-socp" in line)
    assert (f"| {dbm:.4g} (" in row, f"| {gap:.3g} ±" in row) == (True, True)

    user("plot", "out", "--x", "sinr_db", "--out", "power.pdf")
    drawn = pd.read_csv(user.folder / "power.csv").set_index(["solver", "sinr_db"])["mean"]
    assert (
        drawn["bound", 0] < drawn["power-joint", 0] < drawn["power-socp", 0] == pytest.approx(dbm)
    )
    with pytest.warns(UserWarning, match="6 of 9"):
        axes = plot(load_results(user.folder / "out"), "sinr_db", "gap")
    assert axes.get_ylabel() == "Gap to the bound (dB)"
    assert axes.lines[0].get_ydata()[1] == pytest.approx(gap)


def read(path, **selection):
    source = stored(MinPower, [path], "file", Selection(**selection), {}, [0])
    return [MinPower.from_arguments(one.data) for one in source.instances()], source.description


HD, HR, G = (complex_normal(stream(0, "links"), *shape) for shape in [(3, 4), (3, 5), (5, 4)])
THETA = random_phases(stream(0, "theta"), 5)
BOTH = HD + HR @ np.diag(THETA) @ G


@pytest.mark.parametrize(
    ("variables", "selection", "H"),
    [
        ({"channel": HD}, {}, HD),
        ({"H": HD, "W": G}, {}, HD),
        ({"h": HD.conj().T}, {"columns": True}, HD),
        ({"H": HD.conj().T}, {"axes": "antenna,user"}, HD),
        ({"Hd": HD, "Hr": HR, "G": G}, {}, BOTH),
        ({"Hr": HR, "G": G}, {}, BOTH - HD),
        ({"h_d": HD.conj().T, "h_r": HR.conj().T, "G": G}, {"columns": True}, BOTH),
        ({"Hd": HD, "Z": HR[:, :, None] * G}, {}, BOTH),
    ],
)
def test_files_with_and_without_a_surface(tmp_path, variables, selection, H):
    savemat(tmp_path / "a.mat", variables | {"sinr": 3.0})
    (problem,), said = read(tmp_path / "a.mat", **selection)
    assert problem.channel(THETA) == pytest.approx(H)
    assert problem.sinr.tolist() == [3, 3, 3]
    assert ("no RIS" in said) == (H is HD)


def test_a_stack_of_draws_has_one_target_for_each_user(tmp_path):
    np.savez(tmp_path / "a.npz", H=np.stack([HD, 2 * HD]), sinr=[1, 2, 3])
    problems, _ = read(tmp_path / "a.npz")
    assert [(p.Hd[0, 0], *p.sinr) for p in problems] == [(n * HD[0, 0], 1, 2, 3) for n in (1, 2)]


@pytest.mark.parametrize(("family", "sizes"), [("standard", {"M": 4}), ("no-surface", {"K": 1})])
def test_an_exported_instance_reads_back(tmp_path, family, sizes):
    problem = generate("min-power", family, **sizes)
    export.save_problem(tmp_path / "a.mat", problem, 0)
    assert ("G" in loadmat(tmp_path / "a.mat")) == (family == "standard")
    (again,), _ = read(tmp_path / "a.mat")
    assert all(np.array_equal(again.arguments()[n], v) for n, v in problem.arguments().items())


@pytest.mark.slow
def test_without_qics_a_run_says_so_first_and_records_the_back_end(user):
    user.write("s.toml", 'problem = "min-power"\n[[instances]]\nfamily = "rayleigh"\nM = 3\nK = 2')
    user.write("hidden/sitecustomize.py", "import sys\nsys.modules['qics'] = None")
    user.search_first("hidden")
    ran = user.run("power-ao", "power-ao[backend=scs]")
    assert ran.stderr.startswith("warning: power-ao will use Clarabel, as QICS is not installed")
    assert ran.stderr.count("warning") == 1
    assert [record["metrics"]["backend"] for record in user.records()] == ["clarabel", "scs"]
    assert "clarabel" in ran.stdout
