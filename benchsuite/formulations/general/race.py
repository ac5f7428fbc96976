"""A race: all starts descend in rounds, and after each round the worse half is dropped."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchsuite.formulations.general.descents import State, descend, starting_at
from benchsuite.formulations.general.evaluation import Evaluation, exact
from benchsuite.formulations.general.merit import RESIDUAL, Merit
from benchsuite.model.arrays import Array

EVALUATIONS = 40  # in a round; the finalists get twice as many
FINALISTS = 3
ROUNDS = 150
PENALTY = 10.0  # the first one, which all inequalities share
PATIENT_ROUNDS = 10  # after these, a start that creeps gets a greater penalty like one that settles
CREEPING = 1e-4  # relative: the gain of such a start in a round
TOL = 1e-8  # relative: the gain of a step at which the leader has converged
STALL = 2e-6  # relative: a round that gains less ends the race, if a feasible point is as good
SAME = 1e-3  # relative: objectives this close count as one optimum
ALLOWED = 5e-7  # the violation at which a point may be returned, if none does better inside
VIOLATION_COST = 100  # relative, when such points are ranked
HOPELESS = 1e5  # times its first penalty: the leader's, at which a race without a solution ends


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
class RaceSettings:
    unit: float  # of the merit
    penalty: float = PENALTY
    frozen: Array | None = None  # marks coordinates that never move
    frozen_at_first: Array | None = None  # marks those that wait in every other start


def _move_phases_first(merit: Merit, state: State, waiting: Array) -> None:
    """Let every other start descend for a round while these coordinates wait."""
    merit.frozen = np.broadcast_to(waiting, state.x.shape)
    descend(state, merit, np.arange(1, len(state.x), 2), EVALUATIONS, 1e-6)
    merit.frozen = None


def _descend_with_soft_penalties(merit: Merit, state: State) -> None:
    """Begin with weaker penalties, since a stiff one at once would switch users off for good."""
    usual = merit.penalties.copy()
    merit.penalties *= np.geomspace(0.01, 1, len(usual))
    descend(state, merit, np.arange(len(usual)), EVALUATIONS // 2, 1e-4)
    merit.penalties[:] = usual


def _tolerance(merit: Merit, rows: Array, round_number: int) -> float:
    """Give the gain of a step below which a start has settled in this round."""
    tol = max(TOL, 1e-6 * 0.2**round_number)
    if len(rows) <= FINALISTS and merit.has_multipliers:  # they are only as exact as the descent
        residual = np.nan_to_num(merit.residuals[rows], nan=1).min()
        return min(tol, max(residual**2, 1e-14))
    return tol


def _has_stalled(merit: Merit, lead: float, earlier_lead: float, best: Point) -> bool:
    """Tell whether the leader has gained nothing, and a feasible point is as good."""
    feasible = merit.of_objective(np.array(best.objective))
    return bool(abs(lead - earlier_lead) < STALL and abs(lead - feasible) < STALL)


def race(
    evaluation: Evaluation, x: Array, settings: RaceSettings, on_better: Callable[[Point], None]
) -> Outcome:
    """Race from these starts. `on_better` is told each feasible point that beats the earlier."""
    merit = Merit(evaluation, len(x), settings.unit, settings.penalty)
    state, rows = starting_at(x), np.arange(len(x))
    if settings.frozen_at_first is not None and len(x) > 1:
        _move_phases_first(merit, state, settings.frozen_at_first)
    if settings.frozen is not None:
        merit.frozen = np.broadcast_to(settings.frozen, x.shape)
    if evaluation.inequalities:
        _descend_with_soft_penalties(merit, state)

    best, earlier_lead = None, np.inf
    agreed = converged = False
    for number in range(ROUNDS):
        is_final, tol = len(rows) <= FINALISTS, _tolerance(merit, rows, number)
        before = merit.values(x[rows], rows) if number >= PATIENT_ROUNDS else np.inf
        settled = descend(state, merit, rows, 2 * EVALUATIONS if is_final else EVALUATIONS, tol)
        creeps = before - state.merits[rows] < CREEPING
        merit.update(x, rows, may_raise_penalty=settled | creeps)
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
            converged = is_exact or (is_final and _has_stalled(merit, lead, earlier_lead, best))
        is_hopeless = best is None and merit.penalties[leader] > HOPELESS * settings.penalty
        if converged or is_hopeless or lead == np.inf or evaluation.work.is_spent:
            break
        earlier_lead = lead
        rows = rows[: max(FINALISTS, len(rows) // 2)]
    return Outcome(best, x[rows[0]].copy(), agreed, bool(converged))
