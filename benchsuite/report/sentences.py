"""What the runs show, in words, and no more than that."""

from typing import Any

import pandas as pd

from benchsuite.errors import counted
from benchsuite.report.formats import percent, significant
from benchsuite.report.summary import leaders as leading
from benchsuite.report.summary.standings import PROVEN

PROOF_TOL = 1e-4
MOST_NAMED = 3


def _lead(runs: pd.DataFrame, leaders: list[str], baseline: str) -> str:
    """Say how far the leaders are ahead of the baseline."""
    if baseline in leaders:
        return f"No solver is ahead of the baseline {baseline} in quality."
    *first, last = leaders[:MOST_NAMED]
    text = f"{', '.join(first)} and {last} lead" if first else f"{last} leads"
    own, base = (runs[runs["entry"] == entry] for entry in (leaders[0], baseline))
    lead, shared, failures = leading.lead(own, base)
    if not shared:
        return f"{text}, on no instance that the baseline {baseline} solved."
    text += f" the baseline {baseline}"
    units = runs["units"].iloc[0]
    if lead.value > PROVEN:
        value, low, high = map(units.gap_text, lead)
        text += f" by {value} {units.of_gaps}"
        if lead.low > 0:
            text += f" ({low} to {high} {units.of_gaps})"
        text += f" on {counted(shared, 'instance')}"
        if not lead.low > 0:
            text += ", which may be chance"
    if failures:
        text += f"; the baseline fails on {counted(failures, 'instance')} that {leaders[0]} solves"
    return f"{text}."


def _distance(runs: pd.DataFrame, entry: str) -> str:
    """Say how far a solver is from the best and from the bound, on the instances that it solved."""
    own = runs[(runs["entry"] == entry) & (runs["status"] == "ok")]
    units = runs["units"].iloc[0]
    to_best, gap = (
        f"{units.gap_text(leading.distance(own, name))} {units.of_gaps}"
        for name in ("gap_to_best", "gap")
    )
    distances = []
    if own["best_is_known"].all():
        distances.append(f"{to_best} from the best known")
    elif runs["entry"].nunique() > 1:
        distances.append(f"{to_best} from the best here")
    if own["gap"].notna().any():
        distances.append(f"{gap} from the certified bound")
    if not distances:
        return f"{entry} is the best here, with no other solver or reference to compare."
    text = f"{entry} is on average {' and '.join(distances)}"
    instances = runs["key"].nunique()
    if len(own) < instances:
        text += f", on the {len(own)} of {instances} instances that it solved"
    return f"{text}."


def _speed(row: Any, target: float) -> str:
    text = f"Of the solvers within {percent(target)} %, {row.entry} is the fastest"
    if row.speedup > 1:
        text += f", {significant(row.speedup)}× as fast as {row.baseline}"
    return f"{text}."


def conclusion(runs: pd.DataFrame, overall: pd.DataFrame, target: float) -> str:
    """Open a section, from one problem's runs and its rows over all instances."""
    if not (runs["status"] == "ok").any():
        return "No solver has a feasible answer; see the tables."
    leaders = leading.leaders(runs)
    said = [_distance(runs, leaders[0])]
    baselines = overall.loc[overall["solver"] == overall["baseline"], "entry"]
    if len(overall) > 1:
        said.insert(0, _lead(runs, leaders, [*baselines, *overall["entry"]][0]))
    said += [_speed(row, target) for row in overall[overall["fastest"]].itertuples()]
    return " ".join(said)


def standing(runs: pd.DataFrame) -> str:
    """Say how many runs are verified, and on how many instances the optimum is proved."""
    text = f"{runs['verified'].sum()} of {len(runs)} runs are verified."
    instances = runs.drop_duplicates("key")
    if not instances["has_solution"].all():
        share = f"{instances['has_solution'].sum()} of {len(instances)}"
        text += f" {share} instances have a known solution."
        instances = instances[instances["has_solution"]]
    if runs["verified"].any() and instances["tightest_bound"].notna().any():
        checked = instances["key"].isin(runs.loc[runs["verified"], "key"])
        proved = ((instances["open"] <= PROOF_TOL) & checked).sum()
        text += (
            f" The optimum is proved to {PROOF_TOL:.0e} on {proved} of {len(instances)} instances."
        )
    return text.replace("e-0", "e-")
