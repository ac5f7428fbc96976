"""The WMMSE step for D = f fᴴ, in a basis where A is tridiagonal and so needs no eigenvalues.

Reflections make F_A bidiagonal, and take f and B along. They work on arrays (2, rows, columns) of
real and imaginary parts, whose loops vectorise. Each user then has a real tridiagonal system, and
f couples the users by a term of rank 1.
"""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, kernel, part
from benchsuite.model.vectors import squared

NEGLIGIBLE = 1e-17  # a column of F_A with this share of A's trace changes A by less than rounding
LEAST_MU = 1e-8  # times the traces of A and D; below it, the rank-1 update would lose digits
MAX_ITERATIONS = 30


@inlined
def _householder(v: Array) -> tuple[float, complex]:
    """Return β and τ with (I - τ u uᴴ)ᴴ v = β e_0, as in LAPACK. v is overwritten by u."""
    size = 0.0
    for i in range(len(v)):
        size += squared(v[i])
    if size < 1e-280:
        return 0.0, 0j
    beta = -np.sqrt(size) if v[0].real >= 0 else np.sqrt(size)
    tau = (beta - v[0]) * (1 / beta)
    scale = (v[0] - beta).conjugate() * (1 / squared(v[0] - beta))
    for i in range(len(v)):
        v[i] *= scale
    v[0] = 1
    return beta, tau


@part
def _reflect(Z: Array, first: int, width: int, u: Array, tau: complex, w: Array) -> None:
    """Apply Z ← (I - τ u uᴴ) Z to the rows from `first` on, in the first `width` columns."""
    for c in range(width):
        w[0, c] = w[1, c] = 0
    for i in range(first, Z.shape[1]):
        a, b = u[i].real, u[i].imag
        for c in range(width):
            w[0, c] += a * Z[0, i, c] + b * Z[1, i, c]
            w[1, c] += a * Z[1, i, c] - b * Z[0, i, c]
    for i in range(first, Z.shape[1]):
        a, b = (tau * u[i]).real, (tau * u[i]).imag
        for c in range(width):
            Z[0, i, c] -= a * w[0, c] - b * w[1, c]
            Z[1, i, c] -= a * w[1, c] + b * w[0, c]


@inlined
def _gather_row(F: Array, row: int, width: int, v: Array, w: Array) -> float:
    """Mix the first `width` columns of F so that this row has one entry, the last. Returns it."""
    for c in range(width):
        v[c] = complex(F[0, row, width - 1 - c], -F[1, row, width - 1 - c])
    beta, tau = _householder(v[:width])
    for c in range(width):
        w[0, c], w[1, c] = v[width - 1 - c].real, v[width - 1 - c].imag
    for i in range(row + 1, F.shape[1]):
        re = im = 0.0
        for c in range(width):
            re += F[0, i, c] * w[0, c] - F[1, i, c] * w[1, c]
            im += F[0, i, c] * w[1, c] + F[1, i, c] * w[0, c]
        share = tau * complex(re, im)
        for c in range(width):
            F[0, i, c] -= share.real * w[0, c] + share.imag * w[1, c]
            F[1, i, c] -= share.imag * w[0, c] - share.real * w[1, c]
    return beta


@part
def _reduce(F: Array, Z: Array, U: Array, taus: Array, bands: Array, w: Array) -> None:
    """Reflect the rows of F and Z. U and `taus` get the reflections, `bands` F's two diagonals.

    F's columns are used up from the last. One more reflection ends f, the last column of Z.
    """
    N, columns = F.shape[1:]
    v = np.empty(columns, np.complex128)
    for j in range(len(U)):
        left = columns - j - 1
        for i in range(j, N):
            source, column = (F, left) if left >= 0 else (Z, Z.shape[2] - 1)
            U[j, i] = complex(source[0, i, column], source[1, i, column])
        beta, taus[j] = _householder(U[j, j:])
        _reflect(Z, j, Z.shape[2], U[j], taus[j].conjugate(), w)
        bands[0, j] = beta if left >= 0 else 0.0
        bands[1, j] = 0.0
        if left > 0:
            _reflect(F, j, left, U[j], taus[j].conjugate(), w)
            bands[1, j] = _gather_row(F, j, left, v, w)


