"""Starting points for the ascents on the rate.

The local optima differ in which users the RIS favours and the station serves. So each start
has its favourites: all users at first, then each strong one alone, then random ones. The others
keep a little power, from which they may come back. At a high SNR even that power can interfere
strongly, so some starts give them none. A user who does well alone is also tried with all power.
"""

from collections.abc import Iterator

import numpy as np

from benchsuite.formulations.ris.links import Links
from benchsuite.model.arrays import Array, phase
from benchsuite.model.streams import random_phases

LEAK = 0.03  # the power of the users that a start does not favour
LEAKS = np.array([LEAK, LEAK, 0] * 2)[:, None]  # in a block of random starts


def own_phases(links: Links, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return good phases for each user alone, (K, M), and its weighted rate under them, (K,)."""
    Hd, Hr, Gt = links
    H, thetas = Hd, Hr
    if Hr.size:
        H = Hd + (Hr * random_phases(rng, Hr.shape[1])) @ Gt.T
        for _ in range(4):
            thetas = phase(Hr * (H.conj() @ Gt)).conj()
            H = Hd + (Hr * thetas) @ Gt.T
    return thetas, weights * np.log1p(np.sum(np.abs(H) ** 2, axis=1))


def point(direction: Array, shares: Array) -> Array:
    """Build a point of the ascent: K amplitudes from the power shares, then M phase angles.

    Both may be stacks.
    """
    amplitudes = np.sqrt(shares / shares.sum(axis=-1, keepdims=True))
    return np.concatenate([amplitudes, np.arctan2(direction.imag, direction.real)], axis=-1)


def points(thetas: Array, alone: Array, N: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield starting points without end. Each has K amplitudes, then M phases.

    They are made several at a time, since NumPy's calls cost more than their arithmetic.
    """
    K = len(alone)
    merit = alone / (alone.max() or 1.0) + 1e-3
    strongest = np.argsort(-alone, kind="stable")[:3, None] == np.arange(K)
    mixes = np.concatenate([merit[None], strongest])
    yield from point(mixes @ thetas, np.concatenate([merit[None], LEAK * merit + strongest]))
    fewest = min(2, K)
    while True:
        counts = rng.integers(fewest, max(min(K, N), fewest) + 1, (len(LEAKS), 1))
        counts[0] = max(min(K, N), fewest)  # at a high SNR, only such starts reach the optimum
        scores = merit * rng.random((len(LEAKS), K))
        ranks = (-scores).argsort().argsort()  # each user's place, from 0 for the highest score
        favoured = ranks < counts
        turns = np.exp(1j * rng.normal(0, 1.5, favoured.shape))
        yield from point((favoured * turns) @ thetas, favoured + LEAKS * merit)
