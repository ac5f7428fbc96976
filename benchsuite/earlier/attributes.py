"""The class attributes by which problems declared their arguments up to 0.2.0.

A class may still set them, and read them from any other problem, as in `axes = RisRate.axes | …`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from benchsuite.earlier import bits

CHANGES = "__generated_attributes__"  # the class attribute that `remember_body` sets
_OF_ARGUMENTS = (
    *("axes", "real", "complex_arguments", "sparse_arguments", "one_for_all"),
    "positional_arguments",
)
_OF_FILES = "main", "adjoint", "user_columns", "single_axis", "other_names"
# Scoring does not read them, but only the declarations that follow from them.
NAMES = {*_OF_ARGUMENTS, *_OF_FILES} - {"real"}
_HAD_NO_INHERITED_BOUND = {"sense", "check", "objective"}


def add_defaults(base: type) -> None:
    """Give `Problem` the values that these attributes have until a class declares something."""
    for name in ("complex_arguments", "sparse_arguments", "one_for_all", "adjoint", "user_columns"):
        setattr(base, name, ())
    for name, value in (("positional_arguments", None), ("single_axis", None), ("other_names", {})):
        setattr(base, name, value)


def _newly_set(kind: Any, base: type, among: tuple[str, ...]) -> list[str]:
    """List the names that the class sets itself, or gets from a mixin that is no problem."""
    owners = {name: next((b for b in kind.__mro__ if name in vars(b)), base) for name in among}
    return [
        name
        for name, owner in owners.items()
        if owner is kind or not (issubclass(owner, base) or issubclass(base, owner))
    ]


def names(value: Any) -> tuple[str, ...]:
    """Read an attribute that holds one name or several."""
    return (value,) if isinstance(value, str) else tuple(value)


def _as_tuple(axes: Any) -> tuple[str, ...]:
    if isinstance(axes, list):
        return tuple(axes)
    return axes if isinstance(axes, tuple) else ()  # anything else is refused later


def translated(kind: Any, base: type, inherited: dict[str, Any], blank: Any) -> dict[str, Any]:
    """Turn these attributes into declarations, and into the class's file layout."""
    given = _newly_set(kind, base, _OF_ARGUMENTS)
    layout = {name: getattr(kind, name) for name in _newly_set(kind, base, _OF_FILES)}
    if "axes" in given and "name" in vars(kind):
        layout.setdefault("main", ())
    if layout:
        kind._file_layout = replace(kind._file_layout, **layout)
    axes = getattr(kind, "axes", None)
    if not given or not isinstance(axes, dict):
        return dict(inherited)
    real, most = names(kind.real), kind.positional_arguments
    found = {}
    # A class that extends a built-in's axes has counted its positions without the later `bits`.
    uncounted = {"bits"} - vars(kind).keys() if bits.has_our_argument(kind) else set()
    positional = [name for name in axes if name not in uncounted][:most]
    for name, own in axes.items():
        held = inherited.get(name, blank)
        dtype = None if held.dtype is complex else held.dtype
        if name in real or name in names(kind.complex_arguments):
            dtype = float if name in real else complex
        found[name] = replace(
            held,
            axes=_as_tuple(own),
            dtype=dtype,
            sparse=name in names(kind.sparse_arguments),
            broadcast=name in names(kind.one_for_all),
            kw_only=name not in positional,
        )
        if "positional_arguments" not in given and name in inherited:
            found[name] = replace(found[name], kw_only=held.kw_only)
    return found


def _publish_arguments(kind: Any) -> None:
    declared = kind._declarations
    real = [name for name, one in declared.items() if one.dtype is float and one.axes]
    kind.real = tuple(dict.fromkeys([*real, *names(kind.real)]))
    kind.complex_arguments = tuple(name for name, one in declared.items() if one.dtype is complex)
    kind.sparse_arguments = tuple(name for name, one in declared.items() if one.sparse)
    kind.one_for_all = tuple(name for name, one in declared.items() if one.broadcast)
    positional = sum(not one.kw_only for one in declared.values())
    kind.positional_arguments = None if positional == len(declared) else positional


def _publish_file_layout(kind: Any) -> None:
    for name in _OF_FILES:
        if name != "main" or kind._file_layout.main:
            setattr(kind, name, getattr(kind._file_layout, name))


def _add_texts(kind: Any, attribute: str, texts: dict[str, str | None]) -> None:
    given = {name: text for name, text in texts.items() if text is not None}
    if given and isinstance(getattr(kind, attribute), dict):
        setattr(kind, attribute, getattr(kind, attribute) | given)


def publish(kind: Any, own: dict[str, Any]) -> None:
    """Set the attributes that follow from a class's declarations, of which these are its own."""
    _add_texts(kind, "axis_labels", {name: one.label for name, one in own.items()})
    _add_texts(kind, "decibel_units", {name: one.decibels for name, one in own.items()})
    axes = {name: one.axes for name, one in kind._declarations.items()}
    if own or ("axes" not in vars(kind) and axes != getattr(kind, "axes", {})):
        kind.axes = axes
        _publish_arguments(kind)
    bits.make_optional(kind)
    if "_file_layout" in vars(kind):
        _publish_file_layout(kind)


def accept_single_names(kind: Any) -> None:
    """Turn a single name in `real` or `argument_forms` into a tuple of that name."""
    if isinstance(kind.real, str):
        kind.real = (kind.real,)
    kind.argument_forms = list(map(names, kind.argument_forms))


def complete_main(kind: Any, largest: Callable[[Any], tuple[str, ...]]) -> None:
    """Make the largest arguments the `main` ones, unless the class has named those."""
    if not kind._file_layout.main:
        kind._file_layout = replace(kind._file_layout, main=largest(kind))
        _publish_file_layout(kind)


def remember_body(kind: type, body: dict[str, Any]) -> None:
    """Remember which attributes of a class were replaced or generated after its body ran."""
    now = vars(kind)
    same = {name for name in body.keys() & now.keys() if body[name] is now[name]}
    replaced = {name: body[name] for name in body.keys() - same}
    added = {name: now[name] for name in now.keys() - same}
    setattr(kind, CHANGES, (replaced, added))


def as_written(kind: type) -> dict[str, Any]:
    """Return a class's attributes as its author set them, in its body or afterwards."""
    now = dict(vars(kind))
    replaced, added = now.pop(CHANGES, ({}, {}))
    ours = {name for name in now.keys() & added.keys() if now[name] is added[name]}
    in_body = {f"{name} in the body": value for name, value in replaced.items()}
    return in_body | {name: now[name] for name in now.keys() - ours}


def kept_inherited_bound(kind: Any) -> bool:
    """Tell whether 0.1.0 let this class keep its parent's bound, which it has now lost."""
    return not vars(kind).keys() & _HAD_NO_INHERITED_BOUND
