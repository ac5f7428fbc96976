"""`sum-mi` with discrete phases, which only the echo depends on."""

from collections.abc import Callable

import numpy as np

from benchsuite.contract.answer import Answer, with_fields
from benchsuite.formulations.shared import grid
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.formulations.sum_mi.search import Search
from benchsuite.formulations.sum_mi.us_ago import phase_problem
from benchsuite.formulations.unit_modulus.discrete import improver
from benchsuite.model.arrays import Array

ROTATIONS = 12  # common rotations of the phases that are tried before rounding
MAX_ROUNDS = 20
MAX_ELEMENTS_FOR_MOVES = 32  # up to this M, each single move gets new beamformers
MIN_GAIN = 1e-6  # a move must gain more than this share


def at_phases(problem: Design, theta: Array) -> Design:
    """Fix the phases, and return the problem of the schedule and the beamformers alone.

    The new problem has phases too, but they have no effect.
    """
    G = problem.FR.conj().T @ (theta[:, None] * problem.G)
    return problem.changed(G=G, FR=np.eye(len(G)), bits=0)


def refitted(problem: Design, point: Answer, solve: Callable[[Design, Answer], Answer]) -> Answer:
    """Fix the point's phases, and solve again for the schedule and the beamformers."""
    fixed = at_phases(problem, point.theta)
    found = solve(fixed, with_fields(point, theta=np.ones(fixed.M, complex)))
    return with_fields(point, W=found.W, alpha=found.alpha)


def _ascend(fixed: Design, start: Answer) -> Answer:
    """Run one ascent from `start`. Return `start` itself if all its beamformers are zero."""
    search = Search(fixed, np.random.default_rng(0), None)
    search.ascend_from(start)
    return search.best_answer() if search.optima else start


def _alternate(problem: Design, point: Answer) -> Answer:
    """Update the beamformers and move single phases in turn, until no phase changes."""
    for _ in range(MAX_ROUNDS):
        point = refitted(problem, point, _ascend)
        theta = improver(phase_problem(problem, point.W), problem._levels)(point.theta, False)[0]
        if np.array_equal(theta, point.theta):
            break
        point = with_fields(point, theta=theta)
    return point


def _try_single_moves(problem: Design, best: Answer) -> Answer:
    """Move each phase one level up or down, with new beamformers, and keep what gains.

    New beamformers can make up for a move that loses under the old ones.
    """
    roots = grid.roots(problem._levels)
    for _ in range(MAX_ROUNDS):
        before = best
        for m in range(problem.M):
            for rotation in dict.fromkeys([roots[1], roots[-1]]):
                theta = grid.nearest(
                    best.theta * np.where(np.arange(problem.M) == m, rotation, 1), len(roots)
                )
                moved = refitted(problem, with_fields(best, theta=theta), _ascend)
                if problem.objective(moved) > problem.objective(best) * (1 + MIN_GAIN):
                    best = moved
        if best is before:
            break
    return best


def on_grid(problem: Design, found: Answer, solve: Callable[[Design, Answer], Answer]) -> Answer:
    """Turn an answer with continuous phases into one with discrete phases.

    At the end `solve` is run at the best phases, and its answer is kept if it is better.
    """
    levels = problem._levels
    if problem.kappa == 1:
        return with_fields(found, theta=grid.nearest(found.theta, levels))
    rotations = np.exp(2j * np.pi / levels * np.arange(ROTATIONS) / ROTATIONS)
    rounded = [grid.nearest(found.theta * rotation, levels) for rotation in rotations]
    distinct = {theta.tobytes(): theta for theta in rounded}.values()
    results = [_alternate(problem, with_fields(found, theta=theta)) for theta in distinct]
    best = max(results, key=problem.objective)
    if problem.M <= MAX_ELEMENTS_FOR_MOVES:
        best = _try_single_moves(problem, best)
    return max(best, refitted(problem, best, solve), key=problem.objective)
