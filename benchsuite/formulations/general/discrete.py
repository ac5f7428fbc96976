"""Discrete phases: round copies of a continuous answer, then move single elements.

The beamformers follow the channel in their chart, so a move is judged with fitting beamformers.
"""

import numpy as np

from benchsuite.formulations.general.charts import PhasesChart
from benchsuite.formulations.general.descents import descend, starting_at
from benchsuite.formulations.general.evaluation import Evaluation
from benchsuite.formulations.general.merit import Merit
from benchsuite.formulations.general.race import FINALISTS, RaceSettings
from benchsuite.model.arrays import Array

SWEEPS = 12
EVALUATIONS = 10  # for the other fields, before each sweep
MOST_MOVES = 256  # that a sweep tries on one start
SWEPT_STARTS = 6  # the fewest that are kept;
SWEPT_PHASES = 600  # of starts with few phases, as many as have these in all


class Grid:
    """The coordinates of all phases, and the distance between their levels."""

    def __init__(self, evaluation: Evaluation, levels: int) -> None:
        space = evaluation.space
        names = space.names_of(PhasesChart)
        self.evaluation, self.levels = evaluation, levels
        self.mask = space.mask(names)
        self.spacing = np.ones(space.size)
        for name in names:
            self.spacing[space.spans[name]] = 2 * np.pi / levels / space.charts[name].rate

    def rounded(self, x: Array) -> Array:
        return np.where(self.mask, np.rint(x / self.spacing) * self.spacing, x)

    def dithered(self, point: Array, count: int, rng: np.random.Generator) -> Array:
        """Round copies of a point, after turning all its phases alike and then each a little."""
        common = np.linspace(-0.5, 0.5, count, endpoint=False)[:, None]
        own = rng.uniform(0, 0.25, (count, 1)) * rng.normal(size=(count, len(point)))
        offsets = common + own
        offsets[count // 2] = 0
        return self.rounded(point + self.mask * offsets * self.spacing)

    def _moves(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Choose coordinates of phases, each with a step to a neighbouring level."""
        places = np.flatnonzero(self.mask)
        signs = np.ones(len(places))
        if self.levels > 2:
            places, signs = np.tile(places, 2), np.concatenate([signs, -signs])
        chosen = rng.permutation(len(places))[:MOST_MOVES]
        return places[chosen], signs[chosen] * self.spacing[places[chosen]]

    def _improve(self, merit: Merit, x: Array, row: int, rng: np.random.Generator) -> bool:
        """Try moving each phase by one level, then make the k best moves, for the best k."""

        def merits_of(points: Array) -> Array:
            return merit.values(points, np.full(len(points), row))

        places, steps = self._moves(rng)
        moves = np.zeros((len(places), x.shape[1]))
        moves[np.arange(len(places)), places] = steps
        gains = merits_of(x[row][None]) - merits_of(x[row] + moves)
        gaining = np.argsort(-gains)[: np.count_nonzero(gains > 1e-12)]
        if not len(gaining):
            return False
        together = x[row] + np.cumsum(moves[gaining], axis=0)
        x[row] = together[merits_of(together).argmin()]
        return True

    def improved(self, x: Array, settings: RaceSettings, rng: np.random.Generator) -> Array:
        """Improve points of the grid, and return the best few."""
        merit = Merit(self.evaluation, len(x), settings.unit, settings.penalty)
        merit.frozen = np.broadcast_to(self.mask, x.shape)
        state, rows = starting_at(x), np.arange(len(x))
        is_moving = np.ones(len(x), bool)
        for _ in range(SWEEPS):
            settled = descend(state, merit, rows, EVALUATIONS, 1e-6)
            merit.update(x, rows, may_raise_penalty=settled)
            kept = max(SWEPT_STARTS, SWEPT_PHASES // self.mask.sum(), len(rows) // 2)
            rows = rows[np.argsort(state.merits[rows])][:kept]
            for row in rows[is_moving[rows] | (merit.residuals[rows] > 1e-3)]:
                is_moving[row] = self._improve(merit, x, row, rng)
            if not is_moving[rows].any() or self.evaluation.work.is_spent:
                break
        return self.rounded(x[rows[np.argsort(merit.values(x[rows], rows))[:FINALISTS]]])
