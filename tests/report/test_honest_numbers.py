"""Numbers that would mislead without their unit, their channel or their count of draws."""

import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import benchsuite as bs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"repeats": 0, "bounds": False}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def notes_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **keywords)
    return " ".join(str(one.message) for one in caught)


def test_each_family_keeps_its_unit_and_two_means_their_own_labels():
    entries = [{"family": name, "N": 4, "K": 2} for name in ("near-field", "point")]
    rows = bs.run({"problem": "isac", "seeds": 3, "instances": entries}, "isac-zf", **QUICK)
    both = bs.table(rows, "family")
    means = rows.groupby("family")["objective"].mean()
    assert both.iloc[0].tolist() == pytest.approx([means["near-field"], means["point"] ** 0.5])
    assert "(m²); point: Root CRB (degrees)" in both.attrs["footnote"]
    labels = [bs.table(rows, "N", y, family="point").attrs for y in ("objective", "root_crb_deg")]
    assert [one["quantity"] for one in labels] == ["Root CRB (degrees)", "Mean root CRB (degrees)"]


def test_numbers_on_an_estimate_say_so():
    suite = {"problem": "min-power", "family": "no-surface", "csi_error_db": [-20, -10], "seeds": 2}
    rows = bs.run(suite, "power-zf", **QUICK)
    for show in (bs.plot, bs.table):
        assert "are on that estimate" in notes_of(show, rows, "csi_error_db")
        assert "estimate" not in notes_of(show, rows, "csi_error_db", "outage")


def test_a_list_has_the_settings_that_its_problems_came_with():
    made = {"M": 4, "csi_error_db": -5, "ris": False}
    pairs = [bs.generate("ris-rate", "rayleigh", seed, **made) for seed in range(2)]
    rows = bs.run(pairs, "ris-random", out="a", **QUICK)
    assert rows[["csi_error_db", "ris"]].to_numpy().tolist() == [[-5, False]] * 2
    truth = bs.generate("ris-rate", "rayleigh", M=4)
    own = bs.run([bs.Estimated(truth.changed(Hd=2 * truth.Hd), truth)], "ris-random", **QUICK)
    assert own["csi_error_db"].isna().all() and own["ris"].all()


def test_a_users_family_has_the_defaults_of_the_settings(user):
    user.write(
        "solvers/mine.py",
        "from benchsuite import RisRate, family\n"
        "@family('mine', RisRate)\n"
        "def mine(rng): return RisRate(Hr=rng.normal(size=(2, 4)), G=rng.normal(size=(4, 2)))",
    )
    entry = "family = 'mine'\nbits = [0, 1]\nseeds = 1\nrepeats = 0\nbounds = false"
    user.write("s.toml", f"problem = 'ris-rate'\n[[instances]]\n{entry}")
    user.run("ris-random")
    rows = bs.load_results(user.folder / "out")
    assert rows[["ris", "bits"]].to_numpy().tolist() == [[True, 0], [True, 1]]


@pytest.mark.parametrize("kind", ["signed zero", "default of a file"])
def test_an_instance_under_two_names_counts_once(kind):
    np.save("H.npy", np.random.default_rng(0).normal(size=(3, 2, 4)) + 1j)
    family, file = (
        {"family": "rayleigh", "M": 4, "seeds": 3},
        {"file": "H.npy", "var": {"Hd": "array"}},
    )
    x, entries = {
        "signed zero": ("snr_db", [family | {"snr_db": [-0.0, 5]}, family | {"snr_db": [0, 10]}]),
        "default of a file": ("power", [file, file | {"power": [1, 10]}]),
    }[kind]
    rows = bs.run({"problem": "ris-rate", "instances": entries}, "ris-random", **QUICK)
    bs.plot(rows, x, out="a.svg")
    assert set(pd.read_csv("a.csv")["draws"]) == {3}
    report = pd.read_csv(bs.write_report(rows).with_name("summary.csv"))
    assert report["instances"][0] == 3 * rows[x].nunique()


def test_a_columns_name_is_no_formula_in_csv():
    rows = bs.run({"problem": "unit-modulus", "family": "wishart", "seeds": 2}, "power", **QUICK)
    bs.plot(rows.assign(**{"=1+1": rows["objective"]}), "=1+1", "cdf", out="c.svg")
    assert "'=1+1" in pd.read_csv("c.csv")


@pytest.mark.slow
def test_the_command_that_measures_again_keeps_each_solver_to_its_sizes(user):
    entry = "[[instances]]\nfamily = 'wishart'\nsolvers = ['{}']\nM = {}\n"
    top = "problem = 'unit-modulus'\nseeds = 2\nrepeats = 0\nbounds = false\n"
    user.write("s.toml", top + entry.format("rga", [4, 8]) + entry.format("pymanopt-cg", 4))
    user("run", "s.toml", "--out", "a")
    user("run", "s.toml", "-s", "power", "--out", "a")
    user("run", "s.toml", "-s", "coordinate", "--out", "b")
    assert user("report", "a", "b").stdout.count("benchsuite run") == 0  # -s would widen the suite
    before = bs.load_results(user.folder / "a")
    (command,) = [line for line in user("report", "a").stdout.splitlines() if "--again" in line]
    user(*shlex.split(command.partition("side by side: benchsuite ")[2]))
    after = bs.load_results(user.folder / "a")
    assert sorted(after["solver"] + after["instance"]) == sorted(
        before["solver"] + before["instance"]
    )
    assert after["run"].nunique() == 1
