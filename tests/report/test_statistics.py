import numpy as np
import pandas as pd
import pytest
from scipy import stats as reference

from benchsuite.report import statistics as stats
from benchsuite.report.formats import Units
from benchsuite.report.scaling import fit_exponent
from benchsuite.report.summary.progress import time_to_target
from benchsuite.report.summary.standings import summarise

INF, NAN = np.inf, np.nan
T2 = 4.3027  # Student's t with two degrees of freedom, from the tables


def test_mean_and_geometric_ratio_of_three():
    half = T2 / np.sqrt(3)
    assert stats.mean([1, 2, 3]) == pytest.approx((2, 2 - half, 2 + half), abs=1e-4)
    ratio = stats.geometric_ratio(np.array([2, 40, 800]), np.array([1, 10, 100]))
    assert np.log2(ratio) == pytest.approx((2, 2 - half, 2 + half), abs=1e-4)


def test_interval_of_a_ratio_of_means_covers_the_truth_95_times_in_100(rng):
    shared = rng.normal(10, 2, (2000, 40))
    a, b = 1.2 * shared + rng.normal(size=shared.shape), shared + rng.normal(size=shared.shape)
    covered = [low < 1.2 < high for _, low, high in map(stats.ratio_of_means, a, b)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_quantiles_with_failures():
    assert [stats.quantile(np.array([3, 1, INF, 2, INF]), q) for q in (0.125, 0.5, 0.6, 1)] == [
        1.5,
        3,
        INF,
        INF,
    ]


def test_profile_of_four_instances():
    times = np.array([[1, 2], [4, 1], [3, INF], [INF, INF]])
    assert stats.profile(times, [1, 2, 3.9, 4, 1e9]).T.tolist() == [
        [0.5, 0.5, 0.5, 0.75, 0.75],
        [0.25, 0.5, 0.5, 0.5, 0.5],
    ]


def test_a_winner_needs_a_lead_that_holds_by_instance():
    base = np.array([1.0, 100, 1000])
    assert stats.winner({"a": base, "b": base + np.array([1, 1.1, 0.9])}) == "a"
    assert stats.winner({"a": base, "b": base + np.array([1, 9, -1])}) is None
    assert stats.winner({"a": base, "b": base + 1, "c": base}) is None
    assert stats.winner({"a": base[:1], "b": base[:1] + 1}) is None


def test_time_to_target_needs_a_final_answer_on_target():
    trace = np.array([[1, 1, 0.5], [2, 2, 0.005], [3, 3, 0.0]])
    runs = pd.DataFrame({"gap_to_best": [0, 0, 0.1, NAN], "seconds": [4, 4, 4, INF]})
    assert time_to_target(runs, [trace, trace[:0]] * 2, 0.01).tolist() == [2, 4, INF, INF]


def test_summary_of_a_case_worked_on_paper():
    def runs(solver, objectives, seconds, failure="timeout"):
        for key, (value, time) in enumerate(zip(objectives, seconds, strict=True)):
            status, gap = failure if np.isnan(value) else "ok", 1 - value / 10
            yield {
                "solver": solver,
                "entry": solver,
                "key": key,
                "status": status,
                "objective": value,
                "gap": gap,
                "gap_to_best": gap,
                "seconds": time,
                "verified": status == "ok",
            }

    rows = [
        *runs("slow", [9, 8, 8.5], [2, 40, 800]),
        *runs("good", [10, 10, 10], [1, 10, 100]),
        *runs("quitter", [10, 10, NAN], [0.1, 0.2, INF]),
        *runs("absent", [NAN] * 3, [INF] * 3, "skipped"),
    ]
    shared = {
        "problem": "p",
        "family": "f",
        "group": "g",
        "label": "g",
        "run": "r",
        "best_is_known": True,
        "parallel": False,
        "disturbed": False,
        "has_solution": True,
        "bound_skipped": False,
        "interpreter": "",
        "machine": "m",
        "tightest_bound": 10.0,
        "jobs": 1,
        "units": Units(),
        "self_reported": False,
    }
    table = pd.DataFrame(rows).assign(**shared, solver_time_s=NAN, cpu_time_s=NAN)
    found = summarise(table).query("group == 'g'").set_index("solver")
    columns = ["verified", "objective", "gap", "optimal", "time_s", "speedup"]
    expected = [
        [3, 8.5, 0.15, 0, 40, 1],
        [3, 10, 0, 1, 10, 4],
        [2, NAN, 1 / 3, 2 / 3, 0.2, NAN],
        [0, *[NAN] * 5],
    ]
    assert found[columns].to_numpy(float) == pytest.approx(np.array(expected), nan_ok=True)
    assert found["other"].tolist() == ["", "", "1 timeout", "3 skipped"]
    partial = (
        summarise(table.dropna(subset="objective"))
        .set_index(["group", "solver"])
        .loc["all instances"]
    )
    assert partial["gap_to_best"].isna().tolist() == [False, False, True]  # not run is no advantage
    assert not found["best"].any()  # three instances cannot part good from quitter
    assert (
        summarise(table[table["solver"] != "quitter"]).query("best")["solver"].tolist()
        == ["good"] * 2
    )

    # A clear winner in time is none once a single time of its own or the baseline's is starred.
    race = pd.concat([table[table["solver"] == "good"]] * 4).assign(key=range(12))
    race = pd.concat([race.assign(solver="base", entry="base", seconds=9 * race["seconds"]), race])
    assert summarise(race)["fastest"].tolist() == [False, True] * 2
    for starred in (0, 12):
        assert not summarise(race.assign(disturbed=np.arange(24) == starred))["fastest"].any()


@pytest.mark.parametrize("exponent", [1, 2, 4.5])
def test_the_fit_recovers_known_exponents_past_the_call_overhead(rng, exponent):
    sizes = np.repeat(2 ** np.arange(1, 13), 5)
    times = (1 + (sizes / 4) ** exponent) * rng.lognormal(0, 0.05, len(sizes))
    fit = fit_exponent(sizes, times)
    assert fit.sizes == (512, 1024, 2048, 4096)
    assert fit.exponent.value == pytest.approx(exponent, abs=0.05)


def test_the_fits_interval_is_that_of_least_squares():
    line = reference.linregress(np.log([1, 2, 4, 8]), np.log([1, 5, 15, 70]))
    fit = fit_exponent([1, 2, 4, 8], [1, 5, 15, 70])
    assert fit.exponent == pytest.approx(
        line.slope + T2 * line.stderr * np.array([0, -1, 1]), rel=1e-4
    )


def test_a_size_with_a_timeout_never_enters_the_fit():
    fit = fit_exponent([1, 2, 4, 8, 8], [1, 4, 16, 20, INF])
    assert (fit.sizes, fit.exponent.value) == ((1, 2, 4), pytest.approx(2))
    assert fit_exponent([1, 2, 4], [1, 4, INF]) is None
