"""The reference answer: ascents from draws of the relaxation, then from perturbed best points.

Annealing follows, unless the problem is so small that those starts cover it.
The effort is counted in multiplications and not in seconds, so every machine does the same.
"""

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.unit_modulus import discrete, lowrank
from benchsuite.formulations.unit_modulus.anneal import anneal
from benchsuite.formulations.unit_modulus.coordinate import SCREENING_TOL, sweeps_for
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array, phase
from benchsuite.model.streams import complex_normal, random_phases

WORK = 1e10  # for all ascents: about a second
ROW_WORK = 200  # what updating one element costs beside its products
ANNEALED_FROM = 48  # elements
FEWEST_SWEEPS = 40  # of annealing


def _sweep_work(problem: Quadratic) -> int:
    """Estimate the work of one sweep of coordinate ascent."""
    products = problem.M**2 * (1 if problem.M <= 1024 else 4)  # memory is slower than the cache
    if problem.F is not None:
        products = 8 * problem.F.size
    if problem.sparse is not None:
        products = 16 * problem.sparse.nnz
    return products + ROW_WORK * problem.M


def _annealing_sweeps(problem: Quadratic) -> int:
    """Return the number of annealing sweeps that WORK allows, at most 20·M."""
    products = 40 * problem.M**2
    if problem.F is not None:
        products = 150 * problem.F.size
    if problem.sparse is not None:
        products = 50 * problem.sparse.nnz
    return min(int(WORK / (products + ROW_WORK * problem.M)), 20 * problem.M)


def _on_grid(problem: Quadratic, rng: np.random.Generator) -> Array:
    """Find the reference answer for discrete phases."""
    sweeps = int(WORK / _sweep_work(problem))
    start = problem.nearest(random_phases(rng, problem.M))
    effort = {"restarts": min(sweeps // 1000, 200), "max_sweeps": min(sweeps // 4, 1000)}
    best = discrete.ascents(problem, start, rng, observe=None, **effort).theta
    if _annealing_sweeps(problem) >= FEWEST_SWEEPS:
        best = anneal(problem, best, rng, sweeps=max(_annealing_sweeps(problem), 200)).theta
    return best


def reference(problem: Quadratic, rng: np.random.Generator) -> Array:
    """Return the best phases (M,) that a fixed amount of work finds."""
    if problem._levels:
        return _on_grid(problem, rng)
    M = problem.M
    sweep = sweeps_for(problem)
    sweeps = int(WORK / _sweep_work(problem))
    V = lowrank.rough_factor(problem, rng, min(sweeps // 100, 200))
    best = random_phases(rng, M)
    best_value = -np.inf
    left = sweeps
    for attempt in range(4 * M):
        if attempt < 2 * M and left > 0.7 * sweeps:
            theta = phase(V @ complex_normal(rng, V.shape[1]))
        elif attempt % 2:  # a run of neighbours turns as one
            run = (np.arange(M) - rng.integers(M)) % M < M * rng.uniform(0.02, 0.5)
            theta = np.where(run, best * random_phases(rng, 1), best)
        else:
            redrawn = rng.random(M) < rng.uniform(0.1, 0.7)
            theta = np.where(redrawn, random_phases(rng, M), best)
        left -= sweep(theta, SCREENING_TOL, 0, left)[0] + 5  # scoring costs a few sweeps
        value = problem.objective(Answer(theta=theta))
        if value > best_value:
            best, best_value = theta, value
        if left <= 0:
            break
    if M >= ANNEALED_FROM and _annealing_sweeps(problem) >= FEWEST_SWEEPS:
        best = anneal(problem, best, rng, sweeps=_annealing_sweeps(problem)).theta
    sweep(best, 1e-13, 0, min(sweeps // 2, 10_000))
    return best
