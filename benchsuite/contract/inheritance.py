"""What a subclass of a problem may keep of its parent's bound, reference, samples and labels."""

import inspect
from typing import Any

from benchsuite.contract.feasibility import constraints_of, new_sets_in_body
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


def _argument_types(kind: Any) -> dict[str, Any]:
    """Give each argument's axes and type. A subclass that lists them may not know of `bits`."""
    return {
        name: (one.axes, one.dtype) for name, one in kind._declarations.items() if name != "bits"
    }


def _names_that_scoring_may_use(kind: Any, parent: Any) -> set[str]:
    """Name the parent's attributes, with its arguments and axes, which only its instances have."""
    axes = {axis for one in parent._declarations.values() for axis in one.axes}
    names = {*dir(parent), *parent._declarations, *axes} - _HARMLESS
    names -= set(getattr(kind, "_names_of_its_own", tuple)())
    return {name for name in names if not name.startswith("__")} | {"__getattribute__"}


def _is_replaced(kind: Any, parent: Any, name: str) -> bool:
    """Tell whether a class has another attribute of this name than its parent."""
    own, theirs = (inspect.getattr_static(one, name, None) for one in (kind, parent))
    if name in parent._declarations and not hasattr(own, "__get__"):
        return False  # another default
    if name == "real":
        theirs_only = {*parent._declarations, *getattr(parent, "answer_axes", ())}
        return theirs_only.intersection(attributes.names(own)) != theirs_only.intersection(theirs)
    if name == "argument_forms":
        return list(own) != list(theirs)
    return own is not theirs


def _scores_otherwise(kind: Any, parent: Any) -> bool:
    """Tell whether a class or its mixin replaces something of the parent that scoring may use."""
    used = _names_that_scoring_may_use(kind, parent)
    new_arguments = _argument_types(kind).keys() - _argument_types(parent).keys()
    if not _argument_types(parent).items() <= _argument_types(kind).items() or new_arguments & used:
        return True
    # A method that is hidden behind the parent's still runs, if the parent's calls `super()`.
    inserted = [base for base in kind.__mro__ if base not in parent.__mro__]
    for base in inserted:
        methods = {name for name, value in vars(base).items() if hasattr(value, "__get__")}
        if any(_is_replaced(base, parent, name) for name in methods & used):
            return True
    return any(_is_replaced(kind, parent, name) for name in used)


def _holds(claim: str, kind: Any, parent: type) -> bool:
    """Tell whether a parent's claim still holds. Its answers may break a further constraint."""
    is_constrained = constraints_of(kind).keys() != constraints_of(parent).keys()
    if claim in ("reference", "prove") and is_constrained:
        return False
    return not _scores_otherwise(kind, parent)


def _owner(kind: Any, name: str) -> type:
    return next(base for base in kind.__mro__ if name in vars(base))


def _inherited_claims(kind: Any, base: type) -> dict[str, type]:
    """Map each claim that a class has from another problem to that problem."""
    owners = {name: _owner(kind, name) for name in _CLAIMS}
    return {
        name: owner
        for name, owner in owners.items()
        if owner is not kind and issubclass(owner, base)
        if getattr(kind, name) is not getattr(base, name)
    }


def claims_beside_new_arguments(kind: Any, base: type) -> list[str]:
    """Name the claims that a class keeps although it has further arguments. 0.3.0 dropped them."""
    parent = next(one for one in kind.__mro__[1:] if issubclass(one, base))
    if _argument_types(kind) == _argument_types(parent):
        return []
    claims = _inherited_claims(kind, base).items()
    return [name for name, owner in claims if _argument_types(parent) == _argument_types(owner)]


def _mark_for_its_hash(kind: Any, base: type, lost: list[str]) -> None:
    """Mark a class that has had its parent's bound in 0.1.0, and not in 0.2.0."""
    once_lost = {*lost, *claims_beside_new_arguments(kind, base)} - {"objective_scale"}
    if once_lost and attributes.kept_inherited_bound(kind):
        kind._lost_bound = True


def drop_inherited_bounds(kind: Any, base: Any) -> None:
    """Remove the inherited bound, reference, proof and scale where they may no longer hold.

    A class keeps one by naming it in its body, as in `bound = Parent.bound`.
    """
    claims = _inherited_claims(kind, base).items()
    lost = [name for name, owner in claims if not _holds(name, kind, owner)]
    _mark_for_its_hash(kind, base, lost)
    for name in lost:
        setattr(kind, name, getattr(base, name))
    takes_multipliers = len(inspect.signature(kind.bound).parameters) > 1
    if (kind.bound is base.bound or not takes_multipliers) and "multipliers" not in vars(kind):
        kind.multipliers = base.multipliers


def drop_inherited_start(kind: Any, base: Any) -> None:
    """Let a class start from a random point of its sets, if its parent's start is for others."""
    newer = kind.__mro__[: kind.__mro__.index(_owner(kind, "start"))]
    if any(map(new_sets_in_body, newer)):
        kind.start = base.start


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
