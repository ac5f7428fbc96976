"""The reference answer of a problem that has sets, and no reference method of its own."""

from contextlib import suppress

import numpy as np

from benchsuite.autodiff.traced import Untraceable
from benchsuite.contract import variants
from benchsuite.contract.answer import Answer
from benchsuite.contract.problem import Problem
from benchsuite.errors import NoSolution, Skip
from benchsuite.formulations.general.evaluation import ByTrace
from benchsuite.formulations.general.search import Search

BUDGET = 3e8  # of work, as `evaluation.py` counts it: about two seconds
STARTS = 96
FEWEST_STARTS = 4
EVALUATIONS_OF_A_START = 100  # with all starts, that the budget must allow


def _parents_answer(problem: Problem, rng: np.random.Generator) -> Answer | None:
    """Find the reference answer of the nearest parent that has a method for one, if it fits."""
    for parent in variants.ancestors(type(problem)):
        if parent.reference is not Problem.reference:
            with suppress(Skip, NoSolution):
                theirs = variants.as_parent(problem, parent)
                variants.require_same_answers(problem, theirs)
                return theirs.reference(rng)
            break
    return None


def reference(problem: Problem, rng: np.random.Generator) -> Answer | None:
    """Search within a budget. Return None for a problem that is too large or cannot be traced."""
    with np.errstate(all="ignore"):
        try:
            search = Search(problem, rng, Answer(), budget=BUDGET)
        except (Untraceable, Skip):
            return None
        assert isinstance(search.evaluation, ByTrace)
        starts = STARTS
        while EVALUATIONS_OF_A_START * search.evaluation.cost(starts) > BUDGET / 2:
            starts //= 2
            if starts < FEWEST_STARTS:
                return None
        search.run(starts, _parents_answer(problem, rng))
        return search.result()
