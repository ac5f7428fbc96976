"""Each set as a smooth image of free coordinates, in plain NumPy so that it can be traced.

The coordinates are scaled so that a step of length 1 changes a whole field noticeably.
"""

from math import prod
from typing import Any

import numpy as np

from benchsuite.contract import sets
from benchsuite.contract.answer import Answer
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal

Blocks = list[Array]  # of coordinates, real or complex
TINY = 1e-100  # an energy that keeps a division finite


def unit(z: Array, axis: Any = None) -> Array:
    """Scale to a norm of 1, as a whole or along these axes. Zero stays zero."""
    return z * (np.sum(np.abs(z) ** 2, axis=axis, keepdims=True) + TINY) ** -0.5


def even(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw an array of norm 1 whose matrices have equal singular values.

    A stream that starts weak is switched off early, and never comes back.
    """
    z = complex_normal(rng, *shape)
    if z.ndim >= 2:
        U, _, Vh = np.linalg.svd(z, full_matrices=False)
        z = U @ Vh
    return unit(z)


class Chart:
    """The coordinates of one field. `known` holds the fields whose charts come earlier."""

    def __init__(self, problem: Any, field_set: Any, shape: tuple[int, ...]) -> None:
        self.problem, self.set, self.shape = problem, field_set, shape
        self.rate = np.sqrt(prod(shape))  # a step of length 1 then moves each entry by about 1

    def draw(self, rng: np.random.Generator) -> Blocks:
        """Draw the coordinates of a start."""
        return self.coordinates(Answer(), self.set.random(self.problem, self.shape, rng))

    def field(self, known: Answer, blocks: Blocks) -> Array:
        """Give the field at these coordinates."""
        raise NotImplementedError

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        """Give coordinates of a point of the set."""
        raise NotImplementedError

    def margins(self, field: Array) -> list[Array]:
        """Give the margins of any constraints of the set that the chart does not keep by itself."""
        return []


class PhasesChart(Chart):
    """exp(jx)."""

    def field(self, known: Answer, blocks: Blocks) -> Array:
        return np.exp(1j * self.rate * blocks[0])

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        return [np.angle(field) / self.rate]


class BoxChart(Chart):
    """A sine between the limits."""

    def field(self, known: Answer, blocks: Blocks) -> Array:
        low, high = self.set.limits(self.problem)
        return (high + low) / 2 + (high - low) / 2 * np.sin(self.rate * blocks[0])

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        low, high = self.set.limits(self.problem)
        sine = (2 * field - high - low) / np.where(high > low, high - low, 1)
        return [np.arcsin(np.clip(sine, -1, 1)) / self.rate]


def radius_of(t: Array, usual: Any, is_limit: bool) -> Array:
    """Give the norm for the coordinate t, on a logarithmic scale below the `usual` energy.

    If that is a limit, its boundary is the ordinary point t = 0.
    """
    return np.sqrt(usual) / np.cosh(t) if is_limit else np.sqrt(usual) * np.exp(-t)


def coordinate_of(energy: Array, usual: Any, is_limit: bool) -> Array:
    """Invert `radius_of`."""
    ratio = np.sqrt(usual / np.maximum(energy, 1e-30 * usual))
    return np.arccosh(np.maximum(ratio, 1)) if is_limit else np.log(ratio)


class BallChart(Chart):
    """A direction and a radius, for each energy that has a limit."""

    def __init__(self, problem: Any, field_set: Any, shape: tuple[int, ...]) -> None:
        super().__init__(problem, field_set, shape)
        if isinstance(field_set, sets.Complex):
            self.size = sets.value_of(problem, field_set.size)
            self.summed, limit = tuple(range(len(shape))), np.inf
        else:
            self.size = 1.0
            self.summed, limit = field_set.summed_axes(), field_set.limit(problem)
        self.radii = tuple(1 if axis in self.summed else n for axis, n in enumerate(shape))
        self.rate = np.sqrt(prod(self.radii))
        self.is_limit = bool(np.isfinite(limit).all())
        self.usual = limit if self.is_limit else prod(shape) / prod(self.radii)

    def draw(self, rng: np.random.Generator) -> Blocks:
        return [rng.uniform(0.1, 0.6, self.radii) / self.rate, even(rng, self.shape)]

    def field(self, known: Answer, blocks: Blocks) -> Array:
        t, z = blocks
        field = radius_of(self.rate * t, self.usual, self.is_limit) * unit(z, self.summed)
        return field if self.is_limit else self.size * field

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        z = field / self.size
        energy = np.sum(np.abs(z) ** 2, axis=self.summed, keepdims=True)
        t = coordinate_of(energy, self.usual, self.is_limit)
        return [t / self.rate, unit(z, self.summed) / self.rate]


class ScheduleChart(Chart):
    """A number for each user. The greatest are served, if they are positive.

    They have no gradient, so only the choice among starts changes a schedule.
    """

    def __init__(self, problem: Any, field_set: Any, shape: tuple[int, ...]) -> None:
        super().__init__(problem, field_set, shape)
        self.most = field_set.most_ones(problem, shape[0])

    def draw(self, rng: np.random.Generator) -> Blocks:
        count = self.most if rng.random() < 0.5 else rng.integers(min(1, self.most), self.most + 1)
        return self.coordinates(Answer(), rng.permutation(self.shape[0]) < count)

    def field(self, known: Answer, blocks: Blocks) -> Array:
        (numbers,) = blocks
        is_among_greatest = numbers >= np.sort(numbers)[-self.most] if self.most else False
        return ((numbers > 0) & is_among_greatest).astype(float)

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        return [np.where(field > 0.5, 1, -1) * np.linspace(1, 2, self.shape[0])]  # without ties


class StarChart(Chart):
    """Each element's pair of coefficients, as a direction."""

    def draw(self, rng: np.random.Generator) -> Blocks:
        return self.coordinates(Answer(), unit(complex_normal(rng, *self.shape), axis=0))

    def field(self, known: Answer, blocks: Blocks) -> Array:
        return unit(blocks[0], axis=0)

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        return [field * (2 / self.rate)]


class CoupledStarChart(Chart):
    """The phases of the sum and of the difference of each element's coefficients."""

    def field(self, known: Answer, blocks: Blocks) -> Array:
        u, v = np.exp(1j * self.rate * blocks[0])
        return sets.coupled_pair(u, v)

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        return [np.angle([field[0] + field[1], field[0] - field[1]]) / self.rate]


class UnitaryChart(Chart):
    """The square of the Cayley transform of a Hermitian X, which is real for a symmetric block.

    The square reaches the whole set with ‖X‖ ≤ 1.
    """

    def __init__(self, problem: Any, field_set: Any, shape: tuple[int, ...]) -> None:
        super().__init__(problem, field_set, shape)
        self.symmetric = sets.value_of(problem, field_set.symmetric)
        self.rate = np.sqrt(shape[0] * shape[1]) / 8

    def draw(self, rng: np.random.Generator) -> Blocks:
        x = rng.normal(size=self.shape) if self.symmetric else complex_normal(rng, *self.shape)
        return [x * (0.35 / self.rate / np.sqrt(self.shape[1]))]

    def field(self, known: Answer, blocks: Blocks) -> Array:
        (x,) = blocks
        identity = np.eye(self.shape[1])
        X = x + x.mT.conj()
        cayley = np.linalg.inv(identity / 2 + 0.5j * self.rate * X) - identity
        return cayley @ cayley

    def coordinates(self, known: Answer, field: Array) -> Blocks:
        from scipy.linalg import schur

        X = np.empty(self.shape, complex)
        for place, block in enumerate(field):
            eigenvalues, vectors = schur(block, output="complex")
            X[place] = (vectors * -np.tan(np.angle(eigenvalues.diagonal()) / 4)) @ vectors.conj().T
        return [(X.real if self.symmetric else X) / (2 * self.rate)]


def plain_chart(problem: Any, field_set: sets.FieldSet, shape: tuple[int, ...]) -> Chart:
    """Choose the chart of a set, without a hint about the channel."""
    if isinstance(field_set, sets.StarRis) and sets.value_of(problem, field_set.coupled):
        return CoupledStarChart(problem, field_set, shape)
    charts: dict[type, type[Chart]] = {
        sets.Phases: PhasesChart,
        sets.Box: BoxChart,
        sets.Ball: BallChart,
        sets.Complex: BallChart,
        sets.Schedule: ScheduleChart,
        sets.StarRis: StarChart,
        sets.Unitary: UnitaryChart,
    }
    chart = next(chart for kind, chart in charts.items() if isinstance(field_set, kind))
    return chart(problem, field_set, shape)
