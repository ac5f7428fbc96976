"""Beams for given phases that need no conic solver."""

import numpy as np

from benchsuite.formulations.min_power.targets import Targets, with_powers
from benchsuite.model.arrays import Array

INDEPENDENT = 1e-9  # the least ratio of singular values at which zero-forcing has digits left


def zero_forcing(H: Array, sinr: Array) -> Array | None:
    """At unit noise. None unless the users' channels are independent."""
    lengths = np.linalg.norm(H, axis=1)
    if len(H) > H.shape[1] or not lengths.all():
        return None
    U, sigma, Vh = np.linalg.svd(H / lengths[:, None], full_matrices=False)
    if sigma[-1] <= INDEPENDENT * sigma[0]:
        return None
    return (Vh.conj().T / sigma) @ U.conj().T * (np.sqrt(sinr) / lengths)


def _checked_zero_forcing(H: Array, sinr: Array) -> Array | None:
    """With powers that make up for what rounding leaks."""
    W = zero_forcing(H, sinr)
    return None if W is None else with_powers(H, W, sinr)


def best_beams(problem: Targets, theta: Array | None) -> Array | None:
    """The exact ones. For users too nearly parallel for that, zero-forcing may still work."""
    from benchsuite.formulations.min_power.balance import exact_beams

    H, W = problem.whitened(theta), np.empty((problem.N, problem.K), complex)
    return W if exact_beams(H, problem.sinr, W) else _checked_zero_forcing(H, problem.sinr)


def some_beams(problem: Targets, theta: Array | None) -> Array | None:
    """Zero-forcing if that is possible, since it needs nothing compiled. Else the best beams."""
    W = _checked_zero_forcing(problem.whitened(theta), problem.sinr)
    return best_beams(problem, theta) if W is None else W
