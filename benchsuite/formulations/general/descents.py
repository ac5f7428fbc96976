"""L-BFGS for a batch of starts, in lock step.

`shared/quasi_newton.py` cannot serve here. It is compiled together with its objective, and calls
that for one point. A trace is Python, whose cost is shared only if all starts are evaluated at
once. So this kernel is handed each evaluation, and returns with the next trial points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel, part
from benchsuite.model.vectors import dot

PAIRS = 20
ARMIJO = 1e-4
SMALL_STEPS = 3  # a start has settled after this many steps in a row that gain next to nothing
FLOATS_PER_COORDINATE = 2 * PAIRS + 8  # for each start


class State(NamedTuple):
    """The first axis of each array is that of the starts."""

    x: Array
    merits: Array
    gradients: Array
    directions: Array
    lengths: Array  # of the next trial steps
    diagonals: Array  # the first guess of each inverse Hessian
    steps: Array  # (starts, PAIRS, coordinates)
    changes: Array  # of the gradient, in those steps
    curvatures: Array  # (starts, PAIRS): step · change
    stored: Array  # how many pairs each start has learnt
    small_steps: Array


@part
def _learn(state: State, row: int, gradient: Array, predicted: float) -> None:
    """Take a start's step, and update its pairs and its diagonal."""
    length, direction, old = state.lengths[row], state.directions[row], state.gradients[row]
    x, diagonal, slot = state.x[row], state.diagonals[row], state.stored[row] % PAIRS
    step, change = state.steps[row, slot], state.changes[row, slot]
    for i in range(len(x)):
        step[i], change[i] = length * direction[i], gradient[i] - old[i]
        x[i] += step[i]
    curvature = dot(step, change)
    if not curvature > -1e-8 * predicted:  # it is concave here: forget the pairs, and go faster
        state.stored[row] = 0
        for i in range(len(x)):
            diagonal[i] *= 3
        return
    state.curvatures[row, slot] = curvature
    state.stored[row] += 1
    # The diagonal update of Gilbert and Lemaréchal.
    change_norm = step_norm = 0.0
    for i in range(len(x)):
        change_norm += change[i] * change[i] * diagonal[i]
        step_norm += step[i] * step[i] / diagonal[i]
    for i in range(len(x)):
        kept = max(1 - step[i] * step[i] / (diagonal[i] * step_norm), 1e-3)
        diagonal[i] = curvature / (kept * change_norm / diagonal[i] + change[i] * change[i])


@part
def _choose_direction(state: State, row: int, alphas: Array) -> None:
    """Apply a start's inverse Hessian to its gradient, by the two loops of L-BFGS."""
    direction, steps, changes = state.directions[row], state.steps[row], state.changes[row]
    gradient, diagonal, stored = state.gradients[row], state.diagonals[row], state.stored[row]
    oldest = max(stored - PAIRS, 0)
    for i in range(len(direction)):
        direction[i] = -gradient[i]
    for pair in range(stored - 1, oldest - 1, -1):
        slot = pair % PAIRS
        alpha = alphas[slot] = dot(steps[slot], direction) / state.curvatures[row, slot]
        for i in range(len(direction)):
            direction[i] -= alpha * changes[slot, i]
    for i in range(len(direction)):
        direction[i] *= diagonal[i]
    for pair in range(oldest, stored):
        slot = pair % PAIRS
        alpha = alphas[slot] - dot(changes[slot], direction) / state.curvatures[row, slot]
        for i in range(len(direction)):
            direction[i] += alpha * steps[slot, i]


@kernel
def _advance(
    state: State, rows: Array, merits: Array, gradients: Array, is_first: bool, tol: float
) -> Array:
    """Accept or shorten each row's trial step, and choose the next. Mark the rows that go on."""
    going, alphas = np.ones(len(rows), np.bool_), np.empty(PAIRS)
    for place, row in enumerate(rows):
        merit, gradient, direction = merits[place], gradients[place], state.directions[row]
        if not is_first:
            predicted = state.lengths[row] * dot(state.gradients[row], direction)
            change = merit - state.merits[row]
            if not (change <= ARMIJO * predicted and np.isfinite(dot(gradient, gradient))):
                parabola = -predicted / (2 * (change - predicted))
                state.lengths[row] *= min(parabola, 0.5) if parabola > 0.1 else 0.1
                going[place] = -predicted > 1e-15
                continue
            state.small_steps[row] = state.small_steps[row] + 1 if -change < tol else 0
            _learn(state, row, gradient, predicted)
        state.merits[row] = merit
        for i in range(len(gradient)):
            state.gradients[row, i] = gradient[i]
        _choose_direction(state, row, alphas)
        state.lengths[row] = min(1.0, 1 / np.sqrt(dot(direction, direction) + 1e-300))
        descends = merit < np.inf and dot(gradient, direction) < -1e-16
        going[place] = descends and state.small_steps[row] < SMALL_STEPS
    return going


def starting_at(x: Array) -> State:
    """Begin descents from these points, (starts, coordinates). They move in place."""
    count, size = x.shape
    return State(
        x=x,
        merits=np.full(count, np.inf),
        gradients=np.zeros((count, size)),
        directions=np.zeros((count, size)),
        lengths=np.zeros(count),
        diagonals=np.ones((count, size)),
        steps=np.empty((count, PAIRS, size)),
        changes=np.empty((count, PAIRS, size)),
        curvatures=np.empty((count, PAIRS)),
        stored=np.zeros(count, np.int64),
        small_steps=np.zeros(count, np.int64),
    )


def descend(
    state: State,
    merit: Callable[[Array, Array], tuple[Array, Array]],
    rows: Array,
    evaluations: int,
    tol: float,
) -> Array:
    """Move these starts for at most so many evaluations. Mark those that have settled.

    The pairs stay from one call to the next, since a new multiplier hardly changes the Hessian.
    """
    moving, trials = rows, state.x[rows]
    state.small_steps[rows] = 0
    for number in range(evaluations):
        moving = moving[_advance(state, moving, *merit(trials, moving), number == 0, tol)]
        if not len(moving):
            break
        trials = state.x[moving] + state.lengths[moving, None] * state.directions[moving]
    return ~np.isin(rows, moving)
