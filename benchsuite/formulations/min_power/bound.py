"""The certified bound of `min-power`: the greatest of three, which its page in docs/ derives.

1. No interference, and every path of every user adds up.
2. One surface for all users. At unit noise, for any receivers d^k and multipliers with
   μ_k γ_k ≥ b_k, no answer needs less than (Σ_k √(μ_k γ_k - b_k))² / U(Γ). The best ones are those
   of the relaxed surface, on which the problem is convex. Without a surface this is the optimum.
3. No more streams than antennas, among the shares of power that the second leaves possible.
"""

import numpy as np

from benchsuite.errors import NoSolution
from benchsuite.formulations.min_power import antennas
from benchsuite.formulations.min_power.targets import Targets
from benchsuite.formulations.ris.links import Links, priced_receivers
from benchsuite.formulations.ris.relaxed import best_surface
from benchsuite.formulations.shared import work
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array, energy
from benchsuite.model.streams import stream

EPS = np.finfo(float).eps
FEWEST_EVALUATIONS = 10
MOST_EVALUATIONS = 1000
MOST_CORNERS = 32
WORTH_TIGHTENING = 1.05  # the ratio of an answer to the second bound


def _links(problem: Targets) -> Links:
    return Links.of(problem, problem.noise**-0.5)


def _gains(problem: Targets) -> Array:
    return problem.greatest_gains() / problem.noise


def _shared(problem: Targets) -> Multipliers:
    """μ (K,), D (K, K) and, with a RIS, y (M + 1,)."""
    from benchsuite.formulations.min_power.balance import empty_uplink, least_power

    links = _links(problem)
    K, N = links.Hd.shape
    up = empty_uplink(K, N)
    balancing = 4.0 * K * K * (K + N)
    if problem.G is None:
        if balancing > work.BUDGET or least_power(links.Hd, problem.sinr, up) == np.inf:
            return {}
        return {"mu": up.mu, "D": up.D}

    def saving(H: Array) -> tuple[float, Array]:
        nonlocal up
        up = up._replace(heard=np.empty_like(H))
        power = least_power(H, problem.sinr, up)
        return -np.log(power), up.D.conj().T @ (up.heard * (up.mu[:, None] / power))

    evaluations = min(work.BUDGET / 2 / (links.climb_work() + 4 * balancing), MOST_EVALUATIONS)
    if evaluations < FEWEST_EVALUATIONS or links.bound_work() > work.BUDGET / 2:
        return {}
    V = best_surface(links, saving, int(evaluations))
    if saving(links.stacked(V))[0] == -np.inf:
        return {}
    y = links.mixed(priced_receivers(up.mu, up.D)[0]).prices(V)
    return {"mu": up.mu, "D": up.D, "y": y}


def _by_receivers(problem: Targets, shared: Multipliers) -> tuple[float, Array]:
    """The second bound P, and w such that Σ w_k²/s_k ≤ power/P for any answer's shares s."""
    K = problem.K
    mu = np.abs(shared["mu"])
    B, b = priced_receivers(mu, shared["D"])
    slack = mu * problem.sinr - b * (1 + 4 * (K + 4) * EPS)
    if not (slack > 0).all():
        return 0.0, np.zeros(K)
    mixed = _links(problem).mixed(B)
    gain = energy(mixed.Hd) if problem.G is None else mixed.gain_bound(shared["y"])
    # What rounding may hide where the receivers cancel the users' channels.
    lost = 4 * (K + 2) * EPS * np.linalg.norm(np.abs(B) @ np.sqrt(_gains(problem)))
    total = np.sqrt(slack).sum()
    return float((total / (np.sqrt(gain) + lost)) ** 2), np.sqrt(slack) / total


def _streams(problem: Targets, shared: Multipliers) -> Multipliers:
    """The power of some answer, and the multipliers that bound all answers with less."""
    from benchsuite.formulations.min_power.joint import joint

    K, N = problem.K, problem.N
    if problem.G is None or not shared or not max(N, 2) <= K <= MOST_CORNERS:
        return {}  # with spare antennas the second bound is the tighter
    second, shares = _by_receivers(problem, shared)
    try:
        found = joint(problem, stream(0, "bound"), starts=1, tol=1e-3, most_iterations=30)
    except NoSolution:
        return {}
    known = problem.objective(found)
    if not 0 < second < known / WORTH_TIGHTENING:
        return {}
    corners = antennas.corners_of(_links(problem), shares, known / second)
    prices = antennas.search(corners, problem.sinr, work.BUDGET / 4)
    return prices | {"known": np.array(known)} if prices else {}


def search(problem: Targets) -> Multipliers:
    shared = _shared(problem)
    return shared | _streams(problem, shared)


def _with_interference(problem: Targets, found: Multipliers) -> float:
    second, shares = _by_receivers(problem, found)
    if "known" not in found or not second > 0:
        return second
    known = float(found["known"])
    corners = antennas.corners_of(_links(problem), shares, known / second)
    third = antennas.evaluate(corners, problem.sinr, found, _gains(problem).max())
    return np.fmax(second, np.minimum(third, known))


def evaluate(problem: Targets, found: Multipliers) -> float:
    """Infinite if the rank proves that there is no solution."""
    if problem.proof_of_no_solution():
        return np.inf
    with np.errstate(all="ignore"):
        bound = np.sum(problem.sinr / _gains(problem))
        if "mu" in found:
            bound = np.fmax(bound, _with_interference(problem, found))
    return float(bound * (1 - 1e-11))
