"""Showing that diag(y) - C is definite: what the dense and the sparse bound share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.sparse import is_sparse

EPS = np.finfo(float).eps


def narrowed(C: Any) -> Any:
    """Return C, dense or sparse, as a real matrix if it has no imaginary part."""
    if is_sparse(C):
        return C if np.iscomplex(C.data).any() else C.real.copy()
    return C if C.imag.any() else np.ascontiguousarray(C.real)


def definite_bound(y: Array, diagonal: Array) -> float:
    """Return the bound Σy, padded for rounding. diag(y) - C must have a Cholesky factor.

    The computed factor is exact for a matrix that is off by at most M·ε times the trace.
    """
    M = len(y)
    return float(y.sum() + EPS * M * (np.abs(y).sum() + M * np.sum(y - diagonal)))


def spectrum_ends(
    times: Callable[[Array], Array], y: Array, start: Array, steps: int
) -> tuple[float, float]:
    """Estimate the least and the largest eigenvalue of C - diag(y), by Lanczos' method.

    Both estimates lie inside the range of the true eigenvalues.

    ARPACK has no fixed number of products, and gives nothing unless it converges.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    previous, vector = np.zeros_like(start), start / np.linalg.norm(start)
    diagonal, off_diagonal = [], [0.0]
    for _ in range(steps):
        image = times(vector) - y * vector - off_diagonal[-1] * previous
        diagonal.append(np.vdot(vector, image).real)
        image -= diagonal[-1] * vector
        off_diagonal.append(float(np.linalg.norm(image)))
        if off_diagonal[-1] <= EPS * abs(diagonal[-1]):
            break
        previous, vector = vector, image / off_diagonal[-1]
    values = eigvalsh_tridiagonal(diagonal, off_diagonal[1:-1])
    return float(values[0]), float(values[-1])
