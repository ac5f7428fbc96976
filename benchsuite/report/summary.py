"""One row of statistics for each solver on a set of instances.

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
from benchsuite.report.formats import Units

PROVEN = 1e-6  # a gap to the certified bound that counts as optimal; also the least real lead
ONE_CORE = 1.2  # CPU time over wall time, up to which a solver competes in time
TARGET = 0.01  # the gap to the best known that counts as solved
ALL = "all instances"
_USED = [
    *("key", "entry", "solver", "machine", "self_reported", "jobs", "status", "verified", "run"),
    *("objective", "bound", "gap", "loss", "seconds", "solver_time_s", "cpu_time_s", "parallel"),
    *("interpreter", "known", "disturbed", "counts", "units", "bound_skipped"),
]
_FLAGS = ["best", "fastest", "across_runs", "parallel", "best_known", "disturbed"]
Columns = dict[str, Array]
Row = dict[str, Any]


@dataclass(frozen=True)
class _Entrant:
    """One solver's row, and its values by instance: NaN where it was not run."""

    row: Row
    loss: Array
    seconds: Array
    run: Array
    disturbed: Array  # 1 where its time was taken on a busy machine

    @property
    def undisturbed_seconds(self) -> Array:
        return np.where(self.disturbed == 1, np.nan, self.seconds)

    def beside(self, other: "_Entrant") -> bool:
        """Whether the two were timed in the same run, on every instance that both solved."""
        both = np.isfinite(self.seconds) & np.isfinite(other.seconds)
        return bool((self.run[both] == other.run[both]).all())


def _where(columns: Columns, chosen: Array) -> Columns:
    return {name: column[chosen] for name, column in columns.items()}


