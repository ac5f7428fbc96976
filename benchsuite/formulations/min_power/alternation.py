"""The alternation of Wu and Zhang, arXiv:1810.03961, for several users.

Given the beamformers, the phases maximise the sum of the users' SINR residuals, none of which may
be negative. This uses a semidefinite relaxation, then Gaussian draws. Given the phases, the
beamformers are exact.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.min_power.targets import Targets
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.unit_modulus.sdr import Floor, square_root
from benchsuite.model.arrays import Array, energy, phase
from benchsuite.model.streams import complex_normal

BeamformerSolver = Callable[[Array | None], Array | None]  # from θ to W, if there is one
Lifter = Callable[[Array, list[Floor]], Array | None]  # to Q, if there is one
CHUNK = 2**20  # entries of the draws that are held at once


def residual_floors(problem: Targets, W: Array) -> list[Floor]:
    """Write each user's SINR target as a quadratic constraint on x = [θ; 1], for fixed W.

    At unit noise, user k's residual is xᴴC x - least.
    """
    Hd, Hr, G = problem.link_rows(problem.noise**-0.5)
    incident, floors = G @ W, []
    for k, target in enumerate(problem.sinr):
        # Beamformer j arrives as received[:, j]ᵀx.
        received = np.vstack([Hr[k, :, None] * incident, Hd[k] @ W])
        signs = np.where(np.arange(problem.K) == k, 1, -target)
        floors.append(Floor((received.conj() * signs) @ received.T, target))
    return floors


def _best_draw(floors: list[Floor], V: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw phases from the factor V of the relaxation, and return the best θ (M,).

    Among the draws that meet every target, the best has the largest sum of residuals. If none does,
    it is the closest. The principal eigenvector is a candidate too.
    """
    chunk = max(1, CHUNK // len(V))
    targets = np.array([[floor.least] for floor in floors])
    best = phase(V[:, -1:])
    for first in range(0, draws, chunk):
        X = np.hstack([best, phase(V @ complex_normal(rng, min(chunk, draws - first), len(V)).T)])
        residuals = [
            np.einsum("ij,ij->j", X.conj(), floor.C @ X).real for floor in floors
        ] - targets
        worst = (residuals / targets).min(axis=0)
        best = X[:, [np.where(worst >= 0, residuals.sum(axis=0), worst).argmax()]]
    return best[:-1, 0] / best[-1, 0]


def alternate(
    problem: Targets,
    start: Answer,
    solve_beamformers: BeamformerSolver,
    lift: Lifter,
    rng: np.random.Generator,
    *,
    draws: int,
    tol: float,
    max_rounds: int,
    observe: Observer,
) -> Answer:
    """Update θ and W in turn, until a round saves at most `tol` of the power.

    `start` must hold the best beamformers for its phases.
    """
    best = start
    for done in range(1, max_rounds + 1):
        observe(**best.arrays())
        floors = residual_floors(problem, best.W)
        total = np.sum([floor.C for floor in floors], axis=0)
        sizes = [np.linalg.norm(floor.C) for floor in floors]
        scaled = [
            Floor(C / size, least / size) for (C, least), size in zip(floors, sizes, strict=True)
        ]
        Q = lift(total / (np.linalg.norm(total) or 1.0), scaled)
        theta = best.theta if Q is None else _best_draw(floors, square_root(Q), draws, rng)
        W = solve_beamformers(theta)
        saved = 0.0 if W is None else 1 - energy(W) / energy(best.W)
        if saved > 0:
            best = Answer(W=W, theta=theta)
        if saved <= tol:
            return replace(best, iterations=done, converged=True)
    return replace(best, iterations=max_rounds, converged=False)
