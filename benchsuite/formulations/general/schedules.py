"""Starts with promising schedules. A schedule has no gradient, so its neighbours are tried."""

from dataclasses import replace

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.general.beamformers import BeamformersChart
from benchsuite.formulations.general.evaluation import Evaluation
from benchsuite.formulations.general.merit import Merit
from benchsuite.formulations.general.race import RaceSettings
from benchsuite.model.arrays import Array

MOST_NEIGHBOURS = 400
PENALTY_FACTORS = 1, 30, 1e3, 1e6


def _neighbours(served: Array, most: int, rng: np.random.Generator) -> Array:
    """List schedules that drop a user, add one, or do both. Of very many, some are drawn."""
    drops = [None, *np.flatnonzero(served)]
    adds = [None, *np.flatnonzero(~served)]
    found = []
    for move in rng.permutation(len(drops) * len(adds))[:MOST_NEIGHBOURS]:
        drop, add = drops[move // len(adds)], adds[move % len(adds)]
        schedule = served.copy()
        schedule[[user for user in (drop, add) if user is not None]] ^= True
        if move > 0 and schedule.sum() <= most:  # the first move changes nothing
            found.append(schedule)
    return np.array(found)


def _merits(evaluation: Evaluation, x: Array, settings: RaceSettings) -> Array:
    """Give the merits of points before any multiplier has moved."""
    merit = Merit(evaluation, 1, settings.unit, settings.penalty)
    return merit.values(x, np.zeros(len(x), int))


def _with_equal_powers(evaluation: Evaluation, point: Array, rng: np.random.Generator) -> Array:
    """Copy a point, with beamformers that suit any schedule."""
    space, point = evaluation.space, point.copy()
    for name, chart in space.charts.items():
        if isinstance(chart, BeamformersChart):
            space.put(point, name, chart.draw(rng, equal=True))
    return point


def ranked_neighbours(
    evaluation: Evaluation,
    name: str,
    point: Array,
    settings: RaceSettings,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Copy a point with each neighbouring schedule. Give these, best first, and their merits."""
    space = evaluation.space
    chart = space.charts[name]
    served = chart.field(Answer(), [point[space.spans[name]]]) > 0.5
    schedules = _neighbours(served, chart.set.most_ones(space.problem, len(served)), rng)
    x = np.tile(point, (len(schedules), 1))
    if not len(x):
        return x, np.empty(0)
    x[:, space.spans[name]] = chart.coordinates(Answer(), schedules)[0]
    merits = _merits(evaluation, x, settings)
    order = np.argsort(merits)
    return x[order], merits[order]


def near(
    evaluation: Evaluation,
    name: str,
    point: Array,
    settings: RaceSettings,
    rng: np.random.Generator,
) -> Array:
    """Give starts whose schedules are next to a point's, the most promising first."""
    even = _with_equal_powers(evaluation, point, rng)
    return ranked_neighbours(evaluation, name, even, settings, rng)[0]


def _descended(
    evaluation: Evaluation,
    name: str,
    point: Array,
    settings: RaceSettings,
    rng: np.random.Generator,
) -> Array:
    """Move a point to the best neighbouring schedule for as long as that gains."""
    merit = _merits(evaluation, point[None], settings)[0]
    while not evaluation.work.is_spent:
        x, merits = ranked_neighbours(evaluation, name, point, settings, rng)
        if not len(x) or merits[0] >= merit:
            break
        point, merit = x[0], merits[0]
    return point


def greedy(
    evaluation: Evaluation,
    name: str,
    point: Array,
    settings: RaceSettings,
    rng: np.random.Generator,
) -> list[Array]:
    """Give the schedules at which greedy moves from a point end, under ever greater penalties."""
    found = [_with_equal_powers(evaluation, point, rng)]
    for factor in PENALTY_FACTORS if evaluation.inequalities else (1,):
        stiffer = replace(settings, penalty=factor * settings.penalty)
        found.append(_descended(evaluation, name, found[-1], stiffer, rng))
    return found[1:]
