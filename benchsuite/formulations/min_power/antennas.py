"""No more streams than antennas: a bound on the power from the sum of the uplink errors.

With S = Σ q_k H_kᴴH_k, the errors 1/(1 + SINR_k) add up to K - N + tr (I + S)⁻¹. So the targets
need tr (I + S)⁻¹ ≤ c = N - Σ γ_k/(1 + γ_k). For any L, |tr L|² ≤ tr (I + S)⁻¹ · tr Lᴴ(I + S)L, and

    Σq ≥ (|tr L|²/c - ‖L‖²) / max Σ_k s_k ‖H_k(θ) L‖²,

over θ and the users' shares s of the power. The greatest value is at a corner of the shares, and
the closer the corners lie together, the more the users must share the same RIS phases.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from benchsuite.formulations.ris import per_user_phases
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array, energy

ROUNDS = 24
PADDING = 1e-12  # allowance for rounding, relative to each term


def corners_of(links: Links, best_shares: Array, allowance: float) -> list[Links]:
    """Return the links of diag(√s)·H at each corner s of a simplex of power shares.

    The simplex holds all s with Σ w_k²/s_k ≤ allowance, where w is `best_shares`. The other users'
    terms are at least (1 - w_k)²/(1 - s_k), so s_k is no less than the smaller root of a quadratic.
    """
    w, ratio = best_shares, max(allowance, 1) * (1 + 1e-6)
    middle = ratio + 2 * w - 1
    least = 2 * w**2 / (middle + np.sqrt(middle**2 - 4 * ratio * w**2)) * (1 - 1e-6)
    shares = least + (1 - least.sum()) * np.eye(len(w))
    return [links.mixed(np.diag(np.sqrt(corner))) for corner in shares]


def _trace_limit(sinr: Array, N: int) -> float:
    """Return c = N - Σ γ_k/(1 + γ_k), rounded up."""
    errors = float(np.sum(1 / (1 + sinr)))
    return N - len(sinr) + errors + PADDING * (errors + abs(N - len(sinr)))


def _tangent(limit: float, sent: Array) -> Array:
    """Return (I + P·S)⁻¹, (N, N), at the power P where its trace is c.

    Newton's method on 1/trace approaches that power from below.
    """
    gains, vectors = np.linalg.eigh(sent.sum(axis=0))
    gains = np.maximum(gains / (gains[-1] or 1.0), 1e-12)
    errors, power = np.ones_like(gains), 0.0
    for _ in range(30):
        trace = errors.sum()
        if trace <= limit * 1.001:
            break
        power += trace * (trace / limit - 1) / (gains @ errors**2)
        errors = 1 / (1 + power * gains)
    return (vectors * errors) @ vectors.conj().T


def _power_bound(limit: float, L: Array, gain: float) -> float:
    """Return (|tr L|²/c - ‖L‖²)/gain, rounded down."""
    needed = abs(np.trace(L)) ** 2 / limit * (1 - PADDING) - energy(L) * (1 + PADDING)
    return float(needed / gain) if gain > 0 else 0.0


def _repeated(K: int, L: Array) -> Array:
    return np.broadcast_to(L, (K, *L.shape))


def search(corners: Sequence[Links], sinr: Array, budget: float) -> Multipliers:
    """Find the multipliers: y for each corner, and L. Returns none if that costs too much."""
    limit = _trace_limit(sinr, corners[0].G.shape[1])
    rounds = min(per_user_phases.affordable_rounds(corners, 1, budget), ROUNDS)
    if rounds < 4 or limit <= 0:
        return {}
    tangent, roots_of = partial(_tangent, limit), partial(_repeated, len(corners))
    L = per_user_phases.search(
        corners, tangent, roots_of, lambda L, g: -_power_bound(limit, L, g), rounds
    )
    return {"streams_y": per_user_phases.multipliers(corners, roots_of(L), budget), "streams_L": L}


def evaluate(corners: Sequence[Links], sinr: Array, found: Multipliers, gain: float) -> float:
    """Return the lower bound on the power, from the multipliers that `search` found."""
    y, L = found["streams_y"], found["streams_L"]
    N = len(L)
    return _power_bound(
        _trace_limit(sinr, N),
        L,
        per_user_phases.greatest(corners, _repeated(len(corners), L), y, np.array(gain)),
    )
