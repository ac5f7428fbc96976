"""The one solve path: time, check, score. A time belongs to a solve that did the work."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from benchsuite import package_data
from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import is_ours
from benchsuite.contract.estimated import solver_view
from benchsuite.contract.problem import Problem
from benchsuite.errors import Infeasible, NoSolution, Skip, describe_error
from benchsuite.model.threads import one_thread
from benchsuite.records.scoring import (
    NO_SOLUTION,
    START_IS_FEASIBLE,
    Result,
    agree,
    in_single_precision,
    score,
)
from benchsuite.running import caches, usage
from benchsuite.running.trial import WARM_UPS, Solve, Trial, if_feasible
from benchsuite.system import current as system

SHORT = 0.2  # seconds: a solve below this is repeated
REPEAT_BUDGET = 0.05  # seconds of repeats, within the limits of 3 and `repeats`
REDO_BELOW_SECONDS = 10.0  # seconds: an import or a cold start matters to a solve below this
NOTICEABLE_SECONDS = 0.02  # a longer first solve at a new size is redone, even without repeats
COMPILERS = "jax", "tensorflow", "torch._dynamo"  # they compile for each shape, for however long
JITTER = 1e-4  # seconds that the time of any solve may be off by,
COLD_JITTER = 3e-4  # and that of the first solve on an instance
SAME_OBJECTIVE = 1e-6  # relative
FEW_ITERATIONS = 5  # so many may go unrecorded in any trace
PARALLEL_SHARE = 0.2  # of the time, as CPU time in other threads or processes
DISTURBED_SHARE = 0.2  # of a solve's own time, lost to other programs
CPU_STEPS = 10  # of its clock, below which a CPU time says nothing
CLOCK_SECONDS = 2e-5  # what reading the clocks may add


class Timing(Enum):
    """Which solves gave the time."""

    USUAL = auto()
    REMEMBERS = auto()  # first solves, as the solver keeps work for later calls
    UNEXPLAINED = auto()  # first solves, which were slower for no cause that could be shown
    DIFFERS = auto()  # the scored solve


_MESSAGES = {
    Timing.REMEMBERS: (
        "it keeps work from one call to the next, so the time is that of a first solve"
    ),
    Timing.DIFFERS: (
        "untraced repeats give another answer, so the time is that of the scored solve"
    ),
}


@dataclass(frozen=True)
class Settings:
    repeats: int
    single: bool = False  # round the answer to single precision before it is scored
    warm: bool = True  # whether a warm-up has succeeded
    once: bool = False  # whether a second solve is unwanted even at a new size
    probe: bool = False  # look for remembered work even if the times give no hint of it
    short: float = SHORT
    traced: bool = True
    before_solves: Callable[[int], None] = lambda count: None  # is told how many are to come


@dataclass(frozen=True)
class Measured:
    result: Result
    interpreter: str | None = None
    timing: Timing = Timing.USUAL


def _agrees(problem: Problem, repeat: Solve, first: Solve, objective: float) -> bool:
    """Tell whether a repeat gave the same answer as the first solve, or the same objective."""
    with suppress(Exception):
        if repeat.answers_as(first):
            return True
    found = score(problem, repeat.answer, None).objective
    return found is not None and agree(found, objective, SAME_OBJECTIVE, problem._objective_scale)


def _timed_solves(
    trial: Trial, first: Solve, objective: float, settings: Settings, earlier: Solve | None
) -> tuple[list[Solve], Timing]:
    """Find the solves whose times count. At a new size, `earlier` went before the first."""
    if first.seconds >= settings.short or not (settings.repeats or settings.probe):
        return [first], Timing.USUAL
    count = min(settings.repeats, max(3, int(REPEAT_BUDGET / first.seconds)))
    settings.before_solves(count)
    repeats = []
    for _ in range(count):
        repeats.append(trial.solve())
        if not _agrees(trial.problem, repeats[-1], first, objective):
            return [first], Timing.DIFFERS
    timed = repeats or [first]
    usual = median(solve.seconds for solve in timed)
    if settings.probe or first.work > caches.SLOWER_FACTOR * usual + COLD_JITTER:
        settings.before_solves(2 * caches.PROBES)
        with suppress(Exception):  # on a problem that it was not asked to solve
            if earlier is not None and caches.has_stored_its_answer(trial, earlier, usual):
                return [earlier], Timing.REMEMBERS
            slower = caches.slower_first_solves(trial, first, usual)
            if slower:
                settings.before_solves(caches.COST_OF_EVIDENCE)
                kept = caches.keeps_work(trial, slower, usual)
                return slower, Timing.REMEMBERS if kept else Timing.UNEXPLAINED
    return timed, Timing.USUAL


def _time_metrics(timed: list[Solve], children_share: float) -> dict[str, Any]:
    """Summarise the timed solves: spread, solver and CPU time, and signs of disturbance.

    `children_share` is the CPU seconds of child processes in one solve.
    """
    times = sorted(solve.seconds for solve in timed)
    metrics: dict[str, Any] = {}
    if len(times) > 1:
        quarter = len(times) // 4
        metrics["repeats"] = len(times)
        metrics["time_iqr_s"] = times[-1 - quarter] - times[quarter]
    inner = [s.session.solver_time for s in timed if s.session.solver_time is not None]
    if inner:
        metrics["solver_time_s"] = median(inner)
        metrics["modelling_time_s"] = max(median(times) - median(inner), 0.0)
    cpu = median(solve.cpu for solve in timed) + children_share
    may_be_hidden = not system.COUNTS_ENDED_CHILDREN and cpu < median(times) / 2
    if median(times) < CPU_STEPS * system.CPU_STEP or may_be_hidden:
        return metrics
    metrics["cpu_time_s"] = float(f"{cpu:.4g}")
    elsewhere = median(solve.cpu_of_other_threads for solve in timed) + children_share
    if elsewhere > PARALLEL_SHARE * median(times) + JITTER:
        metrics["parallel"] = True
    # Its own threads and processes may be what it queued behind.
    work = median(solve.work for solve in timed)
    if median(times) - work - elsewhere > DISTURBED_SHARE * work + CLOCK_SECONDS:
        metrics["disturbed"] = True
    return metrics


def _claims(answer: Answer) -> dict[str, Any]:
    """Return what the solver itself reports: its iterations, and whether it converged."""
    claims: dict[str, Any] = {}
    if answer.iterations is not None:
        claims["iterations"] = int(answer.iterations)
    if answer.converged is not None:
        claims["converged"] = bool(answer.converged)
    return claims


def _trace_ends_early(trace: list[Any], scored: Result, claims: dict[str, Any]) -> bool:
    """Tell whether most of the iterations, and some progress, come after the last iterate."""
    if not trace or scored.objective is None:
        return False
    number, _, objective = trace[-1]
    is_short = claims.get("iterations", 0) > 2 * number + FEW_ITERATIONS
    return is_short and not agree(objective, scored.objective, SAME_OBJECTIVE, None)


def _may_have_compiled(first: Solve, settings: Settings) -> bool:
    """Note the sizes that a user's solver has met. Tell whether a new one needs a second solve."""
    if not WARM_UPS.note_shapes(first) or settings.once:
        return False
    if any(name in sys.modules for name in COMPILERS):
        return True
    return (
        settings.repeats > 0 or first.seconds > NOTICEABLE_SECONDS
    ) and first.seconds < REDO_BELOW_SECONDS


