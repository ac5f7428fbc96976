"""The paper's baselines: random users, and a closed-form beamformer."""

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.model.beams import zero_forcing
from benchsuite.model.streams import random_phases


def random_schedule(problem: Design, rng: np.random.Generator, *, regularised: bool) -> Answer:
    """Serve N_S random users by zero-forcing, at random phases.

    The same stream gives every baseline the same users.
    """
    users = np.sort(rng.permutation(problem.K)[: problem.max_users])
    if regularised:
        W = problem.regularised_beams(users)
    else:
        W = zero_forcing(problem.H[users], 0.0, problem.power)
    return problem.serve(users, W, random_phases(rng, problem.M))
