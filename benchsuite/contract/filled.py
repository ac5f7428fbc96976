"""Which of a problem's arguments it has computed itself, perhaps from its true channels.

Their values tell, since a problem that was copied or read from a file has all its arguments given.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from benchsuite import package_data
from benchsuite.contract.argument import REQUIRED
from benchsuite.contract.description import describe
from benchsuite.contract.estimated import Estimated
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import DATA_ROUNDING
from benchsuite.model.sparse import dense


def without(problem: Problem, names: Collection[str]) -> Problem:
    """Build the problem again with these arguments left out."""
    given = problem.arguments()
    return problem.from_arguments({name: given[name] for name in given if name not in names})


def _is_same(value: Any, other: Any) -> bool:
    if value is None or other is None:
        return value is other
    a, b = (np.asarray(dense(one), complex) for one in (value, other))
    rounding = DATA_ROUNDING * np.abs(a).max(initial=0)
    return a.shape == b.shape and np.abs(a - b).max(initial=0) <= rounding


def _defaults(problem: Problem, names: Collection[str]) -> dict[str, Any]:
    """Find the values that these arguments get if all are left out."""
    try:
        rebuilt = without(problem, names)
    except Exception:  # they cannot be left out
        return {}
    return {name: getattr(rebuilt, name) for name in names}


def filled_in(problem: Problem, channels: Collection[str]) -> set[str]:
    """Find the arguments of a user's problem, beside its channels, that it would compute alike."""
    kind = type(problem)
    if isinstance(problem, Estimated) or package_data.is_built_in(kind._file):
        return set()
    given = problem.arguments()
    usual = {name: describe(kind).arguments[name].default for name in given if name not in channels}
    optional = [name for name in usual if usual[name] is not REQUIRED]

    # Some may be filled in only together. One that merely takes its default is none of them.
    together = _defaults(problem, optional)
    computed = [name for name in together if not _is_same(together[name], usual[name])]
    found: set[str] = set()
    for names in (computed, *([name] for name in optional)):
        values = _defaults(problem, names)
        found |= {name for name in values if _is_same(given[name], values[name])}
    return found
