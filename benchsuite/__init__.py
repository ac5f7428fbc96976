"""Verified, timed solver comparisons for unit-modulus phase design and WMMSE beamforming.

The names in `__all__` are the public API. Submodules are internal and may change.
"""

from benchsuite.errors import InputError, Skip
from benchsuite.formulations import Answer, SumMI, UnitModulus, WmmseStep
from benchsuite.harness.api import load_results, solve
from benchsuite.harness.context import Context
from benchsuite.harness.measure import Result
from benchsuite.harness.registry import solver

__all__ = [
    "Answer",
    "Context",
    "InputError",
    "Result",
    "Skip",
    "SumMI",
    "UnitModulus",
    "WmmseStep",
    "load_results",
    "solve",
    "solver",
]
