"""What a subclass of a problem may keep of its parent's bound, proof and reference."""

import inspect
from pathlib import Path
from typing import Any

_CLAIMS = ("bound", "reference", "prove", "objective_scale")
# Scoring uses none of these. Whatever else a subclass replaces, it may.
_HARMLESS = {
    *_CLAIMS,
    *("multipliers", "name", "start", "validate", "metrics", "assumptions", "remarks_on_file"),
    *("samples", "miniature", "special_cases", "degenerate", "physical", "_file"),
    *("main", "adjoint", "user_columns", "sparse_arguments", "other_names"),
    *("single_axis", "axis_names", "axis_limits", "positional_arguments", "one_for_all"),
    *("axis_labels", "decibel_units"),
}
_ONCE_WATCHED = {"sense", "check", "objective"}
# Where a class is defined that kept its parent's claims in 0.1.0. Its stored instances are stale.
NEWLY_DISINHERITED: set[Path] = set()


def _rescores(kind: Any, parent: type) -> bool:
    """Whether it replaces, by itself or through a mixin, something that scoring may use."""
    for name in set(dir(parent)) - _HARMLESS:
        is_default = name in getattr(parent, "axes", ()) and not _is_code(kind, name)
        if name.startswith("__") or is_default:
            continue
        if inspect.getattr_static(kind, name) is not inspect.getattr_static(parent, name):
            return True
    return False


def _is_code(kind: Any, name: str) -> bool:
    return hasattr(inspect.getattr_static(kind, name), "__get__")


def _owner(kind: Any, name: str) -> type:
    return next(base for base in kind.__mro__ if name in vars(base))


def drop_what_may_be_false(kind: Any, base: type) -> None:
    """Give the class the empty methods of `base`, in place of claims about another problem.

    It asks for one by naming it in its body, as in `bound = Parent.bound`.
    """
    for name in _CLAIMS:
        owner = _owner(kind, name)
        inherited = owner is not kind and issubclass(owner, base)
        if inherited and getattr(kind, name) is not getattr(base, name) and _rescores(kind, owner):
            setattr(kind, name, getattr(base, name))
            if not vars(kind).keys() & _ONCE_WATCHED and name != "objective_scale":
                NEWLY_DISINHERITED.add(kind._file)
    needs_none = (
        kind.bound is vars(base)["bound"] or len(inspect.signature(kind.bound).parameters) < 2
    )
    if needs_none and "multipliers" not in vars(kind):
        kind.multipliers = vars(base)["multipliers"]
