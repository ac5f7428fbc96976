"""The certified bound of `ris-rate`: the least of three, which its page in docs/ derives.

1. Water-filling, as if the surface favoured every user at once. User k's gain ‖H(θ)_k‖² is a
   unit-modulus problem in [θ; 1], which any multipliers y bound.
2. One surface for all users, on the box of all uplink powers.
3. No more streams than antennas.
"""

import numpy as np

from benchsuite.formulations.ris import dirty_paper
from benchsuite.formulations.ris.boxes import Prices, Relaxation, whole_box
from benchsuite.formulations.ris.links import Links, relaxed_surface
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.shared import work
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array
from benchsuite.model.water_filling import water_filling

WORK = 2e9  # multiplications for all users' relaxations
ENTRY_WORK = 100  # of building and scaling an entry of a factor, and of the fewest sweeps over it
SHARE = work.BUDGET / 4  # for the search of the second bound, and for that of the third
SOFTNESSES = 2e-2, 2e-3
EVALUATIONS = 15  # at each softness


def _links(problem: Rates) -> Links:
    return Links.of(problem, np.sqrt(problem.power / problem.noise))


def relaxation(problem: Rates, found: Multipliers) -> Relaxation:
    """With the gains that these y bound. A sum of magnitudes bounds each too."""
    links = _links(problem)
    gains = problem.greatest_gains() * (problem.power / problem.noise)
    users = links.by_user()
    for user, y in enumerate(found.get("gains", ())):
        gains[user] = np.fmin(gains[user], users[user].gain_bound(y))
    return Relaxation(links, problem.weights / (problem.weights.max() or 1.0), gains)


def gain_prices(problem: Rates) -> Multipliers:
    """y for each user."""
    shape = (problem.M or 0) + 1, problem.N
    least_work = 2 * work.spectral_norm(*shape) + ENTRY_WORK * shape[0] * shape[1]
    if problem.K * least_work > work.BUDGET:
        return {}
    sweep_work = problem.K * shape[0] * problem.N * 16
    sweeps = int(np.clip(WORK / sweep_work, 8, 400))
    links, share = _links(problem), work.BUDGET / problem.K
    tol = 1e-6 if problem.K == 1 else 1e-4  # with more users, the gains are not what is loose
    return {"gains": np.array([user.best_prices(tol, sweeps, share) for user in links.by_user()])}


def root_prices(relaxed: Relaxation, V: Array, evaluations: int) -> Prices:
    prices = relaxed.first_prices(V)
    for softness in SOFTNESSES:
        prices = relaxed.improved(whole_box(len(prices.mu)), prices, V, softness, evaluations)
    return prices


def _shared(relaxed: Relaxation) -> Multipliers:
    links = relaxed.links
    K, M = links.Hr.shape
    each = links.sweep_work() + work.product(K, K, M + K) + 100 * K * K
    evaluations = min(int(SHARE / each / len(SOFTNESSES)) - 4, EVALUATIONS)
    if evaluations < 2 or links.bound_work() > SHARE:
        return {}
    V = relaxed_surface(M)
    prices = root_prices(relaxed, V, evaluations)
    found = {"power": prices.power, "mu": prices.mu, "y": relaxed.gain_prices(prices, V)}
    return {name: np.asarray(part, np.float32) for name, part in found.items()}


def is_ordinary(relaxed: Relaxation) -> bool:
    """Whether there is a rate to bound, at an SNR whose multipliers fit single precision."""
    return bool((relaxed.weights * relaxed.gains).max() > 1e-20 and relaxed.gains.max() < 1e25)


def search(problem: Rates) -> Multipliers:
    gains = gain_prices(problem)
    relaxed = relaxation(problem, gains)
    if problem.K == 1 or not gains or not is_ordinary(relaxed):
        return gains
    streams = dirty_paper.search(relaxed.links.by_user(), relaxed.weights, SHARE)
    return gains | _shared(relaxed) | streams


def evaluate(problem: Rates, found: Multipliers) -> float:
    """In bits."""
    K = problem.K
    relaxed = relaxation(problem, found)
    bounds = [float(water_filling(problem.weights, relaxed.gains))]
    if "mu" in found:
        prices = Prices(float(found["power"]), found["mu"], np.zeros((K, K)))
        bounds.append(problem.weights.max() * relaxed.bound(whole_box(K), prices, found["y"]))
    if "streams_L" in found:
        nats = dirty_paper.evaluate(relaxed.links.by_user(), relaxed.weights, found, relaxed.gains)
        bounds.append(problem.weights.max() * nats)
    return float(np.nanmin(bounds) / np.log(2) * (1 + 1e-11))
