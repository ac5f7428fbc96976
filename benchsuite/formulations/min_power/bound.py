"""The certified bound of `min-power`: the greatest of three.

1. No interference, and every path of every user adds up.
2. One RIS for all users. By duality, the least power is the sum of the uplink powers q_k that reach
   the targets. At unit noise, and in the terms of `ris/boxes.py`, Σ_k (μ_k γ_k - b_k)/q_k ≤ U(Γ).
   If no term is negative, Cauchy-Schwarz gives Σq ≥ (Σ_k √(μ_k γ_k - b_k))² / U(Γ). The best
   receivers and multipliers are those at the relaxed phases, where the problem is convex. Without
   a RIS this is the optimum.
3. No more streams than antennas, among the shares of power that the second leaves possible.
   `antennas.py` derives it.
"""

import numpy as np

from benchsuite.errors import NoSolution
from benchsuite.formulations.min_power import antennas
from benchsuite.formulations.min_power.targets import Targets
from benchsuite.formulations.ris.links import Links, weighted_receivers
from benchsuite.formulations.ris.relaxed import best_relaxed_phases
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
    """Return the links at unit noise."""
    return Links.of(problem, problem.noise**-0.5)


def _gains(problem: Targets) -> Array:
    """Return an upper bound on each user's gain, at unit noise."""
    return problem.greatest_gains() / problem.noise


def _shared_ris_multipliers(problem: Targets) -> Multipliers:
    """Find the second bound's multipliers: μ (K,), D (K, K) and, with a RIS, y (M + 1,)."""
    from benchsuite.formulations.min_power.balance import empty_uplink, least_power

    links = _links(problem)
    K, N = links.Hd.shape
    up = empty_uplink(K, N)
    balancing = 4.0 * K * K * (K + N)
    if problem.G is None:
        if balancing > work.BUDGET or least_power(links.Hd, problem.sinr, up) == np.inf:
            return {}
        return {"mu": up.mu, "D": up.D}

    def minus_log_power(H: Array) -> tuple[float, Array]:
        nonlocal up
        up = up._replace(combined=np.empty_like(H))
        power = least_power(H, problem.sinr, up)
        return -np.log(power), up.D.conj().T @ (up.combined * (up.mu[:, None] / power))

    evaluations = min(work.BUDGET / 2 / (links.ascent_work() + 4 * balancing), MOST_EVALUATIONS)
    if evaluations < FEWEST_EVALUATIONS or links.bound_work() > work.BUDGET / 2:
        return {}
    V = best_relaxed_phases(links, minus_log_power, int(evaluations))
    if minus_log_power(links.stacked(V))[0] == -np.inf:
        return {}
    y = links.mixed(weighted_receivers(up.mu, up.D)[0]).multipliers(V)
    return {"mu": up.mu, "D": up.D, "y": y}


def _by_receivers(problem: Targets, shared: Multipliers) -> tuple[float, Array]:
    """Return the second bound P, and w (K,) with Σ w_k²/s_k ≤ power/P for any answer's shares s."""
    K = problem.K
    mu = np.abs(shared["mu"])
    B, b = weighted_receivers(mu, shared["D"])
    slack = mu * problem.sinr - b * (1 + 4 * (K + 4) * EPS)
    if not (slack > 0).all():
        return 0.0, np.zeros(K)
    mixed = _links(problem).mixed(B)
    gain = energy(mixed.Hd) if problem.G is None else mixed.gain_bound(shared["y"])
    # What rounding may hide where the receivers cancel the users' channels.
    lost = 4 * (K + 2) * EPS * np.linalg.norm(np.abs(B) @ np.sqrt(_gains(problem)))
    total = np.sqrt(slack).sum()
    return float((total / (np.sqrt(gain) + lost)) ** 2), np.sqrt(slack) / total


def _stream_multipliers(problem: Targets, shared: Multipliers) -> Multipliers:
    """Find the power of some answer, and the multipliers that bound all answers with less."""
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
    multipliers = antennas.search(corners, problem.sinr, work.BUDGET / 4)
    return multipliers | {"known": np.array(known)} if multipliers else {}


def search(problem: Targets) -> Multipliers:
    """Find the multipliers of the second and third bounds, as far as the budget allows."""
    shared = _shared_ris_multipliers(problem)
    return shared | _stream_multipliers(problem, shared)


def _with_interference(problem: Targets, found: Multipliers) -> float:
    """Return the greater of the second bound and, if it has multipliers, the third."""
    second, shares = _by_receivers(problem, found)
    if "known" not in found or not second > 0:
        return second
    known = float(found["known"])
    corners = antennas.corners_of(_links(problem), shares, known / second)
    third = antennas.evaluate(corners, problem.sinr, found, _gains(problem).max())
    return np.fmax(second, np.minimum(third, known))


def evaluate(problem: Targets, found: Multipliers) -> float:
    """Return the greatest bound, or infinity if the rank proves that there is no solution."""
    if problem.proof_of_no_solution():
        return np.inf
    with np.errstate(all="ignore"):
        bound = np.sum(problem.sinr / _gains(problem))
        if "mu" in found:
            bound = np.fmax(bound, _with_interference(problem, found))
    return float(bound * (1 - 1e-11))
