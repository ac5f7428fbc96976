"""Who leads on one problem, by how much, and how far the leader is from the best."""

from typing import NamedTuple

import pandas as pd

from benchsuite.report.statistics import Interval
from benchsuite.report.summary import averages
from benchsuite.report.summary.samples import columns_of
from benchsuite.report.summary.standings import PROVEN

LEVEL = 1e-4  # solvers whose mean gaps differ by less are named together


class Lead(NamedTuple):
    gain: Interval  # in decibels, or as a share of the baseline's objective
    instances: int  # that both solved
    failures: int  # of the baseline, on instances that the other solved


def leaders(runs: pd.DataFrame) -> list[str]:
    """List the solver that trails the fewest others, and those level with it.

    Two solvers are compared on the instances that both tried, so that none leads by having run
    where the others did not.
    """
    tried = runs[runs["status"] != "skipped"]
    ok = (tried["status"] == "ok").to_numpy()
    tried = tried.assign(charged=averages.charged(tried["gap_to_best"].to_numpy(), ok))
    gaps = tried.pivot(index="key", columns="entry", values="charged")
    gaps = gaps[tried.loc[ok, "entry"].unique()]
    behind = {entry: gaps.rsub(gaps[entry], axis=0).mean() for entry in gaps}

    def rank(entry: str) -> tuple[int, int]:
        return int((behind[entry] > PROVEN).sum()), -int(gaps[entry].count())

    top, *others = sorted(gaps, key=rank)
    return [top, *(entry for entry in others if behind[entry][top] < LEVEL)]


def lead(own: pd.DataFrame, base: pd.DataFrame) -> Lead:
    """Compare one solver's runs with the baseline's, on the instances that both solved."""
    solved, theirs = (runs[runs["status"] == "ok"].set_index("key") for runs in (own, base))
    shared = solved.index.intersection(theirs.index)
    failed = base.loc[~base["status"].isin(["ok", "skipped"]), "key"]
    instances = columns_of(solved.loc[shared])
    objectives = instances["objective"], theirs.loc[shared, "objective"].to_numpy()
    gain = averages.gain(*objectives, instances, own["units"].iloc[0])
    return Lead(gain, len(shared), int(failed.isin(solved.index).sum()))


def distance(solved: pd.DataFrame, gap: str) -> float:
    """Give the mean of "gap" or "gap_to_best" over feasible answers, in decibels if they apply."""
    return averages.mean_gap(solved[gap].map(solved["units"].iloc[0].gap).to_numpy(float)).value


def do_most_miss(runs: pd.DataFrame, target: float) -> bool:
    """Tell whether most solvers miss the target gap on most of their answers."""
    return bool((runs.groupby("entry")["gap_to_best"].median() > target).mean() > 0.5)
