"""The rate in the uplink, at unit power and noise, and the downlink precoders that reach it.

User k sends D streams through the rows of U_k (D, R), of total power 1. With X the stack of the
U_k H_k, the rate is -Σ ω_k log det E_kk for E = (I + X Xᴴ)⁻¹, and Z = E X holds the receivers.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import part
from benchsuite.model.vectors import add, inner, invert

TINY_RATE = 1e-8  # a rate below this has more digits as a trace than as a determinant
BLOCK = 8
BLOCK_SNR = 1e6  # above it, the inverse of a block may have too few digits


@part
def _adjoint(A: Array) -> Array:
    result = np.empty((A.shape[1], len(A)), np.complex128)
    for i in range(len(A)):
        for j in range(A.shape[1]):
            result[j, i] = A[i, j].conjugate()
    return result


@part
def _invert_by_blocks(A: Array) -> None:
    """Invert A in place by block Gauss-Jordan elimination, which is mostly matrix products."""
    size = len(A)
    for first in range(0, size, BLOCK):
        width = min(BLOCK, size - first)
        pivot = np.empty((width, width), np.complex128)
        rows, columns = np.empty((width, size), A.dtype), np.empty((size, width), A.dtype)
        for j in range(width):
            for i in range(width):
                pivot[i, j] = A[first + i, first + j]
            for i in range(size):
                columns[i, j] = A[i, first + j]
                A[i, first + j] = i == first + j
        for j in range(width):
            for i in range(size):
                rows[j, i] = A[first + j, i]
        invert(pivot)
        rows = np.dot(pivot, rows)
        change = np.dot(columns, rows)
        for i in range(size):
            for j in range(size):
                A[i, j] -= change[i, j]
        for j in range(width):
            for i in range(size):
                A[first + j, i] = rows[j, i]


@part
def filters(X: Array) -> tuple[Array, Array]:
    """Return E = (I + X Xᴴ)⁻¹ and Z = E X, by inverting the smaller of two Gram matrices."""
    Xh, few_streams = _adjoint(X), len(X) <= X.shape[1]
    A = np.dot(X, Xh) if few_streams else np.dot(Xh, X)
    largest = 0.0
    for i in range(len(A)):
        A[i, i] = 1 + A[i, i].real * (1 + 1e-14)  # identical users leave it definite at any SNR
        largest = max(largest, A[i, i].real)
    if len(A) > 2 * BLOCK and largest < BLOCK_SNR:
        _invert_by_blocks(A)
    else:
        invert(A)
    if few_streams:
        return A, np.dot(A, X)
    Z = np.dot(X, A)
    E = np.dot(Z, Xh)
    for i in range(len(E)):
        for j in range(len(E)):
            E[i, j] = (i == j) - E[i, j]
    return E, Z


@part
def errors_of(E: Array, Z: Array, first: int, errors: Array) -> None:
    """Fill `errors` (D, D) with E_kk for the streams from `first` on.

    It is computed as sums of squares, in which nothing cancels.
    """
    for i in range(len(errors)):
        for j in range(len(errors)):
            errors[i, j] = inner(E[first + j], E[first + i]) + inner(Z[first + j], Z[first + i])


@part
def _eliminate(errors: Array, rows: Array) -> None:
    """Factor errors = L·diag(d)·Lᴴ in place: `rows` becomes L⁻¹·rows, and `errors` diag(d)·Lᴴ."""
    for j in range(len(errors)):
        for i in range(j + 1, len(errors)):
            factor = errors[i, j] * (-1 / errors[j, j].real)
            add(errors[i], factor, errors[j])
            add(rows[i], factor, rows[j])


@part
def rate(X: Array, weights: Array, D: int) -> tuple[float, Array]:
    """Return the rate in nats, and half its gradient in X, which is E·diag(ω_k E_kk⁻¹)·Z."""
    E, Z = filters(X)
    errors, weighted = np.empty((D, D), np.complex128), Z.copy()
    value = 0.0
    for k in range(len(weights)):
        own = weighted[k * D : (k + 1) * D]
        errors_of(E, Z, k * D, errors)
        _eliminate(errors, own)
        nats = gain = 0.0
        for i in range(D - 1, -1, -1):
            nats -= np.log(errors[i, i].real)
            gain += inner(X[k * D + i], Z[k * D + i]).real
            for n in range(own.shape[1]):
                own[i, n] *= weights[k]
            for j in range(i + 1, D):
                add(own[i], -errors[i, j], own[j])
            scale = 1 / errors[i, i].real
            for n in range(own.shape[1]):
                own[i, n] *= scale
        value += weights[k] * (gain if gain < TINY_RATE else nats)
    return value, np.dot(E, weighted)


@part
def downlink(X: Array, weights: Array, W: Array) -> None:
    """Fill in W (K, N, D) with W_k W_kᴴ = ω_k Z_kᴴ E_kk⁻¹ Z_k.

    At full power it has the uplink's weighted errors, and so at least its rate.
    """
    K, N, D = W.shape
    E, Z = filters(X)
    errors = np.empty((D, D), np.complex128)
    for k in range(K):
        errors_of(E, Z, k * D, errors)
        own = Z[k * D : (k + 1) * D]
        _eliminate(errors, own)
        for i in range(D):
            scale = np.sqrt(weights[k] / errors[i, i].real)
            for n in range(N):
                W[k, n, i] = own[i, n].conjugate() * scale
