"""The orders of axes that a variable allows, and how usual each of them is."""

from collections.abc import Iterator
from dataclasses import dataclass

from benchsuite.contract.description import describe
from benchsuite.files import axes
from benchsuite.files.axes import CELL, DRAW, PART, Layout, Names
from benchsuite.files.stacks import FileArgument
from benchsuite.files.variable import Variable

MAX_PERMUTED_AXES = 7  # with more axes of length above 1, their orders are not tried


@dataclass(frozen=True)
class Convention:
    """Usual orders of axes. They decide the reading if exactly one fits the shapes."""

    orders: list[Names | None]  # None is the order that an array's format suggests
    whole: bool = False  # whether an order counts only if the variable has all of its axes


def _array_orders(layout: Layout, array: Variable, parts: bool, single: bool) -> Iterator[Names]:
    """Yield the possible orders of one array's axes."""
    if len(array.long_axes) <= MAX_PERMUTED_AXES:
        yield from axes.orders(layout, array.long_axes, parts, single)
        if parts and not single:  # what looks like two users may be the parts of one
            found = axes.orders(layout, array.long_axes, parts, single=True)
            yield from (names for names in found if PART in names)
    if len(array.long_axes) < len(array.shape) <= len(layout.own) + 1:
        yield from axes.orders(layout, array.shape, parts, single=False)


def _cell_axes(layout: Layout, variable: Variable) -> list[Names]:
    """List the namings of a cell's own axes, if its elements form the argument's first axis."""
    outer = axes.orders(Layout(layout.own[:1], False), variable.long_axes, False, False)
    return [[CELL + name for name in names] for names in outer]


def possible(argument: FileArgument, variable: Variable, single: bool) -> list[Names]:
    """List all possible orders of the variable's axes.

    `single` allows for an axis that is missing, as with a single user.
    """
    layout = argument.layout
    array = variable.cells[0] if variable.cells else variable
    parts = argument.may_be_complex and axes.may_hold_parts(array)
    single |= len(array.long_axes) < max(len(array.shape), len(layout.own))
    found = list(_array_orders(layout, array, parts, single))
    if len(layout.own) > 1 and layout.own[0] == layout.single and variable.cells:
        inner = list(_array_orders(Layout(layout.own[1:], False), array, parts, single=False))
        found += [outer + names for outer in _cell_axes(layout, variable) for names in inner]
    return found


def _matrix_axes(argument: FileArgument) -> Names:
    """Return the two axes of one user's matrix (a page), in their usual order."""
    return list(argument.layout.own[:0:-1] if argument.columns else argument.layout.own[1:])


def _usual_page_order(argument: FileArgument, variable: Variable) -> Names | None:
    """Return the usual order for an array with a matrix for each user, or None.

    MATLAB stacks matrices along the last axis, but the problem's arrays do not.
    """
    page, matrix = argument.layout.own[0], _matrix_axes(argument)
    array = variable.cells[0] if variable.cells else variable
    if len(array.shape) == 2:
        return [CELL + page, *matrix] if len(variable.cells) > 1 else matrix
    if variable.draws_first:
        return [DRAW] * (len(array.shape) - 3) + [page, *matrix]
    if len(array.shape) != 3:
        return None
    if argument.columns:
        return [*matrix, page]
    return [page, *matrix] if variable.name == argument.name else None


def _page_conventions(argument: FileArgument, variable: Variable, alone: bool) -> list[Convention]:
    """List the conventions for an argument with a matrix for each user, strongest first."""
    layout, matrix = argument.layout, _matrix_axes(argument)
    array = variable.cells[0] if variable.cells else variable
    usual = _usual_page_order(argument, variable)
    found = [Convention([usual] if usual else [])]
    if alone and variable.cells:  # no other shape tells whether its elements are draws
        return found
    in_order: list[Names | None] = []
    if variable.cells and len(array.shape) == 2:
        in_order += [outer + matrix for outer in _cell_axes(layout, variable)]
    if len(array.shape) == 1:
        in_order.append([layout.own[2]])
    for order in axes.orders(layout, array.shape, parts=False, single=True):
        if [name for name in order if name in matrix] == matrix:
            in_order.append(order)
    found.append(Convention(in_order))
    if len(array.shape) == 2 and not argument.columns:  # MATLAB drops a last axis of length 1
        found.append(Convention([list(layout.own)]))
    return found


def _with_draws(order: Names) -> list[Names | None]:
    """Return the order without draws, with draws last, and with draws first."""
    return [order, [*order, DRAW], [DRAW, *order]]


def of(argument: FileArgument, variable: Variable, alone: bool) -> list[Convention]:
    """List the conventions for the main argument, strongest first.

    `alone` says that there is no other matrix.
    """
    kind, order = argument.kind, argument.usual_order
    if argument.is_paged:
        return _page_conventions(argument, variable, alone)
    if not describe(kind).layout.user_columns:
        return [Convention([None])]
    # Such a problem has several links, whose shapes tell where the draws are.
    usual = argument.name in (describe(kind).layout.main[0], describe(kind).default_argument)
    found = [] if argument.columns else [Convention([None], whole=not usual)]
    found.append(Convention(_with_draws(order), whole=True))
    if argument.columns or len(order) > 2:
        lacking = [name for name in order if name != argument.layout.own[0]]
        found += [Convention(_with_draws(lacking)), Convention(_with_draws(order))]
    return found


def oddity(layout: Layout, variable: Variable, names: Names, shape: tuple[int, ...]) -> float:
    """Score how unusual an order of axes is. `shape` is that of one draw.

    The score only ranks the readings that are offered to the user.
    """
    inner = [name for name in names if not name.startswith(CELL) and name != PART]
    own = [name for name in inner if name in layout.own]
    usual = [name for name in layout.own if name in own]
    places = [place for place, name in enumerate(inner) if name in own] or [0]
    before, after = DRAW in inner[: places[0]], DRAW in inner[places[-1] :]
    penalties = [
        (2.5, places[-1] - places[0] >= max(len(own), 1)),  # other axes stand between its own
        (1.5, before and after),
        (1.0, after and variable.draws_first),
        (0.25, before and not variable.draws_first),
        (0.5, own != usual),
        (1.0, own not in (usual, usual[::-1], usual[1:] + usual[:1])),
        (1.5, 1 in (shape[0], shape[-1])),
        (1.0, shape[0] > shape[-1]),  # such as more users than antennas
        (1.6, layout.second_single in set(layout.own) - set(own)),
        (-1.0, PART in names),
    ]
    return sum(weight for weight, applies in penalties if applies)
