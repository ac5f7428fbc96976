"""Maximising θᴴCθ over discrete phases, by turning and single moves.

Turning all continuous phases through one level rounds them in M different ways, each one move from
the last. For C = f fᴴ and the phases of f, the best of those is the optimum.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared import grid
from benchsuite.formulations.shared.outcome import Observer, Phases
from benchsuite.formulations.unit_modulus.coordinate import SCREENING_TOL, sweeps_for
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.formulations.unit_modulus.turning import rank_one_optimum, rounded_down
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.streams import random_phases
from benchsuite.model.vectors import squared

MOST_SWEEPS = 1000
# (starts, columns, values, F): C in compressed rows, or else a factor F. The rest is empty.
Form = tuple[Array, Array, Array, Array]


@part
def _coupling_sum(form: Form, sums: Array, m: int, theta: complex) -> complex:
    """Return z_m = (Cθ)_m - C_mm θ_m. `sums` holds z, or Fᴴθ if C = F Fᴴ."""
    F = form[3]
    if not len(F):
        return sums[m]
    z = 0j
    for j in range(F.shape[1]):
        z += F[m, j] * (sums[j] - F[m, j].conjugate() * theta)
    return z


@part
def _update_sums(form: Form, sums: Array, m: int, change: complex) -> None:
    """Update `sums` after θ_m has changed by `change`."""
    starts, columns, values, F = form
    if len(F):
        for j in range(F.shape[1]):
            sums[j] += F[m, j].conjugate() * change
    else:
        for entry in range(starts[m], starts[m + 1]):
            if columns[entry] != m:
                sums[columns[entry]] += values[entry].conjugate() * change


@part
def _move(form: Form, sums: Array, roots: Array, steps: Array, m: int, by: int) -> None:
    """Turn element m up by `by` levels, and update `sums`."""
    before = roots[steps[m]]
    steps[m] = (steps[m] + by) % len(roots)
    _update_sums(form, sums, m, roots[steps[m]] - before)


@kernel
def _improve(form: Form, roots: Array, steps: Array, order: Array) -> int:
    """Improve the levels `steps` (M,) in place, and return the number of sweeps.

    First the elements in `order` go up one level in turn, and the best prefix of those moves is
    kept. Then single elements move by one level while that gains.
    """
    sums = np.zeros(form[3].shape[1] if len(form[3]) else len(steps), np.complex128)
    for m in range(len(steps)):
        _update_sums(form, sums, m, roots[steps[m]])
    gain, best, kept = 0.0, 0.0, 0
    for place, m in enumerate(order):
        theta = roots[steps[m]]
        gain += ((theta * (roots[1] - 1)).conjugate() * _coupling_sum(form, sums, m, theta)).real
        _move(form, sums, roots, steps, m, 1)
        if gain > best:
            best, kept = gain, place + 1
    for m in order[kept:]:
        _move(form, sums, roots, steps, m, len(roots) - 1)
    for sweep in range(MOST_SWEEPS):
        moves = 0
        for m in range(len(steps)):
            relative = roots[steps[m]].conjugate() * _coupling_sum(form, sums, m, roots[steps[m]])
            gain = (roots[1].real - 1) * relative.real + roots[1].imag * abs(relative.imag)
            if gain > 1e-12 * np.sqrt(squared(relative)):
                _move(form, sums, roots, steps, m, 1 if relative.imag > 0 else len(roots) - 1)
                moves += 1
        if not moves:
            return sweep + 1
    return MOST_SWEEPS


def _form(problem: Quadratic) -> Form:
    """Return C, scaled to norm 1, as the kernels take it."""
    M, none, scale = problem.M, np.empty(0, np.int32), 1 / problem.norm()
    if problem.F is not None:
        return none, none, np.empty(0, complex), np.ascontiguousarray(problem.F * scale**0.5)
    if problem.sparse is not None:
        starts, columns, values = problem.sparse.indptr, problem.sparse.indices, problem.sparse.data
    else:
        starts, columns = M * np.arange(M + 1), np.tile(np.arange(M, dtype=np.int32), M)
        values = problem.C.ravel()
    return (
        starts.astype(np.int32),
        columns.astype(np.int32),
        values * scale,
        np.empty((0, 0), complex),
    )


def _improved(form: Form, levels: int, theta: Array, turning: bool) -> tuple[Array, int]:
    """Round θ, by the best common turn if `turning`, and improve it. Also return the sweeps."""
    steps, order = grid.steps_of(np.angle(theta), levels), np.empty(0, np.int64)
    if turning:
        steps, order = rounded_down(theta, levels)
    sweeps = _improve(form, grid.roots(levels), steps, order)
    return grid.roots(levels)[steps], sweeps


def improver(problem: Quadratic, levels: int) -> Callable[[Array, bool], tuple[Array, int]]:
    """Build `improve(theta, turning)`, which finds discrete phases that no single move improves."""
    return partial(_improved, _form(problem), levels)


def ascents(
    problem: Quadratic,
    theta: Array,
    rng: np.random.Generator,
    *,
    restarts: int,
    max_sweeps: int,
    observe: Observer | None = None,
) -> Phases:
    """Ascend from near θ and from random points, make each result discrete, and return the best."""
    levels = problem._levels
    if problem.F is not None and problem.F.shape[1] == 1:
        return Phases(rank_one_optimum(problem.F[:, 0], levels), 1, True)
    problem = problem.as_the_grid_sees_it()
    ascend, improve = sweeps_for(problem), improver(problem, levels)
    best, done = improve(theta, False)
    highest = problem.objective(Answer(theta=best))
    start = grid.loosened(theta, levels, rng)
    for _ in range(restarts + 1):
        done += ascend(start, SCREENING_TOL, 0, max_sweeps)[0]
        found, sweeps = improve(start, True)
        done += sweeps
        value = problem.objective(Answer(theta=found))
        if value > highest:
            best, highest = found, value
        if observe is not None:
            observe(theta=best, iterations=done)
        start = random_phases(rng, problem.M)
    return Phases(best, done, True)
