"""Coordinates of beamformers that follow the users' channel, so that nulls move with the RIS.

At unit noise, let X = diag(a)·H and T = (I + XᴴX)⁻¹. Up to its norm, W is then
unit(T Hᴴ)·diag(b) + T(V + XᴴC): the MMSE beamformers of an uplink with the amplitudes a, and a
correction. That reaches every W, so a poor hint about the channel costs only time.
"""

from collections.abc import Callable
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np

from benchsuite.contract import sets
from benchsuite.contract.answer import Answer
from benchsuite.contract.constraints import at_most
from benchsuite.errors import InputError
from benchsuite.formulations.general.charts import (
    Blocks,
    Chart,
    coordinate_of,
    even,
    radius_of,
    unit,
)
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal

Channel = Callable[[Answer], Array]
SPREADS = 0.2, 1.0, 2.0  # of the logarithms of the users' first amplitudes
QUIET = 0.03  # the amplitude of what a start all but leaves out; zero would be stationary
USUAL_SNR = 10.0  # at which beamformers without a limit start


def _regularised_solve(X: Array, Y: Array) -> Array:
    """Give (I + XᴴX)⁻¹Y, from the smaller of two inverses."""
    (users, antennas), Xh = X.shape, X.conj().T
    if antennas <= 2 * users:
        return np.linalg.inv(np.eye(antennas) + Xh @ X) @ Y
    return Y - Xh @ (np.linalg.inv(np.eye(users) + X @ Xh) @ (X @ Y))


class BeamformersChart(Chart):
    """W (N, S), of whose columns the first K belong to the rows of the channel (K, N)."""

    def __init__(
        self, problem: Any, field_set: Any, shape: tuple[int, ...], channel: Channel, example: Array
    ) -> None:
        super().__init__(problem, field_set, shape)
        self.channel = channel
        self.N, self.S, self.K = self._sizes(example)
        self.power = float(np.sum(self._limits()))
        self.is_limit = bool(np.isfinite(self.power))
        if not self.is_limit:
            self.power = USUAL_SNR * self.K / (self.N * np.mean(np.abs(example) ** 2) or 1.0)

    def _sizes(self, example: Array) -> tuple[int, int, int]:
        return self.shape[0], self.shape[1], len(example)

    def _limits(self) -> Array:
        limited = [1 if a in self.set.summed_axes() else n for a, n in enumerate(self.shape)]
        return np.broadcast_to(self.set.limit(self.problem), limited)

    def _first_amplitudes(self, rng: np.random.Generator) -> Array:
        """Draw amplitudes (K, 1) that favour some users. With K > N, some may be left out."""
        if self.K > self.N and rng.random() < 0.3:
            served = rng.integers(1, self.N + 1)
            return np.where(rng.permutation(self.K)[:, None] < served, 1, QUIET)
        return np.exp(rng.choice(SPREADS) * rng.normal(size=(self.K, 1)))

    def draw(self, rng: np.random.Generator, equal: bool = False) -> Blocks:
        """Draw the coordinates of a start, perhaps with `equal` powers for all users."""
        a = unit(np.ones((self.K, 1)) if equal else self._first_amplitudes(rng))
        b = a.T * np.exp(2j * np.pi * rng.random(self.K))
        further = rng.choice([QUIET, 0.5, 2.0])  # the size of the columns that have no b
        sizes = np.where(np.arange(self.S) < self.K, QUIET, further)
        correction = sizes * unit(complex_normal(rng, self.N + self.K, self.S))
        return [rng.uniform(0.1, 0.6, (1, 1)), a, b, correction[: self.N], correction[self.N :]]

    def _in_use(self, known: Answer) -> Array | None:
        """Give 1 or 0 for each column, if the problem sends only those of scheduled users."""
        hook = getattr(self.problem, "_columns_in_use", None)
        return hook(known) if hook else None

    def _uplink(self, H: Array, in_use: Array | None, a: Array, radius: Array) -> Array:
        """Give X = diag(a)·H, with amplitudes that use the whole power."""
        served = a if in_use is None else a * in_use[: self.K, None]
        return (unit(served) * radius) * H

    def _mmse_directions(self, H: Array, X: Array) -> Array:
        return unit(_regularised_solve(X, H.conj().T * np.sqrt(self.power)), axis=0)

    def _matrix(self, H: Array, in_use: Array | None, blocks: Blocks) -> Array:
        """Build W from its coordinates. t is the back-off of the power."""
        t, a, b, V, C = blocks
        radius = radius_of(t, self.power, self.is_limit)
        X = self._uplink(H, in_use, a, radius)
        mmse = self._mmse_directions(H, X) * b
        if self.S > self.K:
            mmse = mmse @ np.eye(self.K, self.S)
        W = mmse + _regularised_solve(X, V + X.conj().T @ C)
        return radius * unit(W if in_use is None else W * in_use)

    def _coordinates(self, H: Array, in_use: Array | None, W: Array) -> Blocks:
        """Find coordinates that give this W."""
        t = coordinate_of(np.sum(np.abs(W) ** 2, keepdims=True), self.power, self.is_limit)
        W = unit(W)
        a = np.linalg.norm(W[:, : self.K], axis=0)[:, None] + QUIET
        X = self._uplink(H, in_use, a, radius_of(t, self.power, self.is_limit))
        directions = self._mmse_directions(H, X)
        b = np.sum(directions.conj() * W[:, : self.K], axis=0, keepdims=True)
        rest = W - (directions * b) @ np.eye(self.K, self.S)
        return [t, a, b, rest, X @ rest]

    def field(self, known: Answer, blocks: Blocks) -> Array:
        return self._matrix(self.channel(known), self._in_use(known), blocks)

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        return self._coordinates(self.channel(known), self._in_use(known), field)

    def margins(self, field: Array) -> list[Array]:
        """Give those of a limit for each antenna or user, of which the chart keeps only the sum."""
        return [] if self.set.per is None else [at_most(self.set.shares(self.problem, field), 1)]


