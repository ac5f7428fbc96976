"""What the reader of a number should know about the runs behind it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchsuite.contract.estimated import ESTIMATE, TRUTH
from benchsuite.errors import abridged, counted
from benchsuite.records.scoring import NO_SOLUTION
from benchsuite.report.summary.measures import Measure, Sort
from benchsuite.report.summary.rules import SKIP
from benchsuite.report.summary.samples import HIDDEN

_ON_CHANNELS = {
    TRUTH: (
        "objectives, bounds and gaps are on the true channel, and the best known is the answer "
        "with perfect CSI. `nominal` is the objective on the estimate."
    ),
    ESTIMATE: (
        "objectives, bounds, gaps and metrics are on that estimate. `outage` is the share of users "
        "who miss their target on the true channel."
    ),
}
ON_FAILURES = " has no feasible answer on some draws"
_ON_THE_TRUE_CHANNEL = "outage", "user_rate", "user_sinr"


def on_solvable(runs: pd.DataFrame) -> list[str]:
    has_solution = runs.drop_duplicates(["problem", "key"])["has_solution"]
    if has_solution.all():
        return []
    share = f"{has_solution.sum()} of {len(has_solution)}"
    return [f"Means are over the {share} instances with a known solution."]


def on_channels(runs: pd.DataFrame) -> Iterator[str]:
    """Say on which channel the numbers are, where solvers were given an estimate."""
    for (problem, channel), _ in runs[runs["scored_on"] != ""].groupby(["problem", "scored_on"]):
        yield f"Where the solvers of {problem} get an estimate, {_ON_CHANNELS.get(channel)}"


def on_convergence(runs: pd.DataFrame, names: pd.Series) -> Iterator[str]:
    """Count each solver's answers that have `converged=False`. `names` has one for each run."""
    for name, unconverged in runs["unconverged"].groupby(names, sort=False):
        if unconverged.any():
            share = f"{unconverged.sum()} of {counted(len(unconverged), 'run')}"
            yield f"{name} reports that it did not converge in {share}."


def on_missed_solutions(runs: pd.DataFrame) -> list[str]:
    missed = runs.loc[runs["has_solution"] & (runs["status"] == NO_SOLUTION), "solver"]
    return [
        f"{solver} found no solution on {counted(count, 'instance')} where one is known."
        for solver, count in missed.value_counts(sort=False).items()
    ]


def on_heavy_tails(names: Sequence[str]) -> list[str]:
    if not len(names):
        return []
    return [
        f"A few draws make up most of a mean of {abridged(dict.fromkeys(names), 4)}. In plot and "
        'table, average="db" or average="median" withstands that.'
    ]


def _without_copies(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep each run once. That of a solver without the option x stands at every point."""
    return runs.drop_duplicates(["series", "key", "spec"]) if "spec" in runs else runs


def _stand_in(measure: Measure) -> str:
    """Give the number that stands in for a failure, and as it is shown if that differs."""
    number, quantity = float(measure.rules.failures), measure.quantity
    if measure.baseline is not None:
        return f"{'an objective' if measure.sort is Sort.GAIN else 'a time'} of {number:g}"
    shown = float(quantity.shown(np.array(number)))
    if shown == number or np.isnan(shown):
        return f"{quantity.name} = {number:g}"
    return f"{quantity.name} = {number:g} ({shown:.4g} as shown)"


def on_failures(name: str, runs: pd.DataFrame, measure: Measure, by_default: str) -> list[str]:
    """Count one series' failures, and say what became of them. `by_default` ends the sentence."""
    runs = _without_copies(runs)
    count = int((runs["status"] != "ok").sum())
    if not count or measure.sort is Sort.FEASIBLE:
        return []
    opening = f"{name}{ON_FAILURES} ({count} of {len(runs)})"
    if measure.rules.failures == SKIP:
        return [f"{opening}, which are skipped for it alone."]
    if measure.rules.has_stand_in:
        said = [f"{opening}, which count as {_stand_in(measure)}."]
        is_better = runs["sense"] * (measure.rules.failures - runs["best"]) > 0
        if measure.sort in (Sort.OBJECTIVE, Sort.GAIN) and is_better[runs["status"] != "ok"].any():
            said.append("That is better than the best known objective, so a failure is rewarded.")
        return said
    return [f"{opening}{by_default}."]


def on_runs(runs: pd.DataFrame, names: Sequence[str], measure: Measure) -> Iterator[str]:
    """Yield the notes that every kind of figure or table has. `names` are those of the series."""
    shown = _without_copies(runs[runs["series"] != HIDDEN])
    if not measure.is_timed and measure.quantity.name not in _ON_THE_TRUE_CHANNEL:
        yield from on_channels(shown[shown["scored_on"] == ESTIMATE])
    yield from on_convergence(shown, shown["series"].map(dict(enumerate(names))))
    if measure.by_family:
        each = "; ".join(f"{family}: {one.label}" for family, one in measure.by_family.items())
        yield f"The families have different quantities. {each}."
    if measure.average == "db" and (shown["y"] <= 0).any():
        yield 'With average="db", a point is left out where a value is not positive.'
