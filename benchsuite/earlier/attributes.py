"""The class attributes by which problems declared their arguments up to 0.2.0.

A class may still set them, and read them from any other problem, as in `axes = RisRate.axes | …`.
"""

from dataclasses import replace
from typing import Any, ClassVar

from benchsuite.earlier import bits

_OF_ARGUMENTS = (
    *("axes", "real", "complex_arguments", "sparse_arguments", "one_for_all"),
    "positional_arguments",
)
_OF_FILES = "main", "adjoint", "user_columns", "single_axis", "other_names"
# Scoring does not read them, but only the declarations that follow from them.
NAMES = {*_OF_ARGUMENTS, *_OF_FILES} - {"real"}
_HAD_NO_INHERITED_BOUND = {"sense", "check", "objective"}


class ReleasedAttributes:
    complex_arguments: ClassVar[tuple[str, ...]] = ()
    sparse_arguments: ClassVar[tuple[str, ...]] = ()
    one_for_all: ClassVar[tuple[str, ...]] = ()
    positional_arguments: ClassVar[int | None] = None
    main: ClassVar[tuple[str, ...]]
    adjoint: ClassVar[tuple[str, ...]] = ()
    user_columns: ClassVar[tuple[str, ...]] = ()
    single_axis: ClassVar[str | None] = None
    other_names: ClassVar[dict[str, str]] = {}


def _newly_set(kind: Any, base: type, names: tuple[str, ...]) -> list[str]:
    """Those that the class sets itself, or gets from a mixin that is no problem."""
    owners = {name: next((b for b in kind.__mro__ if name in vars(b)), base) for name in names}
    return [
        name
        for name, owner in owners.items()
        if owner is kind or not (issubclass(owner, base) or issubclass(base, owner))
    ]


def _names(value: Any) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(value)


def _as_tuple(axes: Any) -> tuple[str, ...]:
    if isinstance(axes, list):
        return tuple(axes)
    return axes if isinstance(axes, tuple) else ()  # anything else is refused later


def translated(kind: Any, base: type, inherited: dict[str, Any], blank: Any) -> dict[str, Any]:
    """The declarations that these attributes stand for. It also sets the class's file layout."""
    given = _newly_set(kind, base, _OF_ARGUMENTS)
    layout = {name: getattr(kind, name) for name in _newly_set(kind, base, _OF_FILES)}
    if "axes" in given and "name" in vars(kind):
        layout.setdefault("main", ())
    if layout:
        kind._file_layout = replace(kind._file_layout, **layout)
    axes = getattr(kind, "axes", None)
    if not given or not isinstance(axes, dict):
        return dict(inherited)
    real, most = _names(kind.real), kind.positional_arguments
    found = {}
    # A class that extends a built-in's axes has counted its positions without the later `bits`.
    uncounted = {"bits"} - vars(kind).keys() if bits.has_our_argument(kind) else set()
    positional = [name for name in axes if name not in uncounted][:most]
    for name, own in axes.items():
        held = inherited.get(name, blank)
        dtype = None if held.dtype is complex else held.dtype
        if name in real or name in _names(kind.complex_arguments):
            dtype = float if name in real else complex
        found[name] = replace(
            held,
            axes=_as_tuple(own),
            dtype=dtype,
            sparse=name in _names(kind.sparse_arguments),
            broadcast=name in _names(kind.one_for_all),
            kw_only=name not in positional,
        )
        if "positional_arguments" not in given and name in inherited:
            found[name] = replace(found[name], kw_only=held.kw_only)
    return found


def publish_arguments(kind: Any) -> None:
    declared = kind._declarations
    real = [name for name, one in declared.items() if one.dtype is float and one.axes]
    kind.real = tuple(dict.fromkeys([*real, *_names(kind.real)]))
    kind.complex_arguments = tuple(name for name, one in declared.items() if one.dtype is complex)
    kind.sparse_arguments = tuple(name for name, one in declared.items() if one.sparse)
    kind.one_for_all = tuple(name for name, one in declared.items() if one.broadcast)
    positional = sum(not one.kw_only for one in declared.values())
    kind.positional_arguments = None if positional == len(declared) else positional


def publish_file_layout(kind: Any) -> None:
    for name in _OF_FILES:
        if name != "main" or kind._file_layout.main:
            setattr(kind, name, getattr(kind._file_layout, name))


def kept_inherited_bound(kind: Any) -> bool:
    """Whether 0.1.0 let this class keep its parent's bound, which it has now lost."""
    return not vars(kind).keys() & _HAD_NO_INHERITED_BOUND
