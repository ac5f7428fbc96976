"""Whether a solver keeps work from one call to the next, which would flatter its repeats.

Times raise the suspicion. They do not settle it, because a busy machine slows any solve. The
evidence is that a first call runs other lines of Python than its repeats, or that a stored answer
comes back. In MATLAB, several first solves in a row must be grossly slower. Without evidence, the
time is only marked as disturbed.
"""

import gc
import sys
from types import FrameType
from typing import Any

import numpy as np

from benchsuite.contract.context import call
from benchsuite.contract.description import describe
from benchsuite.contract.estimated import kind_of, solver_view
from benchsuite.contract.problem import Problem
from benchsuite.model.sparse import is_sparse
from benchsuite.running.trial import Solve, Trial

PROBES = 5
SLOWER_FACTOR = 1.5  # a solve is slower than another from this factor on,
MARGIN_SECONDS = 1e-4  # plus these seconds
GROSSLY_SLOWER = 20  # no cold start explains this factor,
GROSS_SECONDS = 0.01  # in a solve of this length
COST_OF_EVIDENCE = 200  # in solves, since counting its lines slows Python down


def _perturbed(problem: Problem) -> Problem:
    """Perturb the data slightly, to get the same work on numbers that no solver has seen.

    A Hermitian matrix stays Hermitian.
    """
    rng = np.random.default_rng()
    changes = {}
    for name, value in problem.arguments().items():
        if is_sparse(value):
            changes[name] = value * (1 + 1e-7 * rng.random())
        elif isinstance(value, np.ndarray) and (
            value.ndim > 1 or name in describe(kind_of(problem)).layout.main
        ):
            scale = 1 + 1e-7 * rng.random(len(value))
            rows = (value.T * scale).T
            changes[name] = rows * scale if value.shape[1:] == scale.shape else rows
    try:
        return problem.changed(**changes)
    except Exception:  # its data must be exact
        return problem.changed()


def _is_grossly_slower(solve: Solve, usual: float) -> bool:
    return solve.work > max(GROSSLY_SLOWER * usual, GROSS_SECONDS) and not solve.stalled


def slower_first_solves(trial: Trial, first: Solve, usual: float) -> list[Solve]:
    """Solve on new data, and return those solves if each was slower than a repeat.

    `usual` is the time of a repeat, in seconds. If new data is not slower, the list is empty, or
    holds only `first` if that was far slower and gave the same answer.
    """
    found = []
    for _ in range(PROBES):
        probe = trial.on(_perturbed(solver_view(trial.problem)))
        fresh = probe.solve().kept()
        if fresh.work < SLOWER_FACTOR * usual + MARGIN_SECONDS:
            # It may also remember by something that is not perturbed, such as the size.
            return [first] if _is_grossly_slower(first, usual) and fresh.answers_as(first) else []
        if fresh.work < SLOWER_FACTOR * probe.solve().seconds + MARGIN_SECONDS:
            return []
        found.append(fresh)
    return found


def _lines_run(trial: Trial) -> int:
    """Count the lines of Python that one call executes."""
    count = 0

    def on_event(frame: FrameType, event: str, value: Any) -> Any:
        nonlocal count
        count += event == "line"
        return on_event

    arguments = trial.prepared()
    tracer, collecting = sys.gettrace(), gc.isenabled()
    gc.disable()  # a collection would run the finalisers of earlier calls
    sys.settrace(on_event)
    try:
        call(trial.choice, *arguments)
    finally:
        sys.settrace(tracer)
        if collecting:
            gc.enable()
    return count


def _takes_another_path_at_first(trial: Trial) -> bool:
    """Tell whether the first call on new data runs another number of lines than the next two."""
    probe = trial.on(_perturbed(solver_view(trial.problem)))
    first, second, third = (_lines_run(probe) for _ in range(3))
    return first != second == third


def _returns_a_stored_answer(trial: Trial) -> bool:
    """Tell whether the solver returns the same memory, with the same numbers, for other data."""
    before = trial.solve()
    numbers = before.kept()
    after = trial.on(_perturbed(solver_view(trial.problem))).solve()
    arrays = before.answer.arrays()
    shared = [np.shares_memory(arrays[name], now) for name, now in after.answer.arrays().items()]
    return all(shared) and after.answers_as(numbers)


def has_stored_its_answer(trial: Trial, cold: Solve, usual: float) -> bool:
    """Tell a solver that keeps an answer for each size from one that compiles for each."""
    return _is_grossly_slower(cold, usual) and _returns_a_stored_answer(trial)


def keeps_work(trial: Trial, slower: list[Solve], usual: float) -> bool:
    """Tell whether the solver caches work, by evidence that a busy machine cannot produce."""
    if slower[0].session.interpreter:  # its lines cannot be counted
        return len(slower) == PROBES and all(_is_grossly_slower(one, usual) for one in slower)
    if len(slower) < PROBES:
        return _returns_a_stored_answer(trial)
    return _takes_another_path_at_first(trial) and _takes_another_path_at_first(trial)
