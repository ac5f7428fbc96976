"""Other points from which the WMMSE loops can begin: random ones, and those that users supply."""

import numpy as np

from benchsuite.contract.answer import Answer, with_fields
from benchsuite.errors import Infeasible, InputError
from benchsuite.formulations.sum_mi.problem import SumMI
from benchsuite.formulations.sum_mi.us_ago import relaxed_schedule
from benchsuite.model.beams import at_power
from benchsuite.model.streams import complex_normal


def random_beams(problem: SumMI, point: Answer, rng: np.random.Generator) -> Answer:
    """Return the point with random beamformers for the users that it schedules."""
    W = complex_normal(rng, problem.N, problem.K) * (point.alpha > 0)
    return Answer(W=at_power(W, problem.power), alpha=point.alpha, theta=point.theta)


def random_relaxed(problem: SumMI, point: Answer, rng: np.random.Generator) -> Answer:
    """Draw random beamformers for all users, and a relaxed schedule that favours random ones."""
    alpha = relaxed_schedule(problem, rng.permutation(problem.K)[: problem.max_users])
    return random_beams(problem, Answer(alpha=alpha, theta=point.theta), rng)


def supplied(problem: SumMI, given: Answer, default: Answer) -> Answer:
    """Complete a user's start, which needs W or alpha, and scale W to the power.

    Without alpha, the strongest beamformers make the schedule. Without W, the scheduled users get
    regularised zero-forcing.
    """
    try:
        if given.W is None and given.alpha is not None:
            users = np.flatnonzero(given.checked("alpha", problem.K, real=True))
            if not len(users):
                raise Infeasible("it schedules no user")
            W = problem.serve(users, problem.regularised_beams(users), default.theta).W
            given = with_fields(given, W=W)
        W = given.checked("W", problem.N, problem.K)
        alpha = given.alpha
        if alpha is None:
            alpha = np.zeros(problem.K)
            alpha[np.argsort(-np.linalg.norm(W, axis=0), kind="stable")[: problem.max_users]] = 1
        alpha = Answer(alpha=alpha).checked("alpha", problem.K, real=True)
        theta = default.theta if given.theta is None else given.theta
        point = problem.accept(
            Answer(W=at_power(W * alpha, problem.power), alpha=alpha, theta=theta)
        )
    except Infeasible as reason:
        raise InputError(f"the supplied start does not fit: {reason}") from None
    if not point.W.any():
        raise InputError("the supplied start has no beam, and WMMSE never leaves W = 0")
    return point
