"""CDFs, trade-offs, beampatterns, options, tables and `answers`."""

from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import benchsuite as bs
from benchsuite.formulations.sum_mi.families import user_angles

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore:.*(busy machine|means over the draws)")
FEW, MANY = "ris-joint[starts=1]", "ris-joint[starts=3]"


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    ris = {"problem": "ris-rate", "family": "rayleigh", "M": [8, 16]}
    design = {"problem": "sum-mi", "family": "line-of-sight", "K": 3, "kappa": [0.1, 0.5, 1]}
    suite = {"seeds": 4, "repeats": 0, "instances": [ris, design]}
    solvers = [FEW, MANY, "ris-joint[starts=2,tol=1e-4]", "ris-random", "joint", "mmse"]
    return bs.run(suite, solvers, out=tmp_path_factory.mktemp("study"), bounds=False)


@pytest.fixture(scope="module")
def ris(study):
    return study[study["solver"].isin([FEW, MANY, "ris-random"])]


@pytest.fixture(scope="module")
def published():
    return bs.load_results(ROOT / "results/ris-rate").query("family == 'standard'")


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def failing(table, condition):
    rows = table.copy()
    rows.loc[rows.eval(condition), ["status", "objective"]] = "error", np.nan
    return rows


@pytest.mark.slow
def test_a_cdf_counts_the_draws_and_a_failure_as_the_worst(published):
    rows = published.query("power_dbm == 5")
    drawn = curves(bs.plot(rows, "objective", "cdf", labels=["ris-ao"]))
    values = np.sort(rows.query("solver == 'ris-ao'")["objective"])
    np.testing.assert_allclose(drawn["ris-ao"], np.c_[np.r_[values[0], values], np.arange(11) / 10])
    assert drawn["Upper bound"][-1] == pytest.approx([rows["tightest_bound"].max(), 1])
    rows = failing(rows, "solver == 'ris-ao' and seed == 3").assign(mine=rows["sum_rate"])
    for x, ends in (("min_rate", [0.1, 1]), ("time", [0, 0.9])):
        with pytest.warns(UserWarning, match="no answer in 1 run"):
            shares = curves(bs.plot(rows, x, "cdf", labels=["ris-ao"]))["ris-ao"][:, 1]
        assert shares[[0, -1]] == pytest.approx(ends)
    with pytest.warns(UserWarning, match="ris-ao is not drawn"):
        assert "ris-ao" not in curves(bs.plot(rows, "mine", "cdf"))
    with pytest.raises(bs.InputError, match=r"Fix power_dbm \(-5, 0, 5, 10\)"):
        bs.plot(published, "min_rate", "cdf")


@pytest.mark.slow
def test_the_users_rates_and_sinrs_are_pooled(ris):
    rows = ris.query("M == 8 and solver == 'ris-random'")
    sinrs = []
    for problem, answer in bs.answers(rows):
        gains = abs((problem.Hd + problem.Hr @ np.diag(answer.theta) @ problem.G) @ answer.W) ** 2
        sinrs += list(np.diag(gains) / (gains.sum(axis=1) - np.diag(gains) + problem.noise))
    for x, expected in (("user_rate", np.log2(1 + np.array(sinrs))), ("user_sinr", None)):
        places, shares = curves(bs.plot(rows, x, "cdf"))["ris-random"].T
        expected = 10 * np.log10(sinrs) if expected is None else expected
        assert places[-8:] == pytest.approx(np.sort(expected)[-8:])
        assert shares[-8:] == pytest.approx(np.arange(9, 17) / 16)


@pytest.mark.slow
def test_a_trade_off_has_the_two_means_at_each_value(study, tmp_path):
    rows = study.query("problem == 'sum-mi'")
    means = rows.groupby(["solver", "kappa"])[["communication_mi", "sensing_mi"]].mean()
    for part in (rows, rows.query("solver == 'joint'")):
        axes = bs.plot(part, "communication_mi", "sensing_mi", out=tmp_path / "a.pdf")
        np.testing.assert_allclose(curves(axes)["joint"], means.loc["joint"])
    assert {text.get_text() for text in axes.texts} == {"κ = 0.1", "κ = 1"}
    assert pd.read_csv(tmp_path / "a.csv")["kappa"].tolist() == [0.1, 0.5, 1]
    doubled = part.assign(mine=2 * part["communication_mi"])
    np.testing.assert_allclose(
        curves(bs.plot(doubled, "mine", "sensing_mi"))["joint"], means.loc["joint"] * [2, 1]
    )


def test_a_trade_offs_labels_cover_no_curve(study):
    rows = study.query("problem == 'sum-mi'")
    crowded = rows.assign(sensing_mi=rows["kappa"] * np.where(rows["solver"] == "joint", -1, -0.95))
    crowded["communication_mi"] = rows["kappa"] * np.where(rows["solver"] == "joint", 1, 0.97)
    axes = bs.plot(crowded, "communication_mi", "sensing_mi")
    axes.figure.draw_without_rendering()
    points = axes.transData.transform(np.vstack(list(curves(axes).values())))
    assert [text.get_window_extent().count_contains(points) for text in axes.texts] == [0, 0]


