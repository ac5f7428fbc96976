"""What a problem's class declares, as one frozen record. The harness reads only this.

`collect_arguments` runs when the class is made. `describe` runs later, on first use: a notebook's
class reaches a worker without its attributes, which are then set one by one.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from keyword import iskeyword
from typing import Annotated, Any, get_args, get_origin

from annotated_types import Ge, Le

from benchsuite.contract import feasibility
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import ANY_LENGTH, REQUIRED, Argument, Declaration
from benchsuite.contract.feasibility import Feasibility
from benchsuite.contract.reading import FileLayout
from benchsuite.contract.sets import Phases
from benchsuite.contract.validation import MAX_DENSE, MAX_FACTORED
from benchsuite.earlier import attributes, bits
from benchsuite.model.arrays import Array
from benchsuite.model.phases import MOST_BITS
from benchsuite.model.radiation import Radiation, radiation_of

ProblemClass = Any  # a subclass of `Problem`, which imports this file
_BITS = Declaration(bits.BitsMarker(), int, 0, kw_only=True)


@dataclass(frozen=True)
class Description:
    name: str
    arguments: dict[str, Argument]  # in the order in which they are checked
    positional: tuple[str, ...]  # the arguments that need no keyword, in their order
    forms: tuple[tuple[str, ...], ...]  # of which exactly one is given
    required: tuple[str, ...]
    derived: tuple[str, ...]  # the arguments outside the forms that are computed unless given
    set_later: tuple[str, ...]  # the required arguments of a constructor of the class's own
    none_unless_given: tuple[str, ...]  # optional arguments, and axes
    channels: dict[str, str]  # the arguments that `csi_error_db` estimates, with their `csi`
    has_ris: bool  # whether it has the setting `ris`
    has_bits: bool  # whether its `bits` is the resolution of its phase shifters
    feasibility: Feasibility
    layout: FileLayout
    labels: dict[str, str]  # for figures: of the objective, metrics, arguments and sizes
    decibel_units: dict[str, str]
    root_of_objective: str | None  # the metric under whose name figures show that root
    # Both take the problem and an accepted answer, and give what figures show by its name.
    per_user: Callable[[Any, Answer], dict[str, Array]]  # "user_rate" and the linear "user_sinr"
    radiation: Callable[[Any, Answer], dict[str, Radiation]]

    def levels(self, problem: Any) -> int:
        """Give a problem's number of discrete phases, 2^bits, or 0 if they are continuous."""
        return 2**problem.bits if self.has_bits and problem.bits else 0

    @property
    def main_in_forms(self) -> list[str]:
        """The main arguments that belong to one of the forms."""
        return [name for name in self.layout.main if any(name in form for form in self.forms)]

    @property
    def lone_argument(self) -> str:
        """The argument that a file's single array stands for. It needs no form, if none is due."""
        main = self.layout.main
        if () in self.forms:
            return next((name for name in main if name not in self.main_in_forms), main[0])
        return main[0]

    @property
    def default_argument(self) -> str:
        """The argument that `--var` means if it names none."""
        return self.layout.main[0] if self.layout.expects_a_form else self.lone_argument


def collect_arguments(kind: ProblemClass, base: type, kw_only: bool) -> None:
    """Keep a new class's declarations, its parents' first, and leave their defaults in its body."""
    own = {name: value for name, value in vars(kind).items() if isinstance(value, Declaration)}
    inherited: dict[str, Declaration] = {}
    for parent in reversed(kind.__bases__):
        inherited |= getattr(parent, "_declarations", {})
    found = attributes.translated(kind, base, inherited, Declaration())
    for name, one in own.items():
        found[name] = replace(one, kw_only=kw_only) if one.kw_only is None else one
        _leave_default(kind, name, one)
    kind._declarations = bits.marked(kind, found)
    attributes.publish(kind, own)


