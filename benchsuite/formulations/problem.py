"""What every problem offers the harness, and the answer that a solver proposes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from benchsuite.model.arrays import Array

TOLERANCE = 1e-6  # the relative violation above which an answer is infeasible
ANSWER_ARRAYS = ("theta", "W", "alpha")


class Infeasible(Exception):
    """The answer is not a point of the problem. The message says why."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """A proposed solution: `theta` (M,), `W` (N, K) and `alpha` (K,), as the problem needs."""

    theta: Any = None
    W: Any = None
    alpha: Any = None
    iterations: int | None = None
    converged: bool | None = None

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(theta=arrays.get("theta"), W=arrays.get("W"), alpha=arrays.get("alpha"))

    def arrays(self) -> dict[str, Array]:
        return {n: getattr(self, n) for n in ANSWER_ARRAYS if getattr(self, n) is not None}

    def checked(self, name: str, *shape: int, real: bool = False) -> Array:
        """One field as a finite array of this shape. A vector may be a row or a column."""
        if getattr(self, name) is None:
            raise Infeasible(f"the answer has no {name}")
        try:
            value = np.array(getattr(self, name), dtype=complex, order="C")
        except (TypeError, ValueError):
            raise Infeasible(f"{name} is not an array of numbers") from None
        if value.squeeze().shape != tuple(n for n in shape if n != 1):
            raise Infeasible(f"{name} has shape {value.shape}, not {shape}")
        if not np.isfinite(value).all():
            raise Infeasible(f"{name} holds NaN or infinity")
        if real:
            require(np.abs(value.imag).max(), f"{name} is not real")
        return (value.real if real else value).reshape(shape)


def require(violation: float, message: str) -> None:
    if not violation <= TOLERANCE:
        raise Infeasible(f"{message} (violation {violation:.3g}, allowed {TOLERANCE:g})")


def on_circle(answer: Answer, M: int) -> Array:
    theta = answer.checked("theta", M)
    size = np.abs(theta)
    require(np.abs(size - 1).max(), "theta is not of unit modulus")
    return theta / size


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(ABC):
    """Immutable data, and the one definition of feasibility and objective on it."""

    name: ClassVar[str]
    sense: ClassVar[int]  # +1 to maximise, -1 to minimise
    # The constructor's arguments with the names of their axes.
    axes: ClassVar[dict[str, tuple[str, ...]]]
    main: ClassVar[tuple[str, ...]]  # the matrix that a file must hold, in each of its forms
    adjoint: ClassVar[tuple[str, ...]] = ()  # swapping the axes of these also conjugates them

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def fresh(self) -> Self:
        """The same data without anything that a solver has derived from it or cached on it."""
        twin = object.__new__(type(self))
        twin._set(**{f.name: getattr(self, f.name) for f in fields(self)})
        return twin

    def arguments(self) -> dict[str, Any]:
        """The keywords from which `from_arguments` builds this problem again."""
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(**arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_arguments, (self.arguments(),)  # keeps copies read-only

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in self.sizes.items())})"

    @property
    @abstractmethod
    def sizes(self) -> dict[str, int]: ...

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Answer:
        """A feasible point."""

    @abstractmethod
    def accept(self, answer: Answer) -> Answer:
        """The answer with rounding-size violations projected away. Raises `Infeasible`."""

    @abstractmethod
    def objective(self, answer: Answer) -> float: ...

    def metrics(self, answer: Answer) -> dict[str, float]:
        return {}
