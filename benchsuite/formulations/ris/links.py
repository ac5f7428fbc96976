"""The three links of a channel with a RIS, and a bound on the gain that the RIS can give.

Row k of H(θ) is [θ; 1]ᵀP_k, so ‖B H(θ) L‖² is a unit-modulus problem in [θ; 1] for any B and L.
With Γ = BᴴB and A = H Hᴴ, its bound at L = I is U(Γ) ≥ max tr(Γ A).
"""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations.ris.channel import RisProblem
from benchsuite.formulations.shared import work
from benchsuite.formulations.unit_modulus.bound import factor_bound
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, stream

RANK = 4  # columns of the relaxed phases V, which stand for [θ; 1]
STEPS = 6  # of the power method, in one call


class Links(NamedTuple):
    """H(θ) = Hd + Hr·diag(θ)·G, with a row for each receive antenna. No RIS is M = 0."""

    Hd: Array  # (K, N)
    Hr: Array  # (K, M)
    Gt: Array  # G transposed, (N, M), as compiled loops run along the elements

    @classmethod
    def of(cls, problem: RisProblem, gain: float) -> "Links":
        """Return the problem's links, with H(θ) scaled by this gain."""
        Hd, Hr, G = problem.link_rows(gain)
        return (RealLinks if problem._levels == 2 else cls)(Hd, Hr, G.T)

    @property
    def G(self) -> Array:
        return self.Gt.T

    def for_kernels(self) -> "Links":
        """Return plain `Links` with a contiguous Gt, as compiled code needs them."""
        return Links(self.Hd, self.Hr, np.array(self.Gt, order="C"))

    def mixed(self, B: Array) -> "Links":
        """Return the links of B H(θ)."""
        return type(self)(B @ self.Hd, B @ self.Hr, self.Gt)

    def by_user(self, antennas: int = 1) -> "list[Links]":
        """Split the links by user. Each user has `antennas` rows."""
        parts = (slice(first, first + antennas) for first in range(0, len(self.Hd), antennas))
        return [type(self)(self.Hd[rows], self.Hr[rows], self.Gt) for rows in parts]

    def times(self, L: Array) -> "Links":
        """Return the links of H(θ) L."""
        return type(self)(self.Hd @ L, self.Hr, (self.G @ L).T)

    def factor(self) -> Array:
        """Return F (M + 1, K·N), with ‖H(θ)‖² = ‖Fᴴ[θ; 1]‖²."""
        F = np.empty((len(self.G) + 1, *self.Hd.shape), complex)
        np.multiply(self.Hr.T[:, :, None], self.G[:, None, :], out=F[:-1])
        F[-1] = self.Hd
        return np.conjugate(F, out=F).reshape(len(F), -1)

    def relaxed(self, V: Array) -> Array:
        """Return the channels (K, p, N), with each column of V (M + 1, p) in place of [θ; 1]."""
        return (self.Hr[:, None, :] * V[:-1].T) @ self.G + self.Hd[:, None, :] * V[-1, :, None]

    def slope_in_phases(self, slope: Array) -> Array:
        """Convert a slope in the columns that `relaxed` used to a slope in V, as real numbers."""
        return slope.view(float)

    def stacked(self, V: Array) -> Array:
        """Return the channels of the p columns of V, concatenated: (K, p·N)."""
        return self.relaxed(V).reshape(len(self.Hd), -1)

    def gram(self, V: Array) -> Array:
        """Return A = H Hᴴ at the relaxed phases V, (K, K)."""
        H = self.stacked(V)
        return H @ H.conj().T

    def sweep_work(self) -> float:
        """Estimate the work of one call of `power_iterate`."""
        return (len(self.G) + 1) * (STEPS * RANK * (self.Hd.size + 20) + 10.0 * self.Hd.size) + 1e5

    def ascent_work(self) -> float:
        """Estimate the work of one evaluation in `best_relaxed_phases`."""
        return (len(self.G) + 1) * RANK * (0.5 * self.Hd.size + 10.0 * len(self.Hd) + 200) + 1e5

    def power_iterate(self, V: Array) -> None:
        """Move the relaxed phases V towards the greatest ‖H‖² by power iteration, in place."""
        power_iterate(self.factor(), V)

    def multipliers(self, V: Array) -> Array:
        """Return the multipliers y (M + 1,) of `gain_bound` at which V would be optimal.

        They are scaled to fit single precision.
        """
        F = self.factor()
        F *= 1 / (np.abs(F.view(float)).max() or 1.0)
        slope = np.linalg.norm(F @ (F.conj().T @ V), axis=1)
        return _storable(np.maximum(slope, np.sum(np.abs(F) ** 2, axis=1)))

    def best_multipliers(self, tol: float, sweeps: int, budget: float) -> Array:
        """Return the multipliers y of `gain_bound`, from the relaxation at a relative `tol`."""
        from benchsuite.formulations.unit_modulus.lowrank import relax

        F = self.factor()
        gain = Quadratic.of_factor(F / (np.abs(F).max() or 1.0))
        found = relax(gain, stream(0, "bound"), tol=tol, max_sweeps=sweeps, budget=budget)
        return _storable(found.y)

    def gain_bound(self, y: Array) -> float:
        """Return an upper bound on ‖H(θ)‖². It holds for any y (M + 1,)."""
        F = self.factor()
        return factor_bound(F, y.astype(float)) if F.any() else 0.0

    def bound_work(self) -> float:
        """Estimate the work of one call of `gain_bound`."""
        return work.spectral_norm(len(self.G) + 1, self.Hd.size) + self.sweep_work() / 10


class RealLinks(Links):
    """Links for one-bit phases, which are real. V stands for its real and imaginary parts."""

    def factor(self) -> Array:
        return super().factor().view(float).astype(complex)

    def relaxed(self, V: Array) -> Array:
        return super().relaxed(np.ascontiguousarray(V).view(float))

    def slope_in_phases(self, slope: Array) -> Array:
        return slope.real


def power_iterate(F: Array, V: Array) -> None:
    """Increase ‖FᴴV‖² by steps of the power method on V, in place. F and V may be stacks."""
    Fh = F.conj().swapaxes(-1, -2)
    for _ in range(STEPS):
        slope = (F @ (Fh @ V)).view(float)
        lengths = np.sqrt(np.einsum("...c,...c", slope, slope))[..., None]
        np.divide(slope, lengths, out=V.view(float), where=lengths > 0)


def _storable(y: Array) -> Array:
    """Scale y to a maximum of 1, and convert it to positive single-precision numbers."""
    return np.maximum(y / (y.max() or 1.0), 1e-30).astype(np.float32)


def first_relaxed_phases(M: int) -> Array:
    """Return relaxed phases to start from: V (M + 1, RANK) with unit rows."""
    V = complex_normal(stream(0, "bound"), M + 1, RANK)
    return V / np.linalg.norm(V, axis=1, keepdims=True)


def weighted_receivers(mu: Array, D: Array) -> tuple[Array, Array]:
    """Return B (K, K) and b (K,) for multipliers μ ≥ 0 and uplink receivers d^k, the rows of D.

    With d^k_k = 1, SINR_k/q_k ≤ ‖Σ_j d^k_j H_j‖² + Σ_{j≠k} |d^k_j|²/q_j at any powers q. So
    Σ_k μ_k SINR_k/q_k ≤ ‖B H‖² + Σ_j b_j/q_j. The diagonal of D is not read.
    """
    others = D * (1 - np.eye(len(D)))
    return np.sqrt(mu)[:, None] * (others + np.eye(len(D))), mu @ np.abs(others) ** 2