def follow_sets(kind: ProblemClass) -> None:
    """Make a new class's `real` and its argument `bits` agree with the sets in its body."""
    own = feasibility.sets_in_body(kind)
    if bits.is_built_in(kind):
        for one in own.values():
            one.is_built_in = True
        return
    found = feasibility.read(kind)
    is_new = found.has_new_sets or not hasattr(kind, "bits")
    is_declared = is_new and not feasibility.has_own_check(kind)
    if found.has_new_sets:
        others = [name for name in attributes.names(kind.real) if name not in found.sets]
        kind.real = (*others, *(name for name, one in found.sets.items() if one.is_real))
    fields = getattr(kind, "answer_axes", ())
    has_phases = any(isinstance(found.sets.get(name), Phases) for name in fields)
    if found.has_new_sets and not has_phases and bits.means_phase_resolution(kind):
        kind._declarations = {n: one for n, one in kind._declarations.items() if n != "bits"}
        kind.axes = {name: one.axes for name, one in kind._declarations.items()}
    elif has_phases and is_declared and bits.is_free(kind):
        kind._declarations = kind._declarations | {"bits": _BITS}
        bits.adopt(kind)
        attributes.publish(kind, {"bits": replace(_BITS, label=bits.LABEL)})


def _leave_default(kind: ProblemClass, name: str, declared: Declaration) -> None:
    """Make the class attribute of an argument's name its default, as in a dataclass."""
    delattr(kind, name)
    if declared.derived is not None:
        derived = cached_property(declared.derived)
        derived.__set_name__(kind, name)
        setattr(kind, name, derived)
    elif declared.default is not REQUIRED or hasattr(kind, name):
        setattr(kind, name, declared.default)


def _own_parameters(kind: ProblemClass) -> dict[str, inspect.Parameter]:
    """Find the arguments that a constructor of the class's own lists. Ours lists none."""
    parameters = inspect.signature(kind.__init__).parameters
    return {name: parameter for name, parameter in parameters.items() if name in kind._declarations}


def _annotations(kind: ProblemClass, name: str) -> list[Any]:
    """List an argument's annotations, from the class to its furthest base."""
    found = {base: inspect.get_annotations(base).get(name) for base in kind.__mro__}
    if name == "bits" and not bits.means_phase_resolution(kind):
        for base, hint in found.items():
            if hint and bits.is_built_in(base):  # our limits do not hold for the user's `bits`
                found[base] = float if isinstance(kind.bits, float) else int
    return list(found.values())


def _number_type(kind: ProblemClass, name: str) -> tuple[bool, tuple[Any, ...]]:
    """Tell whether an argument is annotated as a whole number, and what `Annotated` adds."""
    if kind._declarations[name] == _BITS and bits.means_phase_resolution(kind):
        return True, (Ge(0), Le(MOST_BITS))
    own = _own_parameters(kind).get(name)
    hint = next(filter(None, [*_annotations(kind, name), own and own.annotation]), None)
    if type(None) in get_args(hint):
        hint = get_args(hint)[0]
    hint, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if any(name in axes for axes in kind.answer_axes.values()):
        return True, (*marks, Ge(1))
    return hint in (int, "int", "int | None", "Count"), tuple(marks)


def _is_derived(kind: ProblemClass, name: str) -> bool:
    is_declared = kind._declarations[name].derived is not None
    return is_declared and isinstance(getattr(kind, name, None), cached_property)


def _default(kind: ProblemClass, name: str) -> Any:
    if any(name in form for form in kind.argument_forms) or _is_derived(kind, name):
        return None
    if hasattr(kind, name) and not hasattr(getattr(kind, name), "__get__"):
        return getattr(kind, name)
    own = _own_parameters(kind).get(name)
    return own.default if own else REQUIRED


def largest_arguments(kind: ProblemClass) -> tuple[str, ...]:
    """Name the array that a file must hold: the required one with most axes, or one per form."""
    required = [name for name in kind.axes if _default(kind, name) is not None and kind.axes[name]]
    groups = [required] if required else [form for form in kind.argument_forms if form]
    return tuple(max(g, key=lambda name: len(kind.axes[name])) for g in groups or [kind.axes])


