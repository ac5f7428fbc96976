"""A race: all starts descend in rounds, and after each round the worse half is dropped."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchsuite.formulations.general.descents import descend, starting_at
from benchsuite.formulations.general.evaluation import Evaluation, exact
from benchsuite.formulations.general.merit import RESIDUAL, Merit
from benchsuite.model.arrays import Array

EVALUATIONS = 40  # in a round; the finalists get twice as many
FINALISTS = 3
ROUNDS = 40
TOL = 1e-8  # relative: the gain of a step at which the leader has converged
STALL = 2e-6  # relative: a round that gains less ends the race, if a feasible point is as good
SAME = 1e-3  # relative: objectives this close count as one optimum
ALLOWED = 5e-7  # the violation at which a point may be returned, if none does better inside
VIOLATION_COST = 100  # relative, when such points are ranked
HOPELESS = 1e4  # times its first penalty: the leader's, at which a race without a solution ends


class Point(NamedTuple):
    rank: float  # the greater the better; -inf if it is infeasible
    objective: float
    x: Array


class Outcome(NamedTuple):
    best: Point | None  # the best feasible point
    leader: Array  # the point of the best merit at the end
    agreed: bool  # whether several starts have reached the same value
    converged: bool


def best_of(evaluation: Evaluation, x: Array) -> Point | None:
    """Find the best feasible point of a batch."""
    objectives, violations = exact(evaluation, x)
    ranks = evaluation.space.problem.sense * objectives
    ranks -= VIOLATION_COST * violations * np.abs(objectives)
    ranks[~(np.isfinite(ranks) & (violations <= ALLOWED))] = -np.inf
    place = ranks.argmax()
    return (
        Point(ranks[place], objectives[place], x[place].copy()) if ranks[place] > -np.inf else None
    )


def is_better(point: Point | None, other: Point | None, margin: float = 0.0) -> bool:
    """Tell whether a point beats another by a relative margin. None is beaten by any point."""
    if point is None or other is None:
        return point is not None
    return point.rank > other.rank + margin * abs(other.rank)


@dataclass(frozen=True)
class Rules:
    unit: float  # of the merit
    penalty: float = 10.0  # the first one
    frozen: Array | None = None  # marks coordinates that never move
    late: Array | None = None  # marks those that every other start keeps in the first round
    finalists: int = FINALISTS


def race(
    evaluation: Evaluation, x: Array, rules: Rules, on_better: Callable[[Point], None]
) -> Outcome:
    """Race from these starts. `on_better` is told each feasible point that beats the earlier."""
    merit = Merit(evaluation, len(x), rules.unit, rules.penalty)
    state, rows = starting_at(x), np.arange(len(x))
    always = None if rules.frozen is None else np.broadcast_to(rules.frozen, x.shape)
    if rules.late is not None:
        merit.frozen = np.outer(rows % 2, rules.late) > 0
        descend(state, merit, rows[1::2], EVALUATIONS, 1e-6)
    merit.frozen = always
    merit.values(x[:1], rows[:1])
    if merit.multipliers is not None:  # a stiff penalty at once would switch users off, for good
        merit.penalties *= np.geomspace(0.01, 1, len(x))
        descend(state, merit, rows, EVALUATIONS // 2, 1e-4)
        merit.penalties[:] = rules.penalty

    best, earlier_lead = None, np.inf
    agreed = converged = False
    for number in range(ROUNDS):
        is_final = len(rows) <= rules.finalists
        tol = max(TOL, 1e-6 * 0.2**number)
        if is_final and merit.has_multipliers:  # the multipliers are only as exact as the descent
            tol = min(tol, max(np.nan_to_num(merit.residuals[rows], nan=1).min() ** 2, 1e-14))
        settled = descend(state, merit, rows, 2 * EVALUATIONS if is_final else EVALUATIONS, tol)
        merit.update(x, rows, may_stiffen=settled | (number >= ROUNDS // 4))
        found = best_of(evaluation, x[rows])
        if found is not None and is_better(found, best):
            best = found
            on_better(best)

        order = np.argsort(state.merits[rows])
        rows, settled = rows[order], settled[order]
        leader, lead = rows[0], state.merits[rows[0]]
        agreed |= bool(np.count_nonzero(state.merits[rows] < lead + SAME) > FINALISTS)
        if best is not None:
            is_exact = settled[0] and merit.residuals[leader] < RESIDUAL and tol <= TOL
            distances = lead - earlier_lead, lead - merit.of_objective(np.array(best.objective))
            converged = is_exact or (is_final and np.abs(distances).max() < STALL)
        is_hopeless = lead == np.inf or (
            best is None and merit.penalties[leader] > HOPELESS * rules.penalty
        )
        if converged or is_hopeless or evaluation.work.is_spent:
            break
        earlier_lead = lead
        rows = rows[: max(rules.finalists, len(rows) // 2)]
    return Outcome(best, x[rows[0]].copy(), agreed, bool(converged))
