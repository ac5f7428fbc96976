"""One row of statistics for each solver on a set of instances.

A run without a verified answer never helps its solver: it blanks the mean objective and the
speed-up, takes forever, and counts as a gap of 100 % (or the worst gap seen, if that is more).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.errors import unknown
from benchsuite.model.arrays import Array
from benchsuite.report import statistics as stats

PROVEN = 1e-6  # a gap to the certified bound that counts as optimal; also the least real lead
ALL = "all instances"
_USED = [
    *("key", "entry", "solver", "machine", "self_reported", "jobs", "status"),
    *("objective", "bound", "gap", "loss", "seconds", "solver_time_s"),
]


def _spread(name: str, interval: stats.Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def _charged(values: Array, ok: Array) -> Array:
    return np.where(ok, values, np.nanmax(np.append(values[ok], 1.0)))


def _compare(
    runs: dict[str, Array], baselines: Sequence[str], target: float
) -> list[dict[str, Any]]:
    place, keys = pd.factorize(runs["key"])
    ok = runs["status"] == "ok"
    gap, loss = _charged(runs["gap"], ok), _charged(runs["loss"], ok)

    def by_instance(values: Array, own: Array) -> Array:
        aligned = np.full(len(keys), np.nan)
        aligned[place[own]] = values[own]
        return aligned

    rows, losses, times = {}, {}, {}
    for entry in dict.fromkeys(runs["entry"]):
        own = np.flatnonzero(runs["entry"] == entry)
        counts, seconds = Counter(runs["status"][own]), runs["seconds"][own]
        counts["not run"] = len(keys) - len(own)
        rows[entry] = row = {name: runs[name][own[0]] for name in ("entry", "solver", "machine")}
        row |= {"verified": counts.pop("ok", 0), "attempts": len(own)}
        row["other"] = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
        row |= {"self_reported": runs["self_reported"][own[0]], "jobs": runs["jobs"][own].max()}
        if counts["skipped"] == len(own):
            continue
        losses[entry], times[entry] = by_instance(loss, own), by_instance(runs["seconds"], own)
        row |= _spread("objective", stats.mean(by_instance(runs["objective"], own)))
        if np.isfinite(runs["bound"]).any():
            row |= _spread("gap", stats.mean(gap[own][~np.isnan(gap[own])]))
            row["optimal"] = np.mean(gap[own] <= PROVEN)
        row |= _spread("loss", stats.mean(loss[own]))
        quartiles = (stats.quantile(seconds[~np.isnan(seconds)], q) for q in (0.5, 0.25, 0.75))
        row |= _spread("time_s", stats.Interval(*quartiles))
        if not np.isnan(inner := runs["solver_time_s"][own]).all():
            row["solver_time_s"] = stats.quantile(np.nan_to_num(inner, nan=np.inf), 0.5)
    if best := stats.winner(losses, PROVEN):
        rows[best]["best"] = True
    for machine in {row["machine"] for row in rows.values()}:
        timed = [e for e in times if rows[e]["machine"] == machine and not rows[e]["self_reported"]]
        base = next((e for name in baselines for e in timed if rows[e]["solver"] == name), None)
        for entry in timed if base else ():
            both = ~np.isnan(times[base]) & ~np.isnan(times[entry])
            ratio = stats.geometric_ratio(times[base][both], times[entry][both])
            rows[entry] |= _spread("speedup", ratio) | {"baseline": rows[base]["solver"]}
        good = [e for e in timed if rows[e]["loss"] <= target and not np.isinf(times[e]).any()]
        if fastest := stats.winner({entry: np.log(times[entry]) for entry in good}):
            rows[fastest]["fastest"] = True
    return list(rows.values())


def _rows(table: pd.DataFrame, baselines: Sequence[str], target: float) -> Iterator[dict[str, Any]]:
    for problem, runs in table.groupby("problem", sort=False):
        columns = {name: runs[name].to_numpy() for name in _USED}
        families, groups = runs["family"].to_numpy(), runs.groupby("group", sort=False).indices
        measured = runs.loc[~runs["self_reported"] & (runs["status"] == "ok"), "solver"]
        own = [name for name in baselines if name in columns["solver"]] or list(measured[:1])
        for group, rows in [(ALL, np.arange(len(runs))), *groups.items()]:
            where = {"problem": problem, "family": ALL if group is ALL else families[rows[0]]}
            part = {name: column[rows] for name, column in columns.items()}
            yield from (where | {"group": group} | row for row in _compare(part, own, target))


def summarise(
    table: pd.DataFrame, baselines: Sequence[str] = (), target: float = 0.01
) -> pd.DataFrame:
    """A row for each problem, group and entry. Each problem also has the group `ALL`.

    `baselines` name the solvers that speed-ups refer to; by default a problem's first.
    `best` marks a winner in quality. `fastest` marks one in time, among the solvers whose mean gap
    to the best known is within `target`.
    """
    for name in set(baselines) - set(table["solver"]):
        raise unknown("baseline", name, table["solver"].unique())
    spreads = ("objective", "gap", "loss", "time_s", "speedup")
    columns = [
        *("problem", "family", "group", "entry", "solver", "machine"),
        *("verified", "attempts", "other"),
        *(key for name in spreads for key in _spread(name, stats.Interval())),
        *("solver_time_s", "optimal", "baseline", "best", "fastest", "self_reported", "jobs"),
    ]
    summary = pd.DataFrame(_rows(table, baselines, target)).reindex(columns=columns)
    summary[["best", "fastest"]] = summary[["best", "fastest"]].notna()
    overall = summary["group"] == ALL
    summary.loc[overall, summary.filter(like="objective").columns] = np.nan
    # A solver that ran on the easier groups alone has no overall figure but its paired speed-up.
    partial = summary["attempts"] < summary.groupby("problem")["attempts"].transform("max")
    unpaired = summary.filter(regex="^(gap|loss|time_s|solver_time_s|optimal)").columns
    summary.loc[overall & partial, unpaired] = np.nan
    summary.loc[overall & partial, ["best", "fastest"]] = False
    return summary
