"""Closed-form beamformers and the SINR. H is (K, N) with rows h_kᴴ; W is (N, K)."""

import numpy as np

from benchsuite.model.arrays import Array, energy


def signal_and_interference(Y: Array) -> tuple[Array, Array]:
    """Return each user's signal power and interference power, from Y = H W.

    They are summed separately, because total - signal would lose digits.
    """
    received = np.abs(Y) ** 2
    signal = received.diagonal().copy()
    np.fill_diagonal(received, 0)
    return signal, received.sum(axis=1)


def at_power(W: Array, power: float) -> Array:
    """Scale W as a whole to ‖W‖² = power. Zero stays zero."""
    used = energy(W)
    return W * np.sqrt(power / used) if used > 0 else W


def with_equal_powers(W: Array, power: float) -> Array:
    """Give each nonzero column the same power, and keep its direction. W may be a stack.

    Zero-forcing gives the strongest users almost nothing, and WMMSE is very slow to make up for it.
    """
    lengths = np.linalg.norm(W, axis=-2, keepdims=True)
    return at_power(W / np.where(lengths > 0, lengths, 1), power)


def zero_forcing(H: Array, ridge: float, power: float) -> Array:
    """Return Hᴴ(H Hᴴ + ridge·I)⁻¹ at full power, or the pseudo-inverse if that is singular."""
    U, sigma, Vh = np.linalg.svd(H, full_matrices=False)
    keep = sigma > sigma[0] * max(H.shape) * np.finfo(float).eps
    gain = sigma[keep] / (sigma[keep] ** 2 + ridge)
    return at_power((Vh[keep].conj().T * gain) @ U[:, keep].conj().T, power)


def strongest(H: Array, count: int) -> Array:
    """Return the `count` users with the largest channel norm, in index order."""
    norms = np.linalg.norm(H, axis=1)
    # Rounded, so that equal channels tie by index and not by floating-point noise.
    level = np.round(norms / (norms.max() or 1.0), 12)
    return np.sort(np.argsort(-level, kind="stable")[:count])


def per_user(sinr: Array) -> dict[str, Array]:
    """Give the users' linear SINRs and their rates in bit/s/Hz, by the names that figures use."""
    return {"user_sinr": sinr, "user_rate": np.log1p(sinr) / np.log(2)}


def per_user_at(rates: Array) -> dict[str, Array]:
    """Give the users' rates in bit/s/Hz, and the SINRs at which a link reaches them."""
    return {"user_sinr": np.expm1(np.log(2) * rates), "user_rate": rates}