def test_a_beampattern_is_that_of_the_answer_with_its_users_and_its_target(study):
    where = {"problem": "sum-mi", "kappa": 0.5, "labels": ["mmse"]}
    drawn = curves(bs.plot(study, "angle", "gain", seed=1, **where))
    ((_, answer),) = bs.answers(study.query("solver == 'mmse' and kappa == 0.5 and seed == 1"))
    angles, gains = drawn["mmse"].T
    A = np.exp(-1j * np.pi * np.outer(np.sin(np.radians(angles)), np.arange(16)))
    assert gains == pytest.approx(10 * np.log10(np.sum(abs(A @ answer.W) ** 2, axis=1)))
    assert drawn["Users"][:, 0] == pytest.approx(np.sort(user_angles(3, 1)), abs=1e-5)
    assert "Users" not in curves(bs.plot(study, "angle", "gain", **where))  # they move
    plate = curves(bs.plot(study, "angle", "plate_gain", **where))
    assert plate["Target"][0, 0] == pytest.approx(60)
    assert plate["mmse"][plate["mmse"][:, 1].argmax(), 0] == pytest.approx(60, abs=1)


def test_an_option_is_x_or_by_and_other_solvers_stay_level(study, ris):
    means = ris.query("M == 16").groupby("solver")["objective"].mean()
    drawn = curves(bs.plot(ris, "starts", M=16))
    np.testing.assert_allclose(drawn["ris-joint"], [[1, means[FEW]], [3, means[MANY]]])
    assert drawn["ris-random"][:, 1] == pytest.approx([means["ris-random"]] * 2)
    drawn = curves(bs.plot(ris, "M", by="starts", labels={"ris-joint": "Ours", "ris-random": "R"}))
    assert list(drawn) == ["Ours, starts = 1", "Ours, starts = 3", "R"]
    assert drawn["Ours, starts = 3"][1, 1] == pytest.approx(means[MANY])
    assert list(curves(bs.plot(ris, "M", by="starts", labels={MANY: "Three"}))) == ["Three"]
    assert list(curves(bs.plot(ris, "M", starts=3))) == [MANY, "ris-random"]
    tols = bs.table(study.query("solver.str.startswith('ris-joint')"), "tol", M=8)
    assert tols.columns.tolist() == [1e-8, 1e-4]  # the default is stored with the run


def test_a_users_columns_are_drawn_and_go_before_our_words(ris):
    rows = ris.assign(size=ris["solver"].map({FEW: 10, MANY: 30}), odd=ris["seed"] % 2)
    drawn = curves(bs.plot(rows, "size", M=8))
    assert drawn["ris-joint"][:, 0].tolist() == [10, 30]
    odd = rows.query("odd == 1 and solver == 'ris-random'").groupby("M")["objective"].mean()
    assert curves(bs.plot(rows, "M", by="odd"))["ris-random, odd = 1"][:, 1] == pytest.approx(odd)
    own = ris.assign(cdf=7.0, angle=ris["M"], math=2)
    assert curves(bs.plot(own, "angle", "cdf", math=2))[FEW].tolist() == [[8, 7], [16, 7]]


def test_convergence_shows_the_first_ascent_at_several_sizes(ris):
    drawn = curves(bs.plot(ris, "iteration", by="M", labels=[FEW]))
    assert len(drawn) == 2 and len({line[-1, 0] for line in drawn.values()}) == 1
    for line, (_, rows) in zip(drawn.values(), ris[ris["solver"] == FEW].groupby("M"), strict=True):
        assert line[0, 0] == 1 and line[0, 1] < 0.95 * line[-1, 1]
        assert line[-1, 1] == pytest.approx(rows["objective"].mean())


@pytest.mark.parametrize(
    ("problem", "family", "solver"),
    [
        ("unit-modulus", "wishart", "coordinate[restarts=3]"),
        ("sum-mi", "point", "joint"),
        ("min-power", "rayleigh", "power-joint"),
        ("mimo-rate", "rayleigh", "mimo-joint"),
    ],
)
def test_our_solvers_trace_their_first_ascent(once, problem, family, solver):
    instance = bs.generate(problem, family)
    numbers, seconds, values = once(instance, solver)[0].trace.T
    assert numbers[:3].tolist() == [1, 2, 3]
    assert (np.diff(numbers) > 0).all() and (np.diff(seconds) >= 0).all() and seconds[0] > 0
    assert (instance.sense * np.diff(values[:3]) > 0).all()


