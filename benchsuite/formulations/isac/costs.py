"""Each cost as rows of the compact program, and the multipliers of its bound from the dual."""

from collections.abc import Callable

import numpy as np

from benchsuite.formulations.isac.compact import Compact
from benchsuite.formulations.isac.interior import Point
from benchsuite.formulations.isac.sensing import Scaled, inverse_fisher_factor, pattern_error
from benchsuite.formulations.isac.subspace import Subspace, independent_gains, span, subspace
from benchsuite.model.arrays import Array

Reader = Callable[[Point], dict[str, Array]]
Built = tuple[Compact, Reader]
ZERO_ERROR = 1e-7  # of the usual error of a pattern: below it, gaps are no longer relative


def _isotropic(space: Subspace) -> Array:
    """Return beamformers that spread each budget evenly."""
    return np.diag(np.bincount(space.budget)[space.budget] ** -0.5)


def _extended(p: Scaled) -> Built:
    """Build the program for an extended target: minimise tr T.

    The constraints are [R, Y; Yᴴ, T] ⪰ 0 and Y E + E Yᴴ = 2 E², so the least tr T is tr(E R⁻¹ E).
    """
    space = subspace(p, p.H, keeps_unseen=True)
    n = len(space.budget)
    program = Compact(p, space, extra=n)
    E = p.rows[:: len(p.rows) // p.budgets][space.budget] * np.maximum(space.unseen, 1)
    E = E / np.linalg.norm(E / _isotropic(space).diagonal())
    T = program.side - n + np.arange(n)
    for part, offset in ((1, 0), (1j, 1)):
        i, j = np.triu_indices(n, offset)
        weights = np.column_stack([part * E[j], np.conj(part) * E[i]]) / (E[i] + E[j])[:, None]
        program.add(np.c_[i, j], np.c_[T[j], T[i]], weights, E[i] * (i == j))
    program.C[T] = 1
    program.first_X[T] = 2 * E**2 / program.first_X[:n]

    def read(point: Point) -> dict[str, Array]:
        y, shared = -point.S[:n, T], space.unseen > 0
        rest = np.zeros(p.budgets)
        rest[space.budget[shared]] = y.diagonal().real[shared]
        within = y[np.ix_(~shared, ~shared)] - np.diag(rest[space.budget[~shared]])
        return {"rest": rest, "basis": space.Q[:, ~shared], "within": within}

    return program, read


def _parameters(p: Scaled) -> Built:
    """Build the program for the CRB of parameters: minimise tr T with [J, E; Eᵀ, T] ⪰ 0.

    The parameters are transformed so that J = I for isotropic beamformers.
    """
    L, _, N = p.rows.shape
    space = subspace(p, np.vstack([p.H, p.rows.reshape(-1, N)]), keeps_unseen=False)
    echo = p.rows @ space.Q
    columns = echo.transpose(0, 2, 1) / np.linalg.norm(echo, axis=(1, 2), keepdims=True).clip(
        1e-300
    )
    echo = span(columns.reshape(-1, echo.shape[1])).T @ echo  # no more receivers than it needs
    F = inverse_fisher_factor(echo, p.prior, _isotropic(space))
    assert F is not None  # the problem has checked that
    echo, prior = np.tensordot(F.T, echo, 1), F.T @ p.prior @ F
    E = (F.T * np.sqrt(p.weights))[:, p.weights > 0]
    E /= np.linalg.norm(E)

    program = Compact(p, space, extra=L + E.shape[1])
    J = program.n + program.K + np.arange(L)
    T = J[-1] + 1 + np.arange(E.shape[1])
    rows = program.vectors(echo.reshape(-1, program.n).conj().T).reshape(L, -1)
    i, j = np.triu_indices(L)
    signs = np.r_[-np.ones(rows.shape[1]), 1]
    program.add(np.c_[rows[i], J[i]], np.c_[rows[j], J[j]], signs, prior[i, j])
    i, j = np.indices(E.shape).reshape(2, -1)
    program.add(J[i, None], T[j, None], 1, E[i, j])
    program.C[T] = 1
    program.first_X[T] = 2 * np.sum(E**2, axis=0)
    return program, lambda point: {"y": -F @ point.S[np.ix_(J, T)].real}


def _gain(p: Scaled) -> Built:
    """Build the program for the least gain: maximise t with a R aᴴ ≥ t in each direction."""
    space = subspace(p, np.vstack([p.H, p.rows]), keeps_unseen=False)
    A = p.rows @ space.Q
    usual = np.sum(np.abs(A @ _isotropic(space)) ** 2, axis=1)
    program = Compact(p, space)
    directions = program.vectors((A / np.sqrt(usual)[:, None]).conj().T)[:, None]
    rows = program.add(directions, directions, 1, np.zeros(len(A)))
    program.slacks(rows, -1, np.ones(len(A)))
    program.variable(rows, -usual.min() / usual, cost=-1, usual=1)
    return program, lambda point: {"y": point.y[rows] / usual}


def _pattern(p: Scaled) -> Built:
    """Build the program for the beampattern error, with the scale α as a variable.

    The part of the desired pattern that no gains can give is one more error.
    """
    space = subspace(p, np.vstack([p.H, p.rows, p.cross]), keeps_unseen=True)
    A, cross = p.rows @ space.Q, p.cross @ space.Q
    usual = np.sum(np.abs(np.vstack([A, cross]) @ _isotropic(space)) ** 2, axis=1).max() or 1.0
    A, cross = A / usual**0.5, cross / usual**0.5
    M, desired = len(A), p.weights / (p.weights.max() or 1.0)
    kept, T = independent_gains(A)
    reachable = np.linalg.lstsq(T, desired)[0]
    unreachable = desired - T @ reachable

    program = Compact(p, space)
    program.floor = ZERO_ERROR
    directions = program.vectors(A[kept].conj().T)[:, None]
    rows = program.add(directions, directions, 1, np.zeros(len(kept)))
    program.soften(rows, M / 2 * np.linalg.inv(T.T @ T))
    last = program.add(directions[:1], directions[:1], 0, np.zeros(1))
    program.soften(last, np.array([[M / 2]]))
    size = np.linalg.norm(unreachable)
    if desired.any():
        program.variable(np.r_[rows, last], -np.r_[reachable, size], cost=0, usual=1)
    cross_vectors = program.vectors(cross.conj().T)
    i, j = np.triu_indices(len(cross), 1)
    real, imaginary = (
        program.add(cross_vectors[i, None], cross_vectors[j, None], part, np.zeros(len(i)))
        for part in (1, -1j)
    )
    program.soften(np.r_[real, imaginary], np.eye(2 * len(i)) / 2)

    def read(point: Point) -> dict[str, Array]:
        y = -point.y / (2 * usual)
        errors = T @ np.linalg.solve(T.T @ T, y[rows]) + unreachable * (y[last] / (size or 1.0))
        return {"errors": pattern_error(M * errors, desired), "cross": y[real] + 1j * y[imaginary]}

    return program, read


BUILDERS = {"extended": _extended, "parameters": _parameters, "gain": _gain, "pattern": _pattern}


def most_noise(p: Scaled) -> Compact:
    """Build the feasibility program: meet the targets at 2 - t times the noise, for least t ≥ 0."""
    space = subspace(p, p.H, keeps_unseen=True)
    program = Compact(p._replace(H=p.H / 2**0.5), space)
    program.variable(program.users, program.noise / 2, cost=1, usual=2)
    program.floor = 1.0
    return program
