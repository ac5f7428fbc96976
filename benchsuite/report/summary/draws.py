"""Which draws the means at the points of a sweep are over."""

from collections.abc import Sequence

import pandas as pd

from benchsuite.errors import InputError, abridged
from benchsuite.report.series import Part, words
from benchsuite.report.summary import notes

MOST_POINTS = 30  # whose counts a note lists


def _on_counts(instances: pd.DataFrame, settings: Sequence[Part], x: str | None) -> list[str]:
    """Give the number of solvable draws at each point, if it is not the same at all."""
    counts = instances.groupby(["setting", "point"])["has_solution"].sum()
    if counts.nunique() == 1:
        return []
    each = []
    for (setting, point), count in counts.items():
        values = ({x: point} if x else {}) | settings[setting].values
        each.append(f"{count} at {' and '.join(words(name, values[name]) for name in values)}")
    return [
        f"The points have different numbers of draws: {abridged(each, MOST_POINTS)}. "
        "same_draws=True keeps those that have a solution at every point."
    ]


def solvable(
    runs: pd.DataFrame, settings: Sequence[Part], x: str | None, same_draws: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Keep the instances with a known solution, and say which those are.

    With `same_draws`, keep only the seeds that have one at every point and under every setting.
    """
    instances = runs.drop_duplicates(["setting", "point", "key"])
    if not instances["has_solution"].any():
        raise InputError("none of these instances has a known solution")
    said = []
    if instances.duplicated(["setting", "point", "family", "seed"]).any():
        said.append(
            "Some points hold a seed twice, under two names. If that is one draw, it counts twice."
        )
    if not same_draws:
        said += [*notes.on_solvable(runs), *_on_counts(instances, settings, x)]
        return runs[runs["has_solution"]], said
    places = len(instances.drop_duplicates(["setting", "point"]))
    solved = instances[instances["has_solution"]].drop_duplicates(["setting", "point", "seed"])
    counts = solved["seed"].value_counts()
    common = counts.index[counts == places]
    if common.empty:
        raise InputError("no draw has a known solution at every point, so same_draws leaves none")
    if len(common) < instances["seed"].nunique():
        share = f"{len(common)} of {instances['seed'].nunique()}"
        said.append(f"Means are over the {share} draws with a known solution at every point.")
    return runs[runs["has_solution"] & runs["seed"].isin(common)], said