def test_mathematics_is_set_on_request_alone(ris, tmp_path):
    names = {FEW: r"$\alpha_1$ & 5%"}
    assert list(curves(bs.plot(ris, "M", labels=names))) == [r"\$\alpha_1\$ & 5%"]
    assert list(curves(bs.plot(ris, "M", labels=names, math=True))) == [names[FEW]]
    for math, text in ((True, r"$\alpha_1$ \& 5\% &"), (False, r"\$\textbackslash{}alpha\_1\$")):
        bs.table(ris, "M", labels=names, math=math, out=tmp_path / "t.tex")
        assert text in (tmp_path / "t.tex").read_text()
    for label, cause in ((r"$\alfa$", "cannot set the mathematics"), ("$5", "not closed")):
        with pytest.raises(bs.InputError, match=cause):
            bs.plot(ris, "M", labels={FEW: label}, math=True)


def test_a_table_has_the_reports_numbers_bold_type_and_failures(published, tmp_path):
    report = pd.read_csv(ROOT / "results/ris-rate/report/summary.csv").query("family == 'standard'")
    for y, column, winner in (("objective", "objective", "best"), ("time_s", "time_s", "fastest")):
        frame = bs.table(published, "power_dbm", y, out=tmp_path / "t.md")
        expected = report.pivot(index="solver", columns="label", values=column)
        expected = expected.loc[frame.index, report["label"].unique()]
        np.testing.assert_allclose(frame, expected, rtol=1e-8)
        assert (tmp_path / "t.md").read_text().count("**") == 2 * report[winner].sum() > 0
    assert (tmp_path / "t.md").read_text().startswith("Time (ms)")
    rows = failing(published, "solver == 'ris-joint' and power_dbm == 0 and seed < 6")
    for y, value, text in (("objective", np.nan, "–°"), ("time_s", np.inf, "∞°")):
        with pytest.warns(UserWarning, match="no feasible answer on some draws"):
            frame = bs.table(rows, "power_dbm", y, out=tmp_path / "t.md")
        np.testing.assert_equal(frame.loc["ris-joint", 0], value)
        assert f"| {text} |" in (tmp_path / "t.md").read_text()
    with pytest.warns(UserWarning):
        assert bs.table(rows, "power_dbm", "gap_to_best").loc["ris-joint", 0] >= 0.6
    with pytest.raises(bs.InputError, match="the columns need a parameter"):
        bs.table(published, "min_rate")


def test_the_commands_draw_and_tabulate(study, user):
    folder, where = study["folder"][0], ["--where", "problem=ris-rate"]
    said = user(
        "table", folder, "--columns", "M", *where, "--label", "ris-random=R", "--out", "t.csv"
    )
    expected = study.query("solver == 'ris-random'").groupby("M")["objective"].mean()
    assert pd.read_csv(user.folder / "t.csv").iloc[0, 1:].tolist() == pytest.approx(
        expected.tolist()
    )
    assert f"{expected[8]:.4g}" in said.stdout
    user("plot", folder, "--x", "user_sinr", "--y", "cdf", *where, "--by", "M", "--out", "c.svg")
    assert pd.read_csv(user.folder / "c.csv").groupby("label")["cdf"].max().tolist() == [1] * 8


def test_answers_follow_the_rows_and_refuse_another_folders_numbers(ris, tmp_path):
    rows = ris.iloc[::-3]
    values = [problem.objective(answer) for problem, answer in bs.answers(rows)]
    assert values == pytest.approx(rows["objective"].tolist())
    other = bs.run([bs.MinPower(Hd=np.ones((2, 1)))], "power-zf", out=tmp_path / "f", bounds=False)
    ((problem, answer),) = bs.answers(other)
    assert problem.K == 2 and answer is None
    with pytest.raises(bs.InputError, match="no longer holds"):
        list(bs.answers(rows.assign(folder=str(tmp_path / "f"))))


@pytest.mark.slow
def test_the_notebook_makes_a_whole_results_section(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = nbformat.read(ROOT / "examples/results-section.ipynb", 4)
    code = [cell for cell in book.cells if cell.cell_type == "code"]
    assert sum(bool(line.strip()) for cell in code for line in cell.source.splitlines()) <= 40
    smaller = {"200": "3", ": 20": ": 1", '"seeds": 5': '"seeds": 1', "16, 32, 64, 128": "4, 8"}
    smaller |= {", jobs=2": "", '"standard"': '"standard", "M": 8'}
    for cell in code:
        for old, new in smaller.items():
            cell.source = cell.source.replace(old, new)
    nbclient.NotebookClient(book, timeout=300).execute()
    assert all("image/png" in cell.outputs[-1].data for cell in code[1:5])
    for name, count in (("rate", 5), ("cdf", 3), ("trade-off", 2), ("beampattern", 2)):
        assert pd.read_csv(f"{name}.csv")["label"].nunique() == count
    assert "Random phases &" in Path("times.tex").read_text()
