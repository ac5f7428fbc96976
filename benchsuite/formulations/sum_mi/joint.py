"""Scheduling, beamformers and phases together: ascend on promising schedules and keep the best."""

import numpy as np

from benchsuite.contract.answer import Answer, with_fields
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.formulations.sum_mi.schedules import all_subsets
from benchsuite.formulations.sum_mi.search import Search
from benchsuite.formulations.wmmse_step.problem import WmmseStep
from benchsuite.model.arrays import Array

FINALISTS = 2
MAX_ROUNDS = 8


def wmmse_point(problem: Design, theta: Array, rounds: int = 3) -> Answer:
    """Run WMMSE steps from the strongest users.

    Where there are too many users, these steps drop other ones than an ascent does.
    """
    return wmmse_steps(problem, problem.strongest(theta), rounds)


def wmmse_steps(problem: Design, point: Answer, rounds: int) -> Answer:
    """Run WMMSE steps on the point's schedule and at its phases."""
    from benchsuite.formulations.sum_mi.us_ago import Loops
    from benchsuite.formulations.wmmse_step.dual import solve_dual

    def solve_step(step: WmmseStep, start: Answer) -> Answer:
        solution = solve_dual(step)
        return Answer(W=solution.W, alpha=solution.alpha)

    loops = Loops(
        lambda phases, start: start, solve_step, epsilon=1e-5, relative=True, max_outer=rounds
    )
    return loops.on_schedule(problem, point)


def explore(search: Search, candidates: int) -> None:
    """Ascend on the best-ranked schedules, then try restarts and moves while they gain."""
    problem = search.problem
    first = search.ranked(candidates)
    search.screen(first, random=False)
    if problem.kappa < 1:
        others = search.ranked(max(candidates // 2, 1), through_plate=True)
        search.screen([schedule for schedule in others if schedule not in first], random=False)
    # A target of several directions has local optima for each.
    patience = 1 if len(search.scaled.F) == 1 or problem.kappa == 1 else 4
    for effort in range(1, MAX_ROUNDS + 1):
        before = search.best
        if effort == 2:
            others = [
                schedule
                for schedule in search.ranked(4 * candidates)
                if schedule not in search.optima
            ]
            search.screen(others, random=True)
        search.retry(2 * effort, 1)
        search.swap(3 * effort)
        search.perturb(effort)
        patience = max(patience - 1, 2 if search.best > before * (1 + 5e-4) else 0)
        if patience == 0:
            break


def try_full_schedules(search: Search) -> None:
    """Ascend on schedules with as many users as may be served."""
    problem = search.problem
    if problem.kappa < 1:
        search.fill(2)
        search.serve_one_and_sense(1)
    # The ranking shares the power equally, which says little with more users than antennas.
    if search.largest > problem.N and not search.out_of_budget:
        search.ascend_from(wmmse_point(problem, search.best_answer().theta))


def finished(search: Search, finalists: int, tol: float) -> Answer:
    """Finish the best ascents and return the answer, with discrete phases if required."""
    problem, found = search.problem, search.finish(finalists, tol)
    if not problem._levels:
        return found
    from benchsuite.formulations.sum_mi.discrete import on_grid

    def solve(fixed: Design, start: Answer) -> Answer:
        return joint(fixed, search.rng, 6, tol, None, start)

    results = [on_grid(problem, start, solve) for start in search.leading_answers(finalists + 1)]
    return with_fields(max(results, key=problem.objective), iterations=found.iterations)


def joint(
    problem: Design,
    rng: np.random.Generator,
    candidates: int,
    tol: float,
    observe: Observer | None,
    warm_start: Answer | None = None,
) -> Answer:
    """Maximise the sum-MI over the schedule, the beamformers and the phases, by local search."""
    search = Search(problem, rng, observe)
    if warm_start is not None:
        search.ascend_from(warm_start)
    explore(search, candidates)
    try_full_schedules(search)
    return finished(search, FINALISTS, tol)


def exhaustive(
    problem: Design,
    rng: np.random.Generator,
    tol: float,
    observe: Observer | None,
    warm_start: Answer | None = None,
) -> Answer:
    """Ascend on every subset, again on the best ten, and around the best. This is no proof."""
    search = Search(problem, rng, observe)
    if warm_start is not None:
        search.ascend_from(warm_start)
    search.screen(all_subsets(problem.K, search.largest), random=False, never_give_up=True)
    search.retry(10, 5, never_give_up=True)
    if problem.kappa < 1:
        search.serve_one_and_sense(problem.K)
    search.swap(16)
    search.perturb(8)
    return finished(search, 10, tol)
