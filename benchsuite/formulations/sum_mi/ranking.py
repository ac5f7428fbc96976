"""Ranking schedules by a closed-form score.

With power 1/k for each of k users, Q = (I + H Hᴴ/k)⁻¹ gives the uplink MMSE receiver's
1 + SINR_i = 1/Q_ii, and the downlink reaches the same rates by duality.
"""

from functools import lru_cache

import numpy as np

from benchsuite.formulations.sum_mi.schedules import Schedule, all_subsets, subset_count
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel
from benchsuite.model.vectors import invert

MAX_ENUMERATED = 1000  # up to this many subsets, all are scored
PATIENCE = 16  # greedy selection ends after more additions than this without a better score
SWAP_CANDIDATES = 16  # the weakest members of a schedule, which a swap may drop


@lru_cache(maxsize=64)
def _subsets(K: int, largest: int) -> tuple[list[Schedule], Array]:
    """Return all schedules as a list, and as an array whose rows are padded with -1."""
    listed = list(all_subsets(K, largest))
    return listed, np.array([users + (-1,) * (largest - len(users)) for users in listed])


@kernel
def _scores(gram: Array, weights: Array, bonus: Array, subsets: Array) -> Array:
    """Return the weighted sum rate plus the bonus, for each row of `subsets`."""
    scores = np.empty(len(subsets))
    for n in range(len(subsets)):
        k = subsets.shape[1]
        while subsets[n, k - 1] < 0:
            k -= 1
        Q = np.empty((k, k), np.complex128)
        for i in range(k):
            for j in range(k):
                Q[i, j] = gram[subsets[n, i], subsets[n, j]] * (1 / k)
            Q[i, i] += 1
        invert(Q)
        scores[n] = bonus[k - 1]
        for i in range(k):
            scores[n] -= weights[subsets[n, i]] * np.log(Q[i, i].real)
    return scores


def _inverse(gram: Array, users: Array, size: int) -> Array:
    """Return Q for these users, in a schedule of this size."""
    return np.linalg.inv(gram[np.ix_(users, users)] / size + np.eye(len(users)))


def _additions(gram: Array, weights: Array, users: Array) -> Array:
    """Return the rate of `users` plus j, for every j at once, by a rank-one update of Q."""
    size = len(users) + 1
    Q = _inverse(gram, users, size)
    cross = gram[users] / size
    U = Q @ cross
    pivot = np.maximum(1 + gram.diagonal().real / size - np.sum(cross.conj() * U, axis=0).real, 1)
    errors = Q.diagonal().real[:, None] + np.abs(U) ** 2 / pivot
    rates = weights * np.log(pivot) - weights[users] @ np.log(errors)
    rates[users] = -np.inf
    return rates


def _greedy_search(gram: Array, weights: Array, bonus: Array, keep: int) -> dict[Schedule, float]:
    """Select users greedily, then swap users in the three best schedules.

    Returns the scores of the schedules met on the way.
    """
    scores: dict[Schedule, float] = {}

    def extend(users: Array) -> Schedule:
        rates = _additions(gram, weights, users) + bonus[len(users)]
        best = np.argsort(-rates, kind="stable")[: min(keep, len(gram) - len(users))]
        found = [tuple(sorted([*users.tolist(), int(j)])) for j in best]
        scores.update(zip(found, rates[best], strict=True))
        return found[0]

    nested: list[Schedule] = [()]
    for _ in bonus:
        nested.append(extend(np.array(nested[-1], dtype=int)))
        if max(nested[1:], key=scores.__getitem__) not in nested[-PATIENCE - 1 :]:
            break
    for schedule in sorted(nested[1:], key=lambda s: -scores[s])[:3]:
        for _ in range(2 * SWAP_CANDIDATES):
            users = np.array(schedule)
            reached = scores[schedule]
            rates = -weights[users] * np.log(_inverse(gram, users, len(users)).diagonal().real)
            swaps = [extend(np.delete(users, i)) for i in np.argsort(rates)[:SWAP_CANDIDATES]]
            schedule = max(swaps, key=scores.__getitem__)
            if scores[schedule] <= reached * (1 + 1e-9):
                break
    return scores


def ranked(gram: Array, weights: Array, bonus: Array, keep: int) -> list[Schedule]:
    """Return the `keep` best schedules, best first, for gram = H Hᴴ at unit power and noise.

    `bonus[k - 1]` is added for a schedule of k users, and its length is the largest size.
    """
    if subset_count(len(gram), len(bonus)) > MAX_ENUMERATED:
        found = _greedy_search(gram, weights, bonus, keep)
        listed = list(found)
        scores = np.array(list(found.values()))
    else:
        listed, subsets = _subsets(len(gram), len(bonus))
        scores = _scores(gram, weights, bonus, subsets)
    # Rounded, so that schedules which tie keep their order on every machine.
    order = np.argsort(-np.round(scores / (np.abs(scores).max() or 1.0), 10), kind="stable")
    return [listed[place] for place in order[:keep]]