@part
def _substitute(off: Array, pivots: Array, X: Array) -> None:
    """Solve each user's tridiagonal system in place. X is (n, 2, K); `pivots` are inverted."""
    n, K = pivots.shape
    for i in range(1, n):
        for plane in range(2):
            for k in range(K):
                X[i, plane, k] -= off[i - 1] * pivots[i - 1, k] * X[i - 1, plane, k]
    for i in range(n - 1, -1, -1):
        below, coupling = (i + 1, off[i]) if i + 1 < n else (i, 0.0)
        for plane in range(2):
            for k in range(K):
                X[i, plane, k] = (X[i, plane, k] - coupling * X[below, plane, k]) * pivots[i, k]


@part
def _echo(f: Array, X: Array, s: Array) -> complex:
    """Return fᴴ X s. f is complex (n,); X (n, 2, K) and s (2, K) are real and imaginary parts."""
    total = 0j
    for i in range(len(X)):
        re = im = 0.0
        for k in range(X.shape[2]):
            re += X[i, 0, k] * s[0, k] - X[i, 1, k] * s[1, k]
            im += X[i, 0, k] * s[1, k] + X[i, 1, k] * s[0, k]
        total += f[i].conjugate() * complex(re, im)
    return total


@part
def _search(
    bands: Array, f: Array, Z: Array, s: Array, nu: Array, power: float, least: float, X: Array
) -> tuple[float, int]:
    """Find the μ at which ‖W‖² = P, by Newton steps on 1/‖W(μ)‖.

    Returns μ and the number of steps, which is 0 if no such μ was found.

    X gets the first n rows of W. The others are those of B over μ + ν_k.
    """
    n, _, K = X.shape
    outside = np.zeros(K)
    total = 0.0
    for i in range(Z.shape[1]):
        for k in range(K):
            size = Z[0, i, k] ** 2 + Z[1, i, k] ** 2
            total += size
            outside[k] += size if i >= n else 0.0
    off = np.empty(n)
    for i in range(n - 1):
        off[i] = bands[1, i] * bands[0, i + 1]
    pivots, E, Y = np.empty((n, K)), np.empty((n, 2, K)), np.empty((n, 2, K))
    mu = np.sqrt(total / power)  # an upper limit, since ‖W(μ)‖ ≤ ‖B‖/μ
    for iteration in range(1, MAX_ITERATIONS):
        if not mu > least:
            break
        for i in range(n):
            above, coupling = (i - 1, off[i - 1] ** 2) if i else (0, 0.0)
            for k in range(K):
                pivots[i, k] = bands[0, i] ** 2 + bands[1, i] ** 2 + mu + nu[k]
            if i:
                for k in range(K):
                    pivots[i, k] -= coupling * pivots[above, k]
            for k in range(K):
                pivots[i, k] = 1 / pivots[i, k]
                X[i, 0, k], X[i, 1, k] = Z[0, i, k], Z[1, i, k]
                E[i, 0, k] = f[i].real * s[0, k] + f[i].imag * s[1, k]
                E[i, 1, k] = f[i].imag * s[0, k] - f[i].real * s[1, k]
        _substitute(off, pivots, X)
        _substitute(off, pivots, E)
        denominator = 1 + _echo(f, E, s).real
        echo = _echo(f, X, s) * (1 / denominator)
        for i in range(n):
            for k in range(K):
                X[i, 0, k] -= echo.real * E[i, 0, k] - echo.imag * E[i, 1, k]
                X[i, 1, k] -= echo.real * E[i, 1, k] + echo.imag * E[i, 0, k]
                Y[i, 0, k], Y[i, 1, k] = X[i, 0, k], X[i, 1, k]
        _substitute(off, pivots, Y)
        used, slope = 0.0, -squared(_echo(f, Y, s)) / denominator
        for k in range(K):
            used += outside[k] / (mu + nu[k]) ** 2
            slope += outside[k] / (mu + nu[k]) ** 3
        for i in range(n):
            for k in range(K):
                used += X[i, 0, k] ** 2 + X[i, 1, k] ** 2
                slope += X[i, 0, k] * Y[i, 0, k] + X[i, 1, k] * Y[i, 1, k]
        excess = np.sqrt(used / power) - 1
        if abs(excess) < 1e-9:
            return mu, iteration
        mu = max(mu + excess * used / slope, mu / 100)
    return mu, 0


