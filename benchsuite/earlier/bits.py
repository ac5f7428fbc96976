"""The built-in problems have had the argument `bits` since 0.3.0. A user's own `bits` wins."""

from functools import cache
from numbers import Real
from typing import Any


class OurAxes(tuple[str, ...]):
    """The empty axes of our `bits`. They mark it in the `axes` that a class borrows from ours."""


def is_undeclared(kind: Any) -> bool:
    """Tell whether the class has the argument `bits` only because a built-in problem has it."""
    return isinstance(getattr(kind, "axes", {}).get("bits"), OurAxes)


def _names_bits(kind: type) -> bool:
    code = getattr(vars(kind).get("__init__"), "__code__", None)
    parameters = code.co_varnames if code else ()
    return "bits" in {*vars(kind), *getattr(kind, "__annotations__", ()), *parameters}


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("benchsuite.")


@cache
def is_ours(kind: Any) -> bool:
    """Tell whether the class's `bits` is the resolution of its phase shifters."""
    owner = next(filter(_names_bits, kind.__mro__), object)
    return is_built_in(owner) and is_undeclared(kind)


def give_way(kind: Any) -> None:
    """Make sure that our `bits` asks nothing of a class that has not declared it."""
    if not is_undeclared(kind):
        return
    if not hasattr(kind, "bits"):  # it has borrowed our axes, and is no subclass
        kind.bits = None
    elif not isinstance(kind.bits, Real | None):  # such as a property
        kind.axes = {name: axes for name, axes in kind.axes.items() if name != "bits"}
        kind._declarations = {name: kind._declarations[name] for name in kind.axes}
