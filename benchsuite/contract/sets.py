"""The sets of an answer's fields, each with its violation, its projection and a random point."""

from numbers import Integral, Real
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from benchsuite.contract.answer import require
from benchsuite.errors import Infeasible, InputError
from benchsuite.model.arrays import Array, energy
from benchsuite.model.streams import complex_normal

Length = int | str  # a whole number, or the name of an axis, an argument or a property
Value = float | str  # a number, or the name of an argument or a property
Shape = tuple[int, ...]
S = TypeVar("S", bound="FieldSet")


def value_of(problem: Any, value: Value | None) -> Any:
    """Look up one of a set's values in a problem, if it is a name."""
    found = getattr(problem, value, None) if isinstance(value, str) else value
    return np.asarray(found) if isinstance(found, list | tuple) else found


def _restored(kind: type[S], shown: tuple[str, ...], state: dict[str, Any]) -> S:
    """Make a set from the names of its axes, and from its attributes."""
    made = tuple.__new__(kind, shown)
    vars(made).update(state)
    return made


def _random_phases(rng: np.random.Generator, shape: Shape) -> Array:
    return np.exp(2j * np.pi * rng.random(shape))


def _polar_factor(blocks: Array) -> Array:
    """Return the unitary matrix that is nearest to each square block."""
    U, _, Vh = np.linalg.svd(blocks)
    return U @ Vh


class FieldSet(tuple[str, ...]):
    """The feasible set of one field. It is also the tuple of the field's axis names."""

    axes: tuple[Length, ...]  # as they were given
    is_built_in = False  # whether one of our problems has declared it
    is_real: ClassVar[bool] = False
    value_names: ClassVar[tuple[str, ...]] = ()  # the attributes that are a `Value` or None

    @classmethod
    def _made(cls, axes: tuple[Any, ...], shown: tuple[Any, ...] = (), **state: Any) -> Self:
        """Check what the author wrote, and make the set. The tuple is `shown`, or else `axes`."""
        for axis in axes:
            is_count = isinstance(axis, Integral) and int(axis) > 0
            if not (isinstance(axis, str) or is_count):
                raise InputError(
                    f'sets.{cls.__name__} takes the names of axes, such as "M", not {axis!r:.60}'
                )
        for name in cls.value_names:
            if not isinstance(state[name], str | Real | None):
                raise InputError(
                    f"{name} of sets.{cls.__name__} is a number, or the name of an argument or a "
                    f"property, not {state[name]!r:.60}"
                )
        return _restored(cls, tuple(map(str, shown or axes)), {"axes": axes, **state})

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), tuple(self), vars(self))

    def statement(self) -> dict[str, Any]:
        """Give all that the author has said of this set."""
        said = {name: value for name, value in vars(self).items() if name != "is_built_in"}
        return {"set": type(self).__name__} | said

    def shape(self, problem: Any, lengths: Shape) -> Shape:
        """Give the field's shape, from the lengths of `axes`."""
        return lengths

    def check_values(self, problem: Any, shape: Shape) -> None:
        """Raise InputError if the problem's values for this set make no sense."""

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        """Project the field of this name. Raise `Infeasible` if that is more than rounding."""
        raise NotImplementedError

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        """Draw a point of the set."""
        raise NotImplementedError

    def _numbers(self, problem: Any, name: str, shape: Shape) -> Array:
        """Read one of the set's values, which must be real and must broadcast to this shape."""
        given = getattr(self, name)
        value = np.asarray(value_of(problem, given))
        said = f"{name}={given!r}"
        if value.dtype.kind not in "iuf" or np.isnan(value).any():
            raise InputError(f"{said} must be real numbers, not {value_of(problem, given)!r:.60}")
        try:
            return np.broadcast_to(value, shape)
        except ValueError:
            wanted = f"the shape {shape}" if shape else "one number"
            raise InputError(f"{said} has the shape {value.shape}, but needs {wanted}") from None

    def _whole_number(self, problem: Any, name: str, least: int) -> int:
        """Read one of the set's values, which must be a whole number of at least `least`."""
        value = float(self._numbers(problem, name, ()))
        if not (value.is_integer() and value >= least):
            given = getattr(self, name)
            raise InputError(
                f"{name}={given!r} must be a whole number of {least} or more, not {value:g}"
            )
        return int(value)


