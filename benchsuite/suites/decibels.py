"""Arguments that are set in decibels, as `sinr_db` for `sinr` and `noise_dbm` for `noise`."""

from typing import Any

import numpy as np

from benchsuite.contract.argument import DECIBEL_OFFSETS
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import numbers
from benchsuite.errors import InputError


def settable(kind: type[Problem]) -> dict[str, tuple[str, str]]:
    """Map each name in decibels, such as `sinr_db`, to its argument and its unit.

    A name is left out if the problem has an argument of exactly that name.
    """
    found: dict[str, tuple[str, str]] = {}
    for name, argument in describe(kind).arguments.items():
        unit = describe(kind).decibel_units.get(name)
        positive = any(getattr(mark, "gt", None) == 0 for mark in argument.marks)
        if len(argument.axes) < 2 and not argument.whole and (unit or positive):
            units = ["dB"] if unit == "dB" else list(DECIBEL_OFFSETS)
            found |= {f"{name}_{one.lower()}": (name, one) for one in units}
    return {name: found[name] for name in found if name not in kind.axes}


def argument_of(kind: type[Problem], name: str) -> str:
    """Return the argument that a name sets: `sinr` for both `sinr_db` and `sinr`."""
    return settable(kind).get(name, (name, ""))[0]


def linear(kind: type[Problem], given: dict[str, Any]) -> dict[str, Any]:
    """Convert the values given in decibels to linear ones, under their arguments' names."""
    units, found = settable(kind), {}
    for name, value in given.items():
        argument, unit = units.get(name, (name, ""))
        if argument in found:
            raise InputError(f"{argument} is given twice, in two units")
        found[argument] = value
        if unit:
            with np.errstate(over="ignore"):
                found[argument] = (
                    10 ** ((numbers(name, value) - DECIBEL_OFFSETS[unit]) / 10)
                ).tolist()
    return found
