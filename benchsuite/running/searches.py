"""The suite's own searches, for a reference answer and for a proof. Both are off every clock."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

from benchsuite import package_data
from benchsuite.contract.answer import Answer
from benchsuite.contract.estimated import scored_view
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, NoSolution, describe_error
from benchsuite.formulations.general.solver import refusal
from benchsuite.model.streams import stream
from benchsuite.records.best_known import best_of
from benchsuite.records.scoring import (
    NO_SOLUTION,
    Result,
    beats,
    in_single_precision,
    relative_gap,
    score,
)
from benchsuite.running.trial import compiler_seconds


def has_reference(kind: type[Problem]) -> bool:
    """Tell whether a problem has its own method for a reference answer, or sets for `general`."""
    is_declared = not package_data.is_built_in(kind._file) and refusal(kind) is None
    return kind.reference is not Problem.reference or is_declared


def _reference(problem: Problem, seed: int) -> Answer | None:
    scored, rng = scored_view(problem).fresh(), stream(seed, "reference")
    if type(scored).reference is not Problem.reference or not has_reference(type(scored)):
        return scored.reference(rng)
    from benchsuite.formulations.general.reference import reference

    return reference(scored, rng)


def find_reference(
    problem: Problem, seed: int, bound: float | None, single: bool = False
) -> Result:
    """Compute and score the reference answer. A failure is a status, as for any solver."""
    try:
        answer = _reference(problem, seed)
        if answer is None:
            return Result("skipped", message="the problem has no reference method for it")
        result = score(problem, answer, bound)
        if single:
            result = in_single_precision(problem, result)
    except NoSolution as reason:
        return Result(NO_SOLUTION, message=str(reason))
    except (Exception, SystemExit) as error:
        return Result("error", message=describe_error(error, problem._file))
    return result


def is_proved(gap: float | None, tol: float) -> bool:
    return gap is not None and gap <= tol


def _why_no_start(problem: Problem) -> str:
    try:
        problem.start(stream(0, "start"))
    except NoSolution as reason:
        if str(reason):
            return f"no solution is known to start from: {reason}"
    return "no solution is known to start from"


def proof_states(
    problem: Problem, start: Answer | None, bound: float | None, tol: float, seconds: float
) -> Iterator[Result]:
    """Search for a proof, and yield the best answer and tightest bound after each step.

    Each state is valid by itself. The first is that of the start. A message on the last says why it
    falls short of `tol`.
    """
    if start is None:
        yield Result(NO_SOLUTION, bound=bound, message=_why_no_start(problem))
        return
    began = perf_counter() - compiler_seconds()
    state = score(problem, start, bound)
    if state.answer is None:
        raise InputError(f"the proof has no answer to start from: {state.message}")
    start = state.answer
    state = replace(state, time_s=0.0, metrics=state.metrics | {"nodes": 0})
    yield state
    if is_proved(state.gap, tol):
        return
    search = problem.prove(start, tol)
    if search is None:
        has = "none" if bound is None else "its ordinary one"
        yield replace(state, message=f"there is no proof method for it, so the bound is {has}")
        return
    reason = "rounding or the memory for open nodes allows no tighter bound"
    scale = problem._objective_scale
    for proof in search:
        reason = proof.message or reason
        found = score(problem, proof.answer, None)
        if found.objective is None or not beats(problem.sense, found.objective, state.objective, 0):
            found = state
        bound = best_of(-problem.sense, [bound, float(proof.bound)])
        if found.objective is not None and beats(
            problem.sense, found.objective, bound, scale=scale
        ):
            raise InputError(f"{problem._file.name}: an answer beats the bound of the proof")
        elapsed = perf_counter() - compiler_seconds() - began
        gap = relative_gap(bound, found.objective, scale)
        metrics = found.metrics | {"nodes": int(proof.nodes)}
        state = replace(found, bound=bound, gap=gap, time_s=elapsed, metrics=metrics)
        yield state
        if is_proved(state.gap, tol):
            return
        if elapsed >= seconds:
            reason = f"stopped at the time limit of {seconds:g} s"
            break
    yield replace(state, message=reason)
