"""From the body of a problem's class to the declarations of its arguments."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from benchsuite.contract import arguments, declaration
from benchsuite.contract.argument import REQUIRED, Declaration
from benchsuite.earlier import attributes, bits

CHANGES = "__generated_attributes__"  # the class attribute that `remember_body` sets


def _set_default(kind: Any, name: str, own: Declaration) -> None:
    """As in a dataclass, the class attribute of an argument's name is its default."""
    delattr(kind, name)
    if own.derived is not None:
        derived = cached_property(own.derived)
        derived.__set_name__(kind, name)
        setattr(kind, name, derived)
    elif own.default is not REQUIRED or hasattr(kind, name):
        setattr(kind, name, own.default)


def _add_texts(kind: Any, attribute: str, texts: dict[str, str | None]) -> None:
    given = {name: text for name, text in texts.items() if text is not None}
    if given and isinstance(getattr(kind, attribute), dict):
        setattr(kind, attribute, getattr(kind, attribute) | given)


def gather_arguments(kind: Any, base: type, kw_only: bool) -> None:
    """Those of its parents come first, and then its own."""
    own = {name: value for name, value in vars(kind).items() if isinstance(value, Declaration)}
    declaration.check_argument_names(kind, base, own)
    inherited: dict[str, Declaration] = {}
    for parent in reversed(kind.__bases__):
        inherited |= getattr(parent, "_declarations", {})
    found = attributes.translated(kind, base, inherited, Declaration())
    for name, one in own.items():
        found[name] = replace(one, kw_only=kw_only) if one.kw_only is None else one
        if name == "bits" and bits.is_built_in(kind):
            found[name] = replace(found[name], axes=bits.BitsMarker())
        _set_default(kind, name, one)
    _add_texts(kind, "axis_labels", {name: one.label for name, one in own.items()})
    _add_texts(kind, "decibel_units", {name: one.decibels for name, one in own.items()})
    kind._declarations = found
    axes = {name: one.axes for name, one in found.items()}
    if own or ("axes" not in vars(kind) and axes != getattr(kind, "axes", {})):
        kind.axes = axes
        attributes.publish_arguments(kind)
    bits.make_optional(kind)
    if "_file_layout" in vars(kind):
        attributes.publish_file_layout(kind)


def complete_file_layout(kind: Any) -> None:
    if not kind._file_layout.main:
        kind._file_layout = replace(kind._file_layout, main=arguments.largest(kind))
        attributes.publish_file_layout(kind)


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