class PrecodersChart(BeamformersChart):
    """W (K, N, D) for a channel (K, R, N). A combiner makes each stream a user of its own."""

    def _sizes(self, example: Array) -> tuple[int, int, int]:
        users, antennas, streams = self.shape
        self.combiners = users, streams, example.shape[1]
        return antennas, users * streams, users * streams

    def _rows(self, known: Answer, combiners: Array) -> Array:
        return (unit(combiners, axis=2) @ self.channel(known)).reshape(self.K, self.N)

    def draw(self, rng: np.random.Generator, equal: bool = False) -> Blocks:
        return [even(rng, self.combiners), *super().draw(rng, equal)]

    def field(self, known: Answer, blocks: Blocks) -> Array:
        W = self._matrix(self._rows(known, blocks[0]), None, blocks[1:])
        return W.reshape(self.N, self.shape[0], -1).transpose(1, 0, 2)

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        received = self.channel(known) @ field
        combiners = unit(received.mT.conj() + 1e-30, axis=2) / np.sqrt(prod(self.combiners[:2]))
        W = field.transpose(1, 0, 2).reshape(self.N, self.K)
        return [combiners, *self._coordinates(self._rows(known, combiners), None, W)]


def _chart_for(H: Any, shape: tuple[int, ...]) -> type[BeamformersChart] | None:
    """Choose the chart for a channel and beamformers of these shapes, if they go together."""
    if np.ndim(H) == len(shape) == 2 and H.shape[1] == shape[0] and len(H) <= shape[1]:
        return BeamformersChart
    if np.ndim(H) == len(shape) == 3 and (len(H), H.shape[2]) == shape[:2]:
        return PrecodersChart
    return None


def following_chart(problem: Any, name: str, field_set: Any, known: Answer) -> Chart | None:
    """Give a chart that follows the channel, if the set or a built-in parent has a hint about that.

    `known` holds examples of the fields whose charts come earlier.
    """
    shape = problem.answer_shapes[name]
    if isinstance(field_set, sets.Beamformers) and field_set.channel is not None:
        channel = getattr(problem, field_set.channel)
        try:
            H = channel(known)
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"channel='{field_set.channel}' of {name} must take an answer that has no {name} "
                f"yet, and it raised {type(error).__name__}: {error}"
            ) from None
        if _chart_for(H, shape) is None:
            raise InputError(
                f"channel='{field_set.channel}' of {name} returned the shape {np.shape(H)}, and "
                f"not a row of {shape[0]} antennas for each of at most {shape[1]} users"
            )
        return BeamformersChart(problem, field_set, shape, channel, H)
    if isinstance(field_set, sets.Ball) and name == "W":
        with suppress(Exception):  # it has no such parent, or no use for its parent's channel
            H = problem._users_channel(known)
            chart = _chart_for(H, shape)
            if chart is not None:
                return chart(problem, field_set, shape, problem._users_channel, H)
    return None
