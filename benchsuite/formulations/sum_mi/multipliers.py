"""Finding multipliers that make the bound of `sum-mi` tight. The bound holds for any."""

from typing import Any

import numpy as np

from benchsuite.formulations.shared import work
from benchsuite.formulations.sum_mi.bound import (
    BETA_MARGIN,
    MAX_ANTENNAS_FOR_MATRIX,
    MAX_EXACT_SIDE,
    Multipliers,
    Relaxed,
    noise_whitening,
)
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, stream

TUNING_SCHEDULES = 4  # the schedules on which β and c are tuned
CHEAP_SIDE = 512  # up to this side, a spectral norm is within the budget, whatever the other
LOGIT_RANGE = -np.log(BETA_MARGIN)


def _element_weights(problem: Design) -> Array:
    """Return d (M,) that nearly minimises ‖D^-½ F_R‖·‖D^½ G‖.

    Each entry is the ratio of that row's shares in the two norms.
    """
    F = problem.FR / (np.abs(problem.FR).max() or 1.0)
    G = problem.G / (np.abs(problem.G).max() or 1.0)
    d = np.ones(problem.M)
    if problem.kappa == 1 or not F.any() or not G.any():
        return d
    rng = stream(0, "bound")
    target_modes = F @ complex_normal(rng, F.shape[1], 4)
    channel_modes = G @ complex_normal(rng, problem.N, 4)
    for _ in range(int(np.clip(work.BUDGET / (20 * (F.size + G.size)), 2, 20))):
        target_modes = F @ (target_modes.conj().T @ (F / d[:, None])).conj().T
        channel_modes = G @ ((channel_modes.conj().T * d) @ G).conj().T
        target_modes /= np.abs(target_modes).max()
        channel_modes /= np.abs(channel_modes).max()
        d = (np.linalg.norm(target_modes, axis=1) + 1e-6) / (
            np.linalg.norm(channel_modes, axis=1) + 1e-6
        )
    return d / d.max()


def _uplink_powers(A: Array) -> Array:
    """Return q (n, k) that nearly maximises log det(I + A diag q), for A (n, k, k)."""
    eye = np.eye(A.shape[-1])
    lifted = A + 1e-9 * eye * A
    q = np.full(A.shape[:-1], 1 / len(eye))
    for _ in range(12):
        slopes = np.einsum("nii->ni", np.linalg.solve(eye + lifted * q[:, None, :], lifted)).real
        q = q * np.abs(slopes) ** 1.5 + 1e-200
        q /= q.sum(axis=1, keepdims=True)
    return q


def _beta_and_c(logit: Array, share: Array) -> tuple[Array, Array]:
    """Return β and c, from the logit of β and the share c/β."""
    beta = 1 / (1 + np.exp(-logit))
    return beta, beta * share


def _best_logit(relaxed: Relaxed, A: Array, weight: Array) -> float:
    """Return the logit of the best β under c = β, where P = I and the modes do not change."""
    modes = relaxed.modes(A, weight)
    centre, radius = 0.0, LOGIT_RANGE
    for _ in range(4):
        logits = np.clip(centre + np.linspace(-radius, radius, 13), -4 * LOGIT_RANGE, LOGIT_RANGE)
        beta = _beta_and_c(logits, np.ones(1))[0][:, None]
        values = relaxed.water_filling_bound(
            np.broadcast_to(modes, (13, *modes.shape)), weight, beta, beta
        )
        centre, radius = logits[values.max(axis=1).argmin()], radius / 6
    return centre


def _tune_beta_and_c(
    relaxed: Relaxed, users: Array, whitening: Array, logit: float
) -> tuple[Array, Array]:
    """Find the best β and c for these schedules, on finer and finer grids."""
    share = 0.7
    steps = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1)])
    for radius in (0.3, 0.2, 0.1, 0.05):
        logits = np.minimum(logit + 1.5 * radius * steps[:, 0], LOGIT_RANGE)
        shares = np.clip(share + radius * steps[:, 1], 0, 1)
        beta, c = _beta_and_c(logits, shares)
        A, weight = relaxed.blocks(relaxed.gram(beta, c), users)
        A = whitening @ A @ whitening.conj().swapaxes(1, 2)
        best = relaxed.cooperating(A, weight, beta[:, None], c[:, None]).max(axis=1).argmin()
        logit, share = logits[best], shares[best]
    return _beta_and_c(np.array([logit]), np.array([share]))


def _correlate_noise(
    relaxed: Relaxed, d: Array, beta: Array, c: Array
) -> tuple[Multipliers, Array]:
    """Choose the noise correlations Z at this β and c, for the schedules where Z matters.

    Returns the multipliers and each schedule's bound.
    """
    A, weight = relaxed.blocks(relaxed.gram(beta, c)[0], relaxed.schedules)
    uncorrelated = relaxed.cooperating(A, weight, beta, c)
    values = uncorrelated.copy()
    q = np.zeros(relaxed.schedules.shape)
    waiting = np.argsort(-uncorrelated)
    count = 2 * TUNING_SCHEDULES
    while len(waiting) and uncorrelated[waiting[0]] >= values.max():
        batch, waiting = waiting[:count], waiting[count:]
        q[batch] = _uplink_powers(A[batch])
        whitening = noise_whitening(A[batch], q[batch])
        whitened = whitening @ A[batch] @ whitening.conj().swapaxes(1, 2)
        values[batch] = np.fmin(
            uncorrelated[batch], relaxed.cooperating(whitened, weight[batch], beta, c)
        )
        count *= 4
    places = np.flatnonzero(uncorrelated > values.max())
    return Multipliers(d, float(beta[0]), float(c[0]), places, q[places], relaxed.exact), values


def search(problem: Design) -> dict[str, Any]:
    """Find multipliers that make the bound tight, and return them by name."""
    d = _element_weights(problem)
    norms = work.spectral_norm(*problem.G.shape) + work.spectral_norm(*problem.FR.shape)
    relaxed = Relaxed(problem, d, MAX_EXACT_SIDE if norms < work.BUDGET / 2 else CHEAP_SIDE)
    gram = relaxed.gram(np.zeros(1), np.zeros(1))[0]
    A, weight = relaxed.blocks(gram, relaxed.schedules)
    no_echo = relaxed.gamma == 0
    logit = -np.inf if no_echo else _best_logit(relaxed, A, weight)
    beta, c = _beta_and_c(np.array([logit]), np.ones(1))
    if not len(relaxed.schedules):
        places, q = np.empty(0), np.empty((0, relaxed.k))
        return vars(Multipliers(d, beta[0], c[0], places, q, relaxed.exact))

    found, values = _correlate_noise(relaxed, d, beta, c)
    if no_echo or problem.N > MAX_ANTENNAS_FOR_MATRIX:
        return vars(found)
    leaders = np.argsort(-values)[:TUNING_SCHEDULES]
    whitening = noise_whitening(A[leaders], _uplink_powers(A[leaders]))
    beta, c = _tune_beta_and_c(relaxed, relaxed.schedules[leaders], whitening, logit)
    tuned, tuned_values = _correlate_noise(relaxed, d, beta, c)
    return vars(tuned if tuned_values.max() < values.max() else found)
