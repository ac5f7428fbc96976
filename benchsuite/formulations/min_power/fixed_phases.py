"""Beamformers for given phases that need no conic solver."""

import numpy as np

from benchsuite.formulations.min_power.targets import Targets, with_powers
from benchsuite.model.arrays import Array

MIN_SINGULAR_RATIO = 1e-9  # below this ratio of singular values, zero-forcing is inaccurate


def zero_forcing(H: Array, sinr: Array) -> Array | None:
    """Return zero-forcing beamformers (N, K) that reach these SINRs at unit noise.

    Returns None unless the users' channels are independent.
    """
    lengths = np.linalg.norm(H, axis=1)
    if len(H) > H.shape[1] or not lengths.all():
        return None
    U, sigma, Vh = np.linalg.svd(H / lengths[:, None], full_matrices=False)
    if sigma[-1] <= MIN_SINGULAR_RATIO * sigma[0]:
        return None
    return (Vh.conj().T / sigma) @ U.conj().T * (np.sqrt(sinr) / lengths)


def _checked_zero_forcing(H: Array, sinr: Array) -> Array | None:
    """Return zero-forcing beamformers, with powers that make up for leakage from rounding."""
    W = zero_forcing(H, sinr)
    return None if W is None else with_powers(H, W, sinr)


def best_beamformers(problem: Targets, theta: Array | None) -> Array | None:
    """Return the beamformers of least power at these phases, or None.

    If the users' channels are too nearly parallel for the exact method, zero-forcing is tried.
    """
    from benchsuite.formulations.min_power.balance import exact_beams

    H, W = problem.whitened(theta), np.empty((problem.N, problem.K), complex)
    return W if exact_beams(H, problem.sinr, W) else _checked_zero_forcing(H, problem.sinr)


def feasible_beamformers(problem: Targets, theta: Array | None) -> Array | None:
    """Return beamformers that meet the targets at these phases, or None.

    Zero-forcing comes first, since it needs nothing compiled. Otherwise they are the best ones.
    """
    W = _checked_zero_forcing(problem.whitened(theta), problem.sinr)
    return best_beamformers(problem, theta) if W is None else W