class Phases(FieldSet):
    """Entries of modulus 1. The problem then has the setting `bits`.

    Args:
        *axes: The names of the field's axes.

    Example:
        >>> answer_axes = {"theta": sets.Phases("M")}
    """

    def __new__(cls, *axes: Length) -> Self:
        return cls._made(axes)

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        size = np.abs(x)
        require(np.abs(size - 1).max(), f"{name} is not of unit modulus")
        return x / size

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        return _random_phases(rng, shape)


class Ball(FieldSet):
    """Complex entries whose energy, the sum of their squared moduli, has a limit.

    Args:
        *axes: The names of the field's axes.
        energy: The limit.
        per: One of the axes. The limit then holds for each of its entries, such as each antenna,
            and may be a vector.

    Example:
        >>> answer_axes = {"W": sets.Ball("N", "K", energy="antenna_power", per="N")}
    """

    energy: Value | None
    per: str | None
    limit_name: ClassVar[str] = "energy"
    value_names: ClassVar[tuple[str, ...]] = ("energy",)

    def __new__(cls, *axes: Length, energy: Value | None = None, per: str | None = None) -> Self:
        if per is not None and axes.count(per) != 1:
            raise InputError(f"per={per!r} of sets.Ball must name just one of its axes {axes}")
        return cls._made(axes, energy=energy, per=per)

    def limit(self, problem: Any) -> Any:
        """Give the limit, in a shape that broadcasts against the field."""
        given = getattr(self, self.limit_name)
        limit = 1.0 if given is None else value_of(problem, given)
        if self.per is None:
            return limit
        return np.reshape(limit, [-1 if axis == self.per else 1 for axis in self.axes])

    def summed_axes(self) -> tuple[int, ...]:
        """Give the positions of the axes over which each limited energy is summed."""
        return tuple(place for place, axis in enumerate(self.axes) if axis != self.per)

    def shares(self, problem: Any, x: Array) -> Array:
        """Give each energy over its limit, in a shape that broadcasts against the field."""
        return np.sum(np.abs(x) ** 2, axis=self.summed_axes(), keepdims=True) / self.limit(problem)

    def check_values(self, problem: Any, shape: Shape) -> None:
        name = self.limit_name
        if getattr(self, name) is None:
            if "power" in problem.axes:
                raise InputError(f'its limit is not given. Write {name}="power", or a number')
            return
        each = () if self.per is None else (shape[self.axes.index(self.per)],)
        limits, said = self._numbers(problem, name, each), f"{name}={getattr(self, name)!r}"
        if limits.min() <= 0:
            raise InputError(f"{said} must be positive, not {limits.min():g}")
        if self.per is not None and limits.max() == np.inf:
            raise InputError(f"{said} must be finite. A large number can stand for no limit")

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        if self.per is None:
            share = energy(x) / self.limit(problem)
            require(share - 1, f"{name} exceeds the power limit")
            return x / max(1.0, share) ** 0.5
        shares = self.shares(problem, x)
        place = f"at index {shares.argmax()} of its axis {self.per}"
        require(shares.max() - 1, f"{name} exceeds the power limit {place}")
        return x / np.sqrt(np.maximum(shares, 1))

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        x = complex_normal(rng, *shape)
        shares = self.shares(problem, x)
        return x / np.sqrt(np.where(shares > 0, shares, 1))  # no limit leaves a share of 0


