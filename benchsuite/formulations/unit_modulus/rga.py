"""Riemannian gradient ascent, Algorithm 1 of arXiv:2601.12281."""

import numpy as np

from benchsuite.formulations.shared.outcome import Observer, Operator, Phases, ignore
from benchsuite.model.arrays import Array


def tangent(theta: Array, z: Array) -> Array:
    """Project z on the tangent space at θ. This is also the vector transport."""
    return z - (z * theta.conj()).real * theta


def _dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b).real)


def rga(
    times: Operator,
    norm: float,
    theta: Array,
    *,
    tol: float,
    max_iterations: int,
    printed: bool = False,
    observe: Observer = ignore,
) -> Phases:
    """Maximise θᴴCθ by conjugate gradients, until ‖grad‖ ≤ tol·‖C‖.

    The directions are Polak-Ribière+, and the steps are Armijo steps. θ is (M,).

    `printed` subtracts the previous direction, as the paper prints it, where Polak-Ribière
    subtracts the previous gradient.
    """
    y = times(theta)
    value = _dot(theta, y)
    grad = tangent(theta, 2 * y)
    eta = grad
    step = 1 / norm
    for iteration in range(max_iterations):
        size = _dot(grad, grad)
        if np.sqrt(size) <= tol * norm:
            return Phases(theta, iteration, True)
        slope = _dot(grad, eta)
        if slope <= 0:
            eta, slope = grad, size
        for _ in range(40):
            trial = theta + step * eta  # no entry is shorter than 1: η is tangent
            trial /= np.abs(trial)
            y = times(trial)
            gain = _dot(trial, y) - value
            # The peak of the parabola through the value, the slope and this trial.
            peak = step / (2 * max(1 - gain / (step * slope), 0.125))
            if gain >= 0.25 * step * slope:
                break
            step = max(peak, step / 10)
        else:
            return Phases(theta, iteration, False)  # rounding hides any further gain
        theta = trial
        value += gain
        step = 1.5 * peak
        eta = tangent(theta, eta)
        previous = grad
        grad = tangent(theta, 2 * y)
        old = eta if printed else tangent(theta, previous)
        eta = grad + max(0.0, _dot(grad, grad - old) / size) * eta
        observe(theta=theta)
    return Phases(theta, max_iterations, False)
