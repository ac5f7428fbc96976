"""Loops on short vectors, where temporaries and BLAS calls cost more than the arithmetic."""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, part


@inlined
def squared(z: complex) -> float:
    """Return |z|²."""
    return z.real**2 + z.imag**2


@inlined
def unit(z: complex) -> complex:
    """Return z/|z|, or 1 if z is 0."""
    size = np.sqrt(squared(z))
    return z * (1 / size) if size > 0 else 1 + 0j


@inlined
def inner(a: Array, b: Array) -> complex:
    """Return aᴴb."""
    total = 0j
    for i in range(len(a)):
        total += a[i].conjugate() * b[i]
    return total


@inlined
def dot(a: Array, b: Array) -> float:
    """Return aᵀb for real vectors."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inlined
def add(y: Array, scale: complex, x: Array) -> None:
    """Add scale·x to y in place."""
    for i in range(len(y)):
        y[i] += scale * x[i]


@part
def invert(A: Array) -> None:
    """Invert A in place by Gauss-Jordan elimination.

    The pivots must be positive, as in a positive definite matrix or an M-matrix.
    """
    for j in range(len(A)):
        scale = 1 / A[j, j].real
        A[j, j] = 1
        for c in range(len(A)):
            A[j, c] *= scale
        for i in range(len(A)):
            if i != j:
                factor = A[i, j]
                A[i, j] = 0
                for c in range(len(A)):
                    A[i, c] -= factor * A[j, c]