class Beamformers(Ball):
    """A beamformer for each user, in the columns of a matrix whose power has a limit.

    Args:
        antennas: The axis of the rows.
        users: The axis of the columns.
        power: The limit on the whole matrix. It may be infinite.
        extra: The number of further columns, such as a common stream or a radar signal.
        channel: Only a hint, which makes the solver `general` faster and better. It names a method
            that takes an answer, and returns the users' channel (users, antennas) at unit noise.
            A subclass of a built-in problem need not give it.

    Example:
        >>> answer_axes = {"W": sets.Beamformers("N", "K", power="power", extra=1)}
    """

    power: Value | None
    extra: Length
    channel: str | None
    limit_name = "power"
    value_names = ("power", "extra")

    def __new__(
        cls,
        antennas: Length,
        users: Length,
        *,
        power: Value | None = None,
        extra: Length = 0,
        channel: str | None = None,
    ) -> Self:
        if not isinstance(channel, str | None):
            raise InputError(
                f'channel of sets.Beamformers is the name of a method, as in channel="channel", '
                f"not {channel!r:.60}"
            )
        shown = antennas, f"{users}+{extra}" if extra else users
        state = {"power": power, "extra": extra, "channel": channel, "per": None}
        return cls._made((antennas, users), shown, **state)

    def shape(self, problem: Any, lengths: Shape) -> Shape:
        antennas, users = lengths
        return antennas, users + (self._whole_number(problem, "extra", 0) if self.extra else 0)


class Box(FieldSet):
    """Real entries between two limits.

    Args:
        *axes: The names of the field's axes.
        low: The lower limit. An array broadcasts against the field.
        high: The upper limit, likewise.

    Example:
        >>> answer_axes = {"places": sets.Box(2, "N", low=0, high="width")}
    """

    low: Value
    high: Value
    is_real = True
    value_names = ("low", "high")

    def __new__(cls, *axes: Length, low: Value = 0, high: Value = 1) -> Self:
        return cls._made(axes, low=low, high=high)

    def limits(self, problem: Any) -> tuple[Any, Any]:
        return value_of(problem, self.low), value_of(problem, self.high)

    def check_values(self, problem: Any, shape: Shape) -> None:
        low, high = (self._numbers(problem, name, shape) for name in self.value_names)
        if not np.isfinite([low, high]).all():
            raise InputError("low and high must be finite")
        if (low > high).any():
            raise InputError(f"low={self.low!r} is above high={self.high!r}")

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        low, high = self.limits(problem)
        inside = np.clip(x, low, high)
        unit = np.where(high > low, high - low, np.abs(high))
        violation = np.abs(x - inside) / np.where(unit > 0, unit, 1)
        require(violation.max(), f"{name} is not between {self.low} and {self.high}")
        return inside

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.uniform(*self.limits(problem), shape)


class Complex(FieldSet):
    """Any complex entries.

    Args:
        *axes: The names of the field's axes.
        size: The usual modulus of an entry, at which searches start.

    Example:
        >>> answer_axes = {"theta": sets.Complex("M", size=10)}
    """

    size: Value
    value_names = ("size",)

    def __new__(cls, *axes: Length, size: Value = 1) -> Self:
        return cls._made(axes, size=size)

    def check_values(self, problem: Any, shape: Shape) -> None:
        size = self._numbers(problem, "size", shape)
        if not (np.isfinite(size).all() and size.min() > 0):
            raise InputError(f"size={self.size!r} must be positive and finite")

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        return x

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        return value_of(problem, self.size) * _random_phases(rng, shape)


class Schedule(FieldSet):
    """Zeros and ones, such as the users who are served.

    Args:
        axis: The field's axis.
        most: The greatest number of ones. By default there is no limit.

    Example:
        >>> answer_axes = {"alpha": sets.Schedule("K", most="max_users")}
    """

    most: Length | None
    is_real = True
    value_names = ("most",)

    def __new__(cls, axis: Length, *, most: Length | None = None) -> Self:
        return cls._made((axis,), most=most)

    def most_ones(self, problem: Any, length: int) -> int:
        """Give the greatest number of ones in a schedule of this length."""
        return length if self.most is None else min(int(value_of(problem, self.most)), length)

    def check_values(self, problem: Any, shape: Shape) -> None:
        if self.most is not None:
            self._whole_number(problem, "most", 0)

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        served = x > 0.5
        require(np.abs(x - served).max(), f"{name} is not binary")
        ones, most = np.count_nonzero(served), self.most_ones(problem, len(x))
        if ones > most:
            limit = self.most if isinstance(self.most, str) else "the limit"
            what = "users are scheduled" if self.is_built_in else f"entries of {name} are 1"
            raise Infeasible(f"{ones} {what}; {limit} is {most}")
        return served.astype(float)

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        return (rng.permutation(shape[0]) < self.most_ones(problem, shape[0])).astype(float)


