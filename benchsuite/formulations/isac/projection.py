"""The nearest beamformers that meet the targets and the budgets.

Both are tight at an optimum, so no rescaling mends a small violation. Gauss-Newton steps of least
norm do. All is in the units of `Scaled`.
"""

import numpy as np

from benchsuite.formulations.isac.sensing import Scaled, by_budget
from benchsuite.model.arrays import Array

STEPS = 30
ROUNDING = 2 * np.finfo(float).eps


def _margins(p: Scaled, X: Array) -> tuple[Array, Array, Array]:
    """Each constraint's margin and its rounding error; and T, with h_kᴴ T_k half a user's slope."""
    Y = p.H @ X
    signs = -np.ones(Y.shape)
    np.fill_diagonal(signs, 1 / p.sinr)
    T = signs * Y
    users = np.sum(T * Y.conj(), axis=1).real - 1
    errors = ROUNDING * (1 + np.sum(np.abs(T) * (np.abs(p.H) @ np.abs(X)), axis=1))
    left = 1 - by_budget(np.sum(np.abs(X) ** 2, axis=1), p.budgets)
    return np.r_[users, left], np.r_[errors, np.full(p.budgets, 8 * ROUNDING)], T


def _gram(p: Scaled, X: Array, T: Array) -> Array:
    """Of half the margins' slopes. A budget's is -X on its antennas."""
    users = ((p.H.conj() @ p.H.T) * (T @ T.conj().T)).real
    mixed = -by_budget((p.H.T * (X @ T.conj().T)).real, p.budgets)
    used = by_budget(np.sum(np.abs(X) ** 2, axis=1), p.budgets)
    return np.block([[users, mixed.T], [mixed, np.diag(used)]])


def projected(p: Scaled, X: Array) -> Array | None:
    """None if the steps find no such point. One that is within rounding of it stays as it is."""
    K = len(p.H)
    is_equality = np.r_[np.zeros(K, bool), np.full(p.budgets, p.is_exact)]
    held = is_equality.copy()
    for _ in range(STEPS):
        margins, errors, T = _margins(p, X)
        broken = np.where(is_equality, np.abs(margins), -margins) > errors
        if not broken.any():
            return X
        gram = _gram(p, X, T)
        sizes = np.sqrt(gram.diagonal())
        if not (np.isfinite(sizes).all() and sizes[broken].all()):
            return None
        sizes[sizes == 0] = 1
        gram, wanted = (
            gram / np.outer(sizes, sizes),
            (errors * ~is_equality - margins) / (2 * sizes),
        )
        held |= broken
        shares = np.zeros(len(margins))
        for _ in margins:  # the step must not break a constraint that it does not hold
            shares[held] = np.linalg.lstsq(gram[np.ix_(held, held)], wanted[held], 1e-14)[0]
            passed = ~held & (gram @ shares < wanted - errors / sizes)
            if not passed.any():
                break
            held |= passed
        shares /= sizes
        shrink = np.repeat(shares[K:], len(X) // p.budgets)[:, None]
        X = X + p.H.conj().T @ (shares[:K, None] * T) - shrink * X
    return None
