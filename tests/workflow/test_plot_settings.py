"""A curve for each solver and setting."""

from math import inf

import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex

from benchsuite import InputError, plot, run

LABELS = {"ris-joint": "Proposed", "ris-random": "Random"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("settings") / "out"


@pytest.fixture(scope="module")
def results(folder):
    sweeps = {"snr_db": [0, 10], "ris": [True, False], "csi_error_db": [-inf, -20, -10]}
    suite = {"problem": "ris-rate", "family": "rayleigh", "M": 4, "K": 2, "seeds": 2, "repeats": 0}
    yield run(suite | sweeps, list(LABELS), out=folder)
    pyplot.close("all")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def are_told_apart(axes):
    colours = {to_hex(line.get_color()) for line in axes.lines}
    in_grey = {(line.get_marker(), str(line._unscaled_dash_pattern)) for line in axes.lines}
    return len(colours) == len(in_grey) == len(axes.lines)


@pytest.mark.slow
def test_each_solver_and_setting_has_a_curve_of_its_own_means(results, tmp_path):
    out = tmp_path / "a.png"
    axes = plot(results, "snr_db", by="ris", labels=LABELS, csi_error_db=-inf, out=out)
    names = [*LABELS.values(), "Upper bound"]
    assert legend(axes) == [f"{name}, {ris} RIS" for name in names for ris in ("with", "no")]
    assert are_told_apart(axes)
    means = results.groupby(["solver", "ris", "csi_error_db", "snr_db"])["objective"].mean()
    numbers = pd.read_csv(out.with_suffix(".csv")).query("solver != 'bound'")
    expected = [means[row.solver, row.ris, -inf, row.snr_db] for row in numbers.itertuples()]
    assert list(numbers["mean"]) == pytest.approx(expected)


def test_a_level_that_no_setting_moves_is_drawn_once(results):
    axes = plot(results, "snr_db", by="csi_error_db", labels=["ris-joint"], best=True, ris=True)
    errors = ["perfect CSI", "CSI error −20 dB", "CSI error −10 dB"]
    assert legend(axes)[:3] == [f"ris-joint, {words}" for words in errors]
    assert legend(axes)[3:] == ["Best known, perfect CSI", "Upper bound"]
    assert are_told_apart(axes)


def test_a_label_may_fix_a_setting(results, folder, user):
    labels = LABELS | {"ris-joint ris=false": "Without RIS"}
    axes = plot(results, "snr_db", labels=labels, bound=False, csi_error_db=-10)
    assert legend(axes) == ["Proposed", "Random, with RIS", "Random, no RIS", "Without RIS"]
    flags = ["--label", "ris-joint ris=false=Without RIS", "--where", "csi_error_db=-inf"]
    user("plot", folder, "--x", "snr_db", "--by", "ris", "--no-bound", *flags, "--out", "a.png")
    assert set(pd.read_csv(user.folder / "a.csv")["label"]) == {"Without RIS"}


def test_two_calls_share_their_axes_legend_and_numbers(results, tmp_path):
    fixed = {"labels": LABELS, "csi_error_db": -10}
    axes = plot(results, "snr_db", ris=True, **fixed)
    plot(results, "snr_db", ris=False, ax=axes, out=tmp_path / "a.png", **fixed)
    assert legend(axes)[3:] == ["Proposed, no RIS", "Random, no RIS", "Upper bound, no RIS"]
    assert are_told_apart(axes)
    numbers = pd.read_csv(tmp_path / "a.csv")
    assert list(numbers["label"].unique()) == legend(axes)
    assert axes.get_ylim()[0] < numbers["mean"].min()


def test_perfect_csi_has_no_place_on_its_axis_and_no_mean_mixes_settings(results):
    with pytest.warns(UserWarning, match="infinite csi_error_db"):
        axes = plot(results, "csi_error_db", "nominal", ris=True, snr_db=0)
    assert list(axes.lines[0].get_xdata()) == [-20, -10]
    with pytest.raises(InputError, match=r"Fix csi_error_db.*by="):
        plot(results, "snr_db", by="ris")
    with pytest.raises(InputError, match="cannot be `by`"):
        plot(results, "snr_db", by="objective")
