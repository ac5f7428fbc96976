"""The projected power method."""

from typing import Any

import numpy as np

from benchsuite.formulations.shared.outcome import Observer, Operator, Phases, ignore
from benchsuite.model.arrays import Array, phase


def definite_shift(C: Array) -> float:
    """Return the least shift that makes C semidefinite, so that every step ascends.

    It is negative for a definite C, which lengthens the steps.
    """
    values = np.linalg.eigvalsh(C)
    return float(-values[0] + 1e-9 * np.abs(values).max())


def sparse_shift(C: Any) -> float:
    """Estimate `definite_shift` for a sparse C, by Lanczos' method."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import eigsh

    radius = float(abs(C).sum(axis=1).max())
    if radius == 0:
        return 0.0
    flipped = 2 * eye_array(C.shape[0]) - C / radius
    start = np.cos(np.arange(C.shape[0]) ** 2)
    top = eigsh(flipped, k=1, which="LA", tol=1e-3, v0=start, return_eigenvectors=False)[0]
    return float(1.003 * top - 2) * radius


def power_method(
    times: Operator,
    shift: float,
    theta: Array,
    *,
    tol: float,
    max_iterations: int,
    observe: Observer = ignore,
) -> Phases:
    """Repeat θ ← phase((C + shift·I)θ) until a step gains at most `tol` of the shifted value."""
    value = -np.inf
    for iteration in range(max_iterations):
        y = times(theta) + shift * theta
        previous = value
        value = float(np.vdot(theta, y).real)
        if value - previous <= tol * abs(value):
            return Phases(theta, iteration, True)
        theta = phase(y)
        observe(theta=theta)
    return Phases(theta, max_iterations, False)
