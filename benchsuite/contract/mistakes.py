"""The errors for mistakes in what a problem, a family or a solver declares."""

import inspect
import re
from typing import Any

from benchsuite.contract import feasibility
from benchsuite.contract.argument import ANY_LENGTH, DECIBEL_OFFSETS, Declaration
from benchsuite.contract.constraints import is_constraint
from benchsuite.contract.sets import Beamformers, FieldSet
from benchsuite.earlier import attributes
from benchsuite.errors import InputError, suggestion, unknown

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]*")
_RESERVED_ARGUMENTS = {"multipliers"}
_RESERVED_FIELDS = {"iterations", "converged", "trace", "objective", "time_s", "arrays", "checked"}
_ATTRIBUTES = {
    "sense": "sense (1 to maximise, -1 to minimise)",
    "axes": 'axes: declare its arguments, as in C: np.ndarray = argument("M", "M")',
    "answer_axes": 'answer_axes (as in {"x": ("M",)})',
}


def check_name(kind: str, name: str) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"the {kind} name {name!r} may hold only letters, digits and - _ . +")


def check_texts(what: str, texts: Any) -> None:
    if not isinstance(texts, dict) or not all(
        isinstance(t, str) for t in [*texts, *texts.values()]
    ):
        raise InputError(f"{what} must be a dict of names and texts, not {texts!r:.80}")


def _check_axes(title: str, attribute: str, axes: Any, reserved: set[str]) -> None:
    if not isinstance(axes, dict) or not axes:
        raise InputError(f"{title} needs {_ATTRIBUTES[attribute]}")
    for name, own in axes.items():
        if not (isinstance(name, str) and name.isidentifier()) or name in reserved:
            raise InputError(f"{title} cannot use the name {name!r} in {attribute}")
        if isinstance(own, type) and issubclass(own, FieldSet):
            raise InputError(f'{title} needs the axes of {name}, as in sets.{own.__name__}("M")')
        if not isinstance(own, tuple | list) or not all(isinstance(axis, str) for axis in own):
            raise InputError(
                f'{title} needs a tuple of axis names for {name}, such as ("M",) for a vector or '
                f"() for a number, not {own!r}"
            )
        if isinstance(own, list):
            axes[name] = tuple(own)


def _taken_names(base: type) -> set[str]:
    return _RESERVED_ARGUMENTS | {"name", "sense", "axes", "main", *dir(base)}


def check_argument_names(kind: Any, base: type) -> None:
    """Refuse an argument in the class's body that has the name of an attribute of `base`."""
    own = {name for name, value in vars(kind).items() if isinstance(value, Declaration)}
    taken = own & _taken_names(base)
    if taken:
        raise InputError(
            f"{kind.__name__} in {kind._file.name} cannot call an argument '{min(taken)}': every "
            "problem has an attribute of that name"
        )


def _check_completeness(title: str, kind: Any, base: Any) -> None:
    missing = [text for attribute, text in _ATTRIBUTES.items() if not hasattr(kind, attribute)]
    declared = feasibility.read(kind)
    needs_check = kind.check is base.check and not (declared.sets or declared.constraints)
    if needs_check:
        missing.append("the method check(self, answer)")
    if kind.objective is base.objective:
        missing.append("the method objective(self, answer)")
    if missing:
        advice = ". Sets in answer_axes take the place of check" if needs_check else ""
        raise InputError(f"{title} lacks {' and '.join(missing)}{advice}")
    if kind.sense not in (1, -1):
        raise InputError(f"{title} needs {_ATTRIBUTES['sense']}, not {kind.sense!r}")


def _check_axes_of_fields(title: str, kind: Any) -> None:
    """Refuse a field with an axis whose length no argument gives."""
    known = {axis for axes in kind.axes.values() for axis in axes}
    known |= {name for name, axes in kind.axes.items() if not axes} | {ANY_LENGTH}
    for name, axes in kind.answer_axes.items():
        strange = set(axes) - known
        if isinstance(axes, FieldSet):
            named = {axis for axis in axes.axes if isinstance(axis, str)}
            strange = named - (known - {ANY_LENGTH}) - _properties(kind)
        if strange:
            raise InputError(
                f"{title} gives {name} the axis '{min(strange)}', which no argument has"
            )


def _properties(kind: type) -> set[str]:
    """Name the class's attributes that read as values, and not as methods."""
    members = {name: inspect.getattr_static(kind, name) for name in dir(kind)}
    return {name for name, member in members.items() if not callable(member) and name[0] != "_"}


