"""A primal-dual interior-point method, with Mehrotra's corrector and the HKM direction.

    minimise tr(C X) + cᵀx + yᵀD y/2   subject to   A(X) + B x + D y = b,  X ⪰ 0,  x ≥ 0

X is Hermitian and C diagonal. The dual has S = C - A*(y) ⪰ 0 and s = c - Bᵀy ≥ 0. With D, a row
may be missed at a quadratic cost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from benchsuite.formulations.isac import terms
from benchsuite.model.arrays import Array

MOST_STEPS = 80
PATIENCE = 8  # steps without progress
FIRST_GAP = 10.0  # for each dimension


class ConeProgram(NamedTuple):
    U: Array
    terms: tuple[Array, Array, Array, Array]  # each term's row, a, b and c
    B: Array
    b: Array
    C: Array
    c: Array
    D: Array | None
    first_X: Array  # the diagonal of a start of natural size
    first_x: Array
    floor: float  # a gap is a share of the objective, or of this if that is more


class Point(NamedTuple):
    """An iterate, with X = L Lᴴ."""

    L: Array
    S: Array
    y: Array
    error: float  # the greatest of the relative gap and the residuals
    steps: int


class _Step(NamedTuple):
    X: Array
    x: Array
    y: Array
    S: Array
    s: Array


def _factors(X: Array) -> tuple[Array, Array] | None:
    """Return the Cholesky factor of X and its inverse, or None if X is not positive definite."""
    L, failed = lapack.zpotrf(X, lower=1)
    return None if failed else (L, lapack.ztrtri(L, lower=1)[0])


def _step_to_boundary(inverse: Array, dX: Array, x: Array, dx: Array) -> float:
    """Return the step length along dX and dx that reaches the boundary of the cone.

    `inverse` is the inverse of the Cholesky factor of X.
    """
    least = lapack.zheev(inverse @ dX @ inverse.conj().T, compute_v=0)[0][0]
    return 1 / max(-least, -(dx / x).min(initial=0), 1e-12)


def _factored_schur(M: Array) -> Array | None:
    """Return the Cholesky factor of the Schur matrix M, or None if that fails.

    Near the optimum M is singular to working precision, so its diagonal is raised a little, in
    place.
    """
    for attempt in range(8):
        factor, failed = lapack.dpotrf(M, lower=1, clean=0)
        if not failed:
            return factor
        M.flat[:: len(M) + 1] *= 1 + 10.0 ** (attempt - 14)
    return None


class _Newton:
    """The linear system at one point."""

    def __init__(self, p: ConeProgram, at: _Step, L: Array, inverse_of_S: Array) -> None:
        self.p, self.at = p, at
        self.Uh = p.U.conj().T
        left, right = self.Uh @ L, inverse_of_S @ p.U
        self.P, self.Q = left @ left.conj().T, right.conj().T @ right
        self.S_inverse = inverse_of_S.conj().T @ inverse_of_S
        self.soft = 0 * at.y if p.D is None else p.D @ at.y
        self.primal = p.b - terms.values(*p.terms, self.P, len(p.b)) - p.B @ at.x - self.soft
        self.dual = np.diag(p.C) - self.adjoint(at.y) - at.S
        self.linear = p.c - at.y @ p.B - at.s

    def adjoint(self, y: Array) -> Array:
        """Return A*(y)."""
        return self.p.U @ terms.combination(*self.p.terms, y, len(self.Uh)) @ self.Uh

    def rows(self, X: Array, x: Array) -> Array:
        """Return A(X) + B x."""
        p = self.p
        return terms.values(*p.terms, self.Uh @ X @ p.U, len(p.b)) + p.B @ x

    def schur(self) -> Array:
        """Build the Schur matrix. Only its lower half is valid."""
        p = self.p
        M = (p.B * (self.at.x / self.at.s)) @ p.B.T
        terms.add_schur(*p.terms, self.P, self.Q, M)
        return M if p.D is None else M + p.D

    def step(self, factor: Array, T: Array | float, t: Array | float, passes: int) -> _Step:
        """Compute the Newton step towards X = T - X dS S⁻¹.

        A second pass corrects the rounding errors of the first.
        """
        p, at = self.p, self.at
        dy, dS, ds = np.zeros(len(p.b)), self.dual, self.linear
        dX = T - at.X - at.X @ dS @ self.S_inverse
        dx = t - at.x - at.x * ds / at.s
        for _ in range(passes):
            residual = self.primal - self.rows(dX, dx) - (0 if p.D is None else p.D @ dy)
            more = lapack.dpotrs(factor, residual, lower=1)[0]
            correction, linear = self.adjoint(more), more @ p.B
            dy, dS, ds = dy + more, dS - correction, ds - linear
            dX, dx = dX + at.X @ correction @ self.S_inverse, dx + at.x * linear / at.s
        return _Step(0.5 * (dX + dX.conj().T), dx, dy, dS, ds)


def _gap(X: Array, x: Array, S: Array, s: Array) -> float:
    return float(np.vdot(X, S).real + x @ s)


def points(p: ConeProgram) -> Iterator[Point]:
    """Yield the iterates, until rounding errors or the step limit stop them."""
    X, S = (np.diag(d).astype(complex) for d in (p.first_X, FIRST_GAP / p.first_X))
    at = _Step(X, p.first_x, np.zeros(len(p.b)), S, FIRST_GAP / p.first_x)
    left_to_dual = 1.0  # the share of the first dual residual that remains
    for done in range(MOST_STEPS):
        of_X, of_S = _factors(at.X), _factors(at.S)
        if of_X is None or of_S is None:
            return
        newton = _Newton(p, at, of_X[0], of_S[1])
        gap = _gap(at.X, at.x, at.S, at.s)
        value = p.C @ at.X.diagonal().real + p.c @ at.x + 0.5 * at.y @ newton.soft
        size = max(abs(value), p.floor)
        missed = max(np.abs(at.y) @ np.abs(newton.primal) / size, np.abs(newton.primal).max())
        error = max(gap / size, missed, FIRST_GAP * left_to_dual / size)
        if not np.isfinite(error):
            return
        yield Point(of_X[0], at.S, at.y, error, done)
        factor = _factored_schur(newton.schur())
        if factor is None:
            return

        d = newton.step(factor, 0.0, 0.0, 1)
        primal = min(_step_to_boundary(of_X[1], d.X, at.x, d.x), 1)
        dual = min(_step_to_boundary(of_S[1], d.S, at.s, d.s), 1)
        reached = _gap(
            at.X + primal * d.X, at.x + primal * d.x, at.S + dual * d.S, at.s + dual * d.s
        )
        progress = min(primal, dual)
        aim = max(reached / gap, 0) ** max(1, 3 * progress**2) * gap / (len(at.X) + len(at.x))
        T = aim * newton.S_inverse - d.X @ d.S @ newton.S_inverse
        d = newton.step(factor, T, (aim - d.x * d.s) / at.s, 2 if error < 1e-3 else 1)

        share = 0.9 + 0.09 * progress
        primal = min(share * _step_to_boundary(of_X[1], d.X, at.x, d.x), 1)
        dual = min(share * _step_to_boundary(of_S[1], d.S, at.s, d.s), 1)
        if p.D is not None:  # y is then part of both sides
            primal = dual = min(primal, dual)
        moves = zip(at, d, (primal, primal, dual, dual, dual), strict=True)
        at = _Step(*(now + length * change for now, change, length in moves))
        left_to_dual *= 1 - dual


def optimum(p: ConeProgram, tol: float) -> Point:
    """Return the first point with an error within `tol`, or else the best point."""
    with np.errstate(all="ignore"):
        steps = points(p)
        best = next(steps)
        for point in steps:
            if point.error < best.error:
                best = point
            if best.error <= tol or (best.error < 1e-6 and point.steps > best.steps + PATIENCE):
                break
    return best
