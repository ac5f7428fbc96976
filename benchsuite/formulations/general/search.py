"""The whole search: one race, and further ones from near the best point unless its starts agree.

Further races end when several in a row gain nothing, or when the evaluations are spent.
The trace only guides the search. The problem's own code checks and scores what is returned.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchsuite.autodiff.traced import Untraceable
from benchsuite.contract.answer import Answer, with_fields
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import Infeasible, NoSolution, SolverError, counted
from benchsuite.formulations.general import schedules
from benchsuite.formulations.general.charts import BallChart, PhasesChart, ScheduleChart
from benchsuite.formulations.general.descents import FLOATS_PER_COORDINATE
from benchsuite.formulations.general.discrete import Grid
from benchsuite.formulations.general.evaluation import ByDifferences, ByTrace, Work, exact
from benchsuite.formulations.general.race import (
    FINALISTS,
    SAME,
    Outcome,
    Point,
    RaceSettings,
    best_of,
    is_better,
    race,
)
from benchsuite.formulations.general.space import Space
from benchsuite.model.arrays import Array

PATIENCE = 4  # races in a row that gain nothing, after which the search ends
MOST_RACES = 16
MOST_EVALUATIONS = 10_000  # after these, no further race begins
RACES_WITHOUT_A_SOLUTION = 3
HELD_FLOATS = 25_000_000  # by the descents of one race
LOGARITHM_ABOVE = 1e-9  # this share of the starts' objectives, if all of those are positive
NEAR = 1e-3, 0.1  # the least and the greatest distance of a given start's copies
GREEDY_SEARCHES = 2  # for schedules, in each race


class Search:
    """The best point of one problem so far, and the races that improve it."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        fixed: Answer,
        *,
        by_differences: bool = False,
        budget: float = np.inf,
        observe: Callable[..., None] | None = None,
    ) -> None:
        self.problem, self.rng, self.observe = problem, rng, observe
        self.space = space = Space(problem, fixed, rng)
        self.work = Work(budget)
        evaluation = ByDifferences if by_differences else ByTrace
        self.evaluation = evaluation(space, space.draw(rng, 2), self.work)
        levels = describe(type(problem)).levels(problem)
        has_grid = levels and space.names_of(PhasesChart)
        self.grid = Grid(self.evaluation, levels) if has_grid else None
        self.best: Point | None = None
        self.answer: Answer | None = None  # the best that the problem has accepted
        self.converged = False
        self.starts = 0
        self._value = -np.inf  # of that answer, times the sense
        self._refusal = ""  # why the problem has last refused a point

    def consider(self, answer: Answer) -> None:
        """Keep an answer if the problem accepts it, and scores it better than any before."""
        try:
            accepted = self.problem.accept(answer)
        except Infeasible as reason:
            self._refusal = str(reason)
            return
        value = self.problem.sense * np.asarray(self.problem.objective(accepted)).real.item()
        if np.isfinite(value) and value > self._value:
            self.answer, self._value = accepted, value

    def _note(self, point: Point) -> None:
        if is_better(point, self.best):
            self.best = point
            if self.observe is not None:
                fields = self.space.answer(point.x).arrays()
                self.observe(**fields, iterations=self.work.evaluations)

    def _settings(self, x: Array) -> RaceSettings:
        """Choose the objective's unit from the starts, and what waits while the phases move."""
        objectives = exact(self.evaluation, x)[0]
        objectives = objectives[np.isfinite(objectives)]
        unit = np.median(np.abs(objectives[objectives != 0])) if objectives.any() else 1.0
        all_positive = len(objectives) > 1 and (objectives > 0).all()
        phases = self.space.names_of(PhasesChart)
        others = ~self.space.mask(phases) if phases and self.space.names_of(BallChart) else None
        return RaceSettings(
            unit * LOGARITHM_ABOVE if all_positive else unit, frozen_at_first=others
        )

    def _race(self, x: Array, settings: RaceSettings, number: int) -> Outcome:
        """Race from these starts. With discrete phases, that only gives the point to round.

        Every other race then rounds its starts as they are, as that point may be a poor guide.
        """
        self.starts += len(x)
        if self.grid is None:
            return race(self.evaluation, x, settings, self._note)
        if number % 2 == 0:
            return self._on_grid(self.grid, self.grid.rounded(x), settings)
        outcome = race(self.evaluation, x, settings, lambda point: None)
        point = outcome.leader if outcome.best is None else outcome.best.x
        return self._on_grid(self.grid, self.grid.dithered(point, len(x), self.rng), settings)

    def _on_grid(self, grid: Grid, x: Array, settings: RaceSettings) -> Outcome:
        finalists = grid.improved(x, settings, self.rng)
        frozen = replace(settings, frozen=grid.mask, frozen_at_first=None)
        return race(self.evaluation, finalists, frozen, self._note)

    def _put_greedy_schedules(self, x: Array, settings: RaceSettings) -> None:
        """Replace the last few starts by ones whose schedules were chosen greedily."""
        for name in self.space.names_of(ScheduleChart):
            found: list[Array] = []
            for point in x[:GREEDY_SEARCHES]:
                found += schedules.greedy(self.evaluation, name, point, settings, self.rng)
            for row, point in zip(x[::-1], found, strict=False):
                row[:] = point

    def _first_starts(self, count: int, start: Answer | None) -> tuple[Array, RaceSettings]:
        x = self.space.draw(self.rng, count)
        settings = self._settings(x)
        self._put_greedy_schedules(x[1:], settings)
        if start is not None:
            # Its copies are moved a little, since a boundary or a zero is a stationary point.
            copies = x[: max(count // 8, 1)]
            copies[:] = self.space.point_of(start, self.rng)
            distances = np.geomspace(*NEAR, len(copies))[:, None]
            copies += distances * self.rng.normal(size=copies.shape) / np.sqrt(self.space.size)
        return x, settings

    def _next_starts(self, count: int, settings: RaceSettings) -> Array:
        """Draw starts, of which most keep a random share of the best point's coordinates."""
        x = self.space.draw(self.rng, count)
        if self.best is None:
            for name in self.space.names_of(ScheduleChart):  # serving nobody may be all that works
                x[0, self.space.spans[name]] = -1
            return x
        kept = self.rng.random(x.shape) < self.rng.uniform(0.2, 0.9, (count, 1))
        kept[2::3] = False
        x = np.where(kept, self.best.x, x)
        for name in self.space.names_of(ScheduleChart):
            near = schedules.near(self.evaluation, name, self.best.x, settings, self.rng)
            x[: min(len(near), count // 2)] = near[: count // 2]
        self._put_greedy_schedules(x[count // 2 :], settings)
        return x

    def run(self, starts: int, start: Answer | None, patience: int = PATIENCE) -> None:
        """Search from this many starts, in one race or in as many as memory calls for."""
        most = max(HELD_FLOATS // (FLOATS_PER_COORDINATE * self.space.size), FINALISTS)
        count = min(starts, most)
        x, settings = self._first_starts(count, start)
        if start is not None:
            self._begin_at(start, settings)
        races_without_gain = 0
        for number in range(1, MOST_RACES + starts // count):
            before = self.best
            outcome = self._race(x, settings, number)
            self._take(outcome)
            races_without_gain = 0 if is_better(self.best, before, SAME) else races_without_gain + 1
            if self.best is None:
                is_done = races_without_gain >= RACES_WITHOUT_A_SOLUTION
                if self.problem.sense < 0:  # a cost's logarithm may have drawn all starts to zero
                    settings = replace(settings, penalty=30 * settings.penalty)
            else:
                is_sure = number == 1 and outcome.agreed and not self.space.names_of(ScheduleChart)
                is_done = is_sure or races_without_gain >= patience
            is_done |= self.work.evaluations > MOST_EVALUATIONS
            if self.work.is_spent or (is_done and self.starts >= starts):
                break
            if self.starts < starts:
                x = self.space.draw(self.rng, count)
            else:
                x = self._next_starts(count, settings)

    def _take(self, outcome: Outcome) -> None:
        """Let the problem judge a race's best point, unless it has accepted a better one."""
        if outcome.best is not None and (outcome.best is self.best or self.answer is None):
            self.converged = outcome.converged
            self.consider(self.space.answer(outcome.best.x))

    def _begin_at(self, start: Answer, settings: RaceSettings) -> None:
        """Take a given start as the first point, so that nothing worse is returned."""
        point = self.space.point_of(start, self.rng)
        if self.grid:
            point = self.grid.rounded(point)
        found = best_of(self.evaluation, point[None])
        if found is not None:
            self._note(found)
            self.consider(self.space.answer(found.x))
        if self.grid:
            self._take(self._on_grid(self.grid, point[None], settings))

    def result(self) -> Answer:
        """Give the best answer. Raises `NoSolution`."""
        if self.answer is None:
            refused = f". The problem refused the best: {self._refusal}" if self._refusal else ""
            raise NoSolution(
                f"none found from {counted(self.starts, 'start')}, which does not prove that there "
                f"is none{refused}"
            )
        return with_fields(self.answer, iterations=self.work.evaluations, converged=self.converged)


def solve(
    problem: Problem,
    rng: np.random.Generator,
    *,
    starts: int,
    fixed: Answer,
    start: Answer | None,
    by_differences: bool,
    observe: Callable[..., None] | None,
) -> Answer:
    """Search for the best answer that keeps the fixed fields."""
    if fixed.arrays().keys() >= problem.answer_shapes.keys():
        return fixed
    with np.errstate(all="ignore"):
        try:
            search = Search(problem, rng, fixed, by_differences=by_differences, observe=observe)
        except Untraceable as reason:
            raise SolverError(
                f"general cannot trace {problem.name}: {reason}. Or else run "
                "general[gradient=differences], which is slow but takes any code"
            ) from None
        if by_differences:
            search.run(max(starts // 10, 1), start, patience=0)
        else:
            search.run(starts, start)
        return search.result()