def _measure(trial: Trial, bound: float | None, settings: Settings) -> Measured:
    """Do the work of `measure`, but let the solver's exceptions through."""
    problem = trial.problem
    settings.before_solves(1)
    children, began = usage.children_cpu(), perf_counter()
    with one_thread():
        first = trial.solve(tracing=settings.traced, with_shapes=True).kept()
    at_new_size = first if _may_have_compiled(first, settings) else None
    cold = (first.imported or not settings.warm) and first.seconds < REDO_BELOW_SECONDS
    with one_thread():  # anew, as a library may have come or started its threads
        if first.compiled or at_new_size or (cold and settings.repeats):
            settings = replace(settings, probe=True)
            settings.before_solves(1)
            children, began = usage.children_cpu(), perf_counter()
            first = trial.solve(tracing=settings.traced).kept()
        claims = _claims(first.answer)
        scored = score(problem, first.answer, bound)
        timed, timing = [first], Timing.USUAL
        if scored.objective is not None:
            timed, timing = _timed_solves(trial, first, scored.objective, settings, at_new_size)
        if settings.single:
            scored = in_single_precision(problem, scored)
    time_s = median(solve.seconds for solve in timed)
    busy = max(usage.children_cpu() - children, 0.0) / (perf_counter() - began)  # cores, on average
    metrics = scored.metrics | _time_metrics(timed, busy * time_s) | claims
    if timing is Timing.UNEXPLAINED:
        metrics["disturbed"] = True
    if first.session.backend:
        metrics.setdefault("backend", first.session.backend)
    answer = None
    if scored.status == "ok" and scored.answer is not None:
        answer = replace(scored.answer, **claims)
    remarks = [scored.message or _MESSAGES.get(timing), *first.session.notes]
    if not is_ours(trial.choice.solver) and _trace_ends_early(first.session.trace, scored, claims):
        remarks.append("it records none of its later iterations, so its convergence curve is flat")
    message = "; ".join(filter(None, remarks))
    result = replace(
        scored,
        time_s=time_s,
        metrics=metrics,
        message=message,
        answer=answer,
        trace=np.reshape(first.session.trace, (-1, 3)) * (1, time_s / first.seconds, 1),
    )
    return Measured(result, first.session.interpreter, timing)


def _start_is_feasible(trial: Trial) -> bool:
    return if_feasible(solver_view(trial.problem), trial.start) is not None


def measure(trial: Trial, bound: float | None, settings: Settings) -> Measured:
    """Time, check and score a trial.

    The first solve is traced and scored. A solver's failure is the result's status.
    """
    try:
        return _measure(trial, bound, settings)
    except Skip as reason:
        status, message = "skipped", str(reason) or "declined without a reason"
    except NoSolution as reason:
        known = {START_IS_FEASIBLE: True} if _start_is_feasible(trial) else {}
        return Measured(Result(NO_SOLUTION, bound=bound, metrics=known, message=str(reason)))
    except Infeasible as reason:
        status, message = "infeasible", str(reason)
    except MemoryError as error:
        status, message = "memory", describe_error(error)
    except (Exception, SystemExit) as error:
        files = [trial.choice.solver.file, *trial.catalog.files]  # for an inner solver too
        if not package_data.is_built_in(trial.problem._file):
            files.append(trial.problem._file)
        status, message = "error", describe_error(error, *files)
    return Measured(Result(status, bound=bound, message=message))
