"""The columns of a report: a row of statistics for each solver on a set of instances.

A run without a feasible answer never helps its solver: it blanks the mean objective and the
speed-up, takes forever, and counts as a gap of 100 % or 3 dB (or the worst gap seen, if more).
An instance without a known solution, if anyone says that it has none, is left out for all.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.errors import unknown
from benchsuite.model.arrays import Array
from benchsuite.report import statistics as stats
from benchsuite.report.summary import averages, timing
from benchsuite.report.summary.samples import Columns, columns_of, where
from benchsuite.report.summary.timing import Obstacle

PROVEN = 1e-6  # a gap to the certified bound that counts as optimal; also the least real lead
ONE_CORE = 1.2  # CPU time over wall time, up to which a solver competes in time
TARGET = 0.01  # the gap to the best known that counts as solved
ALL = "all instances"
GAPS = "gap", "gap_to_best"
_USED = [
    *timing.COLUMNS,
    *("entry", "solver", "verified", "objective", "tightest_bound", *GAPS, "seconds"),
    *("solver_time_s", "cpu_time_s", "interpreter", "best_is_known", "has_solution", "units"),
    "bound_skipped",
]
_FLAGS = ["best", "fastest", "across_runs", "parallel", "best_known", "disturbed", "heavy_tail"]
Row = dict[str, Any]


@dataclass(frozen=True)
class _Entrant:
    """One solver's row and runs, and its values by instance: NaN where it was not run."""

    row: Row
    runs: Columns
    gaps_to_best: Array
    seconds: Array
    undisturbed_seconds: Array

    def obstacles_beside(self, other: "_Entrant") -> set[Obstacle]:
        """Judge its own times together with the other's on the same instances."""
        shared = ~np.isnan(self.seconds[other.runs["place"]])
        return timing.obstacles(self.runs, where(other.runs, shared))


