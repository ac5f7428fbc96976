"""The built-in problems have had the argument `bits` since 0.3.0. A user's own `bits` wins."""

import dis
from dataclasses import replace
from numbers import Real
from types import FunctionType
from typing import Any

LABEL = "Bits of each phase shifter (0: continuous)"
_ADOPTED = "_has_bits_of_its_sets"  # in the body of a user's class to which we have added `bits`


class BitsMarker(tuple[str, ...]):
    """The empty axes of our `bits`. They mark it in the `axes` that a class borrows from ours."""


def has_our_argument(kind: Any) -> bool:
    """Tell whether the class's argument `bits` comes from a built-in problem."""
    return isinstance(getattr(kind, "axes", {}).get("bits"), BitsMarker)


def is_built_in(kind: type) -> bool:
    """Tell whether a class is ours. A file of solvers is also imported below `benchsuite`."""
    return kind.__module__.startswith(("benchsuite.contract.", "benchsuite.formulations."))


def marked(kind: type, declarations: dict[str, Any]) -> dict[str, Any]:
    """Mark the `bits` among a built-in problem's declarations as ours."""
    if "bits" not in declarations or not is_built_in(kind):
        return declarations
    return declarations | {"bits": replace(declarations["bits"], axes=BitsMarker())}


def _defines_bits(kind: type) -> bool:
    code = getattr(vars(kind).get("__init__"), "__code__", None)
    parameters = code.co_varnames if code else ()
    return "bits" in {*vars(kind), *getattr(kind, "__annotations__", ()), *parameters}


def _assigns_bits(method: Any) -> bool:
    """Tell whether it sets `self.bits` without reading it first. One that reads it means ours."""
    if not isinstance(method, FunctionType) or "bits" not in method.__code__.co_names:
        return False
    uses = [step.opname for step in dis.get_instructions(method) if step.argval == "bits"]
    return [use for use in uses if use.endswith("_ATTR")][:1] == ["STORE_ATTR"]


def _is_ours(kind: type) -> bool:
    """Tell whether the class's attribute `bits` is one that we have defined."""
    owner = next(filter(_defines_bits, kind.__mro__), object)
    return is_built_in(owner) or _ADOPTED in vars(owner)


def means_phase_resolution(kind: Any) -> bool:
    """Tell whether the class's `bits` is that of its phase shifters, and not the user's own."""
    return _is_ours(kind) and has_our_argument(kind)


def is_free(kind: Any) -> bool:
    """Tell whether a class has no argument `bits`, and no use of its own for that name."""
    if "bits" in kind._declarations or _sets_bits_itself(kind):
        return False
    return _is_ours(kind) or not any(map(_defines_bits, kind.__mro__))


def adopt(kind: Any) -> None:
    """Give a user's class our `bits`, with its default."""
    kind.bits = 0
    setattr(kind, _ADOPTED, True)


def _sets_bits_itself(kind: type) -> bool:
    own = [base for base in kind.__mro__ if not is_built_in(base)]
    return any(_assigns_bits(method) for base in own for method in vars(base).values())


def _has_other_use(kind: Any) -> bool:
    """Tell whether its `bits` is no number, or an attribute that a method sets for itself."""
    if not isinstance(kind.bits, Real | None):
        return True
    own = [base for base in kind.__mro__ if not is_built_in(base)]
    return _sets_bits_itself(kind) and not any(map(_defines_bits, own))


def make_optional(kind: Any) -> None:
    """Let our argument `bits` default to None, or drop it where the class uses that name itself."""
    if not has_our_argument(kind):
        return
    if not hasattr(kind, "bits"):  # it has borrowed our axes, and is no subclass
        kind.bits = None
    elif _has_other_use(kind):
        kind.axes = {name: axes for name, axes in kind.axes.items() if name != "bits"}
        kind._declarations = {name: kind._declarations[name] for name in kind.axes}
