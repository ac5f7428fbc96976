"""Optimise the phases by ascents from several starts, with exact beamformers at each step."""

from functools import partial
from itertools import chain, count

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.min_power.ascent import Scaled, ascend, grid_search
from benchsuite.formulations.min_power.balance import empty_uplink
from benchsuite.formulations.min_power.fixed_phases import best_beamformers
from benchsuite.formulations.min_power.targets import Targets
from benchsuite.formulations.ris.ascent import parts_of
from benchsuite.formulations.ris.effort import Effort, effort_for, overlap, unaligned_channel
from benchsuite.formulations.ris.grid_search import OnGrid
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.shared.restarts import Restarts
from benchsuite.model.arrays import Array

SCREENING_TOL = 1e-5  # ascents are compared at this tolerance; only the best is finished
MAX_ITERATIONS = 3000  # of one ascent
REFERENCE_STARTS = 200
FEWEST_ITERATIONS = 10  # if the budget allows fewer, there is no reference answer
REFERENCE_WORK = 1e9  # multiplications: a second or two


def scaled(problem: Targets) -> Scaled:
    """Return the problem's data for the compiled code, with a lower bound as the unit of power."""
    unit = np.sum(problem.sinr / np.maximum(problem.greatest_gains(), 1e-150))
    links = Links.of(problem, np.sqrt(unit)).for_kernels()
    return Scaled(links, parts_of(links), problem.sinr, empty_uplink(problem.K, problem.N))


def _answer(problem: Targets, phases: Array) -> Answer:
    """Return these phases with their best beamformers. W is None if there are none."""
    theta = np.exp(1j * phases)
    return Answer(W=best_beamformers(problem, theta), theta=theta)


def refined(problem: Targets, start: Answer, rng: np.random.Generator, most_sweeps: int) -> Answer:
    """Round the continuous phases of `start`, and then refine them one by one."""
    p, x = scaled(problem), np.angle(start.theta)
    on_grid = OnGrid.of(p, problem._levels, grid_search, partial(ascend, p), rng)
    found = on_grid.refined(x, partial(_answer, problem), most_sweeps)
    if found.W is None:
        raise problem.no_solution("no beamformers meet the targets at the rounded phases")
    return found


def _iteration_work(problem: Targets) -> float:
    """Estimate the multiplications in one iteration of the ascent."""
    K, M, N = problem.K, problem.M or 0, problem.N
    return 2 * K * M * N + 4 * K * K * (K + N) + 50 * M


def _effort(problem: Targets, links: Links) -> Effort:
    """Choose the number of starts."""
    if problem._levels:  # no two annealed starts agree
        return Effort.fixed(4)
    H = unaligned_channel(links)
    at_targets = np.sqrt(problem.sinr / np.maximum(np.vecdot(H, H).real, 1e-200))
    return effort_for(links, overlap(at_targets[:, None] * H), 2, 2.2, _iteration_work(problem))


def joint(
    problem: Targets,
    rng: np.random.Generator,
    *,
    starts: int | None,
    tol: float,
    most_iterations: int = 10**9,
    observe: Observer | None = None,
    warm_start: Answer | None = None,
) -> Answer:
    """Minimise the power from several starts. Returns the best answer, or raises `NoSolution`.

    If `starts` is None, their number depends on the channel.
    """
    if problem.G is None:
        found = Answer(W=best_beamformers(problem, None), iterations=1, converged=True)
    else:
        given = [] if warm_start is None else [np.angle(warm_start.theta)]
        drawn = (rng.uniform(-np.pi, np.pi, problem.M) for _ in count())
        p = scaled(problem)
        ascent = partial(ascend, p)
        search = Restarts(partial(_answer, problem), observe, MAX_ITERATIONS, most_iterations)
        effort = _effort(problem, p.links) if starts is None else Effort.fixed(starts)
        points = effort.spend(chain(given, drawn), search)
        if problem._levels:
            found = OnGrid.of(p, problem._levels, grid_search, ascent, rng).best(
                search, given, points, tol
            )
        else:
            search.screen(ascent, points, max(tol, SCREENING_TOL))
            found = search.finish(ascent, tol)
    if found.W is None:
        raise problem.no_solution("no beamformers were found that meet the targets")
    return found


def reference(problem: Targets, rng: np.random.Generator) -> Answer | None:
    """Find the reference answer from many starts, or return None if the problem is too large.

    The effort follows the problem's size and not the clock, so every machine does the same.
    """
    most = int(REFERENCE_WORK / _iteration_work(problem))
    if most < (FEWEST_ITERATIONS if problem.M else 1):
        return None
    return joint(problem, rng, starts=REFERENCE_STARTS, tol=1e-11, most_iterations=most)
