"""Starting points for the ascents on the rate.

The local optima differ in which users the RIS favours and the station serves. So each start
has its favourites: all users at first, then each strong one alone, then random ones. The others
keep a little power, from which they may come back. At a high SNR even that power can interfere
strongly, so some starts give them none. A user who does well alone is also tried with all power.
"""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from benchsuite.formulations.ris.links import Links
from benchsuite.model.arrays import Array, phase
from benchsuite.model.streams import random_phases


def own_phases(links: Links, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return good phases for each user alone, (K, M), and its weighted rate under them, (K,)."""
    Hd, Hr, G = links
    H, thetas = Hd, Hr
    if Hr.size:
        H = Hd + (Hr * random_phases(rng, Hr.shape[1])) @ G.T
        for _ in range(4):
            thetas = phase(Hr * (H.conj() @ G)).conj()
            H = Hd + (Hr * thetas) @ G.T
    return thetas, weights * np.log1p(np.sum(np.abs(H) ** 2, axis=1))


def point(direction: Array, shares: Array) -> Array:
    """Build a point of the ascent: K amplitudes from the power shares, then M phase angles."""
    return np.concatenate([np.sqrt(shares / shares.sum()), np.angle(direction)])


def points(thetas: Array, alone: Array, N: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield starting points without end. Each has K amplitudes, then M phases."""
    K = len(alone)
    merit = alone / (alone.max() or 1.0) + 1e-3
    yield point(merit @ thetas, merit)
    for user in np.argsort(-alone, kind="stable")[:3]:
        yield point(thetas[user], 0.03 * merit + (np.arange(K) == user))
    for leak in cycle([0.03, 0.03, 0]):
        count = rng.integers(min(2, K), max(min(K, N), min(2, K)) + 1)
        score = merit * rng.random(K)
        favoured = score >= np.sort(score)[-count]
        turns = np.exp(1j * rng.normal(0, 1.5, K))
        yield point((favoured * turns) @ thetas, favoured + leak * merit)
