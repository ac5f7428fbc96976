"""The search among discrete phases of a RIS, in which the beamformers follow every move.

An ascent with continuous phases is rounded. Annealing then turns single elements by one level, and
successive refinement (Wu and Zhang, arXiv:1906.03165) ends it. A move is judged by the value of
the channel H at the uplink's variables u, and the slope of that value spares most evaluations.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared import grid
from benchsuite.formulations.shared.restarts import Ascent, Restarts
from benchsuite.formulations.shared.tracing import NO_PATH
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import part
from benchsuite.model.vectors import add, squared

TEMPERATURES = np.linspace(0.4, 0.02, 16)  # of each sweep, as a share of what a move usually costs
ROUGH_TOL = 1e-4  # of the continuous ascent
MOST_SWEEPS = 100  # of the refinement
SWEEP_WORK = 5  # in iterations of an ascent


@part
def _element_slope(links: Links, S: Array, m: int) -> complex:
    """Return the slope in θ_m: the value changes by the real part of this times dθ_m."""
    total = 0j
    for k in range(len(S)):
        along = 0j
        for n in range(S.shape[1]):
            along += S[k, n] * links.Gt[n, m]
        total += along * links.Hr[k, m]
    return total


@part
def _change_element(links: Links, H: Array, m: int, change: complex) -> None:
    """Update H in place after θ_m has changed by `change`."""
    for k in range(len(H)):
        for n in range(H.shape[1]):
            H[k, n] += change * links.Hr[k, m] * links.Gt[n, m]


@part
def _set_channel(links: Links, H: Array, roots: Array, steps: Array) -> None:
    """Fill in H for the phases θ = roots[steps]."""
    for k in range(len(H)):
        for n in range(H.shape[1]):
            H[k, n] = 0
        add(H[k], 1.0 + 0j, links.Hd[k])
    for m in range(len(steps)):
        _change_element(links, H, m, roots[steps[m]])


def searcher(at_channel: Callable[..., Any], ascend: Callable[..., Any]) -> Callable[..., Any]:
    """Build a compiled search over discrete phases from an objective and an ascent.

    `at_channel(p, H, u, gradient, curvature)` returns the value and its slope S in H. `ascend` is
    the problem's ascent. Both get a p without a RIS, whose direct link is the array H.
    """

    def sweep(
        p: Any,
        H: Array,
        links: Links,
        roots: Array,
        steps: Array,
        u: Array,
        temperature: float,
        draws: Array,
    ) -> int:
        """Try to turn each element by one level, in place. Returns the number of moves.

        `draws` (M,) holds exponential random numbers, which decide whether a loss is accepted.
        """
        gradient, curvature = np.empty(len(u)), np.empty(len(u))
        value, S = at_channel(p, H, u, gradient, curvature)
        T, moves = 0.0, 0
        for m in range(len(steps) if temperature else 0):
            T += (
                temperature
                * (1 - roots[1].real)
                * np.sqrt(squared(_element_slope(links, S, m)))
                / len(steps)
            )
        for m in range(len(steps)):
            element_slope, theta = _element_slope(links, S, m), roots[steps[m]]
            step = (steps[m] + (1 if (element_slope * theta).imag < 0 else len(roots) - 1)) % len(
                roots
            )
            change = roots[step] - theta
            least = -T * draws[m] if temperature else 1e-12 * min(abs(value), 1e3)
            if temperature and (element_slope * change).real < least:
                continue
            _change_element(links, H, m, change)
            reached, slope = at_channel(p, H, u, gradient, curvature)
            if reached - value > least:
                value, S, steps[m], moves = reached, slope, step, moves + 1
            else:
                _change_element(links, H, m, -change)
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
        draws: Array,
        tol: float,
        most: int,
    ) -> tuple[float, int]:
        """Move the steps and u in place. Returns the value and the number of sweeps.

        Annealing makes a sweep for each row of `draws`, and the refinement at most `most`.
        """
        curvature, no_path = np.empty(len(u)), np.empty((0, 0))
        _set_channel(links, H, roots, steps)
        best = ascend(p, u, curvature, ROUGH_TOL, -np.inf, 20, no_path)[0]
        best_steps, best_u = steps.copy(), u.copy()
        for n in range(len(draws)):
            one_sweep(p, H, links, roots, steps, u, TEMPERATURES[n], draws[n])
            value = ascend(p, u, curvature, ROUGH_TOL, -np.inf, 2, no_path)[0]
            if value > best:
                best, best_steps, best_u = value, steps.copy(), u.copy()
        for m in range(len(steps)):
            steps[m] = best_steps[m]
        for n in range(len(u)):
            u[n] = best_u[n]
        done, moves, no_draws = 0, 1, np.zeros(len(steps))
        while moves:
            _set_channel(links, H, roots, steps)  # so that rounding does not pile up
            best = ascend(p, u, curvature, tol, -np.inf, 1000, no_path)[0]
            moves = one_sweep(p, H, links, roots, steps, u, 0.0, no_draws) if done < most else 0
            done += 1
        return best, len(draws) + done

    search.__qualname__ += f".{at_channel.__module__}"
    return part(search)


@dataclass
class OnGrid:
    """Annealing and refinement, as ascents for `Restarts`. A point ends with the M phases."""

    links: Links
    levels: int
    search: Callable[..., tuple[float, int]]  # the compiled one, given p and H already
    continuous: Ascent
    rng: np.random.Generator
    most_sweeps: int = MOST_SWEEPS
    turn: float = 0.0  # of all phases, before the next rounding

    @classmethod
    def of(
        cls,
        p: Any,
        levels: int,
        search: Callable[..., Any],
        continuous: Ascent,
        rng: np.random.Generator,
    ) -> "OnGrid":
        """Set up a problem's compiled `search` for its scaled data p.

        That works on the problem without a RIS, whose direct link it fills in with H(θ).
        """
        K, N = p.links.Hd.shape
        fixed = Links(
            np.empty((K, N), complex), np.empty((K, 0), complex), np.empty((N, 0), complex)
        )
        return cls(p.links, levels, partial(search, p.with_links(fixed), fixed.Hd), continuous, rng)

    def _from_rounded(self, x: Array, draws: Array, tol: float) -> tuple[float, int]:
        """Round the phases of x and search from there, in place.

        Returns the value, and the work in iterations of an ascent.
        """
        size = len(x) - draws.shape[1]
        steps, roots = grid.steps_of(x[size:], self.levels), grid.roots(self.levels)
        value, sweeps = self.search(
            self.links, roots, steps, x[:size], draws, tol, self.most_sweeps
        )
        x[size:] = 2 * np.pi / self.levels * steps
        return value, SWEEP_WORK * sweeps

    def refine(
        self, x: Array, tol: float, level: float, most: int, path: Array
    ) -> tuple[float, int]:
        """Round the phases of x and refine them, without annealing."""
        return self._from_rounded(x, np.empty((0, len(self.links.G))), tol)

    def anneal(
        self, x: Array, tol: float, level: float, most: int, path: Array
    ) -> tuple[float, int]:
        """Ascend with continuous phases. If that reaches `level`, round, anneal and refine."""
        M = len(self.links.G)
        value, ascent_work = self.continuous(x, ROUGH_TOL, level, most, NO_PATH)
        if value < level:
            return -np.inf, ascent_work
        x[-M:] += self.turn
        self.turn = self.rng.uniform(-np.pi, np.pi) / self.levels
        value, sweep_work = self._from_rounded(
            x, self.rng.standard_exponential((len(TEMPERATURES), M)), tol
        )
        return value, ascent_work + sweep_work

    def best(
        self, search: Restarts, given: list[Array], starts: Iterable[Array], tol: float
    ) -> Answer:
        """Anneal from each start, and return the best answer.

        `given` holds the caller's starts, which are also refined without annealing.
        """
        search.screen(self.refine, [x.copy() for x in given], max(tol, ROUGH_TOL / 10))
        search.screen(self.anneal, starts, max(tol, ROUGH_TOL / 10))
        return search.finish(self.refine, tol)

    def refined(self, x: Array, answer_at: Callable[[Array], Answer], most_sweeps: int) -> Answer:
        """Round the continuous phases of x, refine them one by one, and return the answer."""
        sweeps = replace(self, most_sweeps=most_sweeps).refine(x, 1e-8, -np.inf, 0, NO_PATH)[1]
        return replace(answer_at(x), iterations=sweeps)
