"""What asv measures of a solver at one size, and over all sizes."""

from functools import cache
from typing import Any

import numpy as np

from .survey import Survey, Sweep

VERSION = "1"  # asv cannot see the generators: raise this when a family or a measure changes
GAP_FLOOR = 1e-7  # asv compares ratios, and rounding noise in a smaller gap is no regression

_instance = cache(Sweep.instance)


def _skip_unless_solved(found: Survey, solver: str, size: int) -> None:
    reason = found.obstacle(solver, size)
    if reason:
        raise NotImplementedError(reason)


def _solve(found: Survey, solver: str, size: int) -> Any:
    from benchsuite import solve

    return solve(_instance(found.sweep, size), solver)


class _Case:
    version = VERSION
    timeout = 900
    setup = staticmethod(_skip_unless_solved)


class _Time(_Case):
    """asv's clock advances by the suite's own time, which leaves out warm-up and scoring."""

    number = 1
    repeat = (3, 30, 1.0)
    rounds = 1
    warmup_time = 0
    _elapsed = 0.0

    @staticmethod
    def timer() -> float:
        return _Time._elapsed

    def time_solve(self, found: Survey, solver: str, size: int) -> None:
        _Time._elapsed += _solve(found, solver, size).time_s


class _Memory(_Case):
    version = "2"

    def peakmem_solve(self, found: Survey, solver: str, size: int) -> None:
        _solve(found, solver, size)


class _Quality(_Case):
    def track_gap(self, found: Survey, solver: str, size: int) -> float:
        return max(float(np.mean([run["gap"] for run in found.records[solver, size]])), GAP_FLOOR)

    def track_iterations(self, found: Survey, solver: str, size: int) -> float:
        runs = found.records[solver, size]
        return float(np.mean([run["metrics"].get("iterations", np.nan) for run in runs]))

    track_gap.unit = "relative gap"  # type: ignore[attr-defined]
    track_iterations.unit = "iterations"  # type: ignore[attr-defined]


class _Exponent:
    version = VERSION
    timeout = 900
    unit = "exponent"

    def track_exponent(self, found: Survey, solver: str) -> float:
        """Over the four largest sizes; NaN, which asv shows as skipped, with fewer than three."""
        sizes = [size for size in found.sweep.sizes if not found.obstacle(solver, size)][-4:]
        if len(sizes) < 3:
            return np.nan
        times = [[run["time_s"] for run in found.records[solver, size]] for size in sizes]
        slope = np.polyfit(np.log(sizes), np.log(times).mean(axis=1), 1)[0]
        return max(float(slope), 0.1)
