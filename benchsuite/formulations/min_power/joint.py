"""The exact beams, and phases that are climbed from several starts."""

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.min_power.balance import empty_uplink
from benchsuite.formulations.min_power.climb import Scaled, climb
from benchsuite.formulations.min_power.fixed_phases import best_beams
from benchsuite.formulations.min_power.targets import Targets
from benchsuite.formulations.outcome import Observer
from benchsuite.formulations.surface_climb import links_of

SCREENING_TOL = 1e-5  # climbs are compared at this tolerance; only the best is finished
MAX_ITERATIONS = 3000  # of one climb
REFERENCE_STARTS = 200
FEWEST_ITERATIONS = 10  # that are worth a reference answer
REFERENCE_WORK = 1e9  # multiplications: a second or two
NOT_FOUND = "no beams were found that meet the targets"


def scaled(problem: Targets) -> Scaled:
    unit = np.sum(problem.sinr / np.maximum(problem.greatest_gains(), 1e-150))
    links = links_of(problem, np.sqrt(unit))
    return Scaled(links, problem.sinr, empty_uplink(problem.K, problem.N))


def joint(
    problem: Targets,
    rng: np.random.Generator,
    *,
    starts: int,
    tol: float,
    most_iterations: int = 10**9,
    observe: Observer | None = None,
    warm_start: Answer | None = None,
) -> Answer:
    """Raises `NoSolution`."""
    if problem.G is None:
        W = best_beams(problem, None)
        if W is None:
            raise problem.no_solution(NOT_FOUND)
        return Answer(W=W, iterations=1, converged=True)
    p = scaled(problem)
    best = np.empty(0)
    best_value = -np.inf
    done = 0
    for attempt in range(starts):
        phases = rng.uniform(-np.pi, np.pi, problem.M)
        if attempt == 0 and warm_start is not None:
            phases = np.angle(warm_start.theta)
        most = min(MAX_ITERATIONS, most_iterations - done)
        value, iterations = climb(p, phases, max(tol, SCREENING_TOL), best_value, most)
        done += iterations + 1
        if not len(best) or value > best_value + 1e-9:
            best, best_value = phases, value
            if observe is not None:
                theta = np.exp(1j * best)
                observe(W=best_beams(problem, theta), theta=theta, iterations=done)
        if done >= most_iterations:
            break
    most = min(MAX_ITERATIONS, most_iterations)
    _, iterations = climb(p, best, tol, -np.inf, most)
    theta = np.exp(1j * best)
    W = best_beams(problem, theta)
    if W is None:
        raise problem.no_solution(NOT_FOUND)
    return Answer(W=W, theta=theta, iterations=done + iterations, converged=iterations < most)


def reference(problem: Targets, rng: np.random.Generator) -> Answer | None:
    """The effort follows the problem's size and not the clock, so every machine does the same."""
    K, M, N = problem.K, problem.M or 0, problem.N
    iteration = 2 * K * M * N + 4 * K * K * (K + N) + 50 * M
    most = int(REFERENCE_WORK / iteration)
    if most < (FEWEST_ITERATIONS if M else 1):
        return None
    return joint(problem, rng, starts=REFERENCE_STARTS, tol=1e-11, most_iterations=most)
