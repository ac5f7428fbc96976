"""The functions of the Python API."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from benchsuite.errors import InputError
from benchsuite.formulations import Problem
from benchsuite.harness.limits import default_memory
from benchsuite.harness.measure import Result, Trial, certify
from benchsuite.harness.registry import default_registry

if TYPE_CHECKING:
    import pandas as pd

_BOUNDS: WeakKeyDictionary[Problem, float | None] = WeakKeyDictionary()
_WARM: set[tuple[object, ...]] = set()


def warm_trial(problem: Problem, solver: str, seed: int = 0, /, **options: Any) -> Trial:
    """A trial in this process, with imports and compilation behind it."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a UnitModulus, WmmseStep or SumMI, not {type(problem).__name__}"
        )
    if not (hasattr(seed, "__index__") and seed >= 0):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    registry = default_registry()
    choice = registry.choose(solver, type(problem), **options)
    trial = Trial(problem, choice, registry, int(seed), default_memory())
    if (key := (choice.solver, choice.spec, *problem.arguments())) not in _WARM:
        trial.warm_up()
        _WARM.add(key)
    return trial


def bound_of(problem: Problem) -> float | None:
    if problem not in _BOUNDS:
        _BOUNDS[problem] = certify(problem)[0]
    return _BOUNDS[problem]


def solve(problem: Problem, solver: str, seed: int = 0, **options: Any) -> Result:
    """Run `name` or `name[option=value,...]` in this process; time, check and score its answer.

    Bad arguments raise `InputError`. A solver's own failure is the result's `status`.
    """
    trial = warm_trial(problem, solver, seed, **options)
    trial.repeat(trial.run())
    return trial.result(bound_of(problem))[0]


def load_results(dir: str | PathLike[str]) -> "pd.DataFrame":
    """A result folder as one row for each (instance, solver), with its latest record."""
    from benchsuite.harness.table import results_table

    return results_table(Path(dir))