def _check_values_of_sets(title: str, kind: Any, base: type) -> None:
    """Refuse a set with a value that names nothing, or with a channel that names no method."""
    declared = feasibility.read(kind)
    if feasibility.has_own_check(kind) and not declared.has_new_sets:
        return  # it has only borrowed the axes of one of our problems
    axes = {axis for own in kind.axes.values() for axis in own}
    valid = {*kind.axes, *axes, *_properties(kind)} - {*dir(base), "name", "sense", "answer_axes"}
    for field, one in declared.sets.items():
        for keyword in one.value_names if field in kind.answer_axes else ():
            value = getattr(one, keyword)
            if isinstance(value, str) and value not in valid and not hasattr(kind, value):
                raise InputError(
                    f"{title} gives {field} {keyword}='{value}', which names no argument or "
                    f"property{suggestion(value, valid)}"
                )
            if isinstance(value, str) and inspect.isfunction(getattr(kind, value, None)):
                raise InputError(
                    f"{title} gives {field} {keyword}='{value}', which is a method. Put @property "
                    "above it"
                )
        hint = one.channel if isinstance(one, Beamformers) else None
        if hint is not None and not callable(getattr(kind, hint, None)):
            raise InputError(f"{title} gives {field} channel='{hint}', which names no method")


def _check_spelling_of_fields(title: str, kind: Any) -> None:
    """Refuse a new set whose field differs from one of the parent's only in its case."""
    inherited = {name for base in kind.__bases__ for name in getattr(base, "answer_axes", ())}
    for name in feasibility.new_sets_in_body(kind).keys() - inherited:
        for other in inherited:
            if other.lower() == name.lower():
                raise InputError(
                    f"{title} adds the field {name}; did you mean its parent's {other}?"
                )


def check_real_fields(kind: Any) -> None:
    """Refuse a field that a class's body calls real, and puts into a set of complex arrays."""
    listed = attributes.names(vars(kind).get("real", ()))
    for name, one in feasibility.new_sets_in_body(kind).items():
        if name in listed and not one.is_real:
            raise InputError(
                f"{kind.__name__} in {kind._file.name} lists '{name}' in `real`, but "
                f"sets.{type(one).__name__} holds complex entries. sets.Box holds real ones"
            )


def check_constraints(kind: Any) -> None:
    """Refuse a constraint whose name is already that of an argument or of another method."""
    for name, value in vars(kind).items():
        if not is_constraint(value):
            continue
        is_argument = name in getattr(kind, "axes", ()) or name in inspect.get_annotations(kind)
        inherited = [vars(parent)[name] for parent in kind.__mro__[1:] if name in vars(parent)]
        if is_argument or (inherited and not any(map(is_constraint, inherited))):
            what = "an argument" if is_argument else "an attribute of its parent"
            raise InputError(
                f"{kind.__name__} in {kind._file.name} cannot call a constraint '{name}', which is "
                f"already {what}"
            )


def _check_listed_names(title: str, kind: Any) -> None:
    """Refuse a name in `real`, `argument_forms` or `optional_fields` that the problem lacks."""
    strange = set(kind.real) - {*kind.axes, *kind.answer_axes}
    if strange:
        raise InputError(
            f"{title} lists '{min(strange)}' in `real`, but has no such argument or field"
        )
    listed = {
        "argument_forms": {name for form in kind.argument_forms for name in form},
        "optional_fields": set(kind.optional_fields.values()),
    }
    for attribute, names in listed.items():
        strange = names - kind.axes.keys()
        if strange:
            raise InputError(
                f"{title} lists '{min(strange)}' in `{attribute}`, but has no such argument"
            )


def check_problem(kind: Any, base: type) -> None:
    """Raise an error that names what a problem's class lacks, or has got wrong."""
    check_name("problem", kind.name)
    title = f"the problem '{kind.name}' in {kind._file.name}"
    if hasattr(kind, "answer_axes"):
        _check_axes(title, "answer_axes", kind.answer_axes, _RESERVED_FIELDS)
    _check_completeness(title, kind, base)
    _check_axes(title, "axes", kind.axes, _taken_names(base))
    if kind.sizes is vars(base)["sizes"]:
        _check_axes_of_fields(title, kind)
    _check_values_of_sets(title, kind, base)
    _check_spelling_of_fields(title, kind)
    _check_listed_names(title, kind)
    check_texts(f"axis_labels of {title}", kind.axis_labels)
    check_texts(f"decibel_units of {title}", kind.decibel_units)
    for unit in kind.decibel_units.values():
        if unit not in DECIBEL_OFFSETS:
            raise unknown(f"unit in decibel_units of {title}:", unit, DECIBEL_OFFSETS)
