"""Finding multipliers that make the bound of `sum-mi` tight. Its truth does not rest on them."""

from typing import Any

import numpy as np

from benchsuite.formulations.shared import work
from benchsuite.formulations.sum_mi.bound import (
    LEAST_PRICE,
    MOST_DIRECTIONS,
    MOST_EXACT,
    Multipliers,
    Relaxed,
    noise_whitening,
)
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, stream

LEADERS = 4  # the schedules on which the prices are tuned
CHEAP_SIDE = 512  # up to which a spectral norm is within the budget, whatever the other side
LOGIT_RANGE = -np.log(LEAST_PRICE)


def _element_weights(problem: Design) -> Array:
    """d that nearly minimises ‖D^-½ F_R‖·‖D^½ G‖: the ratio of the rows' shares in the norms."""
    F = problem.FR / (np.abs(problem.FR).max() or 1.0)
    G = problem.G / (np.abs(problem.G).max() or 1.0)
    d = np.ones(problem.M)
    if problem.kappa == 1 or not F.any() or not G.any():
        return d
    rng = stream(0, "bound")
    heard = F @ complex_normal(rng, F.shape[1], 4)
    lit = G @ complex_normal(rng, problem.N, 4)
    for _ in range(int(np.clip(work.BUDGET / (20 * (F.size + G.size)), 2, 20))):
        heard = F @ (heard.conj().T @ (F / d[:, None])).conj().T
        lit = G @ ((lit.conj().T * d) @ G).conj().T
        heard /= np.abs(heard).max()
        lit /= np.abs(lit).max()
        d = (np.linalg.norm(heard, axis=1) + 1e-6) / (np.linalg.norm(lit, axis=1) + 1e-6)
    return d / d.max()


def _uplink_powers(A: Array) -> Array:
    """The q that nearly maximises log det(I + A diag q), for a stack of Gram matrices."""
    eye = np.eye(A.shape[-1])
    lifted = A + 1e-9 * eye * A
    q = np.full(A.shape[:-1], 1 / len(eye))
    for _ in range(12):
        slopes = np.einsum("nii->ni", np.linalg.solve(eye + lifted * q[:, None, :], lifted)).real
        q = q * np.abs(slopes) ** 1.5 + 1e-200
        q /= q.sum(axis=1, keepdims=True)
    return q


def _prices(logit: Array, share: Array) -> tuple[Array, Array]:
    beta = 1 / (1 + np.exp(-logit))
    return beta, beta * share


def _plain_price(relaxed: Relaxed, A: Array, weight: Array) -> float:
    """The logit of the best β while c = β, where P = I and the modes do not move."""
    modes = relaxed.modes(A, weight)
    centre, reach = 0.0, LOGIT_RANGE
    for _ in range(4):
        logits = np.clip(centre + np.linspace(-reach, reach, 13), -4 * LOGIT_RANGE, LOGIT_RANGE)
        beta = _prices(logits, np.ones(1))[0][:, None]
        values = relaxed.filled(np.broadcast_to(modes, (13, *modes.shape)), weight, beta, beta)
        centre, reach = logits[values.max(axis=1).argmin()], reach / 6
    return centre


def _tuned_prices(
    relaxed: Relaxed, users: Array, white: Array, logit: float
) -> tuple[Array, Array]:
    """β and c that are best for these schedules, by grids that close in."""
    share = 0.7
    steps = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1)])
    for reach in (0.3, 0.2, 0.1, 0.05):
        logits = np.minimum(logit + 1.5 * reach * steps[:, 0], LOGIT_RANGE)
        shares = np.clip(share + reach * steps[:, 1], 0, 1)
        beta, c = _prices(logits, shares)
        A, weight = relaxed.blocks(relaxed.gram(beta, c), users)
        A = white @ A @ white.conj().swapaxes(1, 2)
        best = relaxed.cooperating(A, weight, beta[:, None], c[:, None]).max(axis=1).argmin()
        logit, share = logits[best], shares[best]
    return _prices(np.array([logit]), np.array([share]))


def _correlated(relaxed: Relaxed, d: Array, beta: Array, c: Array) -> tuple[Multipliers, Array]:
    """The multipliers at these prices, and each schedule's bound. Z is kept where it matters."""
    A, weight = relaxed.blocks(relaxed.gram(beta, c)[0], relaxed.schedules)
    plain = relaxed.cooperating(A, weight, beta, c)
    values = plain.copy()
    q = np.zeros(relaxed.schedules.shape)
    waiting = np.argsort(-plain)
    count = 2 * LEADERS
    while len(waiting) and plain[waiting[0]] >= values.max():
        own, waiting = waiting[:count], waiting[count:]
        q[own] = _uplink_powers(A[own])
        white = noise_whitening(A[own], q[own])
        whitened = white @ A[own] @ white.conj().swapaxes(1, 2)
        values[own] = np.fmin(plain[own], relaxed.cooperating(whitened, weight[own], beta, c))
        count *= 4
    places = np.flatnonzero(plain > values.max())
    return Multipliers(d, float(beta[0]), float(c[0]), places, q[places], relaxed.exact), values


def search(problem: Design) -> dict[str, Any]:
    d = _element_weights(problem)
    norms = work.spectral_norm(*problem.G.shape) + work.spectral_norm(*problem.FR.shape)
    relaxed = Relaxed(problem, d, MOST_EXACT if norms < work.BUDGET / 2 else CHEAP_SIDE)
    gram = relaxed.gram(np.zeros(1), np.zeros(1))[0]
    A, weight = relaxed.blocks(gram, relaxed.schedules)
    silent = relaxed.gamma == 0
    logit = -np.inf if silent else _plain_price(relaxed, A, weight)
    beta, c = _prices(np.array([logit]), np.ones(1))
    if not len(relaxed.schedules):
        places, q = np.empty(0), np.empty((0, relaxed.k))
        return vars(Multipliers(d, beta[0], c[0], places, q, relaxed.exact))

    found, values = _correlated(relaxed, d, beta, c)
    if silent or problem.N > MOST_DIRECTIONS:
        return vars(found)
    leaders = np.argsort(-values)[:LEADERS]
    white = noise_whitening(A[leaders], _uplink_powers(A[leaders]))
    beta, c = _tuned_prices(relaxed, relaxed.schedules[leaders], white, logit)
    tuned, tuned_values = _correlated(relaxed, d, beta, c)
    return vars(tuned if tuned_values.max() < values.max() else found)
