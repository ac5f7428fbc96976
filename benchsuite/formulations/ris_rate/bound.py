"""The certified bound of `ris-rate`: the least of three, which its page in docs/ derives.

1. Water-filling, as if the surface favoured every user at once. User k's gain ‖H(θ)_k‖² is a
   unit-modulus problem in [θ; 1], which any multipliers y bound.
2. One surface for all users, on the box of all uplink powers.
3. No more streams than antennas.
"""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations import dirty_paper, work
from benchsuite.formulations.ris_rate.boxes import Prices, Relaxation, whole_box
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.surface_gain import Paths, relaxed_surface
from benchsuite.model.arrays import Array
from benchsuite.model.water_filling import water_filling

WORK = 2e9  # multiplications for all users' relaxations
ENTRY_WORK = 100  # of building and scaling an entry of a factor, and of the fewest sweeps over it
SHARE = work.BUDGET / 4  # for the search of the second bound, and for that of the third
SOFTNESSES = 2e-2, 2e-3
EVALUATIONS = 15  # at each softness
NOTHING = np.empty(0, np.float32)


class Multipliers(NamedTuple):
    """Each part is empty where its search is past the budget."""

    gains: Array  # y for each user, (K·(M + 1),)
    shared: Array  # λ, μ (K,) and y (M + 1,)
    streams: Array  # y for each user, then the real and imaginary parts of each level's L

    def flat(self) -> Array:
        flags = [len(part) > 0 for part in self]
        return np.concatenate([flags, *self]).astype(np.float32)

    @classmethod
    def from_stored(cls, stored: Array, K: int, M: int) -> "Multipliers":
        if stored.ndim == 2 or not len(stored):  # 0.1.0 had the first bound alone
            return cls(stored.ravel().astype(float), NOTHING, NOTHING)
        ends = np.cumsum(stored[:2].astype(bool) * [K * (M + 1), K + M + 2])
        return cls(*np.split(stored[3:].astype(float), ends))


def _paths(problem: Rates) -> Paths:
    return Paths.of(problem, np.sqrt(problem.power / problem.noise))


def relaxation(problem: Rates, found: Array) -> Relaxation:
    """With the gains that these y bound. A sum of magnitudes bounds each too."""
    paths = _paths(problem)
    gains = problem.greatest_gains() * (problem.power / problem.noise)
    users = paths.by_user()
    for user, y in enumerate(found.reshape(-1, problem.M + 1)):
        gains[user] = np.fmin(gains[user], users[user].gain_bound(y))
    return Relaxation(paths, problem.weights / (problem.weights.max() or 1.0), gains)


def gain_prices(problem: Rates) -> Array:
    shape = problem.M + 1, problem.N
    least_work = 2 * work.spectral_norm(*shape) + ENTRY_WORK * shape[0] * shape[1]
    if problem.K * least_work > work.BUDGET:
        return NOTHING
    sweep_work = problem.K * (problem.M + 1) * problem.N * 16
    sweeps = int(np.clip(WORK / sweep_work, 8, 400))
    paths, share = _paths(problem), work.BUDGET / problem.K
    tol = 1e-6 if problem.K == 1 else 1e-4  # with more users, the gains are not what is loose
    return np.concatenate([user.best_prices(tol, sweeps, share) for user in paths.by_user()])


def root_prices(relaxed: Relaxation, V: Array, evaluations: int) -> Prices:
    prices = relaxed.first_prices(V)
    for softness in SOFTNESSES:
        prices = relaxed.improved(whole_box(len(prices.mu)), prices, V, softness, evaluations)
    return prices


def _shared(relaxed: Relaxation) -> Array:
    paths = relaxed.paths
    K, M = paths.Hr.shape
    each = paths.sweep_work() + work.product(K, K, M + K) + 100 * K * K
    evaluations = min(int(SHARE / each / len(SOFTNESSES)) - 4, EVALUATIONS)
    if evaluations < 2 or paths.bound_work() > SHARE:
        return NOTHING
    V = relaxed_surface(M)
    prices = root_prices(relaxed, V, evaluations)
    return np.concatenate([[prices.power], prices.mu, relaxed.gain_prices(prices, V)])


def is_ordinary(relaxed: Relaxation) -> bool:
    """Whether there is a rate to bound, at an SNR whose multipliers fit single precision."""
    return bool((relaxed.weights * relaxed.gains).max() > 1e-20 and relaxed.gains.max() < 1e25)


def search(problem: Rates) -> Array:
    gains = gain_prices(problem)
    relaxed = relaxation(problem, gains)
    if problem.K == 1 or not len(gains) or not is_ordinary(relaxed):
        return Multipliers(gains, NOTHING, NOTHING).flat()
    streams = dirty_paper.search(relaxed.paths.by_user(), relaxed.weights, SHARE)
    return Multipliers(gains, _shared(relaxed), streams).flat()


def evaluate(problem: Rates, stored: Array) -> float:
    """In bits."""
    K, M = problem.K, problem.M
    found = Multipliers.from_stored(stored, K, M)
    relaxed = relaxation(problem, found.gains)
    bounds = [float(water_filling(problem.weights, relaxed.gains))]
    if len(found.shared):
        power, mu, y = np.split(found.shared, [1, K + 1])
        prices = Prices(power[0], mu, np.zeros((K, K)))
        bounds.append(problem.weights.max() * relaxed.bound(whole_box(K), prices, y))
    if len(found.streams):
        users = relaxed.paths.by_user()
        nats = dirty_paper.evaluate(users, relaxed.weights, found.streams, relaxed.gains)
        bounds.append(problem.weights.max() * nats)
    return float(np.nanmin(bounds) / np.log(2) * (1 + 1e-11))