def _spread(name: str, interval: stats.Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def _counts(own: Columns, instances: int) -> Row:
    counts = Counter(own["status"])
    statuses = ", ".join(f"{count} {status}" for status, count in counts.items())
    verified = int(own["verified"].sum())
    counts["not verified"] = counts.pop("ok", 0) - verified
    counts["not run"] = instances - len(own["status"])
    row = {name: own[name][0] for name in ("entry", "solver", "machine", "self_reported")}
    return row | {
        "verified": verified,
        "attempts": len(own["status"]),
        "other": ", ".join(f"{count} {status}" for status, count in counts.items() if count),
        "statuses": statuses,
        "jobs": own["jobs"].max(),
        "interpreter": ", ".join(sorted(set(own["interpreter"]) - {""})),
    }


def _statistics(own: Columns, complete: bool, bounded: bool) -> Row:
    row = _spread("objective", averages.average(own["objective"]) if complete else stats.Interval())
    row["heavy_tail"] = complete and averages.is_heavy_tailed(own["objective"])
    if bounded:
        row["bound"] = averages.average(own["tightest_bound"]).value
        row["optimal"] = float(np.mean(own["gap"] <= PROVEN))
    for gap in GAPS if bounded else ["gap_to_best"]:
        for name in own.keys() & {gap, f"{gap}_db"}:
            row |= _spread(name, averages.mean_gap(own[name]))
    row |= _spread("time_s", averages.typical_time(own["seconds"][~np.isnan(own["seconds"])]))
    for name in ("solver_time_s", "cpu_time_s"):
        if not np.isnan(own[name]).all():
            row[name] = averages.typical_time(np.nan_to_num(own[name], nan=np.inf)).value
    row["feasible"] = float(np.mean(own["status"] == "ok"))
    found = timing.obstacles(own)
    return row | {"parallel": Obstacle.PARALLEL in found, "disturbed": Obstacle.BUSY in found}


def _add_speedups(timed: list[_Entrant], base: _Entrant) -> None:
    for entrant in timed:
        both = ~np.isnan(base.seconds) & ~np.isnan(entrant.seconds)
        found = entrant.obstacles_beside(base)
        entrant.row.update(
            _spread("speedup", averages.speedup(entrant.seconds[both], base.seconds[both])),
            baseline=base.row["solver"],
            baseline_entry=base.row["entry"],
            across_runs=Obstacle.SEPARATE_RUNS in found,
            disturbed=Obstacle.BUSY in found,
        )


def _mark_fastest(timed: list[_Entrant], target: float) -> None:
    """Mark the winner in time, if any, among the solvers that are within the target."""
    good = {
        entrant.row["entry"]: entrant
        for entrant in timed
        if entrant.row["gap_to_best"] <= target and not np.isinf(entrant.seconds).any()
    }
    name = stats.winner({entry: np.log(e.undisturbed_seconds) for entry, e in good.items()})
    if name is None:
        return
    winner, row = good[name], good[name].row
    many_cores = row["parallel"] and row["cpu_time_s"] > ONE_CORE * row["time_s"]
    apart = any(Obstacle.SEPARATE_RUNS in winner.obstacles_beside(e) for e in good.values())
    row["fastest"] = not (many_cores or apart or row.get("across_runs") or row["disturbed"])


def _with_charged_gaps(runs: Columns) -> Columns:
    ok = runs["status"] == "ok"
    charged = {name: averages.charged(runs[name], ok) for name in GAPS}
    if len(ok) and runs["units"][0].decibels:
        for name in GAPS:
            decibels = np.array(list(map(runs["units"][0].gap, runs[name])), float)
            charged[f"{name}_db"] = averages.charged(decibels, ok, in_decibels=True)
    return runs | charged


def _entrant(row: Row, own: Columns, instances: int) -> _Entrant:
    aligned = np.full((3, instances), np.nan)
    undisturbed = np.where(own["disturbed"], np.nan, own["seconds"])
    aligned[:, own["place"]] = own["gap_to_best"], own["seconds"], undisturbed
    return _Entrant(row, own, *aligned)


def _compare(every: Columns, baselines: Sequence[str], target: float) -> list[Row]:
    """Make a row for each solver on one set of instances.

    Runs are counted on all instances, and compared on those that may have a solution.
    """
    runs = _with_charged_gaps(where(every, every["has_solution"]))
    runs["place"], keys = pd.factorize(runs["key"])
    bounded = bool(np.isfinite(runs["tightest_bound"]).any() and not runs["bound_skipped"].any())
    instances = len(set(every["key"]))
    best_known = runs["best_is_known"][runs["status"] == "ok"].all()
    shared = {"best_known": best_known, "instances": instances, "solvable": len(keys)}
    rows = []
    entrants = {}
    for entry in dict.fromkeys(every["entry"]):
        rows.append(_counts(where(every, every["entry"] == entry), instances) | shared)
        own = where(runs, runs["entry"] == entry)
        if (own["status"] != "skipped").any():
            rows[-1].update(_statistics(own, len(own["key"]) == len(keys), bounded))
            entrants[entry] = _entrant(rows[-1], own, len(keys))
    best = stats.winner({entry: one.gaps_to_best for entry, one in entrants.items()}, PROVEN)
    if best is not None:
        entrants[best].row["best"] = True
    measured = [entrant for entrant in entrants.values() if not entrant.row["self_reported"]]
    for machine in {entrant.row["machine"] for entrant in measured}:
        timed = [entrant for entrant in measured if entrant.row["machine"] == machine]
        bases = [one for name in baselines for one in timed if one.row["solver"] == name]
        if bases:
            _add_speedups(timed, bases[0])
        _mark_fastest(timed, target)
    return rows


def winners(runs: pd.DataFrame, title: str) -> list[Any]:
    """List the entry that is "best" or "fastest" on one set of instances, if there is one."""
    rows = _compare(columns_of(runs[_USED]), (), TARGET)
    return [row["entry"] for row in rows if row.get(title)]


def _overall(rows: list[Row], groups: int) -> Iterator[Row]:
    """Blank the figures that do not hold over all groups.

    A solver that ran on the easier groups alone keeps only its paired speed-up.
    """
    most = max(row["attempts"] for row in rows)
    for row in rows:
        dropped: tuple[str, ...] = ("objective", "heavy_tail") if groups > 1 else ()
        if row["attempts"] < most:
            dropped += ("gap", "time_s", "solver_time_s", "cpu_time_s", "optimal")
            row = row | {"best": False, "fastest": False}
        yield {name: value for name, value in row.items() if not name.startswith(dropped)}


def _rows(table: pd.DataFrame, baselines: Sequence[str] | None, target: float) -> Iterator[Row]:
    for problem, runs in table.groupby("problem", sort=False):
        columns = columns_of(runs[_USED])
        measured = runs.loc[~runs["self_reported"] & (runs["status"] == "ok"), "solver"]
        own = [name for name in baselines or () if name in columns["solver"]]
        if baselines is not None:
            own = own or list(measured[:1])
        groups = runs.groupby("group", sort=False).indices
        place = {"problem": problem, "family": ALL, "group": ALL, "label": ALL}
        for row in _overall(_compare(columns, own, target), len(groups)):
            yield place | row
        for places in groups.values():
            place = runs.iloc[places[0]][list(place)].to_dict()
            for row in _compare(where(columns, places), own, target):
                yield place | row


def summarise(
    table: pd.DataFrame, baselines: Sequence[str] | None = (), target: float = TARGET
) -> pd.DataFrame:
    """Give a row for each problem, group and entry. Each problem also has the group `ALL`.

    `baselines` name the solvers that speed-ups refer to; by default a problem's first, and with
    None there are no speed-ups.
    `best` marks a winner in quality. `fastest` marks one in time, among the solvers whose mean gap
    to the best known is within `target`.
    """
    for name in set(baselines or ()) - set(table["solver"]):
        raise unknown("baseline", name, table["solver"].unique())
    spreads = ("objective", *GAPS, "time_s", "speedup")
    columns = [
        *("problem", "family", "group", "entry", "solver", "machine"),
        *("verified", "attempts", "other"),
        *(key for name in spreads for key in _spread(name, stats.Interval())),
        *("solver_time_s", "optimal", "baseline", "best", "fastest", "self_reported", "jobs"),
        *("label", "best_known", "across_runs", "cpu_time_s", "parallel", "interpreter"),
        *("disturbed", "instances", "solvable", "feasible", "baseline_entry"),
    ]
    if any(units.decibels for units in table["units"].unique()):
        columns += [key for name in GAPS for key in _spread(f"{name}_db", stats.Interval())]
    columns += ["bound", "statuses", "heavy_tail"]
    summary = pd.DataFrame(_rows(table, baselines, target)).reindex(columns=columns)
    summary[_FLAGS] = summary[_FLAGS].eq(True)
    return summary


def telling_group(summary: pd.DataFrame) -> str:
    """Find the group that sets the solvers farthest apart, of those that most completed."""
    timed = summary[(summary["group"] != ALL) & np.isfinite(summary["time_s"])]
    groups = timed.groupby("group", sort=False)
    ranks = pd.DataFrame({"solvers": groups.size(), "gap": groups["gap_to_best"].median().round(6)})
    ranks["time"] = groups["time_s"].median()
    return ranks.sort_values(list(ranks), ascending=False).index[0] if len(ranks) else ""
