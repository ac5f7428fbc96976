"""The optimum with the multipliers that certify it, or a proof that there is no solution."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.errors import NoSolution, Skip
from benchsuite.formulations.isac import bound, costs, interior
from benchsuite.formulations.isac.compact import Compact
from benchsuite.formulations.isac.interior import ConeProgram, Point
from benchsuite.formulations.isac.projection import projected
from benchsuite.formulations.isac.sensing import Scaled, Sensing
from benchsuite.formulations.shared import work
from benchsuite.formulations.shared.multipliers import Multipliers
from benchsuite.model.arrays import Array

MOST_SECONDS = 60.0
MOST_USERS = 100  # with more, the K² rows alone would take longer
USUAL_STEPS = 20
MAX_SOLVED_ERROR = 1e-4  # an error up to which the program is taken to have a solution
PROVED = "proved infeasible: Lagrange multipliers show that the budgets cannot meet the targets"


class Outcome(NamedTuple):
    X: Array | None  # in the units of `Scaled`
    multipliers: Multipliers
    steps: int = 0
    converged: bool = False
    is_proof: bool = False  # that there is no solution


def _checked_size(compact: Compact, seconds: float) -> ConeProgram:
    """Assemble the program, or raise `Skip` if solving it would take more than `seconds`."""
    rows, terms, vectors = compact.sizes()
    step = 0.01 * rows**3 + 10.0 * rows**2 + 3.0 * terms**2 + 8 * work.eigenvalues(compact.side)
    step += 12 * work.product(vectors, vectors, compact.side)
    if USUAL_STEPS * step > 1e9 * seconds:
        raise Skip(
            f"its program has {rows:,} rows and a matrix of side {compact.side}, which would take "
            f"about {USUAL_STEPS * step / 1e9:,.0f} s"
        )
    return compact.program()


def _beamformers_at(p: Scaled, compact: Compact, point: Point, is_spread: bool) -> Array | None:
    """Recover feasible beamformers from a point of the program, or return None."""
    return projected(p, compact.space.expanded(compact.beamformers(point), is_spread))


def _weak_user_proof(p: Scaled) -> Outcome | None:
    """Return a proof of infeasibility if a user misses its target even with all the power."""
    norms = np.linalg.norm(p.H.reshape(len(p.H), p.budgets, p.H.shape[1] // p.budgets), axis=2)
    too_weak = np.flatnonzero(norms.sum(axis=1) ** 2 < p.sinr * (1 - 1e-9))
    if len(too_weak):
        k = too_weak[0]
        found = {"users": np.eye(len(p.H))[k], "budgets": norms[k] * norms[k].sum() / p.sinr[k]}
        if bound.proves_no_solution(p, found):
            return Outcome(None, found, is_proof=True)
    return None


def _require_few_users(p: Scaled) -> None:
    if len(p.H) > MOST_USERS:
        raise Skip(f"its program has K² rows, which allows up to {MOST_USERS} users")


def feasible(p: Scaled, seconds: float = MOST_SECONDS) -> Outcome:
    """Find an answer with a margin, or multipliers that prove infeasibility. May raise `Skip`."""
    proof = _weak_user_proof(p)
    if proof is not None:
        return proof
    _require_few_users(p)
    compact = costs.most_noise(p)
    point = interior.optimum(_checked_size(compact, seconds), 1e-10)
    found = compact.multipliers(point)
    found["users"] = found["users"] / 2  # it was built for twice the noise
    if bound.proves_no_solution(p, found):
        return Outcome(None, found, point.steps, is_proof=True)
    return Outcome(_beamformers_at(p, compact, point, is_spread=True), {}, point.steps)


def optimal(p: Scaled, tol: float, seconds: float = MOST_SECONDS) -> Outcome:
    """Minimise the cost, and return the beamformers with the multipliers that certify them.

    Raises `Skip` if the program would take more than `seconds`.
    """
    proof = _weak_user_proof(p)
    if proof is not None:
        return proof
    _require_few_users(p)
    compact, read = costs.BUILDERS[p.cost](p)
    point = interior.optimum(_checked_size(compact, seconds), tol)
    found = compact.multipliers(point) | read(point)
    X = (
        _beamformers_at(p, compact, point, p.cost == "extended")
        if point.error < MAX_SOLVED_ERROR
        else None
    )
    if X is not None:
        return Outcome(X, found, point.steps, point.error <= 100 * tol)
    other = feasible(p, seconds)
    if other.is_proof:
        return other
    X = _beamformers_at(p, compact, point, p.cost == "extended")
    return Outcome(other.X if X is None else X, found, point.steps + other.steps)


def as_answer(problem: Sensing, p: Scaled, outcome: Outcome) -> Answer:
    """Convert an outcome to an answer. Raises `NoSolution` if it has no beamformers."""
    if outcome.X is None:
        raise NoSolution(
            PROVED if outcome.is_proof else "no beamformers were found that meet the targets"
        )
    answer = problem._answer(p.amplitudes[:, None] * outcome.X)
    return replace(answer, iterations=outcome.steps, converged=outcome.converged)
