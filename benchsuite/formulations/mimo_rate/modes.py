"""One RIS for all users: a bound on the rate through the gains of each user's modes.

At unit power and noise, user k's rate is at most Σ_{i≤D} log(1 + q_i φ_i), where φ_1 ≥ φ_2 ≥ …
are the eigenvalues of A_k = H_k H_kᴴ. For Γ_k = B_kᴴB_k with eigenvalues μ_1 ≤ μ_2 ≤ …,
Σ μ_i φ_i ≤ tr(Γ_k A_k). So for any multiplier λ ≥ 0, no rate in nats exceeds

    λ + U(Γ) + Σ_k Σ_{i≤D} max [ω_k log(1 + q φ) - μ_i φ - λ q]    over 0 ≤ q ≤ 1, 0 ≤ φ ≤ g_k.
"""

from dataclasses import dataclass

import numpy as np

from benchsuite.formulations.mimo_rate.rates import adjoint
from benchsuite.formulations.ris.boxes import PADDING, greatest_terms, whole_box
from benchsuite.formulations.ris.links import Links, first_relaxed_phases
from benchsuite.formulations.ris.relaxed import best_relaxed_phases
from benchsuite.model.arrays import Array

ROUNDS = 3  # each updates the power multiplier, and then the RIS
KNEES = np.geomspace(1, 8, 200)  # of ω·φ/λ


@dataclass(frozen=True)
class Modes:
    links: Links
    weights: Array  # (K,); the largest is 1
    gains: Array  # g, (K,)
    streams: int

    def _weighted_links(self, B: Array) -> Links:
        """Return the links of the weighted channels B_k H_k."""
        Hd, Hr = ((B @ A.reshape(len(B), B.shape[1], -1)).reshape(A.shape) for A in self.links[:2])
        return self.links._replace(Hd=Hd, Hr=Hr)

    def bound(self, power: float, B: Array, y: Array) -> float:
        """Evaluate the bound in nats at the multipliers λ (`power`), B (K, R, R) and y."""
        D, power = self.streams, abs(power) + 1e-300
        sigma = np.linalg.svd(B, compute_uv=False)
        mu = np.maximum(sigma[:, ::-1][:, :D] - 1e-14 * sigma[:, :1], 0).ravel() ** 2
        weights, gains = np.repeat(self.weights, D), np.repeat(self.gains, D)
        terms = greatest_terms(weights, gains, whole_box(len(mu)), power, mu + 1e-300, 0 * mu)
        rounding = 1e-13 * np.linalg.norm(sigma[:, 0] * np.sqrt(self.gains)) * np.sqrt(len(y))
        gain = (np.sqrt(self._weighted_links(B).gain_bound(y)) + rounding) ** 2
        total = (power + gain) * (1 + PADDING) + terms.sum()
        return float(total) if np.isfinite(total) else np.inf

    def _dual_terms(self, phi: Array, power: float) -> tuple[Array, Array]:
        """Return the maximum over q of ω log(1 + q φ) - λ q, and its slope in φ, for φ (K, n)."""
        w = self.weights[:, None]
        q = np.clip(w / power - 1 / phi, 0, 1)
        return w * np.log1p(q * phi) - power * q, w * q / (1 + q * phi)

    def _knees(self, power: float) -> Array:
        """Return the gains (K, 1) below which a term's concave envelope is a line through 0."""
        w, g = self.weights[:, None] + 1e-9, self.gains[:, None] + 1e-100
        phi = np.minimum(power / w * KNEES ** np.where(power < w / 2, 1, 4), g)
        best = (self._dual_terms(phi, power)[0] / phi).argmax(axis=1)
        return np.take_along_axis(phi, best[:, None], axis=1)

    def _envelope(self, phi: Array, power: float, knees: Array) -> tuple[float, Array]:
        """Return the bound's value and its slopes μ, for known gains φ (K, R) in falling order.

        The modes past the D-th have no stream, so their gain is added to the weakest that have one.
        """
        D = self.streams
        tails = phi[:, ::-1].cumsum(axis=1)[:, ::-1][:, :D]
        phi = np.maximum(phi, (tails / np.arange(D, 0, -1)).min(axis=1, keepdims=True))
        dual_terms, slopes = self._dual_terms(np.maximum(phi, knees), power)
        below = phi < knees
        values = np.where(below, dual_terms * phi / knees, dual_terms)
        return power + float(values[:, :D].sum()), np.where(below, dual_terms / knees, slopes)

    def _spectra(self, H: Array) -> tuple[Array, Array, Array]:
        """Return H by user, and each A_k's eigenvalues and eigenvectors, the greatest first."""
        H = H.reshape(len(self.weights), -1, H.shape[1])
        phi, vectors = np.linalg.eigh(H @ adjoint(H))
        return H, np.maximum(phi[:, ::-1], 0), vectors[:, :, ::-1]

    def _best_multiplier(self, V: Array) -> float:
        """Minimise the envelope over the power multiplier λ, at the relaxed RIS phases V."""
        from scipy.optimize import minimize_scalar

        phi = self._spectra(self.links.stacked(V))[1]
        most = np.log((self.weights * self.gains).max())
        least = np.log((self.weights * self.gains / (1 + self.gains)).max()) - 8

        def value(logarithm: float) -> float:
            return self._envelope(phi, np.exp(logarithm), self._knees(np.exp(logarithm)))[0]

        return float(
            np.exp(minimize_scalar(value, bounds=(least, most), options={"xatol": 1e-3}).x)
        )

    def _best_ris(self, power: float, V: Array, evaluations: int) -> Array:
        """Maximise the envelope over the relaxed RIS phases, from V, at a fixed multiplier λ."""
        knees = self._knees(power)
        size = min(self._envelope(self._spectra(self.links.stacked(V))[1], power, knees)[0], 1.0)

        def concave(stacked: Array) -> tuple[float, Array]:
            H, phi, vectors = self._spectra(stacked)
            value, mu = self._envelope(phi, power, knees)
            slope = (vectors * mu[:, None, :]) @ (adjoint(vectors) @ H)
            return value / size, slope.reshape(stacked.shape) / size

        return best_relaxed_phases(self.links, concave, evaluations, V)

    def search(self, evaluations: int) -> tuple[float, Array, Array]:
        """Return λ, B and y: the slopes of the concave envelope at the best relaxed RIS phases."""
        V = first_relaxed_phases(len(self.links.G))
        self.links.power_iterate(V)
        for _ in range(ROUNDS):
            power = self._best_multiplier(V)
            V = self._best_ris(power, V, evaluations // ROUNDS)
        _, phi, vectors = self._spectra(self.links.stacked(V))
        mu = self._envelope(phi, power, self._knees(power))[1]
        B = np.sqrt(mu)[:, :, None] * adjoint(vectors)
        return power, B, self._weighted_links(B).multipliers(V)
