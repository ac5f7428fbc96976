"""What asv measures, and what it then calls a regression."""

import json
import re

import pytest

from benchmarks import best_known, history, measures
from benchmarks.survey import Survey
from benchmarks.sweeps import ROOT, Sweep, solver_names, sweeps
from benchsuite import package_data, solve

SUM_MI = history.SumMIMQuality.sweep


def survey_of(folder, **listed):
    return Survey(folder, {n.replace("_", "-"): text for n, text in listed.items()}, "", "", True)


def test_the_fewest_samples_tell_a_slowdown_from_any_other_number_of_them():
    stats = pytest.importorskip("asv._stats")
    from asv_runner.statistics import compute_stats

    fewest, most, _ = measures._Time.repeat
    for count in (fewest, most):
        quick = [1e-3 * (1 + n / 100) for n in range(count)]
        slow = [3e-3 * (1 + n / 100) for n in range(fewest)]
        summaries = compute_stats(quick, 1)[1], compute_stats(slow, 1)[1]
        assert stats.is_different(quick, slow, *summaries)
        assert stats.is_different(None, None, *summaries)  # as where samples are not kept


def test_every_built_in_case_has_best_known_objectives():
    own = [sweep for sweep in sweeps("asv") if sweep.problem in package_data.standard_suites()]
    assert len(own) >= 14
    assert all(best_known.is_pinned(sweep, size) for sweep in own for size in sweep.sizes)


@pytest.mark.parametrize(
    ("quality", "solver"),
    [(history.SumMIMQuality, "joint"), (history.WmmseStepMQuality, "dual")],
)
def test_our_best_solver_has_no_gap_and_one_per_cent_worse_has_that_gap(quality, solver):
    problems = [quality.sweep.instance(16, seed) for seed in range(best_known.SEEDS)]
    found = [solve(one, solver, repeats=0, bounds=False).objective for one in problems]
    case = quality()
    for loss in (0, 0.01):
        case.runs = [{"objective": one - problems[0].sense * loss * abs(one)} for one in found]
        assert case.track_gap(None, solver, 16) == pytest.approx(loss, abs=5e-4)
    assert case.track_objective(None, solver, 16) == pytest.approx(sum(found) / 3, rel=0.011)


def test_a_size_without_a_pinned_value_has_its_gap_to_the_bound():
    case = history.SumMIMQuality()
    case.runs = [{"objective": 1.0, "gap": gap} for gap in (0.1, 0.2, 0.6)]
    assert case.track_gap(None, "joint", 17) == pytest.approx(0.3)


def test_the_pages_have_a_rule_for_each_kind_and_list_no_objective():
    settings = json.loads((ROOT / "asv.conf.json").read_text())
    ignored = [rule for rule, first in settings["regressions_first_commits"].items() if not first]
    for owner in ("Time", "Quality", "Memory", "Exponent"):
        for method, function in vars(getattr(history, f"SumMIM{owner}")).items():
            if hasattr(function, "pretty_name"):
                name = f"history.SumMIM{owner}.{method}('joint', 16)"
                rules = [
                    rule for rule in settings["regressions_thresholds"] if re.match(rule, name)
                ]
                is_ignored = any(re.match(rule, name) for rule in ignored)
                assert is_ignored == (method == "track_objective")
                assert len(rules) == (method not in ("track_objective", "track_declined"))
    assert history.SumMIMTime.time_solve.pretty_name == "sum-mi over M: time of one solve"


def test_also_adds_solvers_with_options_under_the_limit_of_their_name():
    assert "us-ago-r[step=dual]" in solver_names(SUM_MI)
    limits = {"mmse": 8, "mmse[phase=power]": 16}
    sweep = Sweep("sum-mi", "SumMI", "point", "M", [8, 16], largest=limits)
    assert sweep.reaches("mmse[phase=power]", 16)
    assert not sweep.reaches("mmse[phase=anneal]", 16)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("axis", "also = 'mmse'\naxis", "`also` must be a list"),
        ("axis", "also = [oops\naxis", "line 6"),
        ("axis", "larges = 1\naxis", "larges"),
        ("axis", "set = { K = [1, 2] }\naxis", "no list"),
        ("axis", "setting = true\naxis", "M is no setting"),
        ("'SumMI'", "'SumMl'", "class SumMl"),
        ("class = 'SumMI'", "", "needs the name of the problem's class"),
        ("[8]", "[8]\n[[benchmarks.asv]]\nfamily = 'b'\naxis = 'M'\nsizes = [4]", "two sweeps"),
    ],
)
def test_a_mistake_in_a_sweep_names_its_file(tmp_path, monkeypatch, old, new, cause):
    text = "problem = 'mine'\n[benchmarks]\nclass = 'SumMI'\n"
    text += "[[benchmarks.asv]]\nfamily = 'a'\naxis = 'M'\nsizes = [8]"
    (tmp_path / "problems").mkdir()
    (tmp_path / "problems/mine.toml").write_text(text.replace(old, new))
    monkeypatch.setattr("benchmarks.sweeps.ROOT", tmp_path)
    with pytest.raises(ValueError, match=rf"problems/mine\.toml: .*{cause}"):
        list(sweeps("asv"))


@pytest.mark.slow
def test_sizes_may_be_floats_and_a_familys_default(tmp_path):
    sweep = Sweep("ris-rate", "RisRate", "rayleigh", "snr_db", [0.0, 0.5, 10], set={"M": 2})
    found = survey_of(tmp_path).records(sweep, "ris-random", sweep.sizes, 1)
    expected = [solve(sweep.instance(size), "ris-random", bounds=False) for size in sweep.sizes]
    objectives = [runs[0]["objective"] for runs in found.values()]
    assert objectives == pytest.approx([result.objective for result in expected])


def test_a_solver_is_absent_where_the_one_inside_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.survey._installed_adapters", lambda: tmp_path)
    survey = survey_of(tmp_path, us_ago_r="", rga="")
    assert survey.has(SUM_MI, "us-ago-r[phase=rga]")
    assert not survey.has(SUM_MI, "us-ago-r[rho=0.2, phase=power[tol=0.1]]")
    assert survey.has(SUM_MI, "us-ago-r[phase=mistyped]")  # so that the command names the fault


def test_a_solver_keeps_its_own_options_named_bounds_and_repeats(tmp_path):
    survey = survey_of(tmp_path, mine="[max_repeats=2,bounds=True]")
    assert not survey.solve_takes("mine[max_repeats=3]", "bounds")
    assert survey.solve_takes("mine[max_repeats=3]", "repeats")
