"""The rows of a leaderboard: solvers from several folders, on the instances of one suite."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, isfinite, nan
from pathlib import Path

import pandas as pd

from benchsuite.report.formats import Units
from benchsuite.report.summary import averages, timing
from benchsuite.report.summary.standings import ALL, summarise
from benchsuite.report.summary.timing import Obstacle


@dataclass(frozen=True)
class Place:
    folder: Path
    solver: str
    attempts: int
    verified: float  # the share of its runs, on instances with a known solution
    gap_to_best: float  # in per cent or in decibels, like the next
    gap: float
    speedup: float  # over the baseline in its own folder
    obstacles: set[Obstacle]
    has_baseline: bool  # whether its folder has an answer of the baseline
    rank: int | None = None  # None unless it ran on every instance


def decimals(units: Units) -> int:
    """Give the decimals of a gap as it is shown. Gaps within the last one share a rank."""
    return 3 if units.decibels else 2


def _speedup(own: pd.DataFrame, base: pd.DataFrame) -> tuple[float, set[Obstacle]]:
    """Compare the times on the instances that the baseline solved. A failure there leaves none."""
    if own["self_reported"].any():
        return nan, {Obstacle.SELF_REPORTED}
    base = base.set_index("key", drop=False)
    own = own[own["key"].isin(base.index)]
    base = base.loc[own["key"]]
    if own.empty:
        return nan, set()
    found = timing.obstacles(own, base)
    if found & {Obstacle.MACHINES, Obstacle.SELF_REPORTED}:
        return nan, found & {Obstacle.MACHINES, Obstacle.SELF_REPORTED}
    speedup = averages.speedup(own["seconds"].to_numpy(), base["seconds"].to_numpy()).value
    return speedup, found if isfinite(speedup) else set()


def _measured(listed: pd.DataFrame, baselines: pd.DataFrame, instances: int) -> Iterator[Place]:
    units = listed["units"].iloc[0]
    entries = listed.groupby(["folder", "solver"], sort=False).ngroup().astype(str)
    summary = summarise(listed.assign(entry=entries), baselines=None)
    overall = summary[summary["group"] == ALL].set_index("entry")
    for entry, own in listed.groupby(entries, sort=False):
        row, folder = overall.loc[entry], own["folder"].iloc[0]
        to_best, to_bound = 100 * row["gap_to_best"], 100 * row["gap"]
        if units.decibels:
            to_best, to_bound = row["gap_to_best_db"], row["gap_db"]
        if len(own) < instances:  # a mean over other instances would mislead
            to_best = to_bound = nan
        solvable = own[own["has_solution"]]
        verified = averages.average(solvable["verified"]).value
        base = baselines[(baselines["folder"] == folder) & (baselines["status"] == "ok")]
        speedup, obstacles = _speedup(own, base)
        yield Place(
            folder=Path(folder),
            solver=row["solver"],
            attempts=len(own),
            verified=verified,
            gap_to_best=to_best,
            gap=to_bound,
            speedup=speedup,
            obstacles=obstacles,
            has_baseline=not base.empty,
        )


def ranks(gaps: list[float], step: float) -> dict[float, int]:
    """Rank the gaps. One within `step` of the least gap of a rank shares that rank."""
    found: dict[float, int] = {}
    least, rank = -inf, 0
    for position, gap in enumerate(sorted(gaps), 1):
        if gap > least + step:
            least, rank = gap, position
        found[gap] = rank
    return found


def places(listed: pd.DataFrame, baselines: pd.DataFrame) -> list[Place]:
    """Rank the listed runs of one problem by their mean gap to the best known, the best first.

    `baselines` are the runs of the suite's baseline, in every folder. Of equal ranks, the faster
    comes first. The solvers without a rank come last.
    """
    found = list(_measured(listed, baselines, listed["key"].nunique()))
    step = 10.0 ** -decimals(listed["units"].iloc[0])
    complete = [place for place in found if isfinite(place.gap_to_best)]
    rank_of = ranks([place.gap_to_best for place in complete], step)
    ranked = [replace(place, rank=rank_of[place.gap_to_best]) for place in complete]
    ranked.sort(key=lambda place: (place.rank, -place.speedup if place.speedup > 0 else 0))
    return ranked + [place for place in found if not isfinite(place.gap_to_best)]
