"""The function that the starts descend: an augmented Lagrangian of the objective's logarithm.

Each inequality has a multiplier, and so has each entry under a minimum or a maximum in the
problem's code. Each start has its own multipliers and its own penalty.
"""

import numpy as np

from benchsuite.autodiff.graph import Rule
from benchsuite.formulations.general.evaluation import Evaluation, batches
from benchsuite.model.arrays import Array

INSIDE = 1e-7  # the search aims this far inside each constraint
RESIDUAL = 2 * INSIDE  # multipliers that move less, over the penalty, have converged
PENALTY_GROWTH = 4.0
SOFTER_MINIMA = 3.0  # by this factor, than the constraints


def on_simplex(v: Array) -> Array:
    """Project each vector along the last axis on the probability simplex."""
    sums = np.cumsum(-np.sort(-v, axis=-1), axis=-1) - 1
    return np.maximum(v - (sums / np.arange(1, v.shape[-1] + 1)).max(-1, keepdims=True), 0)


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
        self.rule = Rule("smooth minimum", self._value, (lambda g, y, x: g[..., None] * self._p,))

    def _value(self, x: Array) -> Array:
        self._x, sizes, multipliers = x, self.sizes[self.rows], self.multipliers[self.rows]
        if np.isnan(sizes).any():
            self.sizes[self.rows] = sizes = np.where(np.isnan(sizes), self._sizes_now(), sizes)
        mu = SOFTER_MINIMA * sizes / self.penalties[self.rows]
        self._p = on_simplex(multipliers - (x - x.min(-1, keepdims=True)) / mu)
        return np.sum(self._p * x + mu / 2 * (self._p - multipliers) ** 2, axis=-1)

    def _sizes_now(self) -> Array:
        return np.abs(self._x).mean(-1, keepdims=True) + 1e-300

    def update(self) -> Array:
        """Take the multipliers of the last evaluation, and return each start's residual."""
        rows = self.rows
        moves = SOFTER_MINIMA * np.abs(self._p - self.multipliers[rows]) / self.penalties[rows]
        self.multipliers[rows] = self._p
        self.sizes[rows] = np.maximum(self._sizes_now(), self.sizes[rows] / 30)
        return moves.reshape(len(rows), -1).max(axis=1)


class Merit:
    """The merit of `count` starts. Below `unit` the objective enters linearly, with any sign."""

    def __init__(self, evaluation: Evaluation, count: int, unit: float, penalty: float) -> None:
        self.sense, self.unit = evaluation.space.problem.sense, unit
        self.penalties = np.full(count, penalty)
        self.residuals = np.full(count, np.inf)
        self.multipliers: Array | None = None  # of the inequalities, once there are known to be any
        self.frozen: Array | None = None  # marks each start's coordinates that must not move
        self._minima = [SmoothMinimum(shape, self.penalties) for shape in evaluation.minima]
        self._evaluation = evaluation.smoothed([minimum.rule for minimum in self._minima])

    def of_objective(self, objective: Array) -> Array:
        """Give the merit of feasible points with these objectives."""
        return -self.sense * np.arcsinh(objective / self.unit)

    def _of_batch(self, x: Array, rows: Array, with_gradient: bool) -> tuple[Array, Array | None]:
        for minimum in self._minima:
            minimum.rows = rows
        (objective, *margins), gradient = self._evaluation(x)
        merit = self.of_objective(objective)
        seeds = [-self.sense / np.hypot(objective, self.unit)]
        if margins:
            if self.multipliers is None:
                self.multipliers = np.zeros((len(self.penalties), margins[0].shape[1]))
            penalties, old = self.penalties[rows], self.multipliers[rows]
            self._new = np.maximum(old - penalties[:, None] * (margins[0] - INSIDE), 0)
            merit += np.sum(self._new**2 - old**2, axis=1) / (2 * penalties)
            seeds.append(-self._new)
        merit[~np.isfinite(merit)] = np.inf
        return merit, gradient(seeds) if with_gradient else None

    def values(self, x: Array, rows: Array) -> Array:
        """Give the merit of each point, under the multipliers of its row."""
        parts = batches(self._evaluation, len(x))
        return np.concatenate([self._of_batch(x[part], rows[part], False)[0] for part in parts])

    def __call__(self, x: Array, rows: Array) -> tuple[Array, Array]:
        """Give the merits and their gradients."""
        self._evaluation.work.evaluations += 1
        merits, gradients = np.empty(len(x)), np.empty(x.shape)
        for part in batches(self._evaluation, len(x)):
            merits[part], gradients[part] = self._of_batch(x[part], rows[part], True)
        if self.frozen is not None:
            gradients[self.frozen[rows]] = 0
        return merits, gradients

    @property
    def has_multipliers(self) -> bool:
        return bool(self._minima) or self.multipliers is not None

    def update(self, x: Array, rows: Array, may_stiffen: Array) -> None:
        """Move the multipliers, and raise the penalty of starts whose residual falls slowly."""
        residuals = np.zeros(len(rows))
        for part in batches(self._evaluation, len(rows)) if self.has_multipliers else ():
            own = rows[part]
            self._of_batch(x[own], own, False)
            moves = [minimum.update() for minimum in self._minima]
            if self.multipliers is not None:
                moves.append(np.abs(self._new - self.multipliers[own]).max(1) / self.penalties[own])
                self.multipliers[own] = self._new
            residuals[part] = np.max(moves, axis=0)
        is_slow = residuals > np.maximum(0.2 * self.residuals[rows], RESIDUAL)
        self.penalties[rows[may_stiffen & is_slow]] *= PENALTY_GROWTH
        self.residuals[rows] = residuals
