"""The certified bound of `mimo-rate`: the least of three.

1. Water-filling on each user's D greatest gains, without interference. With a RIS, gain number
   i is at most g_k/i, where g_k bounds ‖H_k(θ)‖².
2. No more streams than antennas, as in `ris/dirty_paper.py`, but with uplink covariances in
   place of powers. So the last term is the largest eigenvalue of H_j (Σ_{k≥j} Δ_k Λ_k) H_jᴴ. With a
   RIS the trace stands for it.
3. With a RIS: one RIS setting for all users. `modes.py` derives it.
"""

from typing import Any

import numpy as np

from benchsuite.formulations.mimo_rate.modes import Modes
from benchsuite.formulations.mimo_rate.rates import Rates, adjoint, triangular
from benchsuite.formulations.ris import dirty_paper
from benchsuite.formulations.ris.dirty_paper import Levels
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared import work
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array
from benchsuite.model.water_filling import water_filling

MOST_ROUNDS = 200  # of the search without a RIS
SEARCH_TOL = 1e-5  # the search ends when ten rounds gain less than this share
EVALUATIONS = 30, 450  # at least and at most, of the search for the common RIS


def _relative_weights(problem: Rates) -> Array:
    """Return the weights, scaled so that the largest is 1."""
    return problem.weights / (problem.weights.max() or 1.0)


def _rows_in_span(problem: Rates, r: int) -> Array:
    """Return a smaller channel H (K, r, n) with the same rates. n ≤ K·R, and r = min(R, N)."""
    H = problem.normalised(None).reshape(-1, problem.N)
    if len(H) < problem.N:
        H = triangular(H)
    by_user: Any = H.reshape(problem.K, problem.R, -1)
    return np.linalg.qr(by_user).R if r < problem.R else by_user


def _tangent(H: Array, levels: Levels, U: Array) -> tuple[float, Array]:
    """Return the dirty-paper bound from the tangent at the uplink precoders U.

    Also returns each user's gradient matrix H_k Σ Δ Λ H_kᴴ.
    """
    X = U @ H
    L = dirty_paper.inverse_roots(levels, adjoint(X) @ X)
    whitened = H @ L[:, None]  # (levels, K, R, n)
    shares = levels.steps[:, None] * levels.members
    gradients = np.einsum("lk,lkab->kab", shares, whitened @ adjoint(whitened))
    rounding = 1e-13 * np.linalg.norm(H) * np.linalg.norm(L)
    greatest = (np.sqrt(np.linalg.eigvalsh(gradients).max().clip(0)) + rounding) ** 2
    return dirty_paper.total(levels, L, greatest), gradients


def _uplink_precoders(problem: Rates) -> Multipliers:
    """Search for uplink precoders near the optimum of dirty-paper coding.

    At the optimum, every precoder has the same marginal gain.
    """
    K, R, n = problem.K, min(problem.R, problem.N), min(problem.N, problem.K * problem.R)
    levels = Levels.of(_relative_weights(problem))
    step_work = len(levels.steps) * (4 * work.eigenvalues(n) + (K * R + 20 * K) * n * n) + 2e5
    step_work += K * (len(levels.steps) * work.product(R, n, R) + 2 * work.eigenvalues(R))
    rounds = min(int(work.BUDGET / 2 / step_work), MOST_ROUNDS)
    if not rounds or work.spectral_norm(K * problem.R, problem.N) > work.BUDGET / 4:
        return {}
    H = _rows_in_span(problem, R)
    U = best = np.tile(np.eye(R, dtype=complex), (K, 1, 1)) / np.sqrt(K * R)
    least = [np.inf]
    for _ in range(rounds):
        value, gradients = _tangent(H, levels, U)
        if value < least[-1]:
            best = U
        least.append(min(value, least[-1]))
        if len(least) > 10 and least[-11] - least[-1] < SEARCH_TOL * least[-1]:
            break
        direction = U @ gradients
        U = U + direction / np.vdot(U, direction).real
        U /= np.linalg.norm(U)
    return {"uplink": best}


