"""Verified, timed solver comparisons for phase design, beamforming and problems of your own.

The names in `__all__` are the public API. Submodules are internal and may change.
"""

from benchsuite import early_interrupts as _early_interrupts  # noqa: F401 - it comes first
from benchsuite import package_data, sets
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import argument
from benchsuite.contract.constraints import at_least, at_most, constraint
from benchsuite.contract.context import Context
from benchsuite.contract.estimated import Estimated
from benchsuite.contract.families import family
from benchsuite.contract.options import Count, NonNegativeFloat, NonNegativeInt, Tolerance
from benchsuite.contract.problem import Problem, Proof
from benchsuite.contract.solvers import solver
from benchsuite.earlier import modules as _earlier_modules
from benchsuite.errors import Infeasible, InputError, NoSolution, Skip
from benchsuite.formulations.isac.problem import Isac
from benchsuite.formulations.mimo_rate.problem import MimoRate
from benchsuite.formulations.min_power.problem import MinPower
from benchsuite.formulations.ris_rate.problem import RisRate
from benchsuite.formulations.sum_mi.problem import SumMI
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.formulations.wmmse_step.problem import WmmseStep
from benchsuite.records.scoring import Result
from benchsuite.running.api import generate, prove, score, solve
from benchsuite.workflow.api import load_results, run, verify, write_report
from benchsuite.workflow.showing import answers, plot, table

__all__ = [
    "Answer",
    "Context",
    "Count",
    "Estimated",
    "Infeasible",
    "InputError",
    "Isac",
    "MimoRate",
    "MinPower",
    "NoSolution",
    "NonNegativeFloat",
    "NonNegativeInt",
    "Problem",
    "Proof",
    "Result",
    "RisRate",
    "Skip",
    "SumMI",
    "Tolerance",
    "UnitModulus",
    "WmmseStep",
    "answers",
    "argument",
    "at_least",
    "at_most",
    "constraint",
    "family",
    "generate",
    "load_results",
    "plot",
    "prove",
    "run",
    "score",
    "sets",
    "solve",
    "solver",
    "table",
    "verify",
    "write_report",
]

__version__ = package_data.VERSION

_earlier_modules.install()
