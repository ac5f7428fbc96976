"""The compiled loops over a semidefinite program's terms.

A row of the program is a sum of terms Re(c·u_aᴴ X u_b), so its value, its adjoint and the Schur
matrix all come from entries of UᴴX U and UᴴS⁻¹U.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel


@kernel
def values(row: Array, a: Array, b: Array, c: Array, P: Array, count: int) -> Array:
    """Return the rows' values at the Hermitian part of X, for P = UᴴX U."""
    found = np.zeros(count)
    for t in range(len(row)):
        found[row[t]] += 0.5 * (c[t] * (P[a[t], b[t]] + P[b[t], a[t]].conjugate())).real
    return found


@kernel
def combination(row: Array, a: Array, b: Array, c: Array, y: Array, size: int) -> Array:
    """Return Y such that U Y Uᴴ is the sum of the rows' matrices with the weights y."""
    Y = np.zeros((size, size), np.complex128)
    for t in range(len(row)):
        half = 0.5 * y[row[t]] * c[t]
        Y[b[t], a[t]] += half
        Y[a[t], b[t]] += half.conjugate()
    return Y


@kernel
def add_schur(row: Array, a: Array, b: Array, c: Array, P: Array, Q: Array, M: Array) -> None:
    """Add Re tr(A_i X A_j S⁻¹) to the lower half of M, for Q = UᴴS⁻¹U. The terms go row by row."""
    size = len(P)
    factors = np.empty((4, size), np.complex128)
    for s in range(len(row)):
        for n in range(size):
            factors[0, n], factors[1, n] = c[s] * P[a[s], n], Q[b[s], n].conjugate()
            factors[2, n], factors[3, n] = c[s].conjugate() * P[b[s], n], Q[a[s], n].conjugate()
        for t in range(len(row)):
            if row[t] > row[s]:
                break
            i, j = a[t], b[t]
            straight = factors[0, j] * factors[1, i] + factors[2, j] * factors[3, i]
            crossed = factors[0, i] * factors[1, j] + factors[2, i] * factors[3, j]
            M[row[s], row[t]] += 0.25 * (c[t] * straight + c[t].conjugate() * crossed).real
