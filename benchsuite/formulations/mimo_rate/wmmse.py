"""WMMSE (Shi, Razaviyayn, Luo and He, 2011), at unit power and noise.

The step has the closed form that needs no bisection, in which the precoders are rescaled to full
power (Christensen, Agarwal, de Carvalho and Cioffi, 2008). With more antennas than the users have
in all, it works on the Gram matrix alone, as the reduced form of arXiv:2205.06225 does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.mimo_rate.rates import Rates, adjoint, by_user, side_by_side
from benchsuite.formulations.ris_rate.alternation import PhaseSolver, better_phases
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.model.arrays import Array, energy
from benchsuite.model.beams import at_power


class Receivers(NamedTuple):
    U: Array  # the MMSE filters, (K, R, D)
    weight: Array  # ω_k times the inverse of their errors, (K, D, D)
    rate: float  # in nats


def receivers(Y: Array, weights: Array) -> Receivers:
    """Compute the MMSE receivers from Y (K, R, K·D), what each user receives of every stream."""
    K, R, _ = Y.shape
    users = np.arange(K)
    others = Y.copy()
    blocks = others.reshape(K, R, K, -1)
    signal = blocks[users, :, users]
    blocks[users, :, users] = 0
    whitened = np.linalg.solve(others @ adjoint(others) + np.eye(R), signal)
    inverse_error = np.eye(signal.shape[2]) + adjoint(signal) @ whitened
    rate = float(weights @ np.linalg.slogdet(inverse_error)[1])
    U = whitened @ np.linalg.inv(inverse_error)
    return Receivers(U, weights[:, None, None] * inverse_error, rate)


class Iterate(NamedTuple):
    rate: float
    theta: Array | None
    X: Array  # the precoders, (N, K·D); with `rows`, the precoders are rowsᴴ·X
    rows: Array | None = None

    def fields(self, problem: Rates) -> dict[str, Array | None]:
        W = self.X if self.rows is None else adjoint(self.rows) @ self.X
        return {"W": by_user(at_power(W, problem.power), problem.K), "theta": self.theta}


def _power_multiplier(found: Receivers) -> float:
    """Return the multiplier of the power constraint, Σ tr(weight·UᴴU)."""
    return float(np.vdot(found.U, found.U @ found.weight).real)


def full_step(H: Array, found: Receivers) -> Array:
    """Compute the next precoders (N, K·D) from an N × N system."""
    N = H.shape[2]
    filtered = adjoint(found.U) @ H
    right_side = adjoint((found.weight @ filtered).reshape(-1, N))
    W = np.linalg.solve(
        right_side @ filtered.reshape(-1, N) + _power_multiplier(found) * np.eye(N), right_side
    )
    return W * energy(W) ** -0.5


def reduced_step(gram: Array, found: Receivers) -> tuple[Array, Array]:
    """Compute the next precoders as Hᴴ X, from a K·D × K·D system.

    Returns X and H Hᴴ X, both (K·R, K·D).
    """
    K, R, D = found.U.shape
    Uh, users = adjoint(found.U), np.arange(K)
    filtered = (Uh @ gram.reshape(K, R, -1)).reshape(K * D, -1)
    system = (found.weight @ Uh @ adjoint(filtered).reshape(K, R, -1)).reshape(K * D, -1)
    system.flat[:: K * D + 1] += _power_multiplier(found)
    right_side = np.zeros((K, D, K, D), complex)
    right_side[users, :, users] = found.weight
    mixed = np.linalg.solve(system, right_side.reshape(K * D, -1))
    X, Y = (found.U @ mixed.reshape(K, D, -1)).reshape(K * R, -1), adjoint(filtered) @ mixed
    scale = np.vdot(X, Y).real ** -0.5
    return X * scale, Y * scale


def phase_problem(problem: Rates, W: Array, found: Receivers) -> UnitModulus:
    """Build the subproblem in [θ; 1] for fixed precoders W (N, K·D) and receivers.

    Its objective is the weighted errors, negated and without their constant.
    """
    K, M = problem.K, problem.M
    Hd, Hr, G = problem.link_rows((problem.power / problem.noise) ** 0.5)
    Uh = adjoint(found.U)
    filtered = Uh @ Hr.reshape(K, -1, M)  # (K, D, M)
    weighted = (found.weight @ filtered).reshape(-1, M)
    incident = G @ W
    residual = np.eye(len(weighted)) - (Uh @ (Hd @ W).reshape(K, problem.R, -1)).reshape(
        len(weighted), -1
    )
    C = np.zeros((M + 1, M + 1), complex)
    C[:M, :M] = -(adjoint(filtered.reshape(-1, M)) @ weighted) * (incident.conj() @ incident.T)
    C[:M, M] = np.sum((adjoint(weighted) @ residual) * incident.conj(), axis=1)
    C[M, :M] = C[:M, M].conj()
    return UnitModulus((C + adjoint(C)) / 2)


def _reduced_rounds(problem: Rates, found: Receivers) -> Iterator[Iterate]:
    """Yield the iterates for a problem without a RIS. The cost of a round does not grow with N."""
    rows = problem.normalised(None).reshape(-1, problem.N)
    gram = rows @ adjoint(rows)
    while _power_multiplier(found) > 0:
        X, Y = reduced_step(gram, found)
        found = receivers(Y.reshape(problem.K, problem.R, -1), problem.weights)
        yield Iterate(found.rate, None, X, rows)


def _rounds(
    problem: Rates, found: Receivers, theta: Array | None, solve_phase: PhaseSolver
) -> Iterator[Iterate]:
    """Yield the iterates. Each round updates the precoders, and then any phases."""
    H = problem.normalised(theta)
    while _power_multiplier(found) > 0:
        rows = H.reshape(-1, problem.N)
        if len(rows) < problem.N:
            W = adjoint(rows) @ reduced_step(rows @ adjoint(rows), found)[0]
        else:
            W = full_step(H, found)
        found = receivers(H @ W, problem.weights)
        if theta is not None:
            theta = better_phases(phase_problem(problem, W, found), theta, solve_phase)
            H = problem.normalised(theta)
            found = receivers(H @ W, problem.weights)
        yield Iterate(found.rate, theta, W)


def wmmse(
    problem: Rates,
    start: Answer,
    solve_phase: PhaseSolver,
    *,
    tol: float,
    max_rounds: int,
    observe: Observer | None,
) -> Answer:
    """Run WMMSE until a round gains at most `tol` of the rate, or no user receives a signal."""
    W, theta = (
        side_by_side(start.W) * problem.power**-0.5,
        None if problem.G is None else start.theta,
    )
    found = receivers(problem.normalised(theta) @ W, problem.weights)
    if problem.G is None and problem.K * problem.R < problem.N:
        rounds = _reduced_rounds(problem, found)
    else:
        rounds = _rounds(problem, found, theta, solve_phase)
    at, done, converged = Iterate(found.rate, theta, W), 0, True
    for done, following in enumerate(rounds, 1):
        converged, at = following.rate - at.rate <= tol * following.rate, following
        if observe is not None:
            observe(**at.fields(problem))
        if converged or done == max_rounds:
            break
    return Answer(**at.fields(problem), iterations=done, converged=converged)
