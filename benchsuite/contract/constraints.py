"""Declared constraints: methods that return margins, which must not be negative."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from benchsuite.contract.answer import TOLERANCE, Answer
from benchsuite.errors import Infeasible, InputError
from benchsuite.model.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])
_MARK = "is_constraint"
_LINEAR_BELOW = 1e-12  # this share of a limit: a margin is a logarithm above it
_TINY = 1e-100  # stands in for a limit of zero


class BrokenConstraint(Infeasible):
    """An answer lies in its sets, but breaks a declared constraint. A start may do that."""


def constraint(method: F) -> F:
    """Declare a constraint of a problem, whose name then appears in messages.

    Args:
        method: It takes an answer, and returns a margin or an array of them. The constraint holds
            if every margin is 0 or more. `at_least` and `at_most` give margins.

    Returns:
        The same method.

    Raises:
        InputError: If it is no method that takes an answer.

    Example:
        >>> class Fair(RisRate):
        ...     @constraint
        ...     def least_rate(self, answer):
        ...         return at_least(self.rates(answer.W, answer.theta), 0.5)
    """
    if not inspect.isfunction(method):
        raise InputError(f"@constraint stands directly above a method, not {method!r:.60}")
    try:
        inspect.signature(method).bind("self", "answer")
    except TypeError:
        raise InputError(f"the constraint {method.__name__} must take (self, answer)") from None
    setattr(method, _MARK, True)
    return method


def is_constraint(value: Any) -> bool:
    return inspect.isfunction(value) and hasattr(value, _MARK)


class _Margin(np.float64):
    """A single margin. It has no truth value, since `a and b` would drop a constraint."""

    def __bool__(self) -> bool:
        raise InputError("margins cannot be joined by `and` or `or`. Return a list of them")


def _guarded(found: Any) -> Any:
    return _Margin(found) if isinstance(found, float) else found


def _excess(difference: Any, scale: Any) -> Any:
    """Give a difference in units of `scale`."""
    if isinstance(scale, int | float | np.number | np.ndarray) and not np.all(np.greater(scale, 0)):
        raise InputError(f"the scale of a constraint must be positive, not {scale!r:.60}")
    return difference / scale


def _log_ratio(value: Any, limit: Any) -> Any:
    """Give log(value/limit) for positive quantities. For any others it still has the right sign."""
    unit = _LINEAR_BELOW * np.where(np.abs(limit) < np.inf, np.abs(limit), 1) + _TINY
    return np.arcsinh(value / unit) - np.arcsinh(limit / unit)


def _numbers(value: Any) -> Any:
    return np.stack(value) if isinstance(value, list | tuple) else value


def at_least(value: Any, limit: Any, scale: Any = None) -> Any:
    """Give the margins of the constraint value ≥ limit, free of units.

    Args:
        value: A number or an array.
        limit: A number, or an array that broadcasts against the values.
        scale: Their usual size. Give it for quantities of either sign, and for a limit of zero.

    Returns:
        log(value/limit), or with a scale (value - limit)/scale.

    Raises:
        InputError: For a scale that is not positive.

    Example:
        >>> bool(at_least(3.0, 2.0) > 0)
        True
    """
    value, limit, scale = _numbers(value), _numbers(limit), _numbers(scale)
    return _guarded(_log_ratio(value, limit) if scale is None else _excess(value - limit, scale))


def at_most(value: Any, limit: Any, scale: Any = None) -> Any:
    """Give the margins of the constraint value ≤ limit, free of units.

    Args:
        value: A number or an array.
        limit: A number, or an array that broadcasts against the values.
        scale: As for `at_least`.

    Returns:
        The negative of what `at_least` returns.

    Raises:
        InputError: For a scale that is not positive.

    Example:
        >>> float(at_most(3.0, 2.0, scale=10))
        -0.1
    """
    return _guarded(-at_least(value, limit, scale))


def raw_margins(problem: Any, name: str, answer: Answer) -> Any:
    """Call a constraint, and give its margins as one vector. It may return several arrays."""
    returned = getattr(problem, name)(answer)
    parts = returned if isinstance(returned, list | tuple) else [returned]
    vectors = [np.ravel(part) for part in parts]
    for vector in vectors:
        if vector.dtype.kind not in "iuf":
            causes = {"b": "a truth value", "c": "complex numbers"}
            what = causes.get(vector.dtype.kind) or f"{returned!r:.60}"
            raise InputError(
                f"{problem._file.name}: the constraint {name} returned {what}. Return real "
                "margins, as in at_least(a, b) for a >= b"
            )
    return np.concatenate(vectors) if vectors else np.empty(0)


def margins(problem: Any, name: str, answer: Answer) -> Array:
    """Give a constraint's margins as one vector. Raise InputError for NaN."""
    found = raw_margins(problem, name, answer)
    if np.isnan(found).any():
        raise InputError(
            f"{problem._file.name}: the constraint {name} returned NaN, as 0/0 or the logarithm "
            "of a negative number does"
        )
    return found


def violation(problem: Any, names: Iterable[str], answer: Answer) -> float:
    """Give the greatest violation of these constraints, or 0 if all hold."""
    least = [margins(problem, name, answer).min(initial=0) for name in names]
    return abs(float(min(least, default=0)))


def require_all(problem: Any, names: Iterable[str], answer: Answer) -> None:
    """Raise `BrokenConstraint` if one of these constraints is violated by more than rounding."""
    for name in names:
        found = margins(problem, name, answer)
        if found.min(initial=0) < -TOLERANCE:
            place = f" at index {found.argmin()}" if len(found) > 1 else ""
            raise BrokenConstraint(
                f"the constraint {name} is broken{place} (violation {-found.min():.3g}, allowed "
                f"{TOLERANCE:g})"
            )
