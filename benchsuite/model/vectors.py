"""Loops on short vectors, where temporaries and BLAS calls cost more than the arithmetic."""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, part


@inlined
def squared(z: complex) -> float:
    return z.real**2 + z.imag**2


@inlined
def unit(z: complex) -> complex:
    """z/|z|, and 1 for 0."""
    size = np.sqrt(squared(z))
    return z * (1 / size) if size > 0 else 1 + 0j


@inlined
def inner(a: Array, b: Array) -> complex:
    """aᴴb."""
    total = 0j
    for i in range(len(a)):
        total += a[i].conjugate() * b[i]
    return total


@inlined
def dot(a: Array, b: Array) -> float:
    """For real vectors."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inlined
def add(y: Array, scale: complex, x: Array) -> None:
    """y += scale·x."""
    for i in range(len(y)):
        y[i] += scale * x[i]


@part
def invert(A: Array) -> None:
    """In place, by Gauss-Jordan elimination, for positive pivots: a definite or an M-matrix."""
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
