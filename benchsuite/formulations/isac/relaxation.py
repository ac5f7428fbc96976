"""The semidefinite relaxation through CVXPY, in the units of `Scaled`.

The textbook form has a block for each user and one for sensing. It is tight: each user's
beamformer is W_k h_kᴴ/√(h_k W_k h_kᴴ), and the rest of R goes to sensing.

To be reliable it is scaled, leaves out a pattern's redundant directions, and raises Clarabel's
regularisation. It also accepts an inaccurate end, and projects the answer onto the constraints.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from benchsuite.formulations.isac.sensing import Scaled, inverse_fisher_factor, psd_factor
from benchsuite.formulations.isac.subspace import independent_gains
from benchsuite.formulations.shared import conic
from benchsuite.model.arrays import Array

Form = tuple[Any, list[Any], Callable[[], Array]]  # R, its constraints, and W once it is solved
# At its default of 1e-8, Clarabel fails on some patterns, and is less accurate in as many steps.
SETTINGS = {"clarabel": {"static_regularization_constant": 1e-7}}


def _gains(rows: Array, R: Any) -> Any:
    """Return the CVXPY expression a R aᴴ for each row a."""
    return cp.real(cp.sum(cp.multiply(rows @ R, rows.conj()), axis=1))


def _textbook(H: Array, sinr: Array, noise: Array) -> Form:
    """Build the form with one block for each user and one for sensing. H has rows of unit norm."""
    K, N = H.shape
    blocks = [cp.Variable((N, N), hermitian=True) for _ in range(K + 1)]
    R = cp.Variable((N, N), hermitian=True)
    constraints = [block >> 0 for block in blocks] + [cp.sum(blocks) == R]
    for k in range(K):
        signal, total = (_gains(H[k : k + 1], X) for X in (blocks[k], R))
        constraints.append((1 + 1 / sinr[k]) * signal - total >= noise[k])

    def beamformers() -> Array:
        directions = np.reshape([blocks[k].value @ H[k].conj() for k in range(K)], (K, N))
        return (directions / np.sqrt(np.abs(np.sum(H * directions, axis=1)))[:, None]).T

    return R, constraints, beamformers


def _compact(H: Array, sinr: Array, noise: Array) -> Form:
    """Build the form with one block [R, B; Bᴴ, diag(p)], as in `compact.py`."""
    K, N = H.shape
    X = cp.Variable((N + K, N + K), hermitian=True)
    R, constraints = X[:N, :N], [X >> 0]
    if K:
        errors = _gains(np.hstack([H, -np.eye(K)]), X)
        constraints.append(
            cp.multiply(1 / sinr, _gains(H, R)) - cp.multiply(1 + 1 / sinr, errors) >= noise
        )
    if K > 1:
        constraints.append(cp.upper_tri(X[N:, N:]) == 0)
    return R, constraints, lambda: X.value[:N, N:] / np.sqrt(np.abs(X.value.diagonal()[N:]))


def _cost(p: Scaled, R: Any, unit: float) -> tuple[Any, list[Any]]:
    """Return the cost and the constraints that it needs.

    The true covariance is `unit`·R. The cost is scaled to about 1 at R = I.
    """
    N = p.H.shape[1]
    if p.cost == "extended":
        T, E = cp.Variable((N, N), hermitian=True), np.diag(p.rows / p.rows.mean())
        return cp.real(cp.trace(T)) / N, [cp.bmat([[R, E], [E, T]]) >> 0]
    if p.cost == "parameters":
        F = inverse_fisher_factor(p.rows, p.prior, unit**0.5 * np.eye(N))
        assert F is not None  # the problem has checked that
        echo, L = unit**0.5 * np.tensordot(F.T, p.rows, 1), len(F)
        products = np.einsum("irn,jrm->ijnm", echo, echo.conj()).reshape(L * L, N * N)
        J = cp.reshape(cp.real(products @ cp.vec(R, order="C")), (L, L), order="C")
        J = (J + J.T) / 2 + F.T @ p.prior @ F
        E = (F.T * np.sqrt(p.weights))[:, p.weights > 0]
        T, E = cp.Variable((E.shape[1],) * 2, symmetric=True), E / np.linalg.norm(E)
        return cp.trace(T), [cp.bmat([[J, E], [E.T, T]]) >> 0]
    lengths = np.linalg.norm(p.rows, axis=1)
    if p.cost == "gain":
        t = cp.Variable()
        return -t, [_gains(p.rows / lengths[:, None], R) >= t * (lengths.min() / lengths) ** 2]
    size = lengths.max() or 1.0
    # Clarabel fails on the whole grid, most of whose gains follow from the others.
    kept, T = independent_gains(p.rows / size)
    desired = p.weights / (p.weights.max() or 1.0)
    factor = np.asarray(np.linalg.qr(np.c_[T, -desired], mode="r"))
    gains_and_scale = cp.Variable(len(kept) + 1)
    parts = [factor @ gains_and_scale / len(lengths) ** 0.5]
    if len(p.cross) > 1:
        first, second = (p.cross[rows] / size for rows in np.triu_indices(len(p.cross), 1))
        crossed = cp.sum(cp.multiply(first @ R, second.conj()), axis=1)
        parts += [cp.real(crossed), cp.imag(crossed)]
    return cp.norm(cp.hstack(parts)), [gains_and_scale[:-1] == _gains(p.rows[kept] / size, R)]


def relaxed(p: Scaled, form: str, backend: str, tol: float | None) -> tuple[Array, conic.Report]:
    """Solve the relaxation, and return [W, V] and the back end's report.

    The constraints hold to the back end's tolerance. Raises `conic.Unsolved`.
    """
    N = p.H.shape[1]
    each = N // p.budgets
    gains = np.sum(np.abs(p.H) ** 2, axis=1)
    build = _textbook if form == "textbook" else _compact
    R, constraints, beamformers = build(p.H / np.sqrt(gains)[:, None], p.sinr, each / gains)
    used = np.kron(np.eye(p.budgets), np.full(each, 1 / each)) @ _gains(np.eye(N), R)
    constraints.append(used == 1 if p.is_exact else used <= 1)
    cost, cost_constraints = _cost(p, R, 1 / each)
    program = cp.Problem(cp.Minimize(cost), constraints + cost_constraints)
    report = conic.solve(program, backend, tol, **SETTINGS.get(backend, {}))
    W = beamformers()
    return np.hstack([W, psd_factor(R.value - W @ W.conj().T)]) / each**0.5, report
