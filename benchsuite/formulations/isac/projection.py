"""The nearest beamformers that meet the targets and the budgets.

Both are tight at an optimum, so rescaling cannot repair a small violation. Gauss-Newton steps of
least norm can. Everything is in the units of `Scaled`.
"""

import numpy as np

from benchsuite.formulations.isac.sensing import Scaled, by_budget
from benchsuite.model.arrays import Array

STEPS = 30
ROUNDING = 2 * np.finfo(float).eps


def _margins(p: Scaled, X: Array) -> tuple[Array, Array, Array]:
    """Return each constraint's margin, its rounding error, and T.

    h_kᴴ T_k is half the gradient of user k's margin. The users come before the budgets.
    """
    Y = p.H @ X
    signs = -np.ones(Y.shape)
    np.fill_diagonal(signs, 1 / p.sinr)
    T = signs * Y
    users = np.sum(T * Y.conj(), axis=1).real - 1
    errors = ROUNDING * (1 + np.sum(np.abs(T) * (np.abs(p.H) @ np.abs(X)), axis=1))
    left = 1 - by_budget(np.sum(np.abs(X) ** 2, axis=1), p.budgets)
    return np.r_[users, left], np.r_[errors, np.full(p.budgets, 8 * ROUNDING)], T


def _gram(p: Scaled, X: Array, T: Array) -> Array:
    """Return the Gram matrix of half the margins' gradients. A budget's is -X on its antennas."""
    users = ((p.H.conj() @ p.H.T) * (T @ T.conj().T)).real
    mixed = -by_budget((p.H.T * (X @ T.conj().T)).real, p.budgets)
    used = by_budget(np.sum(np.abs(X) ** 2, axis=1), p.budgets)
    return np.block([[users, mixed.T], [mixed, np.diag(used)]])


def projected(p: Scaled, X: Array) -> Array | None:
    """Project X onto the constraints, or return None if the steps find no feasible point.

    An X that is feasible up to rounding is returned as it is.
    """
    K = len(p.H)
    is_equality = np.r_[np.zeros(K, bool), np.full(p.budgets, p.is_exact)]
    active = is_equality.copy()
    for _ in range(STEPS):
        margins, errors, T = _margins(p, X)
        violated = np.where(is_equality, np.abs(margins), -margins) > errors
        if not violated.any():
            return X
        gram = _gram(p, X, T)
        sizes = np.sqrt(gram.diagonal())
        if not (np.isfinite(sizes).all() and sizes[violated].all()):
            return None
        sizes[sizes == 0] = 1
        gram, wanted = (
            gram / np.outer(sizes, sizes),
            (errors * ~is_equality - margins) / (2 * sizes),
        )
        active |= violated
        multipliers = np.zeros(len(margins))
        for _ in margins:  # the step must not violate a constraint outside the active set
            multipliers[active] = np.linalg.lstsq(
                gram[np.ix_(active, active)], wanted[active], 1e-14
            )[0]
            newly_violated = ~active & (gram @ multipliers < wanted - errors / sizes)
            if not newly_violated.any():
                break
            active |= newly_violated
        multipliers /= sizes
        shrink = np.repeat(multipliers[K:], len(X) // p.budgets)[:, None]
        X = X + p.H.conj().T @ (multipliers[:K, None] * T) - shrink * X
    return None
