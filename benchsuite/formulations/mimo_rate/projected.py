"""Projected gradient for one link: Perović, Tran, Di Renzo and Flanagan, arXiv:2008.09563.

The covariance Q and the phases take one step together, whose length is halved until it gains
enough. The paper's scaling of the data by c appears here as the two steps' ratio.
"""

from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.mimo_rate.rates import Rates, adjoint
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.model.arrays import Array, energy, phase

FIRST_STEP, LEAST_STEP = 1e4, 1e-4
SUFFICIENT_GAIN = 1e-5


class Point(NamedTuple):
    """An iterate, at unit power and noise."""

    W: Array  # Q = W Wᴴ
    theta: Array
    H: Array
    received: Array  # I + H Q Hᴴ
    rate: float


def _nearest_factor(Q: Array, D: int) -> Array:
    """Return W (N, D) such that W Wᴴ is the covariance of unit trace and rank ≤ D nearest to Q."""
    values, vectors = np.linalg.eigh(Q)
    values, vectors = values[::-1][:D], vectors[:, ::-1][:, :D]
    level = ((values.cumsum() - 1) / np.arange(1, D + 1)).max()
    return vectors * np.sqrt(np.maximum(values - level, 0))


def _scaling(Hd: Array, Hr: Array, G: Array) -> float:
    """Return the paper's scaling c, from the norms of the direct and the reflected link."""
    direct, reflected = np.linalg.norm(Hd, 2), np.linalg.norm(Hr @ G, 2)
    return 10 * float(np.sqrt(direct / reflected)) if direct and reflected else 10.0


def projected_gradient(
    problem: Rates, start: Answer, *, tol: float, max_iterations: int, observe: Observer | None
) -> Answer:
    """Take projected gradient steps until one gains at most `tol` of the rate."""
    Hd, Hr, G = problem.link_rows((problem.power / problem.noise) ** 0.5)
    identity = np.eye(problem.R)
    c = _scaling(Hd, Hr, G)

    def point(W: Array, theta: Array) -> Point:
        H = Hd + (Hr * theta) @ G
        Y = H @ W
        received = identity + Y @ adjoint(Y)
        return Point(W, theta, H, received, float(np.linalg.slogdet(received)[1]))

    def fields(at: Point) -> dict[str, Array | None]:
        W = at.W[None] * (problem.power / (energy(at.W) or 1.0)) ** 0.5
        return {"W": W, "theta": at.theta if len(G) else None}

    at = point(start.W[0] * problem.power**-0.5, start.theta if len(G) else np.empty(0))
    step = FIRST_STEP
    for done in range(1, max_iterations + 1):
        Q = at.W @ adjoint(at.W)
        filtered = np.linalg.solve(at.received, at.H)
        Q_slope = adjoint(at.H) @ filtered
        theta_slope = np.einsum("rm,mr->m", Hr, G @ adjoint(filtered @ Q)).conj()
        while True:
            W = _nearest_factor(Q + step / c**4 * Q_slope, problem.streams)
            trial = point(W, phase(at.theta + step * c**2 * theta_slope))
            moved = c**4 * energy(W @ adjoint(W) - Q) + energy(trial.theta - at.theta) / c**2
            gain = trial.rate - at.rate
            if gain >= SUFFICIENT_GAIN * moved or step < LEAST_STEP:
                break
            step /= 2
        if gain > 0:
            at = trial
        if observe is not None:
            observe(**fields(at))
        if gain <= tol * at.rate:
            return Answer(**fields(at), iterations=done, converged=True)
    return Answer(**fields(at), iterations=max_iterations, converged=False)
