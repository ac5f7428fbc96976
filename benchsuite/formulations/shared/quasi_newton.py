"""Preconditioned L-BFGS, for a compiled ascent that brings its own objective and preconditioner."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import part
from benchsuite.model.vectors import add, dot

MEMORY = 6
# An ascent stops once it needs this many steps, at the predicted gain, to reach the level to beat.
GIVE_UP_STEPS = 30.0


@part
def by_diagonal(p: Any, curvature: Array, v: Array) -> None:
    """Precondition v in place: divide it by `curvature`, an estimate of the Hessian's diagonal."""
    for n in range(len(v)):
        v[n] /= curvature[n]


def build_ascent(
    evaluate: Callable[..., float], precondition: Callable[..., None]
) -> Callable[..., Any]:
    """Build a compiled L-BFGS ascent from an objective and a preconditioner, both `part`s.

    `evaluate(p, x, gradient, curvature)` returns the value to maximise, and fills in both arrays.
    `precondition(p, curvature, v)` applies the inverse of that curvature to v.
    """

    def ascend(
        p: Any, x: Array, curvature: Array, tol: float, level: float, most: int, path: Array
    ) -> tuple[float, int]:
        """Ascend from x, in place. Return the value and the number of iterations.

        It ends when a step's predicted gain is below `tol` of the value, or when `level` is out
        of reach. The rows of `path`, which may have none, get x after the first iterations.
        """
        size = len(x)
        # The last steps, the decreases of the gradient along them, and the products of the two.
        steps, decreases = np.empty((MEMORY, size)), np.empty((MEMORY, size))
        products, alphas = np.empty(MEMORY), np.empty(MEMORY)
        gradient, direction = np.empty(size), np.empty(size)
        trial, trial_gradient = np.empty(size), np.empty(size)
        value = evaluate(p, x, gradient, curvature)
        stored = 0
        for iteration in range(most):
            for n in range(size):
                direction[n] = gradient[n]
            for pair in range(stored - 1, max(stored - MEMORY, 0) - 1, -1):
                i = pair % MEMORY
                alphas[i] = dot(steps[i], direction) / products[i]
                add(direction, -alphas[i], decreases[i])
            precondition(p, curvature, direction)
            for pair in range(max(stored - MEMORY, 0), stored):
                i = pair % MEMORY
                add(direction, alphas[i] - dot(decreases[i], direction) / products[i], steps[i])
            slope = dot(gradient, direction)
            if not slope > max(tol * abs(value), (level - value) / GIVE_UP_STEPS):
                return value, iteration

            length = 1.0
            while True:
                for n in range(size):
                    trial[n] = x[n] + length * direction[n]
                reached = evaluate(p, trial, trial_gradient, curvature)
                if reached >= value + 1e-4 * length * slope:
                    break
                length *= 0.3
                if length < 1e-12:
                    return value, iteration

            i = stored % MEMORY
            predicted = 0.0
            for n in range(size):
                steps[i, n] = trial[n] - x[n]
                decreases[i, n] = gradient[n] - trial_gradient[n]
                predicted += gradient[n] * steps[i, n]
                x[n], gradient[n] = trial[n], trial_gradient[n]
            products[i] = dot(steps[i], decreases[i])
            # Where the value is convex along the step, the stored pairs would mislead.
            stored = stored + 1 if products[i] > 1e-8 * predicted else 0
            value = reached
            for n in range(size if iteration < len(path) else 0):
                path[iteration, n] = x[n]
        return value, most

    ascend.__qualname__ += f".{evaluate.__module__}"  # compiled code is linked by its name
    return part(ascend)