def _spread(name: str, interval: stats.Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def charged(values: Array, ok: Array) -> Array:
    """The gaps, with 100 % for a failure, or the worst gap seen if that is more."""
    return np.where(ok, values, np.nanmax(np.append(values[ok], 1.0)))


def _in_decibels(units: Units, shares: Array, ok: Array) -> Array:
    """The same in decibels, where a failure costs at least a factor of two."""
    gaps = np.array([units.gap(share) for share in shares], float)
    return np.where(ok, gaps, np.nanmax(np.append(gaps[ok], 10 * np.log10(2))))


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
    row = _spread("objective", stats.mean(own["objective"]) if complete else stats.Interval())
    if bounded:
        row["bound"] = float(np.mean(own["bound"]))
        row |= _spread("gap", stats.mean(own["gap"][~np.isnan(own["gap"])]))
        row["optimal"] = float(np.mean(own["gap"] <= PROVEN))
    row |= _spread("loss", stats.mean(own["loss"]))
    if "loss_db" in own:
        row |= _spread("loss_db", stats.mean(own["loss_db"]))
        if bounded:
            row |= _spread("gap_db", stats.mean(own["gap_db"][~np.isnan(own["gap_db"])]))
    timed = own["seconds"][~np.isnan(own["seconds"])]
    row |= _spread("time_s", stats.Interval(*(stats.quantile(timed, q) for q in (0.5, 0.25, 0.75))))
    for name in ("solver_time_s", "cpu_time_s"):
        if not np.isnan(own[name]).all():
            row[name] = stats.quantile(np.nan_to_num(own[name], nan=np.inf), 0.5)
    row["parallel"] = own["parallel"].mean() > 0.25  # a stray mark is noise
    row["feasible"] = float(np.mean(own["status"] == "ok"))
    row["disturbed"] = bool(own["disturbed"].any())
    return row


def _compare_times(timed: list[_Entrant], baselines: Sequence[str], target: float) -> None:
    """For the solvers of one machine."""
    bases = [entrant for name in baselines for entrant in timed if entrant.row["solver"] == name]
    for base in bases[:1]:
        for entrant in timed:
            both = ~np.isnan(base.seconds) & ~np.isnan(entrant.seconds)
            ratio = stats.geometric_ratio(base.seconds[both], entrant.seconds[both])
            entrant.row.update(_spread("speedup", ratio), baseline=base.row["solver"])
            entrant.row["baseline_entry"] = base.row["entry"]
            entrant.row["across_runs"] = not entrant.beside(base)
            entrant.row["disturbed"] |= bool((base.disturbed[both] == 1).any())
    good = {
        e.row["entry"]: e
        for e in timed
        if e.row["loss"] <= target and not np.isinf(e.seconds).any()
    }
    name = stats.winner({entry: np.log(e.undisturbed_seconds) for entry, e in good.items()})
    if name is not None:
        row = good[name].row
        many_cores = row["parallel"] and row["cpu_time_s"] > ONE_CORE * row["time_s"]
        fair = all(good[name].beside(rival) for rival in good.values()) and not many_cores
        row["fastest"] = fair and not row.get("across_runs") and not row["disturbed"]


def _compare(every: Columns, baselines: Sequence[str], target: float) -> list[Row]:
    """Runs are counted on all instances, and compared on those that may have a solution."""
    runs = _where(every, every["counts"])
    place, keys = pd.factorize(runs["key"])
    ok = runs["status"] == "ok"
    units = every["units"][0]
    if units.decibels:
        runs |= {f"{name}_db": _in_decibels(units, runs[name], ok) for name in ("gap", "loss")}
    runs |= {"gap": charged(runs["gap"], ok), "loss": charged(runs["loss"], ok)}
    runs["run"] = pd.factorize(runs["run"])[0]
    bounded = bool(np.isfinite(runs["bound"]).any() and not runs["bound_skipped"].any())
    instances = len(set(every["key"]))
    shared = {"best_known": runs["known"][ok].all(), "instances": instances, "solvable": len(keys)}
    rows = []
    entrants = {}
    for entry in dict.fromkeys(every["entry"]):
        rows.append(_counts(_where(every, every["entry"] == entry), instances) | shared)
        chosen = runs["entry"] == entry
        own = _where(runs, chosen)
        if (own["status"] == "skipped").all():
            continue
        rows[-1].update(_statistics(own, chosen.sum() == len(keys), bounded))
        aligned = np.full((4, len(keys)), np.nan)
        aligned[:, place[chosen]] = own["loss"], own["seconds"], own["run"], own["disturbed"]
        entrants[entry] = _Entrant(rows[-1], *aligned)
    best = stats.winner({entry: entrant.loss for entry, entrant in entrants.items()}, PROVEN)
    if best is not None:
        entrants[best].row["best"] = True
    measured = [entrant for entrant in entrants.values() if not entrant.row["self_reported"]]
    for machine in {entrant.row["machine"] for entrant in measured}:
        _compare_times([e for e in measured if e.row["machine"] == machine], baselines, target)
    return rows


def compared(runs: pd.DataFrame, target: float = TARGET) -> list[Row]:
    """A row for each entry, for the runs of one problem on one set of instances."""
    return _compare({name: runs[name].to_numpy() for name in _USED}, (), target)


def _overall(rows: list[Row], groups: int) -> Iterator[Row]:
    """A solver that ran on the easier groups alone has no figure but its paired speed-up."""
    most = max(row["attempts"] for row in rows)
    for row in rows:
        dropped: tuple[str, ...] = ("objective",) if groups > 1 else ()
        if row["attempts"] < most:
            dropped += ("gap", "loss", "time_s", "solver_time_s", "cpu_time_s", "optimal")
            row = row | {"best": False, "fastest": False}
        yield {name: value for name, value in row.items() if not name.startswith(dropped)}


def _rows(table: pd.DataFrame, baselines: Sequence[str] | None, target: float) -> Iterator[Row]:
    for problem, runs in table.groupby("problem", sort=False):
        columns = {name: runs[name].to_numpy() for name in _USED}
        measured = runs.loc[~runs["self_reported"] & (runs["status"] == "ok"), "solver"]
        own = [name for name in baselines or () if name in columns["solver"]]
        if baselines is not None:
            own = own or list(measured[:1])
        groups = runs.groupby("group", sort=False).indices
        where = {"problem": problem, "family": ALL, "group": ALL, "label": ALL}
        for row in _overall(_compare(columns, own, target), len(groups)):
            yield where | row
        for places in groups.values():
            where = runs.iloc[places[0]][list(where)].to_dict()
            for row in _compare(_where(columns, places), own, target):
                yield where | row


def summarise(
    table: pd.DataFrame, baselines: Sequence[str] | None = (), target: float = TARGET
) -> pd.DataFrame:
    """A row for each problem, group and entry. Each problem also has the group `ALL`.

    `baselines` name the solvers that speed-ups refer to; by default a problem's first, and with
    None there are no speed-ups.
    `best` marks a winner in quality. `fastest` marks one in time, among the solvers whose mean gap
    to the best known is within `target`.
    """
    for name in set(baselines or ()) - set(table["solver"]):
        raise unknown("baseline", name, table["solver"].unique())
    spreads = ("objective", "gap", "loss", "time_s", "speedup")
    columns = [
        *("problem", "family", "group", "entry", "solver", "machine"),
        *("verified", "attempts", "other"),
        *(key for name in spreads for key in _spread(name, stats.Interval())),
        *("solver_time_s", "optimal", "baseline", "best", "fastest", "self_reported", "jobs"),
        *("label", "best_known", "across_runs", "cpu_time_s", "parallel", "interpreter"),
        *("disturbed", "instances", "solvable", "feasible", "baseline_entry"),
    ]
    if any(units.decibels for units in table["units"].unique()):
        columns += [
            key for name in ("gap_db", "loss_db") for key in _spread(name, stats.Interval())
        ]
    columns += ["bound", "statuses"]
    summary = pd.DataFrame(_rows(table, baselines, target)).reindex(columns=columns)
    summary[_FLAGS] = summary[_FLAGS].eq(True)
    return summary
