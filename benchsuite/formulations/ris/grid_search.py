"""The search among discrete phases of a RIS, in which the beamformers follow every move.

An ascent with continuous phases is rounded. Annealing then turns single elements by one level, and
successive refinement (Wu and Zhang, arXiv:1906.03165) ends it. A move is judged by the value of
the channel H at the uplink's variables u, and the slope of that value spares most evaluations.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared import grid
from benchsuite.formulations.shared.restarts import Climb, Restarts
from benchsuite.formulations.shared.tracing import NO_PATH
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import part
from benchsuite.model.vectors import add, squared

HEAT = np.linspace(0.4, 0.02, 16)  # of each sweep, as a share of what a move usually costs
ROUGH_TOL = 1e-4  # of the continuous ascent
MOST_SWEEPS = 100  # of the refinement
SWEEP_WORK = 5  # in iterations of an ascent


@part
def _pull(links: Links, S: Array, m: int) -> complex:
    """The value changes by the real part of this times dθ_m."""
    total = 0j
    for k in range(len(S)):
        along = 0j
        for n in range(S.shape[1]):
            along += S[k, n] * links.Gt[n, m]
        total += along * links.Hr[k, m]
    return total


@part
def _turn(links: Links, H: Array, m: int, change: complex) -> None:
    for k in range(len(H)):
        for n in range(H.shape[1]):
            H[k, n] += change * links.Hr[k, m] * links.Gt[n, m]


@part
def _set_channel(links: Links, H: Array, roots: Array, steps: Array) -> None:
    for k in range(len(H)):
        for n in range(H.shape[1]):
            H[k, n] = 0
        add(H[k], 1.0 + 0j, links.Hd[k])
    for m in range(len(steps)):
        _turn(links, H, m, roots[steps[m]])


def searcher(at_channel: Callable[..., Any], ascend: Callable[..., Any]) -> Callable[..., Any]:
    """The search for two parts, as a part.

    `at_channel(p, H, u, gradient, curvature)` returns the value and its slope S in H. `ascend` is
    the problem's climb. Both get a p without a RIS, whose direct link is the array H.
    """

    def sweep(
        p: Any,
        H: Array,
        links: Links,
        roots: Array,
        steps: Array,
        u: Array,
        heat: float,
        luck: Array,
    ) -> int:
        """Returns the number of moves."""
        gradient, curvature = np.empty(len(u)), np.empty(len(u))
        value, S = at_channel(p, H, u, gradient, curvature)
        T, moves = 0.0, 0
        for m in range(len(steps) if heat else 0):
            T += heat * (1 - roots[1].real) * np.sqrt(squared(_pull(links, S, m))) / len(steps)
        for m in range(len(steps)):
            pull, theta = _pull(links, S, m), roots[steps[m]]
            step = (steps[m] + (1 if (pull * theta).imag < 0 else len(roots) - 1)) % len(roots)
            change = roots[step] - theta
            least = -T * luck[m] if heat else 1e-12 * min(abs(value), 1e3)
            if heat and (pull * change).real < least:
                continue
            _turn(links, H, m, change)
            reached, slope = at_channel(p, H, u, gradient, curvature)
            if reached - value > least:
                value, S, steps[m], moves = reached, slope, step, moves + 1
            else:
                _turn(links, H, m, -change)
        return moves

    sweep.__qualname__ += f".{at_channel.__module__}"  # compiled code is linked by its name
    one_sweep = part(sweep)

    def search(
        p: Any,
        H: Array,
        links: Links,
        roots: Array,
        steps: Array,
        u: Array,
        luck: Array,
        tol: float,
        most: int,
    ) -> tuple[float, int]:
        """Move the steps and u in place. Returns the value and the number of sweeps.

        Annealing makes a sweep for each row of `luck`, and the refinement at most `most`.
        """
        curvature, no_path = np.empty(len(u)), np.empty((0, 0))
        _set_channel(links, H, roots, steps)
        best = ascend(p, u, curvature, ROUGH_TOL, -np.inf, 20, no_path)[0]
        best_steps, best_u = steps.copy(), u.copy()
        for n in range(len(luck)):
            one_sweep(p, H, links, roots, steps, u, HEAT[n], luck[n])
            value = ascend(p, u, curvature, ROUGH_TOL, -np.inf, 2, no_path)[0]
            if value > best:
                best, best_steps, best_u = value, steps.copy(), u.copy()
        for m in range(len(steps)):
            steps[m] = best_steps[m]
        for n in range(len(u)):
            u[n] = best_u[n]
        done, moves, no_luck = 0, 1, np.zeros(len(steps))
        while moves:
            _set_channel(links, H, roots, steps)  # so that rounding does not pile up
            best = ascend(p, u, curvature, tol, -np.inf, 1000, no_path)[0]
            moves = one_sweep(p, H, links, roots, steps, u, 0.0, no_luck) if done < most else 0
            done += 1
        return best, len(luck) + done

    search.__qualname__ += f".{at_channel.__module__}"
    return part(search)


def without_elements(links: Links) -> Links:
    """With a direct link of its own, for the search to fill in."""
    K, N = links.Hd.shape
    return Links(np.empty((K, N), complex), np.empty((K, 0), complex), np.empty((N, 0), complex))


@dataclass
class OnGrid:
    """Two climbs for `Restarts`, on points that end with the M phases."""

    links: Links
    levels: int
    search: Callable[..., tuple[float, int]]  # the compiled one, given p and H already
    continuous: Climb
    rng: np.random.Generator
    most_sweeps: int = MOST_SWEEPS
    turn: float = 0.0  # of all phases, before the next rounding

    def _from_rounded(self, x: Array, luck: Array, tol: float) -> tuple[float, int]:
        size = len(x) - luck.shape[1]
        steps, roots = grid.steps_of(x[size:], self.levels), grid.roots(self.levels)
        value, sweeps = self.search(self.links, roots, steps, x[:size], luck, tol, self.most_sweeps)
        x[size:] = 2 * np.pi / self.levels * steps
        return value, SWEEP_WORK * sweeps

    def refine(
        self, x: Array, tol: float, level: float, most: int, path: Array
    ) -> tuple[float, int]:
        return self._from_rounded(x, np.empty((0, len(self.links.G))), tol)

    def anneal(
        self, x: Array, tol: float, level: float, most: int, path: Array
    ) -> tuple[float, int]:
        M = len(self.links.G)
        value, climbed = self.continuous(x, ROUGH_TOL, level, most, NO_PATH)
        if value < level:
            return -np.inf, climbed
        x[-M:] += self.turn
        self.turn = self.rng.uniform(-np.pi, np.pi) / self.levels
        value, swept = self._from_rounded(x, self.rng.standard_exponential((len(HEAT), M)), tol)
        return value, climbed + swept

    def best(
        self, search: Restarts, given: list[Array], starts: Iterable[Array], tol: float
    ) -> Answer:
        """`given` holds the caller's starts, which count as they are too."""
        search.screen(self.refine, [x.copy() for x in given], max(tol, ROUGH_TOL / 10))
        search.screen(self.anneal, starts, max(tol, ROUGH_TOL / 10))
        return search.finish(self.refine, tol)

    def refined(self, x: Array, answer_at: Callable[[Array], Answer], most_sweeps: int) -> Answer:
        """Continuous phases rounded, and then refined one by one."""
        sweeps = replace(self, most_sweeps=most_sweeps).refine(x, 1e-8, -np.inf, 0, NO_PATH)[1]
        return replace(answer_at(x), iterations=sweeps)
