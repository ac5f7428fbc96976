"""The reference answer: `joint`'s moves, on more schedules and for longer.

The effort follows the problem's size and not the clock, so every machine does the same.
"""

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.formulations.sum_mi.joint import explore, finished, try_full_schedules, wmmse_point
from benchsuite.formulations.sum_mi.search import Search
from benchsuite.model.streams import random_phases

STAGE_BUDGET = 5e8  # multiplications in each of the three stages: under a second
MAX_EFFORT = 8
MAX_ENTRIES_FOR_WMMSE = 4096  # entries of W, up to which a start from WMMSE steps is cheap


def reference(problem: Design, rng: np.random.Generator) -> Answer:
    """Find the reference answer by a long search with a fixed budget of multiplications."""
    search = Search(problem, rng, None, STAGE_BUDGET)
    explore(search, candidates=6)
    search.budget = STAGE_BUDGET
    try_full_schedules(search)
    if problem.kappa < 1:
        search.serve_one_and_sense(8)
    if problem.N * problem.K <= MAX_ENTRIES_FOR_WMMSE:
        search.ascend_from(wmmse_point(problem, random_phases(rng, problem.M)))
    search.screen(search.ranked(32), random=False)
    for effort in range(1, MAX_EFFORT):
        search.retry(3 * effort, 1)
        search.swap(4 * effort)
        search.perturb(effort)
    search.budget = STAGE_BUDGET
    return finished(search, 4, 1e-11)
