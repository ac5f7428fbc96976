"""The WMMSE step as a conic program, the way the paper hands it to CVX."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared import conic
from benchsuite.formulations.wmmse_step.step import Step
from benchsuite.model.arrays import Array


def _real(A: Array) -> Array:
    """Return the real matrix that acts on [Re x; Im x] as A acts on x."""
    return np.block([[A.real, -A.imag], [A.imag, A.real]])


def conic_step(step: Step, backend: str, tol: float | None) -> tuple[Answer, conic.Report]:
    """Solve in real variables X = [Re W; Im W]/√P, with the objective scaled to about 1."""
    N, K = step.N, step.K
    scale = max(np.linalg.norm(step.B) * np.sqrt(step.power), np.abs(step.g).max()) or 1.0
    FA, FD = (np.sqrt(step.power / scale) * F.conj().T for F in (step.FA, step.FD))
    B = np.vstack([step.B.real, step.B.imag]) * np.sqrt(step.power) / scale
    X = cp.Variable((2 * N, K))
    alpha = cp.Variable(K)
    share = cp.Variable(K)
    x = cp.vec(X, order="F")
    # Of the forms measured with Clarabel, the fastest for a thin and for a wide F_D.
    if 2 * len(FD) <= N:
        echo = np.hstack([_real(FD * symbol) for symbol in step.s]) @ x
        quadratic = cp.sum_squares(_real(FA) @ X) + cp.sum_squares(echo)
        links = []
    else:
        z = cp.Variable(2 * N)  # W s
        A = sparse.kron(sparse.eye(K), _real(FA.conj().T @ FA), format="csc")
        quadratic = cp.quad_form(x, A, assume_PSD=True) + cp.sum_squares(_real(FD) @ z)
        links = [z == sparse.hstack([sparse.csc_array(_real(s * np.eye(N))) for s in step.s]) @ x]
    objective = quadratic - 2 * B.ravel("F") @ x - (step.g / scale) @ alpha
    constraints = [
        *links,
        # ‖x_k‖² ≤ share_k. The total power is then linear, and needs no cone over all of W.
        cp.SOC(share + 1, cp.vstack([2 * X, cp.reshape(share - 1, (1, K), order="F")]), axis=0),
        cp.sum(share) <= 1,
        share <= alpha,
        alpha <= 1,
        cp.sum(alpha) <= step.max_users,
    ]
    report = conic.solve(cp.Problem(cp.Minimize(objective), constraints), backend, tol)
    W = np.sqrt(step.power) * (X.value[:N] + 1j * X.value[N:])
    return step.project(W, alpha.value), report
