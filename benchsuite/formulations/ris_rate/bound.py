"""The certified bound of `ris-rate`: the least of three.

1. Water-filling, as if the RIS favoured every user at once. User k's gain ‖H(θ)_k‖² is a
   unit-modulus problem in [θ; 1], which any multipliers y bound.
2. One RIS for all users, on the box of all uplink powers. `ris/boxes.py` derives it.
3. No more streams than antennas. `ris/dirty_paper.py` derives it.
"""

import numpy as np

from benchsuite.formulations.ris import dirty_paper
from benchsuite.formulations.ris.boxes import BoxMultipliers, Relaxation, whole_box
from benchsuite.formulations.ris.links import Links, first_relaxed_phases
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.shared import work
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array
from benchsuite.model.water_filling import water_filling

WORK = 2e9  # multiplications for all users' relaxations
ENTRY_WORK = 100  # of building and scaling an entry of a factor, and of the fewest sweeps over it
SEARCH_BUDGET = work.BUDGET / 4  # for the search of the second bound, and for that of the third
SOFTNESSES = 2e-2, 2e-3  # smoothing of the maxima, as shares of the bound
EVALUATIONS = 15  # for each of the SOFTNESSES


def _links(problem: Rates) -> Links:
    """Return the links at unit power and noise."""
    return Links.of(problem, np.sqrt(problem.power / problem.noise))


def relaxation(problem: Rates, found: Multipliers) -> Relaxation:
    """Build the relaxation, with a bound on each user's gain.

    That is the lesser of the bound from the user's multipliers y, and a sum of magnitudes.
    """
    links = _links(problem)
    gains = problem.greatest_gains() * (problem.power / problem.noise)
    users = links.by_user()
    for user, y in enumerate(found.get("gains", ())):
        gains[user] = np.fmin(gains[user], users[user].gain_bound(y))
    return Relaxation(links, problem.weights / (problem.weights.max() or 1.0), gains)


def gain_multipliers(problem: Rates) -> Multipliers:
    """Find the multipliers y that bound each user's gain. Returns none if that costs too much."""
    shape = (problem.M or 0) + 1, problem.N
    least_work = 2 * work.spectral_norm(*shape) + ENTRY_WORK * shape[0] * shape[1]
    if problem.K * least_work > work.BUDGET:
        return {}
    sweep_work = problem.K * shape[0] * problem.N * 16
    sweeps = int(np.clip(WORK / sweep_work, 8, 400))
    links, share = _links(problem), work.BUDGET / problem.K
    tol = 1e-6 if problem.K == 1 else 1e-4  # with more users, the gains are not what is loose
    return {
        "gains": np.array([user.best_multipliers(tol, sweeps, share) for user in links.by_user()])
    }


def root_multipliers(relaxed: Relaxation, V: Array, evaluations: int) -> BoxMultipliers:
    """Find multipliers for the box of all uplink powers, and update V in place."""
    multipliers = relaxed.first_multipliers(V)
    for softness in SOFTNESSES:
        multipliers = relaxed.improved(
            whole_box(len(multipliers.mu)), multipliers, V, softness, evaluations
        )
    return multipliers


def _shared_ris_multipliers(relaxed: Relaxation) -> Multipliers:
    """Find the multipliers of the second bound. Returns none if that costs too much."""
    links = relaxed.links
    K, M = links.Hr.shape
    each = links.sweep_work() + work.product(K, K, M + K) + 100 * K * K
    evaluations = min(int(SEARCH_BUDGET / each / len(SOFTNESSES)) - 4, EVALUATIONS)
    if evaluations < 2 or links.bound_work() > SEARCH_BUDGET:
        return {}
    V = first_relaxed_phases(M)
    multipliers = root_multipliers(relaxed, V, evaluations)
    found = {
        "power": multipliers.power,
        "mu": multipliers.mu,
        "y": relaxed.gain_multipliers(multipliers, V),
    }
    return {name: np.asarray(part, np.float32) for name, part in found.items()}


def has_ordinary_snr(relaxed: Relaxation) -> bool:
    """Tell whether there is a rate to bound, at an SNR whose multipliers fit single precision."""
    return bool((relaxed.weights * relaxed.gains).max() > 1e-20 and relaxed.gains.max() < 1e25)


def search(problem: Rates) -> Multipliers:
    """Find the multipliers of all three bounds, as far as the budget allows."""
    gains = gain_multipliers(problem)
    relaxed = relaxation(problem, gains)
    if problem.K == 1 or not gains or not has_ordinary_snr(relaxed):
        return gains
    streams = dirty_paper.search(relaxed.links.by_user(), relaxed.weights, SEARCH_BUDGET)
    return gains | _shared_ris_multipliers(relaxed) | streams


def evaluate(problem: Rates, found: Multipliers) -> float:
    """Return the least of the bounds that these multipliers give, in bits."""
    K = problem.K
    relaxed = relaxation(problem, found)
    bounds = [float(water_filling(problem.weights, relaxed.gains))]
    if "mu" in found:
        multipliers = BoxMultipliers(float(found["power"]), found["mu"], np.zeros((K, K)))
        bounds.append(problem.weights.max() * relaxed.bound(whole_box(K), multipliers, found["y"]))
    if "streams_L" in found:
        nats = dirty_paper.evaluate(relaxed.links.by_user(), relaxed.weights, found, relaxed.gains)
        bounds.append(problem.weights.max() * nats)
    return float(np.nanmin(bounds) / np.log(2) * (1 + 1e-11))
