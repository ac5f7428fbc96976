"""From a suite's verified folders to a ranking for each of its problems."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import nan
from pathlib import Path

import pandas as pd

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.errors import counted
from benchsuite.records import best_known
from benchsuite.records.best_known import REAL_LEAD
from benchsuite.records.credits import Credit
from benchsuite.records.folders import Folders
from benchsuite.records.scoring import beats
from benchsuite.report.formats import Units
from benchsuite.report.leaderboard.entries import Entry, Suite
from benchsuite.report.runs import runs_of
from benchsuite.report.summary.ranks import Place, places


@dataclass(frozen=True)
class Board:
    problem: str
    units: Units
    instances: int
    baseline: str | None  # None if nothing was timed
    places: list[Place]
    has_references: bool  # or else the best known is only the best of these solvers
    notes: list[str]


def in_order(suites: list[Suite]) -> list[Suite]:
    """Order the suites as the built-in problems are. Those with several problems come last."""
    order = {entry.problem: entry.order for entry in package_data.entries()}

    def place(suite: Suite) -> tuple[bool, float, str]:
        first, *others = suite.own.table["problem"].unique()
        return bool(others), order.get(first, float("inf")), suite.name

    return sorted(suites, key=place)


def credits_of(suite: Suite) -> dict[Path, Credit]:
    return {e.store.folder.resolve(): e.credit for e in (suite.own, *suite.contributed)}


def _contributed_rows(entry: Entry, suite: Suite) -> pd.DataFrame:
    """Keep of a contributed folder's claims about an instance only its new solvers' answers.

    Its bounds cannot all be checked, and its other answers have no row that would explain them.
    """
    table = entry.table
    is_new = ~table["solver"].isin(suite.own.table["solver"])
    best = table["objective"].where(is_new & (table["status"] == "ok"))
    return table.assign(best=best, best_is_known=False, tightest_bound=nan, has_solution=True)


def _runs(suite: Suite, folders: Folders, catalog: Catalog) -> pd.DataFrame:
    tables = [suite.own.table, *(_contributed_rows(one, suite) for one in suite.contributed)]
    runs = runs_of(pd.concat(tables, ignore_index=True), folders, catalog, labelled=False).table
    return runs.assign(is_own=runs["folder"] == str(suite.own.store.folder.resolve()))


def _finder(runs: pd.DataFrame, suite: Suite) -> str:
    """Name who found the best answer to one instance, or nobody if it is the suite's own."""
    first = runs.iloc[0]
    key, sense = (first["problem"], first["instance"]), first["sense"]
    line = suite.own.store.instances.get(*key)
    known = best_known.published_for(line) if line else None
    found = [(known.objective, known.finder)] if known else []
    by_folder = credits_of(suite)
    for run in runs[runs["status"] == "ok"].itertuples():
        found.append((run.objective, "" if run.is_own else by_folder[Path(run.folder)].authors))
    for objective, finder in found:
        if not beats(sense, first["best"], objective, REAL_LEAD, first["objective_scale"]):
            return finder
    return ""


def _notes(runs: pd.DataFrame, suite: Suite) -> Iterator[str]:
    finders = Counter(_finder(own, suite) for _, own in runs.groupby("key", sort=False))
    for finder, count in finders.items():
        if finder:
            yield f"{finder} found the best known answer on {counted(count, 'instance')}."
    unsolved = runs.loc[~runs["has_solution"], "key"].nunique()
    if unsolved:
        yield f"Left out, as no solution is known: {counted(unsolved, 'instance')}."
    for channel in runs.loc[runs["scored_on"] != "", "scored_on"].unique():
        yield f"Where the solvers get an estimate of the channel, the gaps are on the {channel}."


def boards_of(suite: Suite, folders: Folders, catalog: Catalog) -> Iterator[Board]:
    """Rank the solvers on each problem. Its baseline is the first that has any timed answer."""
    for problem, runs in _runs(suite, folders, catalog).groupby("problem", sort=False):
        in_suite = runs[runs["is_own"]]
        is_timed = (in_suite["status"] == "ok") & ~in_suite["self_reported"]
        timed = set(in_suite.loc[is_timed, "solver"])
        baseline = next((solver for solver in in_suite["solver"] if solver in timed), None)
        listed = runs[runs["is_own"] | ~runs["solver"].isin(in_suite["solver"])]
        yield Board(
            problem=str(problem),
            units=runs["units"].iloc[0],
            instances=runs["key"].nunique(),
            baseline=baseline,
            places=places(listed, runs[runs["solver"] == baseline]),
            has_references=bool(runs.loc[runs["has_solution"], "best_is_known"].all()),
            notes=list(_notes(listed, suite)),
        )
