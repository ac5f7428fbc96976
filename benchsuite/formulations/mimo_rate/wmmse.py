"""WMMSE (Shi, Razaviyayn, Luo and He, 2011), at unit power and noise.

The step has the closed form that needs no bisection, in which the precoders are rescaled to full
power (Christensen, Agarwal, de Carvalho and Cioffi, 2008). With more antennas than the users have
in all, it works on the Gram matrix alone, as the reduced form of arXiv:2205.06225 does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.mimo_rate.rates import Rates, adjoint, by_user, side_by_side
from benchsuite.formulations.outcome import Observer
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.model.arrays import Array, energy, phase

PhaseSolver = Callable[[UnitModulus, Answer], Answer]


class Receivers(NamedTuple):
    U: Array  # the MMSE filters, (K, R, D)
    weight: Array  # ω_k times the inverse of their errors, (K, D, D)
    rate: float  # in nats


def receivers(Y: Array, weights: Array) -> Receivers:
    """From what each user receives of every stream, (K, R, K·D)."""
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


def _price(found: Receivers) -> float:
    """Of power: Σ tr(weight·UᴴU)."""
    return float(np.vdot(found.U, found.U @ found.weight).real)


def full_step(H: Array, found: Receivers) -> Array:
    """The next precoders, (N, K·D), from a system of side N."""
    N = H.shape[2]
    heard = adjoint(found.U) @ H
    wanted = adjoint((found.weight @ heard).reshape(-1, N))
    W = np.linalg.solve(wanted @ heard.reshape(-1, N) + _price(found) * np.eye(N), wanted)
    return W * energy(W) ** -0.5


def reduced_step(gram: Array, found: Receivers) -> tuple[Array, Array]:
    """The same as Hᴴ X, from a system of side K·D. Returns X and H Hᴴ X, both (K·R, K·D)."""
    K, R, D = found.U.shape
    Uh, users = adjoint(found.U), np.arange(K)
    heard = (Uh @ gram.reshape(K, R, -1)).reshape(K * D, -1)
    system = (found.weight @ Uh @ adjoint(heard).reshape(K, R, -1)).reshape(K * D, -1)
    system.flat[:: K * D + 1] += _price(found)
    wanted = np.zeros((K, D, K, D), complex)
    wanted[users, :, users] = found.weight
    mixed = np.linalg.solve(system, wanted.reshape(K * D, -1))
    X, Y = (found.U @ mixed.reshape(K, D, -1)).reshape(K * R, -1), adjoint(heard) @ mixed
    scale = np.vdot(X, Y).real ** -0.5
    return X * scale, Y * scale


def phase_problem(problem: Rates, W: Array, found: Receivers) -> UnitModulus:
    """The weighted errors, negated and without their constant, in [θ; 1]. W is (N, K·D)."""
    K, M = problem.K, problem.M
    Hd, Hr, G = problem.link_rows((problem.power / problem.noise) ** 0.5)
    Uh = adjoint(found.U)
    heard = Uh @ Hr.reshape(K, -1, M)  # (K, D, M)
    weighted = (found.weight @ heard).reshape(-1, M)
    lit = G @ W
    missing = np.eye(len(weighted)) - (Uh @ (Hd @ W).reshape(K, problem.R, -1)).reshape(
        len(weighted), -1
    )
    C = np.zeros((M + 1, M + 1), complex)
    C[:M, :M] = -(adjoint(heard.reshape(-1, M)) @ weighted) * (lit.conj() @ lit.T)
    C[:M, M] = np.sum((adjoint(weighted) @ missing) * lit.conj(), axis=1)
    C[M, :M] = C[:M, M].conj()
    return UnitModulus((C + adjoint(C)) / 2)


def _better_phases(phases: UnitModulus, theta: Array, solve: PhaseSolver) -> Array:
    start = Answer(theta=np.append(theta, 1))
    found = phase(np.ravel(solve(phases, start).theta))
    if phases.objective(Answer(theta=found)) < phases.objective(start):
        return theta
    return found[:-1] / found[-1]


def wmmse(
    problem: Rates,
    start: Answer,
    solve_phase: PhaseSolver,
    *,
    tol: float,
    max_rounds: int,
    observe: Observer | None,
) -> Answer:
    """Until a round gains at most `tol` of the rate."""
    K, R, N = problem.K, problem.R, problem.N
    theta, W = start.theta, side_by_side(start.W) * problem.power**-0.5
    H = problem.normalised(theta)
    rows = H.reshape(K * R, N)
    gram = rows @ adjoint(rows) if K * R < N else None
    found = receivers(H @ W, problem.weights)
    X = None  # stands for W = Hᴴ X, which is formed only when it is needed

    def iterate() -> dict[str, Array]:
        beams = W if X is None else adjoint(rows) @ X
        return {
            "W": by_user(beams, K) * (problem.power / (energy(beams) or 1.0)) ** 0.5,
            "theta": theta,
        }

    for done in range(1, max_rounds + 1):
        before = found.rate
        if not _price(found) > 0:
            return Answer(**iterate(), iterations=done, converged=True)
        if gram is None:
            W = full_step(H, found)
            Y = H @ W
        else:
            X, Y = reduced_step(gram, found)
        found = receivers(Y.reshape(K, R, -1), problem.weights)
        if problem.G is not None:
            W, X = W if X is None else adjoint(rows) @ X, None
            theta = _better_phases(phase_problem(problem, W, found), theta, solve_phase)
            H = problem.normalised(theta)
            rows = H.reshape(K * R, N)
            gram = None if gram is None else rows @ adjoint(rows)
            found = receivers(H @ W, problem.weights)
        if observe is not None:
            observe(**iterate())
        if found.rate - before <= tol * found.rate:
            return Answer(**iterate(), iterations=done, converged=True)
    return Answer(**iterate(), iterations=max_rounds, converged=False)
