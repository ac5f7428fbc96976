"""The axes in which channel simulators save their arrays. Times and subcarriers become draws."""

from dataclasses import dataclass

from benchsuite.contract.description import describe
from benchsuite.errors import InputError, counted, unknown
from benchsuite.files.axes import CELL, DRAW, Names
from benchsuite.files.stacks import FileArgument
from benchsuite.files.variable import Variable

RX, RX_ANTENNA, TX, TX_ANTENNA = "rx", "rx antenna", "tx", "tx antenna"


@dataclass(frozen=True)
class Simulator:
    title: str
    usual: Names  # the role of each axis
    words: str  # the same roles, as messages show them
    other: Names  # a variant with one leading axis added or removed


_SIONNA = [DRAW, RX, RX_ANTENNA, TX, TX_ANTENNA, DRAW, DRAW]
_DEEPMIMO = [RX, RX_ANTENNA, TX_ANTENNA, DRAW]
SIMULATORS = {
    "sionna": Simulator(
        "Sionna",
        _SIONNA,
        "batch × users × their antennas × stations × their antennas × symbols × subcarriers",
        _SIONNA[1:],  # its ray tracer has no batch
    ),
    "deepmimo": Simulator(
        "DeepMIMO",
        _DEEPMIMO,
        "users × their antennas × the station's antennas × subcarriers",
        [TX, *_DEEPMIMO],
    ),
}


def named(layout: str) -> Simulator:
    """Return the simulator that `--layout` names."""
    if layout.lower() not in SIMULATORS:
        raise unknown("layout", layout, SIMULATORS)
    return SIMULATORS[layout.lower()]


def _roles(simulator: Simulator, variable: Variable) -> list[tuple[str, int]] | None:
    """Return the role and length of each axis, or None if the number of axes does not fit."""
    if variable.cells:
        outer, inner = variable.long_axes or (1,), variable.cells[0].shape
        if simulator.usual[0] != RX or len(outer) > 2 or len(inner) not in (2, 3):
            return None
        roles = [CELL + RX, CELL + TX][: len(outer)] + simulator.usual[1:]
        return list(zip(roles, outer + inner, strict=False))
    for roles in (simulator.usual, simulator.other):
        if len(variable.shape) == len(roles):
            return list(zip(roles, variable.shape, strict=True))
    if simulator.usual.index(TX_ANTENNA) < len(variable.shape) < len(simulator.usual):
        # MATLAB drops trailing axes of length 1, and people take one subcarrier.
        return list(zip(simulator.usual, variable.shape, strict=False))
    return None


def has_usual_axes(simulator: Simulator, variable: Variable) -> bool:
    """Tell whether a variable has as many axes as this simulator usually writes."""
    return len(_roles(simulator, variable) or ()) == len(simulator.usual)


def order(simulator: Simulator, argument: FileArgument, variable: Variable) -> Names | None:
    """Name the variable's axes by the simulator's layout, or return None if it does not fit."""
    layout, roles = argument.layout, _roles(simulator, variable)
    if roles is None or len(layout.own) not in (2, 3) or layout.own[0] == "row":
        return None
    meanings = {TX_ANTENNA: layout.own[-1]}
    if len(layout.own) == 3:
        meanings |= {RX: layout.own[0], RX_ANTENNA: layout.own[1]}
    else:  # its rows are users, or the antennas of one receiver such as a RIS
        kind = argument.kind
        to_users = kind.axes[argument.name][0] == kind.axes[describe(kind).layout.main[0]][0]
        meanings[RX if to_users else RX_ANTENNA] = layout.own[0]
    names = []
    for role, length in roles:
        bare = role.removeprefix(CELL)
        if length > 1 and bare != DRAW and bare not in meanings:
            raise InputError(f"{variable} has {_too_many(argument, bare, length)}")
        names.append(role.removesuffix(bare) + meanings.get(bare, DRAW))
    return names


def _too_many(argument: FileArgument, role: str, length: int) -> str:
    """Explain that the file has more stations, receivers or antennas than the problem."""
    problem = argument.kind.name
    if role == TX:
        return (
            f"{length} base stations, but {problem} has one. Save the channels of one station, or "
            "choose its element of a cell with --var"
        )
    if role == RX:
        return f"{counted(length, 'receiver')}, but {argument.name} leads to one"
    return f"{length} antennas at each user, but {problem} is for users with one"
