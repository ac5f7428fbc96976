"""The WMMSE step in the eigenvectors of A, which copes with any D and with a slack power limit.

The families of `wmmse-step` are steps of this method, so its arithmetic is part of their version.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchsuite.formulations.wmmse_step.step import Step
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel
from benchsuite.model.vectors import inner

SLACK = 1e-11  # μP stays above this share of the objective, so a singular A needs no special case
MAX_ITERATIONS = 100
Factors = tuple[Array, Array, Array]


class DualSolution(NamedTuple):
    W: Array
    alpha: Array
    mu: float
    tau: float
    iterations: int
    converged: bool


@kernel
def _span(rows: Array, late: int) -> Array:
    """Return orthonormal rows with the same span, by Gram-Schmidt twice. Overwrites `rows`.

    The rows from `late` on usually add nothing, which one matrix product shows at once.
    """
    N = rows.shape[1]
    n = 0
    noise = np.empty(len(rows))
    for row in range(len(rows)):
        noise[row] = 1e-28 * inner(rows[row], rows[row]).real
    for row in range(len(rows)):
        if row == late:
            spanned = (rows[late:] @ rows[:n].conj().T) @ rows[:n]
            for j in range(len(spanned)):
                for i in range(N):
                    rows[late + j, i] -= spanned[j, i]
        v = rows[row]
        left = inner(v, v).real
        for _ in range(2):
            if n == N or left <= noise[row]:
                break
            for j in range(n):
                share = inner(rows[j], v)
                for i in range(N):
                    v[i] -= share * rows[j, i]
            before = left
            left = inner(v, v).real
            if left > before / 4:  # little cancelled, so one pass is enough
                break
        if n < N and left > noise[row]:
            for i in range(N):
                rows[n, i] = v[i] * (1 / np.sqrt(left))
            n += 1
    return rows[:n]


@kernel
def _factor(shifts: Array, mu: float, D: Array, s: Array) -> Factors:
    """Factorise the linear system at this μ, for `_solve`.

    Returns 1/(shifts + μ), (n, K); its sums over the users, weighted by |s_k|², (n,); and L (n, n)
    with L Lᴴ = D + diag(1/sums).

    Pivots that are lost to rounding are floored.
    """
    n, K = shifts.shape
    inverse = 1 / (shifts + mu)
    sums = np.full(n, 1e-300)
    L = D.copy()
    for i in range(n):
        for k in range(K):
            sums[i] += (s[k].real ** 2 + s[k].imag ** 2) * inverse[i, k]
        for j in range(i):
            L[i, j] = (L[i, j] - inner(L[j, :j], L[i, :j])) * (1 / L[j, j].real)
        pivot = D[i, i].real * (1 + 2e-15 * n) + 1 / sums[i]
        L[i, i] = np.sqrt(max(pivot - inner(L[i, :i], L[i, :i]).real, 1e-15 * pivot))
    return inverse, sums, L


@kernel
def _solve(factors: Factors, D: Array, s: Array, B: Array) -> Array:
    """Solve (shifts_k + μ) ⊙ w_k + conj(s_k) D z = b_k with z = W s, for W (n, K).

    Solving for z first, and then making W s equal to it, stays accurate as μ goes to 0.
    """
    n, K = B.shape
    inverse, sums, L = factors
    W = np.empty_like(B)
    z = np.zeros(n, np.complex128)
    for i in range(n):
        for k in range(K):
            z[i] += s[k] * B[i, k] * (inverse[i, k] / sums[i])
        for j in range(i):
            z[i] -= L[i, j] * z[j]
        z[i] *= 1 / L[i, i].real
    for i in range(n - 1, -1, -1):
        z[i] *= 1 / L[i, i].real
        for j in range(i):
            z[j] -= L[i, j].conjugate() * z[i]
    Dz = D @ z
    for i in range(n):
        residual = z[i]
        for k in range(K):
            W[i, k] = (B[i, k] - s[k].conjugate() * Dz[i]) * inverse[i, k]
            residual -= W[i, k] * s[k]
        for k in range(K):
            W[i, k] += s[k].conjugate() * residual * (inverse[i, k] / sums[i])
    return W


@kernel
def _search(shifts: Array, D: Array, s: Array, B: Array, power: float) -> tuple[Array, float, int]:
    """Find the μ at which ‖W‖² = P, or a negligible μ if the limit is slack.

    Returns W (n, K), μ and the number of iterations.

    Newton's method on 1/‖W(μ)‖, which is concave and nearly linear (Moré and Sorensen).
    """
    b = B.ravel()
    low = excess = 0.0
    iteration = 0
    mu = np.sqrt(inner(b, b).real / power)  # an upper limit, since ‖W(μ)‖ ≤ ‖B‖/μ
    while True:
        iteration += 1
        factors = _factor(shifts, mu, D, s)
        W = _solve(factors, D, s, B)
        w = W.ravel()
        used = inner(w, w).real
        slope = inner(w, _solve(factors, D, s, W).ravel()).real
        before = excess
        excess = np.sqrt(used / power) - 1
        if low == 0:
            low = SLACK * inner(b, w).real / power
        new = max(mu + excess * used / slope, low, mu / 100)
        stalled = not abs(new - mu) > 1e-13 * mu or 0 < abs(before) <= abs(excess) < 1e-6
        if abs(excess) < 1e-11 or stalled or iteration == MAX_ITERATIONS:
            return W * (1 / max(1.0, 1 + excess)), mu, iteration
        mu = new


def _diagonalise(step: Step, tau: float) -> tuple[Array, Array, Array, Array]:
    """Find a basis U of the span of [F_A, F_D, B] in which A is diagonal.

    Returns U, the diagonals of A + ν_k as columns, and D and B in that basis.
    """
    rows = np.concatenate((step.FA.T, step.FD.T, step.B.T)).copy()
    Qh = _span(rows, len(rows) - step.K).conj()
    FA = Qh @ step.FA
    values, vectors = np.linalg.eigh(FA @ FA.conj().T)
    Uh = vectors.conj().T @ Qh
    FD = Uh @ step.FD
    shifts = np.maximum(values, 0)[:, None] + user_shifts(step, tau)
    return Uh.conj().T, shifts, FD @ FD.conj().T, Uh @ step.B


def user_shifts(step: Step, tau: float) -> Array:
    """Return ν_k = max(τ - g_k, 0)/P, which user k adds to the diagonal of A: (K,)."""
    return np.maximum(tau - step.g, 0) / step.power


def minimiser(step: Step, mu: float, tau: float) -> Callable[[Array], Array]:
    """Build the linear map from B to W(μ, τ), which minimises the Lagrangian.

    It needs μ > 0 and B ≠ 0.
    """
    U, shifts, D, _ = _diagonalise(step, tau)
    factors = _factor(shifts, mu, D, step.s)
    return lambda B: U @ _solve(factors, D, step.s, U.conj().T @ B)


def _schedule(step: Step, W: Array, tau: float) -> Array:
    """Return α (K,): 1 where g_k > τ, and the user's share of the power where g_k < τ.

    Users with g_k = τ take what is left, in index order. Any split is optimal here, but inside
    US-AGO it decides who is served. A split that depends on the beamformers would bias the
    schedule, and an interior point does not choose between the users.
    """
    shares = np.minimum((W.real**2 + W.imag**2).sum(axis=0) / step.power, 1)
    alpha = np.where(step.g > tau, 1.0, shares)
    room = (1 - alpha) * (step.g == tau)
    left = step.max_users - alpha.sum() - (room.cumsum() - room)
    return alpha + np.minimum(room, np.maximum(left, 0))


def user_multiplier(step: Step) -> float:
    """Return τ, the multiplier of Σα ≤ max_users: the max_users-th largest g_k, or 0."""
    if step.max_users > step.K:
        return 0.0
    return max(0.0, sorted(step.g.tolist())[-step.max_users])


def solve(step: Step) -> DualSolution:
    """Solve the step exactly, and return W (N, K), α (K,) and the two multipliers."""
    tau = user_multiplier(step)
    W = np.zeros_like(step.B)
    mu = 0.0
    iterations = 0
    if np.vdot(step.B, step.B).real > 0:
        U, shifts, D, B = _diagonalise(step, tau)
        W, mu, iterations = _search(shifts, D, step.s, B, step.power)
        W = U @ W
    alpha = _schedule(step, W, tau)
    return DualSolution(W, alpha, mu, tau, iterations, iterations < MAX_ITERATIONS)
