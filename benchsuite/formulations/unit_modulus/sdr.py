"""Semidefinite relaxation with Gaussian randomization, Algorithm 2 of arXiv:2601.12281."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchsuite.errors import Skip
from benchsuite.formulations.shared import conic
from benchsuite.formulations.shared.outcome import Operator
from benchsuite.model.arrays import Array, phase
from benchsuite.model.streams import complex_normal


class Lifted(NamedTuple):
    Q: Array
    report: conic.Report


class Floor(NamedTuple):
    """The constraint tr(CQ) ≥ least."""

    C: Array
    least: float


def bytes_needed(M: int, backend: str) -> float:
    """Estimate the peak memory of the SDP.

    Clarabel factors a dense block of side M(2M + 1), at about 56 bytes an entry (3.7 GB at
    M = 64). The others hold some dozens of M × M matrices: MOSEK's Schur complement is one.
    """
    if backend == "clarabel":
        return 56.0 * (M * (2 * M + 1)) ** 2
    return (4000.0 if backend == "mosek" else 1000.0) * M**2


def require_memory(M: int, backend: str, limit: float) -> None:
    """Raise Skip if the SDP would need more than `limit` bytes."""
    needed = bytes_needed(M, backend)
    if needed > limit:
        raise Skip(
            f"{backend} needs about {needed / 1e9:.3g} GB of memory at M = {M}, "
            f"and the limit is {limit / 1e9:.3g} GB"
        )


def dual_program(C: Array, floors: Sequence[Floor] = ()) -> Any:
    """Build the dual: minimise Σy subject to diag(y) ⪰ C, with a multiplier for each floor.

    CVXPY hands MOSEK the dual of a program. That of this one is the relaxation itself, with its
    M constraints; that of the relaxation would have M².
    """
    import cvxpy as cp

    y = cp.Variable(len(C))
    cost, slack = cp.sum(y), cp.diag(y) - C
    for floor in floors:
        multiplier = cp.Variable(nonneg=True)
        cost, slack = cost - multiplier * floor.least, slack - multiplier * floor.C
    return cp.Problem(cp.Minimize(cost), [slack >> 0])


def lift(C: Array, backend: str, tol: float | None, floors: Sequence[Floor] = ()) -> Lifted:
    """Maximise tr(CQ) over Q ⪰ 0 with unit diagonal. C should have norm 1."""
    conic.require(backend)
    if len(C) == 1:
        return Lifted(np.ones((1, 1)), conic.Report(0, True, 0.0))
    if backend == "qics":
        return _lift_with_qics(C, tol, floors)
    if backend == "mosek":
        program = dual_program(C, floors)
        report = conic.solve(program, backend, tol)
        return Lifted(program.constraints[0].dual_value, report)
    import cvxpy as cp

    Q = cp.Variable(C.shape, hermitian=True)

    def trace(A: Array) -> Any:
        return cp.sum(cp.multiply(A.real, cp.real(Q)) + cp.multiply(A.imag, cp.imag(Q)))

    constraints = [Q >> 0, cp.real(cp.diag(Q)) == 1]
    constraints += [trace(floor.C) >= floor.least for floor in floors]
    program = cp.Problem(cp.Maximize(trace(C)), constraints)
    report = conic.solve(program, backend, tol)
    return Lifted(Q.value, report)


def _lift_with_qics(C: Array, tol: float | None, floors: Sequence[Floor]) -> Lifted:
    """Solve the relaxation with QICS.

    QICS has a native Hermitian cone, so it is called directly and with sparse constraints.
    """
    import qics
    from scipy.sparse import bmat, csr_matrix, identity

    M = len(C)
    m = np.arange(M)
    c = -np.ascontiguousarray(C).view(float).ravel()
    A = csr_matrix((np.ones(M), (m, 2 * m * (M + 1))), shape=(M, 2 * M * M))
    b = np.append(np.ones(M), [floor.least for floor in floors])
    cones = [qics.cones.PosSemidefinite(M, iscomplex=True)]
    if floors:  # each has a slack, after Q
        rows = csr_matrix([np.ascontiguousarray(floor.C).view(float).ravel() for floor in floors])
        A = bmat([[A, None], [rows, -identity(len(floors))]], format="csr")
        c = np.append(c, np.zeros(len(floors)))
        cones.append(qics.cones.NonNegOrthant(len(floors)))
    model = qics.Model(c=c[:, None], A=A, b=b[:, None], cones=cones)
    settings = {} if tol is None else {"tol_gap": tol, "tol_feas": tol}
    info = qics.Solver(model, verbose=0, **settings).solve()
    report = conic.Report(info["num_iter"], info["sol_status"] == "optimal", info["solve_time"])
    return Lifted(info["s_opt"][0][0], report)


def square_root(Q: Array) -> Array:
    """Return V with V Vᴴ = Q, after clipping negative eigenvalues to 0."""
    values, vectors = np.linalg.eigh(Q)
    return vectors * np.sqrt(np.maximum(values, 0))


def randomize(times: Operator, V: Array, draws: int, rng: np.random.Generator) -> Array:
    """Return the best of `draws` candidates phase(V x), x ~ CN(0, I)."""
    chunk = max(1, 2**18 // len(V))  # one product up to M = 256; bounded memory beyond
    best = phase(V[:, -1])
    best_value = -np.inf
    for first in range(0, draws, chunk):
        X = phase(V @ complex_normal(rng, min(chunk, draws - first), V.shape[1]).T)
        values = np.einsum("ij,ij->j", X.conj(), times(X)).real
        if values.max() > best_value:
            best, best_value = X[:, values.argmax()], values.max()
    return best
