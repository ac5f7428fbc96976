"""The answer that a solver proposes, and the checks that answers to most problems need."""

from collections.abc import Iterable
from dataclasses import dataclass, make_dataclass, replace
from functools import cache
from inspect import Parameter, Signature
from keyword import iskeyword
from math import prod
from typing import Any, Self

import numpy as np

from benchsuite.errors import Infeasible
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import dense

TOLERANCE = 1e-6  # the relative violation above which an answer is infeasible
FREE = -1  # in the shape of a field: the length of its axis "*"
_CLAIMS = ("iterations", "converged")
_DECLARED: dict[str, None] = {}  # the fields that problems have named


def is_optional(shape: tuple[int, ...]) -> bool:
    """Tell whether an answer may leave out a field of this shape."""
    return FREE in shape or 0 in shape


@cache
def dataclass_fields(names: tuple[str, ...]) -> dict[str, Any]:
    """Make what `dataclasses.replace`, `fields` and `asdict` look for in a class."""
    model: Any = make_dataclass("Fields", [name for name in names if not iskeyword(name)])
    return model.__dataclass_fields__


class _Fields:
    """Lets `dataclasses.replace` and `asdict` see the fields of each answer."""

    def __get__(self, answer: "Answer | None", kind: type) -> dict[str, Any]:
        return dataclass_fields(
            tuple(_DECLARED | dict.fromkeys(vars(answer) if answer else _CLAIMS))
        )


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Answer:
    """A proposed solution.

    Args:
        iterations: How many the solver made, if it says.
        converged: Whether it met its own stopping rule, if it says.
        **fields: Those that its problem names, such as `theta` and `W`. One that is not given reads
            as None.

    Example:
        >>> Answer(theta=np.ones(4), iterations=12).W is None
        True
    """

    iterations: int | None
    converged: bool | None

    def __init__(
        self, *, iterations: int | None = None, converged: bool | None = None, **fields: Any
    ) -> None:
        vars(self).update(fields, iterations=iterations, converged=converged)

    def __getattr__(self, name: str) -> Any:
        """Give None for a field that some problem has, but this answer was not given."""
        if name not in _DECLARED:
            raise AttributeError(f"the answer has no {name}")

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Answer({', '.join(given)})"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        """Let an option that is annotated with this class accept any answer."""
        return {"type": "is-instance", "cls": cls}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(**arrays)

    def arrays(self) -> dict[str, Array]:
        """Return the fields that were given."""
        return {n: v for n, v in vars(self).items() if v is not None and n not in _CLAIMS}

    def checked(self, name: str, *shape: int, real: bool = False) -> Array:
        """Return one field as a finite array of this shape. A vector may be a row or a column.

        A length of -1 is free. Such a field may be left out or empty, as may one of length 0.
        """
        given = vars(self).get(name)
        if is_optional(shape) and (given is None or not np.size(given)):
            return np.zeros(np.abs(shape), float if real else complex)
        if given is None:
            instead = f" (it has {', '.join(self.arrays())})" if self.arrays() else ""
            raise Infeasible(f"the answer has no {name}{instead}")
        try:
            value = np.array(dense(given), dtype=complex, order="C")
        except (TypeError, ValueError):
            raise Infeasible(f"{name} is not an array of numbers") from None
        free = value.size // (abs(prod(shape)) or 1)
        wanted, shape = shape, tuple(free if length == FREE else length for length in shape)
        if value.squeeze().shape != tuple(length for length in shape if length != 1):
            raise Infeasible(f"{name} has shape {value.shape}, not {wanted}".replace("-1", "any"))
        if not np.isfinite(value).all():
            raise Infeasible(f"{name} holds NaN or infinity")
        if real:
            require(np.abs(value.imag).max(), f"{name} is not real")
            return value.real.reshape(shape)
        return value.reshape(shape)


Answer.__dataclass_fields__ = _Fields()  # type: ignore[assignment]


def declare_fields(names: Iterable[str]) -> None:
    """Make these fields read as None where they are not given, and list them in `help(Answer)`."""
    _DECLARED.update(dict.fromkeys(name for name in names if not iskeyword(name)))
    named = [Parameter(n, Parameter.KEYWORD_ONLY, default=None) for n in (*_DECLARED, *_CLAIMS)]
    rest = Parameter("fields" if "fields" not in _DECLARED else "others", Parameter.VAR_KEYWORD)
    Answer.__signature__ = Signature([*named, rest])  # type: ignore[attr-defined]


def copied(answer: Answer) -> Answer:
    """Copy the fields, so that a solver may overwrite them."""
    return Answer.from_arrays({name: np.array(value) for name, value in answer.arrays().items()})


def require(violation: float, message: str) -> None:
    """Raise `Infeasible` if a constraint is violated by more than rounding."""
    if not violation <= TOLERANCE:
        raise Infeasible(f"{message} (violation {violation:.3g}, allowed {TOLERANCE:g})")


def with_fields(answer: Answer, **fields: Any) -> Answer:
    """Replace fields of an answer. A type checker would refuse `dataclasses.replace` here."""
    return replace(answer, **fields)