def _argument(kind: ProblemClass, name: str) -> Argument:
    """Complete a declaration by what its class says of axes, defaults and annotations."""
    own: Declaration = kind._declarations[name]
    words = ["column" if axis == ANY_LENGTH else kind.axis_names.get(axis) for axis in own.axes]
    limits = [
        kind.axis_limits.get(axis, MAX_DENSE if axis == ANY_LENGTH else MAX_FACTORED)
        for axis in own.axes
    ]
    whole, marks = _number_type(kind, name)
    return Argument(
        name,
        own.axes,
        tuple(words),
        tuple(limits),
        _default(kind, name),
        whole or own.dtype is int,
        marks,
        own.dtype,
        paged=len(own.axes) > 2 and own.axes[0] == kind._file_layout.single_axis,
        broadcast=own.broadcast,
        sparse=own.sparse,
        may_be_empty=bool(own.axes) and own.axes[0] in getattr(kind, "_may_be_empty", ()),
    )


def _no_users(problem: Any, answer: Answer) -> dict[str, Array]:
    return {}


def describe(kind: ProblemClass) -> Description:
    """Give the description of a problem's class. It is made once."""
    return _read(kind)


@cache
def _read(kind: ProblemClass) -> Description:
    """Read a problem's class, with the private hooks that the built-in problems have."""
    declared: dict[str, Declaration] = kind._declarations
    layout: FileLayout = kind._file_layout
    # The main arguments come first, so that it is the others which are found not to fit.
    order = sorted(declared, key=lambda name: (name not in layout.main, declared[name].broadcast))
    arguments = {name: _argument(kind, name) for name in order}
    forms = tuple(map(tuple, kind.argument_forms))
    in_forms = {name for form in forms for name in form}
    required = tuple(name for name in declared if arguments[name].default is REQUIRED)
    optional = [name for name in arguments if arguments[name].default is None]
    axes = [axis for one in declared.values() for axis in one.axes if axis != ANY_LENGTH]
    return Description(
        name=getattr(kind, "name", kind.__name__),
        arguments=arguments,
        positional=tuple(name for name in declared if not declared[name].kw_only),
        forms=forms,
        required=required,
        derived=tuple(n for n in declared if _is_derived(kind, n) and n not in in_forms),
        set_later=tuple(name for name in _own_parameters(kind) if name in required),
        none_unless_given=tuple(n for n in (*optional, *axes) if getattr(kind, n, None) is None),
        channels={name: one.csi for name, one in declared.items() if one.csi},
        has_ris=callable(getattr(kind, "without_ris", None)) and "ris" not in declared,
        has_bits=bits.means_phase_resolution(kind),
        feasibility=feasibility.read(kind),
        layout=layout,
        labels={a: f"Number of {word}s {a}" for a, word in kind.axis_names.items()}
        | kind.axis_labels,
        decibel_units=kind.decibel_units,
        root_of_objective=getattr(kind, "_root_of_objective", None),
        per_user=getattr(kind, "_per_user", _no_users),
        radiation=getattr(kind, "_radiation", radiation_of),
    )


def signature(kind: ProblemClass) -> inspect.Signature:
    """Give the constructor's signature, as `help` shows it."""
    parameter = inspect.Parameter
    names = [name for name in kind._declarations if not iskeyword(name)]
    if names and not _own_parameters(kind):
        found = describe(kind)
        parameters = [
            parameter(
                name,
                parameter.POSITIONAL_OR_KEYWORD
                if name in found.positional
                else parameter.KEYWORD_ONLY,
                default=found.arguments[name].default,
            )
            for name in sorted(names, key=lambda name: name not in found.positional)
        ]
        with suppress(ValueError):  # a required argument follows an optional one
            return inspect.Signature(parameters)
    return inspect.Signature(list(inspect.signature(kind.__init__).parameters.values())[1:])
