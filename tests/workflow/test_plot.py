import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import benchsuite as bs
from benchsuite.cli.common import label
from benchsuite.files.export import save
from benchsuite.report.curves import curves_of
from benchsuite.report.quantities import Quantity
from benchsuite.report.series import Series
from benchsuite.report.summary.measures import Measure
from benchsuite.report.summary.progress import along_traces
from scripts import best_known

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "results/ris-rate"


@pytest.fixture(scope="module")
def table():
    return bs.load_results(FOLDER)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_sweep_has_the_tables_means_its_units_and_print_quality(table, tmp_path):
    names = {"ris-joint": "Ours, $5", "ris-ao": "=AO"}
    axes = bs.plot(table, "power_dbm", labels=names, intervals=True, out=tmp_path / "a.pdf")
    assert axes.get_xlabel() == "Transmit power (dBm)"
    assert axes.get_ylabel() == "Weighted sum rate (bit/s/Hz)"
    assert legend(axes) == [r"Ours, \$5", "=AO", "Upper bound"]
    own = table.query("solver == 'ris-ao' and family == 'standard'").groupby("power_dbm")
    assert axes.lines[1].get_ydata() == pytest.approx(own["objective"].mean())
    assert axes.lines[2].get_ydata() == pytest.approx(own["tightest_bound"].mean())
    saved = pd.read_csv(tmp_path / "a.csv").query("solver == 'ris-ao'")
    _, high = stats.t.interval(0.95, 9, own["objective"].mean(), own["objective"].sem())
    assert saved["high"].tolist() == pytest.approx(high)
    assert set(saved["label"]) == {"'=AO"}
    axes.figure.savefig(tmp_path / "b.pdf")
    for name in ("a.pdf", "b.pdf"):
        content = (tmp_path / name).read_bytes()
        assert b"/Type3" not in content and b"/FontFile2" in content
        assert re.search(rb"/MediaBox \[ 0 0 252 ", content)


def test_a_figure_is_saved_where_no_window_can_be_opened(table, tmp_path, monkeypatch):
    def without_desktop(*arguments, **options):
        raise OSError("no desktop")

    monkeypatch.setattr(pyplot, "new_figure_manager", without_desktop)
    with pytest.warns(UserWarning, match="can only be saved: no desktop"):
        bs.plot(table, "power_dbm", out=tmp_path / "rate.pdf")
    assert (tmp_path / "rate.pdf").read_bytes().startswith(b"%PDF")


def test_large_sizes_keep_their_digits(tmp_path):
    suite = {"problem": "unit-modulus", "family": "point", "M": [2**n for n in range(6, 15)]}
    axes = bs.plot(bs.run(suite, "coordinate", out=tmp_path, bounds=False, repeats=0), "M")
    assert [tick.get_text() for tick in axes.get_xticklabels()][-2:] == ["8192", "16384"]


def test_curves_differ_in_colour_and_in_grey_and_keep_their_looks(table):
    def looks(axes):
        return {line.get_label(): (line.get_color(), line.get_marker()) for line in axes.lines}

    every = looks(bs.plot(table, "power_dbm", best=True))
    assert len({colour for colour, _ in every.values()}) == len(every) == 7
    assert len({marker for _, marker in every.values()}) == 6  # the last two lines have none
    one = table[table["solver"] == "ris-ao[phase=coordinate]"]
    assert looks(bs.plot(one, "K", "min_rate")).items() < every.items()


def test_a_failed_draw_removes_a_point_and_an_unsolvable_one_leaves_every_mean(table):
    rows = table.query("family == 'standard'").copy()
    rows.loc[rows.eval("solver == 'ris-ao' and power_dbm == 0 and seed == 3"), "status"] = "error"
    rows.loc[rows["seed"] == 0, "has_solution"] = False
    with pytest.warns(UserWarning) as said:
        y = bs.plot(rows, "power_dbm", labels=["ris-ao"]).lines[0].get_ydata()
    assert "36 of 40" in str(said[0].message) and "lacks points" in str(said[1].message)
    assert np.isnan(y).tolist() == [False, True, False, False]
    kept = rows.query("solver == 'ris-ao' and power_dbm == 5 and seed > 0")
    assert y[2] == pytest.approx(kept["objective"].mean())


