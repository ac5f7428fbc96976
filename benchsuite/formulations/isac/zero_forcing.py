"""Zero-forcing at the SINR targets, with the rest of the power sent where no user receives it."""

import numpy as np

from benchsuite.errors import Skip
from benchsuite.formulations.isac.projection import projected
from benchsuite.formulations.isac.sensing import Scaled, by_budget
from benchsuite.formulations.isac.subspace import row_space
from benchsuite.formulations.min_power.fixed_phases import zero_forcing
from benchsuite.model.arrays import Array

ROUNDS = 200
ISOTROPIC = 1e-3  # the beamformers' amplitude in the directions where the desired pattern is 0


def _sensing_beamformers(p: Scaled) -> Array:
    """Return beamformers that would sense well without users: they point where the cost looks."""
    N = p.H.shape[1]
    if p.cost == "extended":
        return np.diag(np.sqrt(p.rows)).astype(complex)
    if p.cost == "parameters":
        lengths = np.linalg.norm(p.rows, axis=(1, 2), keepdims=True)
        rows = (p.rows / np.where(lengths > 0, lengths, 1)).reshape(-1, N)
    elif p.cost == "gain":
        rows = p.rows / np.sum(np.abs(p.rows) ** 2, axis=1, keepdims=True)
    else:
        rows = np.sqrt(p.weights)[:, None] * p.rows
        rows = np.vstack([rows / (np.linalg.norm(rows) or 1.0), ISOTROPIC * np.eye(N)])
    return np.asarray(np.linalg.qr(rows, mode="r")).conj().T


def _used_power(X: Array, budgets: int) -> Array:
    """Return the power that X uses of each budget."""
    return by_budget(np.sum(np.abs(X) ** 2, axis=1), budgets)


def largest_factor(p: Scaled, sinr: Array) -> float:
    """Find the factor on these SINRs at which zero-forcing uses up a budget."""
    W = zero_forcing(p.H, sinr)
    return 0.0 if W is None else 1 / _used_power(W, p.budgets).max()


def beamformers(p: Scaled) -> Array:
    """Return zero-forcing [W, V] in the units of `Scaled`. Raises `Skip` if it does not apply."""
    K, N = p.H.shape
    W = zero_forcing(p.H, p.sinr) if K else np.empty((N, 0), complex)
    if W is None:
        raise Skip("zero-forcing needs independent channels, and so no more users than antennas")
    left = 1 - _used_power(W, p.budgets)
    if left.min() < 0:
        raise Skip("zero-forcing needs more power than a budget has")

    # With several budgets, filling each and returning to the null space take turns.
    user_span, V = row_space(p.H), _sensing_beamformers(p)
    for _ in range(ROUNDS):
        before = np.linalg.norm(V)
        V = V - user_span @ (user_span.conj().T @ V)
        used = _used_power(V, p.budgets)
        if np.linalg.norm(V) <= 1e-9 * before:  # no such direction: the users get the rest
            W, V = W / np.sqrt((1 - left).max() or 1.0), 0 * V[:, :1]
            break
        room = np.divide(left, used, out=np.full(len(left), np.inf), where=used > 0)
        if p.budgets == 1 or not np.isfinite(room).all() or np.ptp(room) < 1e-9 * room.min():
            break
        V = np.repeat(np.sqrt(room), N // p.budgets)[:, None] * V
    if V.any():
        V = V - user_span @ (user_span.conj().T @ V)
        used = _used_power(V, p.budgets)
        V = V * np.sqrt((left[used > 0] / used[used > 0]).min())
    X = np.hstack([W, V])
    fits = not p.is_exact or np.abs(1 - _used_power(X, p.budgets)).max() < 1e-6
    found = projected(p, X) if fits else None
    if found is None:
        raise Skip("the users' null space cannot use up every budget")
    return found
