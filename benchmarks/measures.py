"""What asv measures of a solver at one size, and over all sizes.

The first line of a benchmark's docstring is its title on asv's pages. Each case is a process of
its own, so this file imports nothing heavy before a case needs it.
"""

from functools import cache
from math import log, nan
from pathlib import Path
from statistics import fmean, linear_regression
from typing import Any

from . import best_known
from .best_known import SEEDS
from .survey import Record, Survey
from .sweeps import Sweep

VERSION = "1"  # asv cannot see the generators: raise this when a family or a measure changes
GAP_FLOOR = 1e-6  # asv compares ratios, and a smaller gap is a matter of tolerances
LEAST_SAMPLES = 7  # with fewer on one side, asv's rank test may call any two times the same
SHORT = 0.2  # seconds: `solve` repeats a solve that is shorter
STEADY = 0.005  # seconds: a longer solve is a steady enough sample without those repeats

_instance = cache(Sweep.instance)


class _Benchmark:
    sweep: Sweep
    version = VERSION
    timeout = 900

    def setup_cache(self) -> Survey:
        """Begin the survey. asv calls this once for each commit, in a folder that lasts."""
        return Survey.begin(Path.cwd())


class _Case(_Benchmark):
    def _records(self, survey: Survey, solver: str, size: int, seeds: int) -> list[Record]:
        """Give no records if the solver declines. asv skips a case on NotImplementedError."""
        if not self.sweep.reaches(solver, size) or not survey.has(self.sweep, solver):
            raise NotImplementedError
        return survey.records(self.sweep, solver, [size], seeds).get(size, [])

    def _first_record(self, survey: Survey, solver: str, size: int) -> Record:
        records = self._records(survey, solver, size, 1)
        if not records:
            raise NotImplementedError
        return records[0]

    def _solve(self, survey: Survey, solver: str, size: int, **keywords: Any) -> Any:
        """Solve without the bound, and with these keywords, as far as `solve` takes them."""
        from benchsuite import solve

        wanted = keywords | {"bounds": False}
        taken = {key: value for key, value in wanted.items() if survey.solve_takes(solver, key)}
        result = solve(_instance(self.sweep, size), solver, **taken)
        if result.status != "ok":
            raise RuntimeError(f"{solver}: {result.status}: {result.message}")
        return result


class _Time(_Case):
    """asv's clock advances by the suite's own time, which leaves out warm-up and scoring."""

    number = 1
    repeat = (LEAST_SAMPLES, 30, 0.3)
    rounds = 1
    warmup_time = 0
    _elapsed = 0.0
    _keywords: dict[str, Any] | None = None

    @staticmethod
    def timer() -> float:
        return _Time._elapsed

    def setup(self, survey: Survey, solver: str, size: int) -> None:
        """Import and warm up once, before asv's budget for the samples begins."""
        if self._keywords is not None:
            return
        self._keywords = {}
        if self._first_record(survey, solver, size)["time_s"] < SHORT:
            first = self._solve(survey, solver, size)
            # A solver with a message may cache its answer. It needs the repeats, which detect that.
            if first.time_s >= STEADY and not first.message:
                self._keywords = {"repeats": 0}

    def time_solve(self, survey: Survey, solver: str, size: int) -> None:
        """Time of one solve"""
        _Time._elapsed += self._solve(survey, solver, size, **self._keywords or {}).time_s


class _Memory(_Case):
    version = "3"

    def setup(self, survey: Survey, solver: str, size: int) -> None:
        if "interpreter" in self._first_record(survey, solver, size):
            raise NotImplementedError  # asv would not see MATLAB's memory

    def peakmem_solve(self, survey: Survey, solver: str, size: int) -> None:
        """Peak memory"""
        self._solve(survey, solver, size, repeats=0)


class _Quality(_Case):
    """asv shows NaN as skipped."""

    def setup(self, survey: Survey, solver: str, size: int) -> None:
        self.runs = self._records(survey, solver, size, SEEDS)

    def track_gap(self, survey: Survey, solver: str, size: int) -> float:
        """Gap to the best known"""
        if self.runs and best_known.is_pinned(self.sweep, size):
            gaps = best_known.gaps(self.sweep, size, [run["objective"] for run in self.runs])
        else:
            gaps = [run["gap"] for run in self.runs]
        return max(fmean(gaps), GAP_FLOOR) if gaps and None not in gaps else nan

    def track_objective(self, survey: Survey, solver: str, size: int) -> float:
        """Objective"""
        return fmean(run["objective"] for run in self.runs) if self.runs else nan

    def track_iterations(self, survey: Survey, solver: str, size: int) -> float:
        """Iterations"""
        counts = [run["metrics"].get("iterations", nan) for run in self.runs]
        return fmean(counts) if counts else nan

    def track_declined(self, survey: Survey, solver: str, size: int) -> int:
        """Skipped cases, usually none

        asv hides the other figures of a case that a solver begins to skip. This one flags it.
        """
        return 0 if self.runs else 1

    track_gap.version = "2"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]
    track_objective.unit = "objective"  # type: ignore[attr-defined]
    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_declined.unit = "declined"  # type: ignore[attr-defined]


class _Exponent(_Benchmark):
    unit = "exponent"

    def track_exponent(self, survey: Survey, solver: str) -> float:
        """Exponent of the time

        It is fitted over the solver's four largest sizes, and is NaN with fewer than three.
        """
        sizes = [size for size in self.sweep.fitted if self.sweep.reaches(solver, size)][-4:]
        if len(sizes) < 3 or not survey.has(self.sweep, solver):
            return nan
        # asv comes here first. The smaller cases then need no command each.
        smaller = [size for size in self.sweep.sizes if size < sizes[-1]]
        survey.prepare(self.sweep, solver, sorted({*smaller, *sizes}), SEEDS)
        found = survey.records(self.sweep, solver, sizes, SEEDS)
        if len(found) < 3:
            return nan
        log_times = [fmean(log(run["time_s"]) for run in runs) for runs in found.values()]
        return max(linear_regression([log(size) for size in found], log_times).slope, 0.1)
