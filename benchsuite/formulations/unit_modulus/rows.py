"""Sweeps over the unit rows of V (M, p), to raise tr(VᴴCV). V is real where C is.

Each kernel makes a batch of sweeps in place, and returns the squared residual of the last.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, kernel

BLOCK = 16  # rows of C V that one matrix product supplies
BATCH = 8  # sweeps between two checks of the progress


@inlined
def _move(V: Array, m: int, z: Array, omega: float) -> float:
    """Move row m ω times the way to z/‖z‖. Returns ‖z‖·‖z/‖z‖ - v‖²."""
    size = length = error = 0.0
    for c in range(len(z)):
        size += z[c].real ** 2 + z[c].imag ** 2
    if size == 0:
        return 0.0
    size = np.sqrt(size)
    for c in range(len(z)):
        way = z[c] * (1 / size) - V[m, c]
        V[m, c] += omega * way
        error += way.real**2 + way.imag**2
        length += V[m, c].real ** 2 + V[m, c].imag ** 2
    for c in range(len(z)):
        V[m, c] *= 1 / np.sqrt(length)
    return size * error


@kernel
def small(C: Array, V: Array, omega: float) -> float:
    """Sweep V for a dense C so small that BLAS takes longer to load than it saves."""
    M, p = V.shape
    z = np.empty(p, V.dtype)
    for _ in range(BATCH):
        error = 0.0
        for m in range(M):
            for c in range(p):
                total = -C[m, m] * V[m, c]
                for j in range(M):
                    total += C[m, j] * V[j, c]
                z[c] = total
            error += _move(V, m, z, omega)
    return error


@kernel
def dense(C: Array, V: Array, omega: float) -> float:
    """Sweep V for a dense C, with one matrix product for each block of rows."""
    M, p = V.shape
    z = np.empty(p, V.dtype)
    moved = np.empty((BLOCK, p), V.dtype)
    for _ in range(BATCH):
        error = 0.0
        for first in range(0, M, BLOCK):
            Z = C[first : first + BLOCK] @ V
            for m in range(first, first + len(Z)):
                for c in range(p):
                    z[c] = Z[m - first, c] - C[m, m] * V[m, c]
                    moved[m - first, c] = -V[m, c]
                for j in range(first, m):  # rows that have moved since the product
                    for c in range(p):
                        z[c] += C[m, j] * moved[j - first, c]
                error += _move(V, m, z, omega)
                for c in range(p):
                    moved[m - first, c] += V[m, c]
    return error


@kernel
def factored(F: Array, V: Array, omega: float) -> float:
    """Sweep V for C = F Fᴴ, keeping U = FᴴV up to date."""
    M, r = F.shape
    p = V.shape[1]
    U = np.zeros((r, p), np.complex128)
    z = np.empty(p, np.complex128)
    for m in range(M):
        for j in range(r):
            for c in range(p):
                U[j, c] += F[m, j].conjugate() * V[m, c]
    for _ in range(BATCH):
        error = 0.0
        for m in range(M):
            for c in range(p):
                z[c] = 0
            for j in range(r):
                for c in range(p):
                    U[j, c] -= F[m, j].conjugate() * V[m, c]
                    z[c] += F[m, j] * U[j, c]
            error += _move(V, m, z, omega)
            for j in range(r):
                for c in range(p):
                    U[j, c] += F[m, j].conjugate() * V[m, c]
    return error


@kernel
def sparse(starts: Array, columns: Array, values: Array, V: Array, omega: float) -> float:
    """Sweep V for a C in compressed rows."""
    M, p = V.shape
    z = np.empty(p, V.dtype)
    for _ in range(BATCH):
        error = 0.0
        for m in range(M):
            for c in range(p):
                z[c] = 0
            for entry in range(starts[m], starts[m + 1]):
                j = columns[entry]
                if j != m:
                    for c in range(p):
                        z[c] += values[entry] * V[j, c]
            error += _move(V, m, z, omega)
    return error
