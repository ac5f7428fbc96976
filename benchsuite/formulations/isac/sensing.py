"""The data of `isac` and its formulas, on which the methods and the bound work.

X = [W, V] holds all beamformers as columns, so the transmit covariance is R = X Xᴴ.
"""

from typing import Literal, NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.problem import Problem
from benchsuite.errors import Infeasible
from benchsuite.formulations.shared.scenario import Positive, Sizes
from benchsuite.model import beams
from benchsuite.model.arrays import Array

Cost = Literal["extended", "parameters", "gain", "pattern"]
SINGULAR = 1e-11  # a ratio of singular values below which a CRB has too few digits


class Scaled(NamedTuple):
    """A problem at unit noise, with each antenna scaled so that every budget is 1.

    `rows` is the echo (L, R, N), the steering rows (M, N), or the diagonal E (N,) of an extended
    target's cost tr(E R⁻¹ E).
    """

    cost: Cost
    H: Array
    sinr: Array
    budgets: int
    amplitudes: Array  # (N,): the problem's X is the X here, with its rows times these
    rows: Array
    weights: Array  # of the parameters, or the desired pattern
    prior: Array
    cross: Array

    @property
    def is_exact(self) -> bool:
        """Whether the budgets must be used up."""
        return self.cost == "pattern"


def gains(rows: Array, X: Array) -> Array:
    """Return a R aᴴ for each row a."""
    return np.sum(np.abs(rows @ X) ** 2, axis=1)


def by_budget(values: Array, budgets: int) -> Array:
    """Sum over each budget's antennas, along the first axis."""
    return values.reshape(budgets, len(values) // budgets, *values.shape[1:]).sum(axis=1)


def sinrs(H: Array, X: Array) -> Array:
    """Return each user's SINR at unit noise."""
    signal, interference = beams.signal_and_interference(H @ X)
    return signal / (interference + 1)


def psd_factor(R: Array) -> Array:
    """Return F with F Fᴴ = R, after setting the negative eigenvalues of R to zero."""
    values, vectors = np.linalg.eigh(R)
    return vectors * np.sqrt(np.maximum(values, 0))


def inverse_fisher_factor(echo: Array, prior: Array, X: Array) -> Array | None:
    """Return F with J⁻¹ = F Fᵀ, or None if J is singular. Forming J would halve its digits."""
    received = (echo @ X).reshape(len(echo), -1)
    sizes = np.sqrt(prior.diagonal())
    prior_factor = psd_factor(prior / np.outer(sizes, sizes).clip(1e-300)) * sizes[:, None]
    root = np.hstack([received.real, received.imag, prior_factor])
    lengths = np.linalg.norm(root, axis=1, keepdims=True)
    if not lengths.all():
        return None
    U, sigma, _ = np.linalg.svd(root / lengths, full_matrices=False)
    return U / sigma / lengths if sigma[-1] > SINGULAR * sigma[0] else None


def pattern_error(gain: Array, desired: Array) -> Array:
    """Return the gains minus the best-fitting multiple of the desired pattern."""
    return gain - desired * (desired @ gain / (desired @ desired or 1.0))


class Sensing(Sizes, Problem, kw_only=True):
    H: Converted[Array] = argument("K", "N", dtype=complex, default=None, kw_only=False, csi="rows")
    sinr: Converted[Array] = argument(
        "K", dtype=float, default=None, broadcast=True, label="SINR target", decibels="dB"
    )
    noise: Positive = argument(default=1.0)
    power: Converted[Array] = argument("G", dtype=float, default=10.0, decibels="dBm")
    echo: Converted[Array] = argument("L", "R", "N", dtype=complex, default=None)
    weights: Converted[Array] = argument("L", dtype=float, default=None)
    prior: Converted[Array] = argument("L", "L", dtype=float, default=None)
    steering: Converted[Array] = argument("M", "N", dtype=complex, default=None)
    pattern: Converted[Array] = argument("M", dtype=float, default=None)
    cross: Converted[Array] = argument("Q", "N", dtype=complex, default=None)
    angles_deg: Converted[Array] = argument("T", dtype=float, default=None)
    _may_be_empty = ("K",)

    @property
    def cost(self) -> Cost:
        if self.echo is not None:
            return "parameters"
        if self.steering is None:
            return "extended"
        return "gain" if self.pattern is None else "pattern"

    def _prior(self) -> Array:
        return np.zeros((len(self.echo),) * 2) if self.prior is None else self.prior

    def _beamformers(self, answer: Answer) -> Array:
        """Return X = [W, V]. The answer may leave out V, and W if there are no users."""
        parts = [
            np.reshape(x, (self.N, -1)) for x in (answer.W, answer.V) if np.ndim(x) and np.size(x)
        ]
        return np.hstack(parts or [np.zeros((self.N, 1))])

    def _answer(self, X: Array) -> Answer:
        """Split X into the W and V of an answer."""
        V = X[:, self.K :] if X.shape[1] > self.K else np.zeros((self.N, 1), complex)
        return Answer(W=X[:, : self.K], V=V)

    def _scaled(self) -> Scaled:
        """Convert the problem to unit noise and unit budgets."""
        amplitudes = np.repeat(np.sqrt(self.power), self.N // len(self.power))
        none = np.empty((0, self.N), complex)
        rows, weights, prior = 1 / amplitudes, np.empty(0), np.empty((0, 0))
        if self.echo is not None:
            rows, weights, prior = self.echo * amplitudes, self.weights, self._prior()
        elif self.steering is not None:
            rows = self.steering * amplitudes
            weights = weights if self.pattern is None else self.pattern
        return Scaled(
            self.cost,
            self.H * (amplitudes * self.noise**-0.5),
            self.sinr if self.K else np.empty(0),
            len(self.power),
            amplitudes,
            rows,
            weights,
            prior,
            none if self.cross is None else self.cross * amplitudes,
        )

    def crbs(self, answer: Answer) -> Array:
        """Return the Cramér-Rao bound of each parameter of `echo`."""
        F = inverse_fisher_factor(self.echo, self._prior(), self._beamformers(answer))
        if F is None:
            raise Infeasible("the Fisher matrix is singular, so the CRB is not finite")
        return np.sum(F**2, axis=1)

    def objective(self, answer: Answer) -> float:
        X = self._beamformers(answer)
        if self.cost == "parameters":
            return float(self.weights @ self.crbs(answer))
        if self.cost == "extended":
            sigma = np.linalg.svd(X, compute_uv=False)
            if len(sigma) < self.N or sigma[-1] <= SINGULAR * sigma[0]:
                raise Infeasible("the covariance is singular, so the CRB is not finite")
            return float(np.sum(sigma**-2.0))
        gain = gains(self.steering, X)
        if self.cost == "gain":
            if not gain.all():
                raise Infeasible("a direction gets no power, so the cost is not finite")
            return float(1 / gain.min())
        error = float(np.mean(pattern_error(gain, self.pattern) ** 2))
        if self.cross is not None:
            sent = self.cross @ X
            error += float(np.sum(np.abs(np.triu(sent @ sent.conj().T, 1)) ** 2))
        return error
