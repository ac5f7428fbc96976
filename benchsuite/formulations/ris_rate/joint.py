"""Optimise the beamformers and the phases together, by ascents from several starts."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.ris.ascent import parts_of
from benchsuite.formulations.ris.effort import Effort, effort_for, overlap, unaligned_channel
from benchsuite.formulations.ris.grid_search import OnGrid
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.ris.starts import own_phases, point, points
from benchsuite.formulations.ris_rate.ascent import Scaled, ascend, grid_search
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.shared.duality import downlink
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.shared.restarts import Restarts
from benchsuite.model.arrays import Array, energy

SCREENING_TOL = 1e-5  # ascents are compared at this tolerance; only the best is finished
MAX_ITERATIONS = 1000  # of one ascent
LONE_SHARE = 0.95  # a user is tried alone if its own rate exceeds this share of the best rate
REFERENCE_STARTS = 200
REFERENCE_WORK = 1e9  # multiplications: a second or two


def scaled(problem: Rates) -> Scaled:
    """Return the problem's data at unit power and noise, for the compiled code."""
    links = Links.of(problem, np.sqrt(problem.power / problem.noise)).for_kernels()
    return Scaled(*links, parts_of(links), problem.weights)


def _uplink_point(problem: Rates, start: Answer) -> Array:
    """Convert an answer to a point of the ascent.

    The uplink powers are those at which its beamformers, used as receivers, reach their downlink
    SINRs.
    """
    powers = np.sum(np.abs(start.W) ** 2, axis=0) / problem.power
    shares = np.ones(problem.K)
    if powers.any():
        coupling = np.abs(problem.channel(start.theta) @ start.W) ** 2 / problem.noise
        np.fill_diagonal(coupling, 0)
        needed = np.diag(1 + coupling.sum(axis=1)) - coupling.T
        shares = np.abs(np.linalg.solve(needed, powers))
    return point(np.empty(0) if problem.G is None else start.theta, shares)


def _answer(problem: Rates, x: Array) -> Answer:
    """Convert a point of the ascent to downlink beamformers and phases."""
    theta = None if problem.G is None else np.exp(1j * x[problem.K :])
    H = problem.channel(theta) * np.sqrt(problem.power / problem.noise)
    q = x[: problem.K] ** 2 / energy(x[: problem.K])
    return Answer(W=downlink(H, q, problem.power), theta=theta)


def refined(problem: Rates, start: Answer, rng: np.random.Generator, most_sweeps: int) -> Answer:
    """Round the continuous phases of `start`, and then refine them one by one."""
    p, x = scaled(problem), _uplink_point(problem, start)
    on_grid = OnGrid.of(p, problem._levels, grid_search, partial(ascend, p), rng)
    return on_grid.refined(x, partial(_answer, problem), most_sweeps)


def _iteration_work(problem: Rates) -> float:
    """Estimate the multiplications in one iteration of the ascent."""
    K, M, N = problem.K, problem.M or 0, problem.N
    return 2 * K * M * N + 4 * K * N * N + 50 * M


def _effort(problem: Rates, links: Links) -> Effort:
    """Choose the number of starts."""
    if problem._levels and problem.G is not None:  # no two annealed starts agree
        return Effort.fixed(12)
    overlapping = overlap(unaligned_channel(links) * problem.K**-0.5)
    return effort_for(links, overlapping, 6, 4.2, _iteration_work(problem))


def joint(
    problem: Rates,
    rng: np.random.Generator,
    *,
    starts: int | None,
    tol: float,
    most_iterations: int = 10**9,
    observe: Observer | None = None,
    warm_start: Answer | None = None,
) -> Answer:
    """Maximise the weighted sum rate from several starts, and return the best answer.

    If `starts` is None, their number depends on the channel.
    """
    p = scaled(problem)
    given = [] if warm_start is None else [_uplink_point(problem, warm_start)]
    search = Restarts(partial(_answer, problem), observe, MAX_ITERATIONS, most_iterations)
    links = p.links
    effort = _effort(problem, links) if starts is None else Effort.fixed(starts)
    thetas, alone = own_phases(links, p.weights, rng)

    def lone_users() -> Iterator[Array]:
        for user in np.argsort(-alone, kind="stable")[: effort.most]:
            if alone[user] > LONE_SHARE * search.value:
                yield point(thetas[user], 1.0 * (np.arange(problem.K) == user))

    usual = effort.spend(chain(given, points(thetas, alone, problem.N, rng)), search)
    if problem._levels and problem.G is not None:
        on_grid = OnGrid.of(p, problem._levels, grid_search, partial(ascend, p), rng)
        return on_grid.best(search, given, chain(usual, lone_users()), tol)
    search.screen(partial(ascend, p), chain(usual, lone_users()), max(tol, SCREENING_TOL))
    return search.finish(partial(ascend, p), tol)


def reference(problem: Rates, rng: np.random.Generator) -> Answer:
    """Find the reference answer from many starts.

    The effort follows the problem's size and not the clock, so every machine does the same.
    """
    most = int(REFERENCE_WORK / _iteration_work(problem)) + 10
    return joint(problem, rng, starts=REFERENCE_STARTS, tol=1e-11, most_iterations=most)