def test_means_against_iterations_and_time_by_hand():
    traces = [[[1, 1, 1], [2, 2, 3]], [[2, 3, 2], [4, 6, 6]], np.empty((0, 3)), np.empty((0, 3))]
    runs = pd.DataFrame({"key": [0, 1] * 2, "series": [0, 0, 1, 1], "y": [3, 8, 1, 2]})
    runs = runs.assign(trace=list(map(np.array, traces)), iterations=np.nan, time_s=[2, 6, 1, 3])
    runs = runs.assign(objective=runs["y"], status="ok", setting=0, point=0, unconverged=False)
    runs = runs.assign(problem="p", scored_on="", sense=1, best=8, tightest_bound=9)
    runs = runs.assign(best_is_known=True, objective_scale=0)

    def against(x):
        summary = along_traces(runs, "ab", Measure(Quantity("objective", "")), x)
        return curves_of(summary, [Series("a"), Series("b")]).values()

    a, b = against("iteration")
    assert a.x.tolist() == [1, 2, 4, 5]
    np.testing.assert_equal(a.y[:, 0], [np.nan, 2.5, 4.5, 5.5])
    assert set(b.y[:, 0]) == {1.5}
    a, b = against("time")
    assert (a.x[0], a.y[0, 0], a.x[-1], a.y[-1, 0]) == (2, 1.5, 4, 5.5)
    assert (b.x.tolist(), b.y[:, 0].tolist()) == ([2], [1.5])


def test_old_traces_plot_against_time_alone():
    old = ROOT / "results/sum-mi"
    where = {"group": bs.load_results(old)["group"][0], "labels": ["us-ago-r"]}
    assert len(bs.plot(old, "time", **where).lines[0].get_xdata()) > 1
    with pytest.raises(bs.InputError, match="no iteration numbers"):
        bs.plot(old, "iteration", **where)


def test_what_cannot_be_drawn_is_named(table, tmp_path):
    (tmp_path / "data.csv").write_text("mine")
    for arguments, options, cause in (
        (["time"], {}, r"family \(standard, rayleigh, .*\) and .* power_dbm \(-5, 0, 5, 10\)"),
        (["power_db"], {}, "did you mean 'power_dbm'"),
        (["power_dbm", "min_rat"], {}, "did you mean 'min_rate'"),
        (["K"], {"snr_db": 3}, "no run has snr_db = 3; there is 0"),
        (["K"], {"labels": {"ris-a": ""}}, "did you mean 'ris-ao'"),
        (["sum_rate"], {}, "several figures"),
        (["user_rate"], {}, 'needs y = "cdf"'),
        (["K"], {"by": "sum_rate"}, "cannot be `by`"),
        (["K"], {"out": tmp_path / "data.pdf"}, "would overwrite"),
        (["K"], {"out": tmp_path / "a.doc"}, "must end in"),
        (["K"], {"ax": 1}, "Matplotlib axes"),
    ):
        with pytest.raises(bs.InputError, match=cause):
            bs.plot(table, *arguments, **options)
    assert label("a[b=c[d=1]]=x = [1]") == ("a[b=c[d=1]]", "x = [1]")


def test_an_edited_folder_is_not_drawn(tmp_path):
    shutil.copytree(FOLDER, tmp_path / "f", ignore=shutil.ignore_patterns("report"))
    path = tmp_path / "f/records.jsonl"
    value = json.loads(path.read_text().splitlines()[0])["objective"]
    path.write_text(path.read_text().replace(repr(value), repr(1.01 * value)))
    with pytest.raises(bs.InputError, match="fails its check"):
        bs.plot(tmp_path / "f", "power_dbm")


def test_a_better_answer_is_taken_and_a_false_one_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(bs.UnitModulus, "reference", bs.Problem.reference)
    suite = {"problem": "unit-modulus", "family": "wishart", "M": 40, "seeds": 2, "repeats": 0}
    bs.run(suite, "power[max_iterations=1]", out=tmp_path / "weak")
    problem = bs.generate("unit-modulus", "wishart", M=40)
    good = bs.solve(problem, "coordinate")
    (sent := tmp_path / "sent").mkdir()
    save(sent / "unit-modulus_wishart_M40_v1_0.mat", good.answer.arrays())
    save(sent / "unit-modulus_wishart_M40_v1_1.npz", {"theta": 9 * good.answer.theta})
    (sent / "credit.toml").write_text('authors = "Ada, Bo"')
    places = [tmp_path / "weak"], tmp_path / "kept"
    before, after = (list(best_known.rows(*places, offered)) for offered in ([], [sent]))
    assert before[0][3] < after[0][3] == pytest.approx(good.objective)
    assert before[1] == after[1] and [row[5] for row in after] == ["Ada, Bo", ""]
    assert list(best_known.rows(*places, [])) == after


def test_the_citation_has_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