class StarRis(FieldSet):
    """A STAR-RIS, of shape (2, M): coefficients of transmission and reflection.

    The two energies of each element sum to 1.

    Args:
        elements: The axis of the elements.
        coupled: Whether the two phases of each element differ by ±90°.

    Example:
        >>> answer_axes = {"theta": sets.StarRis("M", coupled=True)}
    """

    coupled: bool | str
    value_names = ("coupled",)

    def __new__(cls, elements: Length, *, coupled: bool | str = False) -> Self:
        return cls._made((elements,), (2, elements), coupled=coupled)

    def shape(self, problem: Any, lengths: Shape) -> Shape:
        return (2, *lengths)

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        energies = np.sum(np.abs(x) ** 2, axis=0)
        require(np.abs(energies - 1).max(), f"the two energies of {name} do not sum to 1")
        if not value_of(problem, self.coupled):
            return x / np.sqrt(energies)
        coupling = np.abs((x[0] * x[1].conj()).real).max()
        require(coupling, f"the two phases of {name} do not differ by 90°")
        u, v = x[0] + x[1], x[0] - x[1]  # the set is that in which both have modulus 1
        return coupled_pair(u / np.abs(u), v / np.abs(v))

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        phases = _random_phases(rng, shape)
        return coupled_pair(*phases) if value_of(problem, self.coupled) else phases / np.sqrt(2)


def coupled_pair(u: Array, v: Array) -> Array:
    """Give the coupled coefficients (u ± v)/2 of a STAR-RIS, for u and v of modulus 1."""
    return np.stack([u + v, u - v]) / 2


class Unitary(FieldSet):
    """The unitary blocks of a beyond-diagonal RIS, of shape (M/side, side, side).

    Args:
        elements: The axis of the elements.
        side: The number of elements in a block. By default there is a single block.
        symmetric: Whether each block equals its transpose, as in a reciprocal network.

    Example:
        >>> answer_axes = {"theta": sets.Unitary("M", side=4, symmetric=True)}
    """

    side: Length | None
    symmetric: bool | str
    value_names = ("side", "symmetric")

    def __new__(
        cls, elements: Length, *, side: Length | None = None, symmetric: bool | str = False
    ) -> Self:
        shown = (1, elements, elements) if side is None else (f"{elements}/{side}", side, side)
        return cls._made((elements,), shown, side=side, symmetric=symmetric)

    def shape(self, problem: Any, lengths: Shape) -> Shape:
        (elements,) = lengths
        side = elements if self.side is None else self._whole_number(problem, "side", 1)
        if elements % side:
            raise InputError(f"blocks of side {side} do not divide {self.axes[0]} = {elements}")
        return elements // side, side, side

    def projected(self, problem: Any, name: str, x: Array) -> Array:
        transposed = x.swapaxes(1, 2)
        violation = np.abs(transposed.conj() @ x - np.eye(x.shape[1])).max()
        require(violation, f"a block of {name} is not unitary")
        if not value_of(problem, self.symmetric):
            return _polar_factor(x)
        require(np.abs(x - transposed).max(), f"a block of {name} is not symmetric")
        return _polar_factor(x + transposed)

    def random(self, problem: Any, shape: Shape, rng: np.random.Generator) -> Array:
        blocks = _polar_factor(complex_normal(rng, *shape))
        return blocks @ blocks.swapaxes(1, 2) if value_of(problem, self.symmetric) else blocks