def _modes(problem: Rates, found: Multipliers) -> Modes:
    """Build `Modes` with upper bounds on the gains ‖H_k‖².

    Each is the lesser of a sum of magnitudes and the bound from the multipliers y, if given.
    """
    links = Links.of(problem, (problem.power / problem.noise) ** 0.5)
    gains = problem.greatest_gains().sum(axis=1) * (problem.power / problem.noise)
    if "gains" in found:
        pairs = zip(links.by_user(problem.R), found["gains"], strict=True)
        gains = np.fmin(gains, [user.gain_bound(y) for user, y in pairs])
    return Modes(links, _relative_weights(problem), gains, problem.streams)


def _common_ris_multipliers(modes: Modes, R: int) -> Multipliers:
    """Search for the multipliers of the bound with one RIS for all users, if the work allows."""
    step_work = modes.links.ascent_work() + len(modes.weights) * (10 * work.eigenvalues(R) + 1e4)
    evaluations = min(int(work.BUDGET / 2 / step_work), EVALUATIONS[1])
    if evaluations < EVALUATIONS[0] or modes.links.bound_work() > work.BUDGET / 2:
        return {}
    power, B, y = modes.search(evaluations)
    return {"power": np.array(power), "y": y, "B": B}


def _is_ordinary(weights: Array, gains: Array) -> bool:
    """Tell whether there is a rate to bound, at an SNR that the searches can handle."""
    return bool((weights * gains).max() > 1e-20 and gains.max() < 1e25)


def search(problem: Rates) -> Multipliers:
    """Search for the multipliers of each bound that fits in the work budget."""
    modes = _modes(problem, {})
    if not _is_ordinary(modes.weights, modes.gains):
        return {}
    if problem.G is None:
        return _uplink_precoders(problem) if problem.K > 1 else {}
    users, share = modes.links.by_user(problem.R), work.BUDGET / 4
    found: Multipliers = {}
    if 4 * problem.K * users[0].bound_work() < share:
        tol = 1e-6 if problem.K == 1 else 1e-4  # with more users, the gains are not what is loose
        found["gains"] = np.array(
            [user.best_multipliers(tol, 400, share / problem.K) for user in users]
        )
        modes = _modes(problem, found)
    if problem.K > 1:
        found |= dirty_paper.search(users, modes.weights, share)
    return found | _common_ris_multipliers(modes, problem.R)


def _bounds_without_ris(problem: Rates, found: Multipliers) -> list[float]:
    """Return the bounds for a problem without a RIS, in nats at the relative weights."""
    K, R, D = problem.K, problem.R, problem.streams
    H, weights = problem.normalised(None), _relative_weights(problem)
    if K * work.spectral_norm(R, problem.N) > work.BUDGET / 4:
        sigma = np.linalg.norm(H, axis=(1, 2))[:, None] / np.sqrt(np.arange(1, D + 1))
    else:
        sigma = np.linalg.svd(H, compute_uv=False)[:, :D]
    gains = (sigma + 1e-14 * sigma[:, :1]) ** 2
    bounds = [float(water_filling(np.repeat(weights, D), gains.ravel()))]
    if "uplink" in found:
        U = found["uplink"]
        bounds.append(_tangent(_rows_in_span(problem, U.shape[1]), Levels.of(weights), U)[0])
    return bounds


def _bounds_with_ris(problem: Rates, found: Multipliers) -> list[float]:
    """Return the bounds for a problem with a RIS, in nats at the relative weights."""
    R, D = problem.R, problem.streams
    modes = _modes(problem, found)
    gains = modes.gains[:, None] / np.arange(1, D + 1)  # the i-th greatest is at most g/i
    bounds = [float(water_filling(np.repeat(modes.weights, D), gains.ravel()))]
    if "streams_L" in found:
        bounds.append(
            dirty_paper.evaluate(modes.links.by_user(R), modes.weights, found, modes.gains)
        )
    if "B" in found:
        bounds.append(modes.bound(float(found["power"]), found["B"], found["y"]))
    return bounds


def evaluate(problem: Rates, found: Multipliers) -> float:
    """Return the least of the bounds that these multipliers give, in bits."""
    bounds = _bounds_without_ris if problem.G is None else _bounds_with_ris
    nats = np.nanmin(bounds(problem, found))
    return float(problem.weights.max() * nats / np.log(2) * (1 + 1e-11))