@part
def _schedule(W: Array, g: Array, tau: float, power: float, max_users: int) -> Array:
    """Scale W to the power, and return α as `spectral` chooses it."""
    N, K = W.shape
    alpha = np.zeros(K)
    used = 0.0
    for i in range(N):
        for k in range(K):
            alpha[k] += squared(W[i, k])
            used += squared(W[i, k])
    for i in range(N):
        for k in range(K):
            W[i, k] *= np.sqrt(power / used)
    left = float(max_users)
    for k in range(K):
        alpha[k] = 1.0 if g[k] > tau else min(alpha[k] / used, 1.0)
        left -= alpha[k]
    for k in range(K):
        if g[k] == tau:
            taken = min(1 - alpha[k], max(left, 0.0))
            alpha[k] += taken
            left -= taken
    return alpha


@kernel
def solve(
    FA: Array, FD: Array, B: Array, s: Array, g: Array, tau: float, power: float, max_users: int
) -> tuple[Array, Array, float, int]:
    """Solve the step for a given τ. Return W (N, K), α (K,), μ and the number of iterations.

    That number is 0 if the power limit is slack, or nearly so. The result is then no solution.
    """
    N, K = B.shape
    sizes = np.zeros(FA.shape[1])
    Z = np.empty((2, N, K + 1))
    trace = echo_trace = 0.0
    for i in range(N):
        for c in range(len(sizes)):
            sizes[c] += squared(FA[i, c])
            trace += squared(FA[i, c])
        for k in range(K):
            Z[0, i, k], Z[1, i, k] = B[i, k].real, B[i, k].imag
        Z[0, i, K], Z[1, i, K] = FD[i, 0].real, FD[i, 0].imag
        echo_trace += K * squared(FD[i, 0])
    columns = 0
    for c in range(len(sizes)):
        columns += sizes[c] > NEGLIGIBLE * trace
    F = np.empty((2, N, columns))
    place = 0
    for c in range(len(sizes)):
        if sizes[c] > NEGLIGIBLE * trace:
            for i in range(N):
                F[0, i, place], F[1, i, place] = FA[i, c].real, FA[i, c].imag
            place += 1

    n = min(N, columns + 1)
    U, taus = np.empty((n, N), np.complex128), np.empty(n, np.complex128)
    bands, w = np.empty((2, n)), np.empty((2, max(columns, K + 1)))
    _reduce(F, Z, U, taus, bands, w)
    f, symbols, nu = np.empty(n, np.complex128), np.empty((2, K)), np.empty(K)
    for i in range(n):
        f[i] = complex(Z[0, i, K], Z[1, i, K])
    for k in range(K):
        symbols[0, k], symbols[1, k] = s[k].real, s[k].imag
        nu[k] = max(tau - g[k], 0.0) / power
    X = np.empty((n, 2, K))
    least = LEAST_MU * (trace + echo_trace) + 1e-100
    mu, iterations = _search(bands, f, Z, symbols, nu, power, least, X)

    for plane in range(2):
        for i in range(N):
            for k in range(K):
                Z[plane, i, k] = X[i, plane, k] if i < n else Z[plane, i, k] / (mu + nu[k])
    for j in range(n - 1, -1, -1):
        _reflect(Z, j, K, U[j], taus[j], w)
    W = np.empty((N, K), np.complex128)
    for i in range(N):
        for k in range(K):
            W[i, k] = complex(Z[0, i, k], Z[1, i, k])
    return W, _schedule(W, g, tau, power, max_users), mu, iterations
