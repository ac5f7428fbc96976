"""What a subclass of a problem may keep of its parent's bound, reference, samples and labels."""

import inspect
from typing import Any

from benchsuite.earlier import attributes

_CLAIMS = ("bound", "reference", "prove", "objective_scale")
# A subclass that overrides any other name loses its parent's bound, since scoring may use it.
_HARMLESS = {
    *_CLAIMS,
    *("multipliers", "name", "start", "validate", "metrics", "assumptions", "remarks_on_file"),
    *("samples", "miniature", "special_cases", "degenerate", "physical", "_file", "_file_layout"),
    *("axis_names", "axis_limits", "axis_labels", "decibel_units", "_lost_bound"),
    *("without_ris", "outage", "nearest", "_declarations", *attributes.NAMES),
}


def _data(kind: Any) -> dict[str, Any]:
    """Give each argument's axes and type. A subclass that lists them may not know of `bits`."""
    return {
        name: (one.axes, one.dtype) for name, one in kind._declarations.items() if name != "bits"
    }


def _scores_otherwise(kind: Any, parent: type) -> bool:
    """Tell whether a class or its mixin replaces something of the parent that scoring may use."""
    for name in set(dir(parent)) - _HARMLESS:
        is_default = name in getattr(parent, "axes", ()) and not _is_code(kind, name)
        if name.startswith("__") or is_default:
            continue
        own, theirs = inspect.getattr_static(kind, name), inspect.getattr_static(parent, name)
        if own is not theirs and not (name == "real" and own == theirs):
            return True
    return _data(kind) != _data(parent)


def _is_code(kind: Any, name: str) -> bool:
    return hasattr(inspect.getattr_static(kind, name), "__get__")


def _owner(kind: Any, name: str) -> type:
    return next(base for base in kind.__mro__ if name in vars(base))


def drop_inherited_bounds(kind: Any, base: type) -> None:
    """Give the class the empty methods of `base`, in place of claims about another problem.

    It asks for one by naming it in its body, as in `bound = Parent.bound`.
    """
    for name in _CLAIMS:
        owner = _owner(kind, name)
        inherited = owner is not kind and issubclass(owner, base)
        if (
            inherited
            and getattr(kind, name) is not getattr(base, name)
            and _scores_otherwise(kind, owner)
        ):
            setattr(kind, name, getattr(base, name))
            if name != "objective_scale" and attributes.kept_inherited_bound(kind):
                kind._lost_bound = True  # its stored instances are stale
    needs_none = (
        kind.bound is vars(base)["bound"] or len(inspect.signature(kind.bound).parameters) < 2
    )
    if needs_none and "multipliers" not in vars(kind):
        kind.multipliers = vars(base)["multipliers"]


def drop_objectives_label(kind: Any) -> None:
    """Take the parent's label and unit of the objective from a class that has another objective."""
    if "objective" not in vars(kind):
        return
    for texts in sorted({"axis_labels", "decibel_units"} - vars(kind).keys()):
        kept = {name: text for name, text in getattr(kind, texts).items() if name != "objective"}
        setattr(kind, texts, kept)


def drop_inherited_samples(kind: Any, base: type) -> None:
    """Give a new problem no samples, since its parent's are instances of the parent."""
    if "samples" not in vars(kind):
        for method in ("samples", "miniature"):
            setattr(kind, method, vars(kind).get(method, vars(base)[method]))
