"""The function that the starts descend: an augmented Lagrangian of the objective's logarithm.

Each inequality has a multiplier, and so has each entry under a minimum or a maximum in the
problem's code. Each start has its own multipliers and its own penalty.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchsuite.autodiff.graph import Rule
from benchsuite.formulations.general.evaluation import Evaluation, batches
from benchsuite.model.arrays import Array

INSIDE = 1e-7  # the search aims this far inside each constraint
RESIDUAL = 2 * INSIDE  # multipliers that move less, over the penalty, have converged
PENALTY_GROWTH = 4.0
SOFTER_MINIMA = 3.0  # by this factor, than the constraints
MASKED = 1e5  # times the least entry: a greater one only stands in for one that is left out
HUGE = 1e100  # stands in for infinity


def on_simplex(v: Array) -> Array:
    """Project each vector along the last axis on the probability simplex."""
    sums = np.cumsum(-np.sort(-v, axis=-1), axis=-1) - 1
    return np.maximum(v - (sums / np.arange(1, v.shape[-1] + 1)).max(-1, keepdims=True), 0)


def _usual_size(x: Array) -> Array:
    """Give the mean modulus along the last axis, without entries that can never be the least."""
    moduli, least = np.abs(x), np.abs(x.min(-1, keepdims=True))
    counts = moduli <= np.where(least > 0, MASKED * least, HUGE / 2)
    return np.sum(moduli * counts, -1, keepdims=True) / counts.sum(-1, keepdims=True) + 1 / HUGE


class SmoothMinimum:
    """Replaces min x by the least of p·x + μ‖p - λ‖²/2 over the simplex.

    That is the augmented Lagrangian of its epigraph. λ becomes p after each round.
    """

    def __init__(self, shape: tuple[int, ...], penalties: Array) -> None:
        count = len(penalties)
        self.penalties = penalties.reshape(count, *[1] * len(shape))  # a view of the merit's
        self.multipliers = np.full((count, *shape), 1 / shape[-1])
        self.sizes = np.full((count, *shape[:-1], 1), np.nan)  # of x, which give μ its unit
        self.rows = np.arange(count)  # the starts that are being evaluated
        self.rule = Rule("smooth minimum", self._value, (self._slope,))

    def _value(self, x: Array) -> Array:
        self._last_input = x = np.minimum(x, HUGE)
        sizes, multipliers = self.sizes[self.rows], self.multipliers[self.rows]
        if np.isnan(sizes).any():
            self.sizes[self.rows] = sizes = np.where(np.isnan(sizes), _usual_size(x), sizes)
        mu = SOFTER_MINIMA * sizes / self.penalties[self.rows]
        self._last_weights = p = on_simplex(multipliers - (x - x.min(-1, keepdims=True)) / mu)
        return np.sum(p * x + mu / 2 * (p - multipliers) ** 2, axis=-1)

    def _slope(self, g: Array, y: Array, x: Array) -> Array:
        return g[..., None] * self._last_weights

    def update(self) -> Array:
        """Take the last evaluation's weights as multipliers, and return each start's residual."""
        rows, weights = self.rows, self._last_weights
        moves = SOFTER_MINIMA * np.abs(weights - self.multipliers[rows]) / self.penalties[rows]
        self.multipliers[rows] = weights
        self.sizes[rows] = np.maximum(_usual_size(self._last_input), self.sizes[rows] / 30)
        return moves.reshape(len(rows), -1).max(axis=1)


class _Evaluated(NamedTuple):
    merits: Array
    multipliers: Array  # of the inequalities, as an update would set them
    gradients: Callable[[], Array]


class Merit:
    """The merit of `count` starts. Below `unit` the objective enters linearly, with any sign."""

    def __init__(self, evaluation: Evaluation, count: int, unit: float, penalty: float) -> None:
        self.sense, self.unit = evaluation.space.problem.sense, unit
        self.penalties = np.full(count, penalty)
        # The objective's logarithm is shared among the inequalities, and so is their penalty.
        self._share = 1 / max(evaluation.inequalities, 1)
        self.residuals = np.full(count, np.inf)
        self.multipliers = np.zeros((count, evaluation.inequalities))
        self.frozen: Array | None = None  # marks each start's coordinates that must not move
        self._minima = [SmoothMinimum(shape, self.penalties) for shape in evaluation.minima]
        self._evaluation = evaluation.smoothed([minimum.rule for minimum in self._minima])

    def of_objective(self, objective: Array) -> Array:
        """Give the merit of feasible points with these objectives."""
        return -self.sense * np.arcsinh(objective / self.unit)

    def _evaluated(self, x: Array, rows: Array) -> _Evaluated:
        """Evaluate points that fit in one batch, each under the multipliers of its row."""
        for minimum in self._minima:
            minimum.rows = rows
        (objective, *margins), gradient = self._evaluation(x)
        merits = self.of_objective(objective)
        seeds = [-self.sense / np.hypot(objective, self.unit)]
        old = new = self.multipliers[rows]
        if margins:
            penalties = self._share * self.penalties[rows]
            new = np.maximum(old - penalties[:, None] * (margins[0] - INSIDE), 0)
            merits += np.sum(new**2 - old**2, axis=1) / (2 * penalties)
            seeds.append(-new)
        merits[~np.isfinite(merits)] = np.inf
        return _Evaluated(merits, new, lambda: gradient(seeds))

    def values(self, x: Array, rows: Array) -> Array:
        """Give the merit of each point, under the multipliers of its row."""
        parts = batches(self._evaluation, len(x))
        return np.concatenate([self._evaluated(x[part], rows[part]).merits for part in parts])

    def __call__(self, x: Array, rows: Array) -> tuple[Array, Array]:
        """Give the merits and their gradients."""
        self._evaluation.work.evaluations += 1
        merits, gradients = np.empty(len(x)), np.empty(x.shape)
        for part in batches(self._evaluation, len(x)):
            found = self._evaluated(x[part], rows[part])
            merits[part], gradients[part] = found.merits, found.gradients()
        if self.frozen is not None:
            gradients[self.frozen[rows]] = 0
        return merits, gradients

    @property
    def has_multipliers(self) -> bool:
        return bool(self._minima or self.multipliers.size)

    def _move_multipliers(self, x: Array, rows: Array) -> Array:
        """Update the multipliers of starts that fit in one batch, and return their residuals."""
        new = self._evaluated(x[rows], rows).multipliers
        changes = np.abs(new - self.multipliers[rows]).max(axis=1, initial=0)
        moves = changes / (self._share * self.penalties[rows])
        self.multipliers[rows] = new
        return np.max([moves, *(minimum.update() for minimum in self._minima)], axis=0)

    def update(self, x: Array, rows: Array, may_raise_penalty: Array) -> None:
        """Move the multipliers, and raise the penalty of starts whose residual falls slowly."""
        residuals = np.zeros(len(rows))
        if self.has_multipliers:
            for part in batches(self._evaluation, len(rows)):
                residuals[part] = self._move_multipliers(x, rows[part])
        is_slow = residuals > np.maximum(0.2 * self.residuals[rows], RESIDUAL)
        self.penalties[rows[may_raise_penalty & is_slow]] *= PENALTY_GROWTH
        self.residuals[rows] = residuals
