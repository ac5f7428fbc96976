"""The sets in which the fields of an answer may lie. One stands for a tuple in `answer_axes`.

Each of a set's values is a number, or the name of an argument or a property.

Example:
    >>> sets.Beamformers("N", "K", power="power") == ("N", "K")
    True
"""

from benchsuite.contract.sets import (
    Ball,
    Beamformers,
    Box,
    Complex,
    Phases,
    Schedule,
    StarRis,
    Unitary,
)

__all__ = ["Ball", "Beamformers", "Box", "Complex", "Phases", "Schedule", "StarRis", "Unitary"]
