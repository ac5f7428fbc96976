"""The three problems: their data, validation, feasibility and score."""

from benchsuite.errors import unknown
from benchsuite.formulations.problem import Answer, Infeasible, Problem
from benchsuite.formulations.sum_mi import SumMI
from benchsuite.formulations.unit_modulus import UnitModulus
from benchsuite.formulations.wmmse_step import WmmseStep

__all__ = ["PROBLEMS", "Answer", "Infeasible", "Problem", "SumMI", "UnitModulus", "WmmseStep"]

PROBLEMS: dict[str, type[Problem]] = {p.name: p for p in (UnitModulus, WmmseStep, SumMI)}


def problem_named(name: str) -> type[Problem]:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]
