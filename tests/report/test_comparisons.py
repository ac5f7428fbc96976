"""Gains, speed-ups, exponents and robust means, in tables and figures alike."""

import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import benchsuite as bs
from benchsuite.report import statistics
from benchsuite.report.plotting import PlotSpec, chart_of
from benchsuite.report.query import Keywords, Query

ROOT = Path(__file__).parents[2]
SUITE = {"problem": "unit-modulus", "family": "wishart", "M": [4, 8, 16], "seeds": 6, "repeats": 0}
POOR = "power[max_iterations=2]"
COLUMNS = ["objective", "gain", "time_s", "speedup", "exponent:M"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Its times are made up: M² ms for rga, and M ms for the other."""
    table = bs.run(SUITE, ["rga", POOR], out=tmp_path_factory.mktemp("study"))
    exponents = table["solver"].map({"rga": 2, POOR: 1})
    kept = ("iterations",)
    metrics = [{name: one[name] for name in kept} for one in table["metrics"]]
    return table.assign(time_s=1e-3 * table["M"] ** exponents, metrics=metrics)


@pytest.fixture(scope="module")
def powers():
    return bs.load_results(ROOT / "results/min-power").query("family == 'standard'")


def said(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = function(*arguments, **keywords)
    return found, " ".join(str(one.message) for one in caught)


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def wide(table, column="objective"):
    return table.pivot(index=["M", "seed"], columns="solver", values=column)


def failing(table, condition):
    rows = table.copy()
    rows.loc[rows.eval(condition), ["status", "objective"]] = "error", np.nan
    return rows


def with_metric(table, condition, **metrics):
    pairs = zip(table["metrics"], table.eval(condition), strict=True)
    return table.assign(metrics=[one | metrics if chosen else one for one, chosen in pairs])


def test_the_comparison_table_has_each_quantity_at_the_largest_size(study, tmp_path):
    out = tmp_path / "t.md"
    frame = bs.table(study, COLUMNS, baseline="rga", labels={POOR: "Ours"}, out=out)
    objectives, best = wide(study).loc[16], wide(study, "best").loc[16, "rga"]
    gain = 100 * ((objectives[POOR] / best).sum() / (objectives["rga"] / best).sum() - 1)
    expected = [objectives[POOR].mean(), gain, 0.016, 16, 1]
    assert frame.index.tolist() == ["Ours"] and frame.columns.tolist() == COLUMNS
    assert frame.loc["Ours"].tolist() == pytest.approx(expected)
    assert "From 6 draws at M = 16." in out.read_text()
    fixed = bs.table(study, COLUMNS, baseline="rga", M=8)
    assert fixed[["speedup", "exponent:M"]].to_numpy() == pytest.approx(np.array([[1, 2], [8, 1]]))


def test_the_gain_is_the_reports_lead_in_per_cent_or_in_decibels(powers):
    folder = ROOT / "results/ris-rate"
    rows = bs.load_results(folder).query("family == 'standard' and power_dbm == 5")
    rows = rows[rows["solver"].isin(["ris-ao", "ris-joint"])]
    gain = bs.table(rows, ["gain"], baseline="ris-ao").loc["ris-joint", "gain"]
    rates = rows.groupby("solver")["objective"].mean()
    assert gain == pytest.approx(100 * (rates["ris-joint"] / rates["ris-ao"] - 1), rel=0.1)
    point = powers[powers["group"] == powers["group"].iloc[0]]
    watts = point.pivot(index="seed", columns="solver", values="objective")
    frame = bs.table(point, ["gain"], baseline="power-zf")
    saved = 10 * np.log10(watts["power-zf"] / watts["power-joint"])
    assert frame.loc["power-joint", "gain"] == pytest.approx(saved.mean()) and saved.mean() > 0
    assert frame.attrs["quantity"] == {"gain": "Gain over power-zf (dB)"}


@pytest.mark.parametrize("y", ["objective", "gain", "speedup", "time_s", "gap", "iterations"])
@pytest.mark.parametrize(
    "rules", [{}, {"average": "median"}, {"average": "db"}, {"failures": "skip"}, {"failures": 2}]
)
def test_a_figure_and_a_table_never_disagree(study, y, rules):
    rows = failing(study, f"solver == '{POOR}' and M == 8 and seed == 1")
    frame = bs.table(rows, "M", y, baseline="rga", **rules)
    query = Query(rows, {}, Keywords(baseline="rga", **rules), {}, None)
    chart, _ = chart_of(query, PlotSpec("M", y, bound=False))
    for curve in chart.curves:
        drawn = np.isfinite(curve.y[:, 0])
        assert curve.y[drawn, 0] == pytest.approx(frame.loc[curve.name].to_numpy()[drawn])
        assert drawn[1] == (curve.name == "rga" or "failures" in rules) or y == "gap"


def test_each_average_and_rule_for_failures_by_hand(study):
    values = wide(study).loc[8, POOR]
    rows = failing(study, f"solver == '{POOR}' and M == 8 and seed == 1")
    for table, rules, expected, note in (
        (study, {"average": "median"}, values.median(), ""),
        (study, {"average": "db"}, stats.gmean(values), ""),
        (rows, {}, np.nan, "on some draws (1 of 18)"),
        (rows, {"failures": "skip"}, values.drop(1).mean(), "(1 of 18), which are skipped"),
        (rows, {"failures": 0}, values.drop(1).sum() / 6, "which count as objective = 0"),
    ):
        frame, notes = said(bs.table, table, "M", **rules)
        assert frame.loc[POOR, 8] == pytest.approx(expected, nan_ok=True)
        assert note in notes and note in frame.attrs["footnote"]


def test_the_interval_of_a_median_holds_it_in_95_of_100_samples(rng):
    found = np.array([statistics.median(rng.exponential(size=25)) for _ in range(1000)])
    assert 0.94 < np.mean((found[:, 1] < np.log(2)) & (np.log(2) < found[:, 2])) < 0.98


def test_a_heavy_tail_names_the_keyword(study):
    rows = study.assign(mine=np.where(study["seed"] == 2, 1e3, 1.0))
    assert 'average="db"' in said(bs.table, rows, "M", "mine")[1]
    assert said(bs.table, rows, "M", "mine", average="median")[1] == ""
    assert said(bs.table, rows, "M")[1] == ""


def test_same_draws_keeps_the_seeds_with_a_solution_everywhere(study):
    rows = study.assign(has_solution=~study.eval("M == 16 and seed < 2"))
    assert "6 at M = 4, 6 at M = 8, 4 at M = 16" in said(bs.table, rows, "M")[1]
    frame, notes = said(bs.table, rows, "M", same_draws=True)
    assert frame.loc["rga", 4] == pytest.approx(wide(study).loc[4, "rga"][2:].mean())
    assert "4 of 6 draws" in notes


def test_time_against_a_size_is_log_log_with_the_exponents(study):
    axes = bs.plot(study, "M", "time_s")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert list(curves(axes)) == ["rga (exponent 2.00)", f"{POOR} (exponent 1.00)"]
    axes = bs.plot(study, "M", "time_s", xscale="linear", yscale="linear")
    assert (axes.get_xscale(), axes.get_yscale(), *curves(axes)) == (
        "linear",
        "linear",
        "rga",
        POOR,
    )
    busy = with_metric(study, "solver == 'rga' and M == 8 and seed == 0", disturbed=True)
    assert "rga (exponent 2.00*)" in curves(bs.plot(busy, "M", "time_s"))


def test_one_curve_near_zero_leaves_the_axis_linear(study):
    rows = study.assign(mine=np.where(study["solver"] == "rga", 1e-9, study["M"]))
    assert bs.plot(rows, "M", "mine").get_yscale() == "linear"
    assert bs.plot(rows, "M", "mine", yscale="log").get_yscale() == "log"


@pytest.mark.parametrize("x", ["iteration", "time"])
def test_the_gap_follows_the_traces(study, x):
    rows = study.query("M == 16 and seed == 0")
    objective = curves(bs.plot(rows, x, bound=False))["rga"]
    for y, goal in (("gap", "tightest_bound"), ("gap_to_best", "best")):
        gap = curves(bs.plot(rows, x, y))["rga"]
        assert len(gap) > 5 and gap[:, 0] == pytest.approx(objective[:, 0])
        assert gap[:, 1] == pytest.approx(1 - objective[:, 1] / rows[goal].iloc[0], abs=1e-12)


def test_every_output_names_what_stands_against_its_times(study, tmp_path):
    apart = study.assign(run=study["solver"])
    for y in ("time_s", "speedup"):
        for show in (bs.plot, bs.table):
            assert "side by side" in said(show, apart, "M", y, baseline="rga")[1]
            with pytest.raises(bs.InputError, match="different machines"):
                show(study.assign(machine=study["solver"]), "M", y, baseline="rga")
    bs.table(apart, COLUMNS, baseline="rga", out=tmp_path / "t.md")
    assert re.search(r"\| 16.0§ \|(?s:.*)§ These times", (tmp_path / "t.md").read_text())
    claimed = study.assign(self_reported=study["solver"] == POOR)
    assert np.isnan(bs.table(claimed, ["speedup"], baseline="rga", M=8).loc[POOR, "speedup"])


def test_answers_that_did_not_converge_are_counted(study):
    rows = with_metric(study, "solver == 'rga' and seed == 0", converged=False)
    for show in (bs.plot, bs.table):
        assert "rga reports that it did not converge in 3 of 18 runs" in said(show, rows, "M")[1]


def test_several_folders_make_one_table(study, tmp_path):
    other = bs.run(SUITE, ["rga", "power"], out=tmp_path, bounds=False)
    frame, notes = said(bs.table, [study["folder"][0], tmp_path], "M", "gap")
    bounds = wide(study, "tightest_bound")["rga"]
    expected = (1 - wide(other)["power"] / bounds).groupby("M").mean()
    assert frame.loc["power"].tolist() == pytest.approx(expected.tolist())
    assert set(frame.index) == {"rga", POOR, "power"} and "18 runs of rga stand in several" in notes


def test_a_users_column_takes_a_keyword_and_a_quantity(study):
    rows = study.assign(average=study["seed"] % 2, gain=7.0)
    odd = wide(study).loc[8, "rga"][1::2].mean()
    assert bs.table(rows, "M", average=1).loc["rga", 8] == pytest.approx(odd)
    frame, notes = said(bs.table, rows, "M", "gain", baseline="rga")
    assert set(frame.to_numpy().flat) == {7} and "gain is a column of this table" in notes


@pytest.mark.parametrize(
    ("columns", "keywords", "cause"),
    [
        ("M", {"y": "gain"}, "give baseline="),
        ("M", {"y": "gain", "baseline": "rg"}, "did you mean 'rga'"),
        ("M", {"average": "mode"}, "average must be"),
        ("M", {"failures": True}, "failures must be"),
        ("M", {"failures": np.nan}, "failures must be"),
        ("M", {"same_draws": "yes"}, "True or False"),
        (["objective"], {}, r"Fix M \(4, 8, 16\)"),
        (["M"], {"M": 4}, "takes quantities"),
        (["exponent:N"], {}, "unknown"),
        (["exponent:M"], {"M": [4, 8]}, "three values"),
        (["objective"], {"y": "time_s", "M": 4}, "leave out y"),
        ([], {}, "a name or a list"),
    ],
)
def test_bad_input_names_its_cause(study, columns, keywords, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.table(study, columns, **keywords)


HOSTILE = {"rga": r"$\|w\|^2 < a&b$ <i>", POOR: "=x_1 | 5%"}


def test_users_texts_stay_text_in_every_format(study, tmp_path):
    def written(name):
        options = {"labels": HOSTILE, "caption": r"A & B at $\alpha$", "math": True}
        bs.table(study, COLUMNS, baseline="rga", out=tmp_path / name, **options)
        return (tmp_path / name).read_text(encoding="utf-8")

    assert r"$\Vert w\Vert ^2 \lt  a\&b$ &lt;i&gt;" in written("t.md")
    assert r"$\|w\|^2 < a\&b$ \textless{}i" in written("t.tex")
    assert r"\caption{A \& B at $\alpha$\textnormal{}}\label{tab:my-table}" in written(
        "my table.tex"
    )
    assert "&lt;i&gt;" in written("t.html") and "<i>" not in written("t.html")
    assert "'=x_1" in written("t.csv")
    with pytest.raises(bs.InputError, match="holds a command"):
        bs.table(
            study, "M", labels={"rga": r"$\text{\input{x}}$"}, math=True, out=tmp_path / "t.tex"
        )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_comparison_table_fits_one_ieee_column(study, tmp_path):
    if not subprocess.run(["kpsewhich", "IEEEtran.cls"], capture_output=True).stdout:
        pytest.skip("IEEEtran is not installed")
    bs.table(study, COLUMNS, baseline="rga", labels=HOSTILE, math=True, out=tmp_path / "t.tex")
    text = r"\documentclass{IEEEtran}\usepackage{booktabs}\begin{document}x\input{t}\end{document}"
    (tmp_path / "paper.tex").write_text(text)
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert ran.returncode == 0 and "Overfull" not in ran.stdout, ran.stdout


def test_the_command_takes_quantities_and_several_folders(study, user):
    folder = study["folder"][0]
    flags = ["--baseline", "rga", "--where", "M=8", "--failures", "skip", "--out", "t.csv"]
    user("table", folder, folder, "--columns", "gain", "--columns", "objective", *flags)
    expected = bs.table(study, ["gain", "objective"], baseline="rga", M=8)
    assert pd.read_csv(user.folder / "t.csv", index_col=0).to_numpy() == pytest.approx(
        expected.to_numpy()
    )
    assert "Gain (%)" in user("table", folder, "--columns", "gain", *flags).stdout


def test_a_stand_in_serves_a_declined_point_and_only_the_first_quantity(study):
    rows = failing(study, f"solver == '{POOR}' and M == 8").replace(
        {"status": {"error": "skipped"}}
    )
    assert bs.table(rows, "M", failures=0).loc[POOR, 8] == 0
    assert (
        bs.table(rows.assign(feasible=rows.eval("status == 'ok'") * 1.0), "M", "feasible").loc[
            POOR, 8
        ]
        == 0
    )
    frame, notes = said(bs.table, rows.assign(gain=1.0), ["objective", "gain"], M=8, failures=1e9)
    assert np.isnan(frame.loc[POOR, "gain"]) and notes.count("no feasible answer") == 1
    assert "a failure is rewarded" in notes


def test_a_level_line_counts_its_runs_once(study):
    rows = with_metric(study, "solver == 'rga' and seed == 0", converged=False)
    other = rows[rows["solver"] == POOR].assign(solver="power[max_iterations=3]")
    rows = pd.concat([rows, other]).replace({"solver": {"rga": "plain"}})
    assert "did not converge in 1 of 6 runs" in said(bs.table, rows, "max_iterations", M=8)[1]
