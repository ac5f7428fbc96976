"""The optimum over discrete phases at rank one, in one sort, and the bound that it gives."""

import numpy as np

from benchsuite.formulations.shared import grid
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array

MOST_COLUMNS = 64  # of a factor whose rank-one part is computed


def rounded_down(z: Array, levels: int) -> tuple[Array, Array]:
    """Return the level below each phase, and the order in which a common turn lifts them."""
    places = np.angle(z) * (levels / (2 * np.pi))
    below = np.floor(places)
    return below.astype(np.int64) % levels, np.argsort(below - places)


def rank_one_optimum(f: Array, levels: int) -> Array:
    """Return the discrete phases (M,) that maximise |fᴴθ|."""
    roots = grid.roots(levels)
    steps, order = rounded_down(f, levels)
    terms = f.conj() * roots[steps]
    sums = terms.sum() + (roots[1] - 1) * np.cumsum(terms[order])
    steps[order[: np.argmax(sums.real**2 + sums.imag**2) + 1]] += 1
    return roots[steps % levels]


def _rank_one_part(problem: Quadratic) -> tuple[Array, float] | None:
    """Return f with C ≈ f fᴴ and a bound on θᴴ(C - f fᴴ)θ, or None if no f is at hand."""
    F = problem.F
    if F is not None and F.shape[1] <= MOST_COLUMNS:
        v = np.linalg.eigh(F.conj().T @ F)[1][:, -1]
        return F @ v, np.linalg.norm(F - np.outer(F @ v, v.conj()), axis=1).sum() ** 2
    if F is None and problem.sparse is None:
        m = problem.C.diagonal().real.argmax()
        if problem.C[m, m].real > 0:
            f = problem.C[:, m] / np.sqrt(problem.C[m, m].real)
            return f, np.abs(problem.C - np.outer(f, f.conj())).sum()
    return None


def rank_one_bound(problem: Quadratic) -> float:
    """Bound θᴴCθ over discrete phases, by the optimum of the rank-one part of C.

    The bound is exact at rank one, and of no use far from it.
    """
    parts = _rank_one_part(problem)
    if parts is None:
        return np.inf
    f, rest = parts
    return float((abs(np.vdot(f, rank_one_optimum(f, problem._levels))) ** 2 + rest) * (1 + 1e-11))
