"""The certified bound of `unit-modulus`. It holds however its multipliers were found."""

import numpy as np

from benchsuite.formulations.unit_modulus.definite import EPS, definite_bound, narrowed
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array


def factor_bound(F: Array, y: Array) -> float:
    """Return an upper bound on ‖Fᴴθ‖², from F Fᴴ ⪯ λ·diag(y). F is (M, r) and y is (M,)."""
    used = F.any(axis=1)
    if (y[used] <= 0).any():
        return np.inf
    scaled = F[used] / np.sqrt(y[used])[:, None]
    if 0 < len(scaled) < F.shape[1]:
        scaled = scaled.conj().T
    top = np.linalg.eigvalsh(scaled.conj().T @ scaled)[-1]
    return float(y[used].sum() * top * (1 + 4 * EPS * np.sqrt(len(F))))


def _magnitude_bound(problem: Quadratic) -> float:
    """Return the bound that needs no multipliers: every term at its greatest."""
    if problem.F is not None:
        return float(np.linalg.norm(problem.F, axis=1).sum() ** 2 * (1 + EPS * problem.F.size))
    C = problem.C if problem.sparse is None else problem.sparse
    diagonal = C.diagonal().real
    return definite_bound(diagonal + abs(C).sum(axis=1) - np.abs(diagonal), diagonal)


def _cholesky_bound(problem: Quadratic, y: Array) -> float:
    """Bound θᴴCθ for a dense C by a Cholesky factorisation of diag(y) - C.

    That takes a tenth of the work of the eigenvalues.
    """
    from scipy.linalg import LinAlgError, cholesky

    S = -narrowed(problem.C)
    S.flat[:: problem.M + 1] += y
    try:
        cholesky(S.T, overwrite_a=True, check_finite=False)
    except LinAlgError:
        return _magnitude_bound(problem)
    return min(definite_bound(y, problem.C.diagonal().real), _magnitude_bound(problem))


def dual_bound(problem: Quadratic, y: Array) -> float:
    """Return an upper bound on θᴴCθ for any real multipliers y (M,).

    The bound uses the largest eigenvalue of C - diag(y), and is padded by its rounding error.
    If that eigenvalue is past the budget, y is empty, or has an estimate of it as one more entry.
    """
    if not len(y):
        return _magnitude_bound(problem)
    if len(y) == problem.M + 1:
        return _cholesky_bound(problem, y[:-1] + y[-1])
    if problem.F is not None:
        return factor_bound(problem.F, y)
    if problem.sparse is not None:
        from benchsuite.formulations.unit_modulus.sparse_bound import Certifier

        return Certifier(problem.sparse).bound(y)
    rounding = 4 * EPS * np.sqrt(problem.M)
    values = np.linalg.eigvalsh(narrowed(problem.C) - np.diag(y))
    top = values[-1] + rounding * np.abs(values).max()
    return float(y.sum() + rounding * np.abs(y).sum() + problem.M * max(0.0, top))
