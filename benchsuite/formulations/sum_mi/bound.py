"""The certified bound of `sum-mi`. It holds for any multipliers.

Everything is at unit power and noise, and in nats. For a schedule, Q = W Wᴴ and u = W s/‖s‖.

1. The echo. For any positive diagonal D, xᴴD x does not depend on θ. So Γ ≤ uᴴT u, with
   T = (split²/n) ‖s‖² ‖D^(-1/2) F_R‖² GᴴD G. Let γ be the largest eigenvalue of T.
2. The power. Write Q = u uᴴ + Q'. For multipliers 0 ≤ c ≤ β < 1, tr Q ≤ 1 implies
   β Γ/γ + (1 - c) uᴴP u + tr(P Q') ≤ 1, where P = min(I, (I - β T/γ)/(1 - c)) in each eigenvalue.
   So the echo competes for power, and one mode of Q is cheaper than the others.
3. The users. If they decoded together, they would get at most log det(I + Z⁻¹ H Q Hᴴ), for any
   noise correlation Z with a unit diagonal. This is Sato's bound.
4. The weights. In falling order, with Δ_j = ω_j - ω_{j+1}, the weighted rate is the sum of Δ_j
   times the rate of the first j users, and each such set is bounded alike. Mode i of Q serves the
   sets j ≥ i, whose Δ_j sum to ω_i. The logarithm is concave, so that mode gets the weight ω_i and
   the weighted mean of those sets' eigenvalues of rank i.

What is left is water-filling over the modes of H P⁻¹ Hᴴ, with one more channel for the echo. Its
dual is an upper bound at any water level, and the largest over the schedules holds for all. With
too many schedules, the eigenvalues of all users serve for each. Water-filling without interference
takes over where it is lower, as with very unequal weights.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from benchsuite.formulations.sum_mi.design import Design
from benchsuite.model.arrays import Array
from benchsuite.model.water_filling import best_of_filling, water_filling

PADDING = 1e-12  # relative; every eigenvalue is raised by this share of the largest
BETA_MARGIN = 1e-7  # 1 - β is kept above it, so that P is far from singular
MAX_SCHEDULES = 2000
MAX_ANTENNAS_FOR_MATRIX = 128  # with more antennas, only the norm of T is kept
MAX_EXACT_SIDE = 2048  # the side up to which a spectral norm is computed exactly
MAX_NESTED_WORK = 2e7  # schedules·k⁴, up to which each nested set has eigenvalues of its own


@dataclass(frozen=True)
class Multipliers:
    d: Array  # (M,)
    beta: float  # the multiplier of the echo, in [0, 1)
    c: float  # the part of it that applies to the strongest mode of Q, in [0, β]
    places: Array  # (n,): the schedules whose noise is correlated, in the order of `schedules`
    q: Array  # (n, k): the uplink powers from which their Z is built
    exact: int = MAX_EXACT_SIDE  # the side up to which a spectral norm is computed

    @classmethod
    def within_range(cls, found: dict[str, Array]) -> "Multipliers":
        """Build the multipliers from stored arrays, moving each value into its range."""
        d = np.abs(found["d"])
        d = np.maximum(d / (d.max() or 1.0), 1e-12)
        beta = float(np.clip(found["beta"], 0, 1 - BETA_MARGIN))
        c = float(np.clip(found["c"], 0, beta))
        exact = int(found.get("exact", MAX_EXACT_SIDE))
        return cls(d, beta, c, found["places"].astype(int), np.abs(found["q"]), exact)


@lru_cache(maxsize=8)
def schedules(K: int, k: int) -> Array:
    """Return every set of k users, (n, k), or no set if there are too many.

    Smaller sets need no rows, since each lies within one of these.
    """
    count = comb(K, k)
    if count > MAX_SCHEDULES or count * k**3 > 2e7:
        return np.empty((0, k), int)
    return np.array(list(combinations(range(K), k)))


def squared_norm(A: Array, exact: int) -> float:
    """Return an upper bound on the squared spectral norm of A.

    The bound is tight if the shorter side of A is at most `exact`.
    """
    if min(A.shape) > exact:
        size = np.abs(A)
        return float(size.sum(axis=0).max() * size.sum(axis=1).max()) * (1 + PADDING)
    gram = A @ A.conj().T if len(A) < A.shape[1] else A.conj().T @ A
    return float(np.linalg.eigvalsh(gram)[-1]) * (1 + PADDING)


def noise_whitening(A: Array, q: Array) -> Array:
    """Return L⁻¹ for a noise correlation Z = L Lᴴ with unit diagonal.

    Z is nearly Sato's worst noise if q is the best uplink power. A is (n, k, k) and q is (n, k).
    """
    eye = np.eye(q.shape[1])
    lifted = A + PADDING * 1e3 * eye * A  # keeps B positive where users are identical
    B = np.linalg.solve(eye + lifted * q[:, None, :], lifted)
    largest = np.einsum("nii->ni", B).real.max(axis=1)
    B = (B + B.conj().swapaxes(1, 2)) / (2 * largest[:, None, None] + 1e-300)
    Z = 0.99 * B * (1 - eye) + eye
    Z[np.linalg.eigvalsh(Z)[:, 0] < 0.005] = eye
    return np.linalg.inv(np.linalg.cholesky(Z))


class Relaxed:
    """The problem with its echo replaced by uᴴT u, in the eigenvectors of T."""

    def __init__(
        self, problem: Design, d: Array, exact: int = MAX_EXACT_SIDE, nested: bool = True
    ) -> None:
        self.nested = nested
        self.exact = exact
        self.k = min(problem.max_users, problem.K)
        self.weights = problem.kappa * problem.weights
        self.sensing = 1 - problem.kappa
        self.schedules = schedules(problem.K, self.k)
        if nested:  # by falling weight, so that the nested sets are leading blocks
            order = np.argsort(-self.weights[self.schedules], axis=1, kind="stable")
            self.schedules = np.take_along_axis(self.schedules, order, axis=1)
        self.H = problem.H * (problem.split * np.sqrt(problem.power / problem.noise))
        self.gamma = 0.0  # the largest eigenvalue of T
        self.spectrum = np.ones(problem.N)  # all eigenvalues of T, as shares of the largest
        if self.sensing == 0:
            return
        # ‖F_Rᴴx‖² ≤ ‖D^-½ F_R‖²·xᴴD x, and xᴴD x does not depend on θ.
        root = np.sqrt(d)[:, None]
        G = root * problem.G
        if problem.N <= MAX_ANTENNAS_FOR_MATRIX:
            values, vectors = np.linalg.eigh(G.conj().T @ G)
            strongest = values[-1] * (1 + 2 * PADDING)
            self.spectrum = values / (strongest or 1.0) + PADDING
            self.H = self.H @ vectors
        else:
            strongest = squared_norm(G, exact)
        symbols = np.sort(np.abs(problem.s) ** 2)[-self.k :].sum()
        gain = problem.echo_gain * problem.power * symbols
        self.gamma = gain * squared_norm(problem.FR / root, exact) * strongest

    def gram(self, beta: Array, c: Array) -> Array:
        """Return H P⁻¹ Hᴴ for each of g pairs of multipliers (β, c), as (g, K, K)."""
        P = np.minimum(1, (1 - beta[:, None] * self.spectrum) / (1 - c[:, None]))
        return (self.H / P[:, None, :]) @ self.H.conj().T

    def _echo_gain(self, beta: Array) -> Array:
        """Return the gain of sensing, as one more channel in water-filling.

        At β = 0 the gain is unbounded, unless there is no echo.
        """
        return self.gamma / np.maximum(beta, 1e-100)

    def cooperating(self, A: Array, weight: Array, beta: Array, c: Array) -> Array:
        """Return the bound for users who decode together.

        A is a stack of Gram matrices, and the other arguments broadcast to the stack's shape.
        `weight` has one more axis, for the k weights in falling order.
        """
        return self.water_filling_bound(self.modes(A, weight), weight, beta, c)

    def modes(self, A: Array, weight: Array) -> Array:
        """Return the k channel gains of each Gram matrix in A, in rising order.

        The first j users count with Δ_j = ω_j - ω_{j+1}. The i-th mode of Q then serves the sets
        j ≥ i, whose Δ_j sum to ω_i. As log is concave, the mean of their i-th eigenvalues will do.
        """
        modes = np.linalg.eigvalsh(A)[..., -self.k :]
        if not 0 < len(self.schedules) * self.k**4 <= MAX_NESTED_WORK:
            return modes  # they interlace those of every nested set
        steps = weight[..., :-1] - weight[..., 1:]
        if not steps.any():
            return modes
        total = weight[..., -1:] * modes
        for j in range(1, self.k):
            total[..., -j:] += steps[..., j - 1, None] * np.linalg.eigvalsh(A[..., :j, :j])
        return (
            np.maximum(total, 0) / np.maximum(weight[..., ::-1], 1e-300) + PADDING * modes[..., -1:]
        )

    def water_filling_bound(self, modes: Array, weight: Array, beta: Array, c: Array) -> Array:
        """Return the bound from water-filling over the users' gains `modes` and the echo."""
        gains = np.empty((*modes.shape[:-1], self.k + 1))
        gains[..., :-1] = np.maximum(modes, 0) + PADDING * modes[..., -1:]
        gains[..., -2] /= 1 - c
        gains[..., -1] = self._echo_gain(beta)
        weights = np.empty_like(gains)
        weights[..., :-1] = weight[..., ::-1]
        weights[..., -1] = self.sensing
        return water_filling(weights, gains) * (1 + 1e3 * PADDING)

    def without_interference(self) -> float:
        """Return the bound for users who do not interfere, with the full power on the echo too.

        It holds for any schedule and any weights.
        """
        gains = np.sum(np.abs(self.H) ** 2, axis=1)
        total = best_of_filling(self.weights, gains, self.k) + self.sensing * np.log1p(self.gamma)
        return float(total) * (1 + 1e3 * PADDING)

    def blocks(self, gram: Array, users: Array) -> tuple[Array, Array]:
        """Return the Gram matrices of the schedules `users` (n, k), and their weights.

        If n = 0, the matrix of all users stands for any schedule, by eigenvalue interlacing.
        """
        if len(users):
            A, weight = gram[..., users[:, :, None], users[:, None, :]], self.weights[users]
        else:
            A, weight = gram[None], -np.sort(-self.weights)[None, : self.k]
        return A, weight if self.nested else weight.max(axis=1, keepdims=True) + 0 * weight


def evaluate(problem: Design, parts: dict[str, Array]) -> float:
    """Return the bound in bits, for the multipliers in `parts`."""
    found = Multipliers.within_range(parts)
    relaxed = Relaxed(problem, found.d, found.exact, nested=not parts.get("largest_weight"))
    beta, c = np.array([found.beta]), np.array([found.c])
    gram = relaxed.gram(beta, c)[0]
    A, weight = relaxed.blocks(gram, relaxed.schedules)
    if len(relaxed.schedules) and len(found.places):
        whitening = noise_whitening(
            A[found.places], found.q
        )  # lower triangular: leading blocks too
        A[found.places] = whitening @ A[found.places] @ whitening.conj().swapaxes(1, 2)
    cooperating = float(relaxed.cooperating(A, weight, beta, c).max())
    return float(np.fmin(cooperating, relaxed.without_interference()) / np.log(2))
