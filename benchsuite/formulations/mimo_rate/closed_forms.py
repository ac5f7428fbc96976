"""Precoders that need no iteration, for a channel H (K, R, N) at unit power and noise."""

import numpy as np

from benchsuite.formulations.mimo_rate.rates import adjoint, by_user, strongest_modes
from benchsuite.model import beams
from benchsuite.model.arrays import Array
from benchsuite.model.water_filling import filled_powers


def regularised(H: Array, D: int) -> Array:
    """Return regularised zero-forcing precoders (K, N, D) for each user's D strongest modes."""
    modes = (strongest_modes(H, D) @ H).reshape(-1, H.shape[2])
    return by_user(beams.zero_forcing(modes, len(modes), 1.0), len(H))


def _rows_to_null(H: Array, weights: Array, D: int) -> tuple[Array, Array]:
    """Return the served users, and the rows of each that the other users' precoders must null.

    The rows are all of a user's antennas if the station has enough, and else its D strongest modes.
    If even those are too many, only the strongest users are served.
    """
    K, R, N = H.shape
    if K * R <= N:
        return np.flatnonzero(weights), H[weights > 0]
    modes = strongest_modes(H, D) @ H
    served = beams.strongest(np.sqrt(weights)[:, None] * modes.reshape(K, -1), N // D)
    served = served[weights[served] > 0]
    return served, modes[served]


def block_diagonal(H: Array, weights: Array, D: int) -> Array:
    """Return the precoders (K, N, D) of block diagonalisation, with water-filling.

    The method is that of Spencer, Swindlehurst and Haardt.
    """
    K, _, N = H.shape
    W, gains = np.zeros((K, N, D), complex), np.zeros((K, D))
    served, rows = _rows_to_null(H, weights, D)
    if not len(served):
        return W
    span, triangle = np.linalg.qr(adjoint(rows.reshape(-1, N)))
    rows = adjoint(triangle).reshape(*rows.shape[:2], -1)
    for place, user in enumerate(served):
        others = np.delete(rows, place, axis=0).reshape(-1, rows.shape[2])
        _, sigma, Vh = np.linalg.svd(others)
        null = adjoint(Vh[np.sum(sigma > 1e-13 * sigma.max(initial=0)) :])
        _, sigma, Vh = np.linalg.svd(rows[place] @ null, full_matrices=False)
        W[user], gains[user] = span @ (null @ adjoint(Vh[:D])), sigma[:D] ** 2
    powers = filled_powers(np.repeat(weights, D), gains.ravel())
    return W * np.sqrt(powers).reshape(K, 1, D)
