"""What the user says about a file, by flags or in a suite, and the reading that follows from it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, unknown
from benchsuite.files import hints, simulators
from benchsuite.files.arrangement import Arrangement, Stated, Variables
from benchsuite.files.axes import Layout
from benchsuite.files.readings import Reader, Reading, shows_structure
from benchsuite.files.variable import Variable


@dataclass(frozen=True)
class Selection:
    var: dict[str, str] = field(default_factory=dict)
    axes: str | None = None  # of the main argument
    draws: str | None = None  # first:stop, as in Python
    conjugate: bool = True
    columns: bool = False  # whether the matrices have a column for each user
    axes_of: dict[str, str] = field(default_factory=dict)  # by argument, or by variable
    layout: str | None = None  # a simulator's


def split_axes(given: Iterable[str]) -> tuple[str | None, dict[str, str]]:
    """Split the values of --axes into the main argument's axes and the others by name.

    If a name is given twice, the last value counts.
    """
    by_name = {name.strip(): text for name, _, text in (one.rpartition("=") for one in given)}
    return by_name.pop("", None), by_name


@dataclass(frozen=True)
class Chosen:
    arrangement: Arrangement
    doubts: list[str]  # lines to show
    remedies: str  # to add if the problem refuses the data
    if_real: Callable[[list[str]], list[str]] | None = None  # the lines about real channels


def _stated(kind: type[Problem], variables: Variables, selection: Selection) -> Stated:
    """Parse the axes that the user named, by argument."""
    arguments = {variable.name.rstrip(".'"): name for name, variable in variables.items()}
    arguments |= {text: name for name, text in selection.var.items()}
    arguments |= {name: name for name in variables}
    texts = {} if selection.axes is None else {next(iter(variables)): selection.axes}
    for name, text in selection.axes_of.items():
        if name not in arguments:
            raise unknown("variable in --axes:", name, arguments)
        texts[arguments[name]] = text
    return {name: Layout.of(kind, name).parse(text) for name, text in texts.items()}


def _has_the_structure(kind: type[Problem], form: str, variable: Variable) -> bool:
    """Tell whether a lone array, read in the usual way, looks like this argument."""
    with suppress(InputError):
        one = Reader(kind, {form: variable}, {}, False).settled()
        if one is not None and one.is_whole and one.main.count:
            *_, rows, columns = shape = one.main.shape
            has_structure = describe(kind).layout.structure[form]
            is_likely = shows_structure(shape) or rows > columns or len(variable.shape) > len(shape)
            return is_likely and has_structure(one.main.take(range(1))[0])
    return False


def _names_axes_of(kind: type[Problem], argument: str, text: str) -> bool:
    with suppress(InputError):
        return bool(Layout.of(kind, argument).parse(text))
    return False


def in_its_form(kind: type[Problem], variables: Variables, selection: Selection) -> Variables:
    """Take a lone array for another argument, if its stated axes or its numbers say so."""
    layout = describe(kind).layout
    (main, variable), *others = variables.items()
    is_lone = not any(len(kind.axes[name]) > 1 for name, _ in others)
    is_named = variable.name.lower().replace("_", "") in (
        main.lower(),
        *map(str.lower, layout.other_names),
    )
    if not is_lone or is_named or main != describe(kind).lone_argument:
        return variables
    text = selection.axes or selection.axes_of.get(variable.name)
    for form in layout.structure:
        if text is not None:
            fits = _names_axes_of(kind, form, text) and not _names_axes_of(kind, main, text)
        elif form in selection.axes_of:
            fits = True
        else:
            is_open = not (selection.axes_of or selection.layout or selection.columns)
            fits = is_open and layout.expects_a_form and _has_the_structure(kind, form, variable)
        if fits:
            return {form: variable, **dict(others)}
    return variables


def _others(readings: list[Reading], taken: Arrangement) -> list[Reading]:
    """List the readings that differ from the one taken, and that flags can select."""
    return [one for one in readings if one.arrangement.signature != taken.signature and one.flags]


def _as_sionna(reader: Reader) -> tuple[Arrangement | None, list[str]]:
    """Try to read the file as Sionna's. Return the arrangement or None, and lines to show.

    No other convention has seven axes.
    """
    matrix, sionna = reader.variables[reader.main], simulators.named("sionna")
    if reader.stated or reader.columns or not simulators.has_usual_axes(sionna, matrix):
        return None, []
    try:
        found = reader.arranged(reader.by_simulator("sionna"))
    except InputError as error:
        return None, [f"warning: if the file is Sionna's, {error}"]
    said = f"note: {matrix} is read as Sionna's {sionna.words}; --axes can name other axes"
    return (found, [said, *simulators.remarks(sionna, matrix)]) if found.fits else (None, [])


def choose(kind: type[Problem], variables: Variables, selection: Selection, exact: bool) -> Chosen:
    """Choose how to read the variables' axes, or raise InputError with the alternatives.

    `exact` says that the main argument's axes are known to be the problem's own.
    """
    reader = Reader(kind, variables, _stated(kind, variables, selection), selection.columns)
    remarks = []
    if selection.layout is not None:
        if selection.columns:
            raise InputError("--layout says where the users are, so it does not go with --columns")
        if reader.main not in reader.stated:
            remarks = simulators.remarks(simulators.named(selection.layout), variables[reader.main])
        reader = replace(reader, stated=reader.by_simulator(selection.layout) | reader.stated)
    elif exact and not reader.stated:
        own = list(reader.argument(reader.main).layout.own)
        return Chosen(reader.arranged({reader.main: own}), [], "")
    taken, sionna_notes = _as_sionna(reader)
    if taken is not None:
        return Chosen(taken, sionna_notes, "", partial(hints.real_channel, reader, taken))
    readings = [] if reader.is_stated else reader.readings()
    try:
        taken = reader.settled()
    except InputError as error:
        raise InputError(f"{error}{hints.remedies(reader, readings)}") from None
    if taken is None and sionna_notes:
        raise InputError(f"{sionna_notes[0].removeprefix('warning: ')}. If not, give --axes")
    if taken is None:
        raise hints.question(reader, readings)
    others = _others(readings, taken)
    doubts = sionna_notes or hints.doubt(reader, taken, others)
    argument = taken.first.argument
    if argument.columns and taken.is_whole and argument.in_rows(taken.first.order):
        with suppress(InputError):
            in_columns = _others(replace(reader, stated={}).readings(), taken)
            doubts = hints.only_conjugated(reader, taken, in_columns)
    if_real = partial(hints.real_channel, reader, taken)
    return Chosen(taken, remarks + doubts, hints.remedies(reader, others), if_real)
