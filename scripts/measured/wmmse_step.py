"""The measurements of `wmmse-step`."""

from collections.abc import Iterator

import pandas as pd

from benchsuite.report.formats import significant
from scripts.measured.tools import Row, paired, ratio


def speed(runs: pd.DataFrame) -> Iterator[Row]:
    for N, part in paired(runs, "dual", "cvxpy").groupby("M"):
        speed = ratio(part["solver_time_s", "cvxpy"], part["time_s", "dual"])
        gap = significant(part["gap", "dual"].max(), 1)
        yield (
            f"`dual` against Clarabel's own time, N = {N:.0f}, K = {N / 2:.0f}",
            f"{speed}; worst gap {gap}",
        )


def bounds() -> Iterator[Row]:
    """Yield no rows, as the bound of this problem is the optimum."""
    yield from ()
