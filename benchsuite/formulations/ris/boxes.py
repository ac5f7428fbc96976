"""A bound on the rate over a box of uplink powers l ≤ q ≤ u, with one RIS for all users.

Take unit power and noise. By duality, the SINRs of any beamformers are also reached in the uplink,
at powers q that sum to 1. There, for any receiver d with d_k = 1, and with equality for the best,

    φ_k = SINR_k/q_k ≤ ‖Σ_j d_j H_j‖² + Σ_{j≠k} |d_j|²/q_j.

With a receiver d^k and a multiplier μ_k ≥ 0 for each user, Σ μ_k φ_k ≤ U(Γ) + Σ_j b_j/q_j. Here
b_j = Σ_{k≠j} μ_k |d^k_j|², and U(Γ) bounds tr(Γ H Hᴴ) = Σ_k μ_k ‖Σ_j d^k_j H_j‖² over all phases.
So with φ_k ≤ g_k and any λ ≥ 0, no rate in nats exceeds

    λ + U(Γ) + Σ_k max [ω_k log(1 + q φ) - μ_k φ - λ q + b_k/q],

if the receivers put no weight on the users with l_j = 0. The best φ is ω_k/μ_k - 1/q, clipped to
its range. The best q is an end of its range, or the largest root of a quadratic, or where φ = g_k
that of a cubic.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchsuite.formulations.ris.links import Links, weighted_receivers
from benchsuite.model.arrays import Array

GRID_POINTS = 24  # powers of each user at which the search looks; the bound itself is exact
PADDING = 1e-11  # allowance for rounding, relative to each term
LOG_RANGE = 60.0  # the most that one search changes log λ or log μ


class Box(NamedTuple):
    low: Array
    high: Array


def whole_box(K: int) -> Box:
    """Return the box of all uplink powers, 0 ≤ q ≤ 1."""
    return Box(np.zeros(K), np.ones(K))


class BoxMultipliers(NamedTuple):
    """The multipliers of the bound."""

    power: float  # λ
    mu: Array  # (K,)
    D: Array  # (K, K), the receivers


def _capped_peak(w: Array, g: Array, power: float, b: Array) -> Array:
    """Return the q where w·log(1 + q g) - λq + b/q has its local maximum, if it has one.

    That is the largest root of a cubic, which is concave from there on. So Newton's method reaches
    it from the root at b = 0.
    """
    q = w / power - 1 / g
    for _ in range(60 if b.any() else 0):
        value = w * g * q**2 - (power * q**2 + b) * (1 + q * g)
        slope = 2 * (w * g - power) * q - 3 * power * g * q**2 - b * g
        step = np.where((slope < 0) & (value < 0) & (q > 0), value / slope, 0)
        q = q - step
        if (step <= 1e-10 * np.abs(q)).all():
            break
    return q


def _terms(
    w: Array, g: Array, q: Array, power: float, mu: Array, b: Array
) -> tuple[Array, Array, Array]:
    """Return each user's term at its best φ, that φ, and 1/q, at the powers q (n, K).

    Where q is 0, the value 0 stands for 1/q.
    """
    inverse = np.divide(1, q, out=np.zeros_like(q), where=q > 0)
    phi = np.minimum(np.maximum(w / mu - inverse, 0), g) * (q > 0)
    return w * np.log1p(q * phi) - mu * phi - power * q + b * inverse, phi, inverse


def greatest_terms(w: Array, g: Array, box: Box, power: float, mu: Array, b: Array) -> Array:
    """Return the maximum of each user's term over the box, (K,), rounded up.

    A term is smooth in q. So it peaks at an end of the interval, or at a stationary point where φ
    is free or at its cap g.
    """
    with np.errstate(all="ignore"):
        free = (w + np.sqrt(np.maximum(w**2 - 4 * power * (mu + b), 0))) / (2 * power)
        capped = _capped_peak(w, g, power, b)
    q = np.clip(np.nan_to_num([*box, free, capped]), *box)
    terms, phi, inverse = _terms(w, g, q, power, mu, b)
    terms += PADDING * (np.abs(terms) + mu * phi + power * q + b * inverse)
    return terms.max(axis=0)


@dataclass(frozen=True)
class Relaxation:
    links: Links
    weights: Array  # the largest is 1
    gains: Array  # g

    def bound(self, box: Box, multipliers: BoxMultipliers, y: Array) -> float:
        """Return the bound in nats over the box. y (M + 1,) holds the multipliers for U(Γ)."""
        power, mu = abs(multipliers.power) + 1e-300, np.abs(multipliers.mu) + 1e-300
        B, b = weighted_receivers(mu, multipliers.D * (box.low > 0))
        terms = greatest_terms(self.weights, self.gains, box, power, mu, b)
        gain = self.links.mixed(B).gain_bound(y)
        # What rounding may hide where the receivers cancel the users' channels.
        lost = 1e-13 * np.linalg.norm(np.abs(B) @ np.sqrt(self.gains)) * np.sqrt(len(y))
        total = (power + (np.sqrt(gain) + lost) ** 2) * (1 + PADDING) + terms.sum()
        return float(total) if np.isfinite(total) else np.inf

    def first_multipliers(self, V: Array) -> BoxMultipliers:
        """Return starting multipliers for equal powers, and move V in place to serve all users."""
        K = len(self.weights)
        mu = (self.weights + 1e-9) / (K + self.gains)
        self.links.mixed(np.diag(np.sqrt(mu))).power_iterate(V)
        received = self.links.gram(V).diagonal().real
        mu = (self.weights + 1e-9) / (K + received)
        return BoxMultipliers(float(mu @ received) + 1e-100, mu, np.zeros((K, K), complex))

    def _smoothed(
        self, q: Array, multipliers: BoxMultipliers, V: Array, softness: float
    ) -> tuple[float, BoxMultipliers, BoxMultipliers]:
        """Return the bound with soft maxima, its gradient, and rough curvatures.

        The derivatives are in log λ, log μ and D.
        """
        power, mu, D = multipliers
        B, b = weighted_receivers(mu, D)
        self.links.mixed(B).power_iterate(V)
        A = self.links.gram(V)
        full = D + np.eye(len(D))
        DA = full @ A
        received = np.sum(DA * full.conj(), axis=1).real
        terms, phi, inverse = _terms(self.weights, self.gains, q, power, mu, b)
        top = terms.max(axis=0)
        shares = np.exp((terms - top) / softness)
        total = shares.sum(axis=0)
        mean_q, mean_phi, mean_inverse = np.sum(shares * [q, phi, inverse], axis=1) / total
        value = power + mu @ received + np.sum(top + softness * np.log(total))
        allowed = received + np.abs(D) ** 2 @ mean_inverse
        slopes = BoxMultipliers(
            power * (1 - mean_q.sum()),
            mu * (allowed - mean_phi),
            2 * mu[:, None] * (DA + D * mean_inverse),
        )
        D_curvature = 2 * mu[:, None] * (A.diagonal().real + mean_inverse)
        return (
            float(value),
            slopes,
            BoxMultipliers(2 * power, mu * (allowed + mean_phi), D_curvature),
        )

    def improved(
        self, box: Box, multipliers: BoxMultipliers, V: Array, softness: float, evaluations: int
    ) -> BoxMultipliers:
        """Improve the multipliers by L-BFGS, and update the relaxed phases V in place.

        `softness` is the smoothing of the maxima, as a share of the bound.
        """
        from scipy.optimize import minimize

        K = len(self.weights)
        least = np.where(box.low > 0, box.low, np.minimum(box.high, 1 / K) / 8 + 1e-300)
        q = np.minimum(np.geomspace(least, np.maximum(box.high, least), GRID_POINTS), box.high)
        q[0] = box.low
        free = (box.low > 0) & ~np.eye(K, dtype=bool)
        multipliers = multipliers._replace(D=multipliers.D * free)
        size = float(np.log1p(self.gains) @ self.weights) + 1e-300

        def flat(power: float, mu: Array, D: Array) -> Array:
            return np.concatenate([[power], mu, D[free].view(float)])

        _, _, (power, mu, D) = self._smoothed(q, multipliers, V, softness * size / K)
        units = 0.1 / np.sqrt(flat(power, mu, D * (1 + 1j)) / size + 1e-4)

        def moved(x: Array) -> BoxMultipliers:
            step = x * units
            factors = np.exp(np.clip(step[: K + 1], -LOG_RANGE, LOG_RANGE))
            D = multipliers.D.copy()
            D[free] += step[K + 1 :].view(complex)
            return BoxMultipliers(multipliers.power * factors[0], multipliers.mu * factors[1:], D)

        def objective(x: Array) -> tuple[float, Array]:
            value, slopes, _ = self._smoothed(q, moved(x), V, softness * size / K)
            return value / size, flat(*slopes) * units / size

        limits = {"maxfun": evaluations, "maxls": 6, "ftol": 2e-3 * softness, "maxcor": 20}
        found = moved(minimize(objective, 0 * units, jac=True, method="L-BFGS-B", options=limits).x)
        for _ in range(2):
            self.links.mixed(weighted_receivers(found.mu, found.D)[0]).power_iterate(V)
        return found

    def gain_multipliers(self, multipliers: BoxMultipliers, V: Array) -> Array:
        """Return the multipliers y (M + 1,) for `bound`, from the relaxed phases V."""
        return self.links.mixed(weighted_receivers(multipliers.mu, multipliers.D)[0]).multipliers(V)
