"""The exponent with which each series' time grows in a size."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from benchsuite.report.scaling import Fit, fit_exponent
from benchsuite.report.statistics import Interval
from benchsuite.report.summary import timing
from benchsuite.report.summary.samples import HIDDEN
from benchsuite.report.summary.timing import Obstacle


class Exponent(NamedTuple):
    fit: Fit  # of a whole solve
    of_iteration: Interval  # of one iteration, if that could be fitted on the same sizes
    obstacles: set[Obstacle]  # among the times that it rests on

    @property
    def marks(self) -> str:
        return timing.marks_of(self.obstacles)


def exponent_of(runs: pd.DataFrame, sizes: pd.Series) -> Exponent | None:
    """Fit the exponent to one solver's runs. Give None if fewer than three sizes are complete."""
    fit = fit_exponent(sizes, runs["seconds"])
    if fit is None:
        return None
    each = fit_exponent(sizes, runs["seconds"] / runs["iterations"])
    of_iteration = each.exponent if each and each.sizes == fit.sizes else Interval()
    used = runs[sizes.isin(fit.sizes)]
    return Exponent(fit, of_iteration, timing.obstacles(used, across_instances=True))


def exponents(runs: pd.DataFrame) -> dict[int, Exponent]:
    """Fit each series whose points are sizes, as far as it has enough of them."""
    shown = runs[runs["series"] != HIDDEN].groupby("series")
    found = {int(series): exponent_of(own, own["point"]) for series, own in shown}
    return {series: one for series, one in found.items() if one is not None}


def notes_on(found: Sequence[Exponent]) -> list[str]:
    """Explain the marks of these exponents."""
    obstacles: set[Obstacle] = set().union(*(one.obstacles for one in found))
    said = zip(timing.marks_of(obstacles), timing.notes_on(obstacles), strict=True)
    return [f"On the exponents marked {mark}: {note}" for mark, note in said]
