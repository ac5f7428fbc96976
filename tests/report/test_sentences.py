import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchsuite import load_results
from benchsuite.plugins.discovery import built_in
from benchsuite.records.folders import Folders
from benchsuite.report import sentences, tables
from benchsuite.report.formats import Units
from benchsuite.report.loading import load
from benchsuite.report.summary.standings import ALL, summarise

FAILS = np.nan


def said(**objectives):
    """Each solver's objectives, of a best known 10. The first solver is the baseline."""
    rows = [
        {"solver": solver, "entry": solver, "key": key, "objective": value}
        for solver, values in objectives.items()
        for key, value in enumerate(values)
    ]
    table = pd.DataFrame(rows)
    ok = table["objective"].notna()
    loss = 1 - table["objective"] / 10
    table = table.assign(
        **dict.fromkeys(["problem", "family", "group", "label", "run", "machine"], "x"),
        **dict.fromkeys(["best", "unit", "tightest_bound"], 10.0),
        **dict.fromkeys(["solver_time_s", "cpu_time_s"], np.nan),
        **dict.fromkeys(["parallel", "disturbed", "self_reported", "bound_skipped"], False),
        status=np.where(ok, "ok", "timeout"),
        seconds=np.where(ok, 1, np.inf),
        gap_to_best=loss,
        gap=loss,
        verified=ok,
        best_is_known=True,
        has_solution=True,
        jobs=1,
        interpreter="",
        units=Units(),
    )
    summary = summarise(table)
    return sentences.conclusion(table, summary[summary["group"] == ALL], 0.01)


def test_running_everywhere_does_not_make_a_leader():
    text = said(poor=[5] * 6, good=[9] * 3, better=[10] * 2)
    assert text.startswith("better leads the baseline poor by 100 % (100 to 100 %) on 2 instances.")
    assert "on the 2 of 6 instances that it solved" in text


def test_a_lead_within_the_noise_and_no_lead_are_called_so():
    assert "by 3.85 % on 3 instances, which may be chance" in said(a=[9, 7, 10], b=[8, 10, 9])
    assert said(a=[9, 9], b=[8, 9]).startswith("No solver is ahead of the baseline a")


def test_failures_count_against_a_solver():
    assert said(a=[9, 9, 9], b=[10, 10, FAILS]).startswith("No solver is ahead")
    assert "fails on 1 instance that b solves" in said(a=[10, 10, FAILS], b=[9, 9, 9])


def test_the_published_design_results_open_with_the_lead_over_the_papers_method():
    folder = Path(__file__).parents[2] / "results/sum-mi"
    with Folders() as folders:
        table = load([folder], folders, built_in()).table
    summary = summarise(table)
    text = sentences.conclusion(table, summary[summary["group"] == ALL], 0.01)
    lead = re.match(r"exhaustive and joint lead the baseline us-ago-r by ([\d.]+) %", text)
    wide = load_results(folder).pivot(index="instance", columns="solver", values="objective")
    assert float(lead[1]) / 100 == pytest.approx(
        np.mean(wide["joint"] / wide["us-ago-r"]) - 1, abs=0.003
    )


def test_the_legend_says_what_a_failure_counts_as():
    assert "the worst gap seen" in tables.legend(0.01)
