"""Simulated annealing of a population. Between stages, the best members replace the worst."""

from collections.abc import Iterator

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared import grid
from benchsuite.formulations.shared.outcome import Observer, Phases
from benchsuite.formulations.unit_modulus import discrete
from benchsuite.formulations.unit_modulus.coordinate import SCREENING_TOL, sweeps_for
from benchsuite.formulations.unit_modulus.population import MEMBERS, TABLE, kernel_for
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array

# The first and the last temperature, for each number of levels (0: continuous phases).
# They are shares of the root mean square length of a row of C.
HEAT = {0: (0.35, 0.04), 2: (0.6, 0.1), 4: (0.45, 0.08), 8: (0.3, 0.03)}
STAGES = 20
REPLACED = 4  # members, after each stage
QUENCH = 0.1  # the share of the sweeps that ascend, at the end
GRID_QUENCH = 10  # the most sweeps of ascent with discrete phases
FINALISTS = 3


def _stages(sweeps: int, levels: int) -> tuple[list[Array], list[Array]]:
    """Return the temperatures of each cooling stage, and of the last two stages, which ascend."""
    quench = int(np.clip(QUENCH * sweeps, 1, GRID_QUENCH if levels else 200))
    heat = np.linspace(*HEAT[levels], sweeps - quench)
    if not levels:  # three sweeps in four only reflect
        heat *= np.arange(sweeps - quench) % 4 == 0
    cooling = np.array_split(heat, int(np.clip(len(heat) // 8, 1, STAGES)))
    return cooling, [np.full(count, 0.0 if levels else -1.0) for count in (quench, 1)]


def _best_members(
    problem: Quadratic, levels: int, rng: np.random.Generator, sweeps: int, observe: Observer | None
) -> Iterator[Array]:
    """Anneal a random population, and return its best members (M,), the best first."""
    sweep = kernel_for(problem, levels)
    angles = 2 * np.pi * rng.random((problem.M, 1, MEMBERS), np.float32)
    if levels:
        angles = (grid.steps_of(angles, levels) * (2 * np.pi / levels)).astype(np.float32)
    X = np.concatenate([np.cos(angles), np.sin(angles)], axis=1)
    root = np.complex64(grid.roots(levels)[1] if levels else 0)
    randoms = np.empty((2, TABLE + MEMBERS), np.float32)

    def member(r: int) -> Array:
        return grid.nearest(X[:, 0, r].astype(float) + 1j * X[:, 1, r], levels)

    cooling, ascending = _stages(sweeps, levels)
    done = 0
    for stage, temperatures in enumerate([*cooling, *ascending]):
        randoms[0] = 2 * rng.random(len(randoms[0]), np.float32) - 1
        randoms[1] = rng.standard_exponential(len(randoms[1]), np.float32)
        scores = np.zeros(MEMBERS)
        sweep(X, temperatures.astype(np.float32), randoms, root, scores)
        done += len(temperatures)
        order = np.argsort(-scores, kind="stable")
        if stage < len(cooling) - 1:
            X[:, :, order[-REPLACED:]] = X[:, :, order[:REPLACED]]
        if observe is not None:
            observe(theta=member(order[0]), iterations=done)
    return map(member, order[:FINALISTS])


def _on_grid(
    problem: Quadratic,
    theta: Array,
    rng: np.random.Generator,
    sweeps: int,
    observe: Observer | None,
) -> Phases:
    """Anneal for discrete phases.

    A grid of more than 8 levels is so fine that continuous annealing serves it better.
    """
    levels, real = problem._levels, problem.as_the_grid_sees_it()
    best = discrete.ascents(problem, theta, rng, restarts=0, max_sweeps=min(sweeps, 50)).theta
    improve, is_fine = discrete.improver(real, levels), levels not in HEAT
    for member in _best_members(real, 0 if is_fine else levels, rng, sweeps, observe):
        found = improve(member, is_fine)[0]
        best = max(best, found, key=lambda one: real.objective(Answer(theta=one)))
    return Phases(best, sweeps + 1, True)


def anneal(
    problem: Quadratic,
    theta: Array,
    rng: np.random.Generator,
    *,
    sweeps: int,
    observe: Observer | None = None,
) -> Phases:
    """Anneal, then ascend from the best members and from θ (M,). Return the best result."""
    if problem._levels:
        return _on_grid(problem, theta, rng, sweeps, observe)
    finalists = [np.array(theta, complex), *_best_members(problem, 0, rng, sweeps, observe)]
    ascend, done = sweeps_for(problem), sweeps + 1
    for finalist in finalists:
        done += ascend(finalist, SCREENING_TOL / 10, 0, sweeps + 100)[0]
    best = max(finalists, key=lambda one: problem.objective(Answer(theta=one)))
    last, converged = ascend(best, 1e-11, 0, 5 * sweeps)
    return Phases(best, done + last, converged)
