"""The axes in which channel simulators save their arrays. Times and subcarriers become draws."""

from dataclasses import dataclass
from math import prod

import numpy as np

from benchsuite.contract.description import describe
from benchsuite.errors import InputError, counted, unknown
from benchsuite.files import edge_list
from benchsuite.files.axes import CELL, DRAW, PART, Names, may_hold_parts
from benchsuite.files.stacks import FileArgument
from benchsuite.files.variable import Variable

RX, RX_ANTENNA, TX, TX_ANTENNA = "rx", "rx antenna", "tx", "tx antenna"


@dataclass(frozen=True)
class Simulator:
    title: str
    usual: Names  # the role of each axis
    words: str  # the same roles, as messages show them
    others: list[Names]  # variants with one axis more or less; the first that fits is taken


_SIONNA = [DRAW, RX, RX_ANTENNA, TX, TX_ANTENNA, DRAW, DRAW]
_DEEPMIMO = [RX, RX_ANTENNA, TX_ANTENNA, DRAW]
SIONNA = Simulator(
    "Sionna",
    _SIONNA,
    "batch × users × their antennas × stations × their antennas × symbols × subcarriers",
    [_SIONNA[1:]],  # its ray tracer has no batch
)
DEEPMIMO = Simulator(
    "DeepMIMO",
    _DEEPMIMO,
    "users × their antennas × the station's antennas × subcarriers",
    [[*_DEEPMIMO, DRAW]],  # version 4 puts the time last
)
SIMULATORS = {"sionna": SIONNA, "deepmimo": DEEPMIMO}
MAX_INSPECTED_ENTRIES = 2**22
PATHS_DIFFER = 4.0  # in power, by at least this factor; the symbols of a frequency response do not


def named(layout: str) -> Simulator:
    """Return the simulator that `--layout` names."""
    if layout.lower() not in SIMULATORS:
        raise unknown("layout", layout, [*SIMULATORS, edge_list.LAYOUT])
    return SIMULATORS[layout.lower()]


def _is_pair_of_parts(simulator: Simulator, variable: Variable) -> bool:
    """Tell whether an array is Sionna RT's default output: a real and an imaginary part."""
    has_shape = simulator is SIONNA and len(variable.shape) == 7 and variable.shape[0] == 2
    return has_shape and not variable.cells and may_hold_parts(variable)


def _has_one_station_first(simulator: Simulator, variable: Variable) -> bool:
    """Tell whether an array is DeepMIMO's for a list of one base station."""
    has_shape = len(variable.shape) == 5 and variable.shape[0] == 1
    return simulator is DEEPMIMO and has_shape and not variable.cells


def _may_hold_paths(variable: Variable) -> bool:
    """Tell whether Sionna's last two axes look like paths and times, and not like a response."""
    if len(variable.shape) < 6 or variable.shape[-2] == 1:
        return False
    if variable.shape[-1] == 1 or prod(variable.shape) > MAX_INSPECTED_ENTRIES:
        return variable.shape[-1] == 1
    others = tuple(range(len(variable.shape) - 2))
    powers = np.sum(np.abs(variable.values()) ** 2, axis=(*others, -1))
    return bool(powers.max() > PATHS_DIFFER * powers.min())


def remarks(simulator: Simulator, variable: Variable) -> list[str]:
    """Say what was assumed about an array where the simulator writes several kinds."""
    lines = []
    if _is_pair_of_parts(simulator, variable):
        lines.append(f"note: the first axis of {variable} is read as real and imaginary parts")
    if simulator is SIONNA and _may_hold_paths(variable):
        lines.append(
            f"warning: if the last axes of {variable} are paths and times, as in an impulse "
            "response, each path is solved as a draw. For a narrowband channel, save the sum over "
            "the paths: a.sum(axis=-2, keepdims=True)"
        )
    if simulator is DEEPMIMO and len(variable.shape) == 5 and not variable.cells:
        taken, other = "times, as in DeepMIMO 4", "the first holds base stations, save one of them"
        if _has_one_station_first(simulator, variable):
            taken, other = "subcarriers", "it holds times for one user, name the axes with --axes"
        lines.append(f"warning: the last axis of {variable} is read as {taken}. If {other}")
    return lines


def _roles(simulator: Simulator, variable: Variable) -> list[tuple[str, int]] | None:
    """Return the role and length of each axis, or None if the number of axes does not fit."""
    if variable.cells:
        outer, inner = variable.long_axes or (1,), variable.cells[0].shape
        if simulator.usual[0] != RX or len(outer) > 2 or len(inner) not in (2, 3):
            return None
        roles = [CELL + RX, CELL + TX][: len(outer)] + simulator.usual[1:]
        found = list(zip(roles, outer + inner, strict=False))
        return [found[axis] for axis in variable.cell_axes] + found[len(variable.cell_axes) :]
    if _is_pair_of_parts(simulator, variable):
        return list(zip([PART, *_SIONNA[1:]], variable.shape, strict=True))
    if _has_one_station_first(simulator, variable):
        return list(zip([TX, *_DEEPMIMO], variable.shape, strict=True))
    for roles in (simulator.usual, *simulator.others):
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
    meanings = {TX_ANTENNA: layout.own[-1], PART: PART}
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
