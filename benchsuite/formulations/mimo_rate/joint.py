"""Precoders and phases together, by ascents from several starts.

For the starts, each of a user's strongest modes counts as a user of `ris-rate`.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.mimo_rate.ascent import Scaled, ascend, grid_search, precoders
from benchsuite.formulations.mimo_rate.rates import (
    Rates,
    adjoint,
    in_their_span,
    side_by_side,
    strongest_modes,
)
from benchsuite.formulations.ris import starts as ris_starts
from benchsuite.formulations.ris.ascent import parts_of
from benchsuite.formulations.ris.effort import Effort, effort_for, overlap, unaligned_channel
from benchsuite.formulations.ris.grid_search import OnGrid
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.shared.restarts import Restarts
from benchsuite.model.arrays import Array, energy
from benchsuite.model.beams import at_power
from benchsuite.model.streams import complex_normal, random_phases

SCREENING_TOL = 1e-4  # ascents are compared at this tolerance; only the best is finished
NULLING_LOSS_TO_DROP = 3.0  # a nulling loss from which it may pay to drop a stream
MAX_ITERATIONS = 2000  # of one ascent
# One start is enough up to this many streams per antenna, if the users' overlap is below this.
# Two are enough up to one stream per antenna.
ONE_START_MAX_LOAD = 0.8
ONE_START_MAX_OVERLAP = 1.8
STARTS_ON_SAME_MODES = 12
REFERENCE_STARTS = 120
FEWEST_ITERATIONS = 10  # that are worth a reference answer
REFERENCE_WORK = 1e9  # multiplications: a second or two


def scaled(problem: Rates) -> Scaled:
    """Convert the problem to unit power and noise, in the form that the kernels take."""
    links = Links.of(problem, (problem.power / problem.noise) ** 0.5).for_kernels()
    return Scaled(*links, parts_of(links), problem.weights, problem.streams)


def _reduced(p: Scaled) -> Scaled:
    """Reduce a problem without a RIS to no more transmit antennas than the users have in all."""
    if p.Hr.size or len(p.Hd) >= len(p.Gt):
        return p
    return p._replace(Hd=in_their_span(p.Hd), Gt=p.Gt[: len(p.Hd)])


def _nulling_loss(L: Array) -> float:
    """Return the largest factor by which a row's gain falls if it must null the rows before it.

    L is triangular.
    """
    gains = np.abs(L) ** 2
    return float((gains.sum(axis=1) / gains.diagonal()).max())


def usual_starts(problem: Rates) -> int:
    """Return a fixed number of starts, for discrete phases and the adapter of version 0.2.0."""
    if problem.G is None:
        return 6 if problem.K * problem.streams > problem.N else 1
    if problem.K > 1 or problem._levels:
        return 12
    scattered = energy(problem.Hr) * energy(problem.G) / problem.M
    return 2 if energy(problem.Hd) > scattered else 6  # a direct link leaves few optima


def _iteration_work(problem: Rates) -> float:
    """Estimate the multiplications in one iteration of the ascent."""
    rows, streams, M = problem.K * problem.R, problem.K * problem.streams, problem.M or 0
    columns = problem.N if M else min(problem.N, rows)
    return 2 * rows * M * problem.N + 50 * M + 2 * streams**2 * columns + 3000


def _effort(problem: Rates, links: Links) -> Effort:
    """Choose how much effort to spend on starts.

    Local optima differ in the streams that they drop. A single link has no other users to protect.
    """
    K, work = problem.K, _iteration_work(problem)
    if problem._levels and problem.G is not None:  # no two annealed starts agree
        return Effort.fixed(usual_starts(problem))
    if K == 1:
        return Effort.fixed(1) if problem.G is None else effort_for(links, 1, 2, 2, work)
    overlapping = overlap(unaligned_channel(links) * len(links.Hd) ** -0.5)
    if problem.G is not None:
        return effort_for(links, overlapping, 10, 4, work)
    load = K * problem.streams / problem.N
    if load <= ONE_START_MAX_LOAD and overlapping < ONE_START_MAX_OVERLAP:
        return Effort.fixed(1)
    if load <= 1 and overlapping < ONE_START_MAX_OVERLAP:
        return Effort.fixed(2)
    return effort_for(links, overlapping, 3, 3 if load <= 1 else 4.5, work)


def _point(U: Array, phases: Array) -> Array:
    """Pack the uplink precoders U and the phases into one real vector x."""
    return np.concatenate([U.ravel().view(float), phases])


def _starts(p: Scaled, rng: np.random.Generator) -> Iterator[Array]:
    """Yield start points x without end."""
    K, D = len(p.weights), p.streams
    R, (N, M) = len(p.Hd) // K, p.Gt.shape
    Hd, Hr = p.Hd.reshape(K, R, N), p.Hr.reshape(K, R, M)
    phases: Array = rng.uniform(-np.pi, np.pi, (M,))
    evenly = np.repeat(np.eye(R, dtype=complex)[None], K, axis=0)
    if D == R:
        yield _point(evenly, phases)
    if D == R and K == 1 and M:
        yield _point(evenly, phases + np.pi)
    if D == R and K * D <= N and not M:  # all streams fit, and this is as good as a dearer start
        yield _point(complex_normal(rng, K * D * R), phases)
    H = Hd + (Hr * np.exp(1j * phases)) @ p.Gt.T
    while True:
        modes = strongest_modes(H, D)
        streams = Links((modes @ Hd).reshape(K * D, N), (modes @ Hr).reshape(K * D, M), p.Gt)
        thetas, alone = ris_starts.own_phases(streams, np.repeat(p.weights, D), rng)
        for x in islice(ris_starts.points(thetas, alone, N, rng), STARTS_ON_SAME_MODES):
            yield _point(modes * x[: K * D].reshape(K, D, 1), x[K * D :])
        H = (Hd + (Hr * random_phases(rng, M)) @ p.Gt.T) * rng.normal(size=(K, 1, N))


def _uplink_point(problem: Rates, start: Answer) -> Array:
    """Convert a downlink answer to a point x of the uplink.

    The streams' receivers become precoders, with the powers that give them their downlink SINRs.
    """
    H, W = problem.normalised(start.theta), start.W / problem.power**0.5
    K, R, D = problem.K, problem.R, problem.streams
    received = H @ side_by_side(W)
    filters = np.linalg.solve(np.eye(R) + received @ adjoint(received), H @ W)
    rotation = np.linalg.eigh(adjoint(H @ W) @ filters)[1]  # now a user's streams do not interfere
    U, beamformers = adjoint(filters @ rotation), side_by_side(W @ rotation)
    U /= np.maximum(np.linalg.norm(U, axis=2, keepdims=True), 1e-300)
    coupling = np.abs((U @ H).reshape(K * D, -1) @ beamformers) ** 2
    np.fill_diagonal(coupling, 0)
    needed = np.diag(1 + coupling.sum(axis=1)) - coupling.T
    shares = np.abs(np.linalg.solve(needed, np.sum(np.abs(beamformers) ** 2, axis=0)))
    U = U * np.sqrt(shares).reshape(K, D, 1)
    phases = np.empty(0) if problem.G is None else np.angle(start.theta)
    return _point(U if U.any() else np.tile(np.eye(D, R, dtype=complex), (K, 1, 1)), phases)


def _answer(problem: Rates, p: Scaled, x: Array) -> Answer:
    """Convert a point x of the uplink to a downlink answer at full power."""
    W = np.empty((problem.K, problem.N, problem.streams), complex)
    precoders(p, x, W)
    theta = None if problem.G is None else np.exp(1j * x[-problem.M :])
    return Answer(W=at_power(W, problem.power), theta=theta)


def refined(problem: Rates, start: Answer, rng: np.random.Generator, most_sweeps: int) -> Answer:
    """Round continuous phases to the grid, and then refine them one by one."""
    p, x = scaled(problem), _uplink_point(problem, start)
    on_grid = OnGrid.of(p, problem._levels, grid_search, partial(ascend, p, False), rng)
    return on_grid.refined(x, partial(_answer, problem, p), most_sweeps)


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
    """Maximise the rate over precoders and phases from several starts, and return the best."""
    whole = scaled(problem)
    p = _reduced(whole)
    dropping = problem.K > 1 and (p is whole or _nulling_loss(p.Hd) > NULLING_LOSS_TO_DROP)
    given = [] if warm_start is None else [_uplink_point(problem, warm_start)]
    search = Restarts(partial(_answer, problem, whole), observe, MAX_ITERATIONS, most_iterations)
    effort = _effort(problem, p.links) if starts is None else Effort.fixed(starts)
    points = effort.spend(chain(given, _starts(p, rng)), search)
    if problem._levels and problem.G is not None:
        return OnGrid.of(p, problem._levels, grid_search, partial(ascend, p, dropping), rng).best(
            search, given, points, tol
        )
    search.screen(partial(ascend, p, dropping), points, max(tol, SCREENING_TOL))
    return search.finish(partial(ascend, p, False), tol)


def reference(problem: Rates, rng: np.random.Generator) -> Answer | None:
    """Compute the reference answer, or return None if the problem is too large.

    The effort depends on the problem's size and not on the clock, so every machine does the same.
    """
    most = int(REFERENCE_WORK / _iteration_work(problem))
    if most < FEWEST_ITERATIONS:
        return None
    return joint(problem, rng, starts=REFERENCE_STARTS, tol=1e-11, most_iterations=most)
