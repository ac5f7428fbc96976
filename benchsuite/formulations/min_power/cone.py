"""The beamformers for given phases as a second-order cone program (Bengtsson and Ottersten)."""

import cvxpy as cp
import numpy as np

from benchsuite.formulations.min_power.targets import with_powers
from benchsuite.formulations.shared import conic
from benchsuite.model.arrays import Array


def cone_beams(
    H: Array, sinr: Array, backend: str, tol: float | None
) -> tuple[Array | None, conic.Report]:
    """Find the best beamformers (N, K) for H (K, N) at unit noise, and the back end's report.

    H must have no zero row. Raises `conic.Unsolved`.

    Of the forms measured with Clarabel this is the fastest: real variables of about unit size,
    within the span of the users' channels. The powers are then solved for, since a back end meets
    the targets only to its tolerance. If no powers meet them, the beamformers are None.
    """
    K = len(H)
    span, triangle = np.linalg.qr(H.conj().T)
    reduced = triangle.conj().T * np.sqrt(np.mean(sinr / np.sum(np.abs(H) ** 2, axis=1)))
    n = span.shape[1]
    X = cp.Variable((2 * n, K))
    real = np.hstack([reduced.real, -reduced.imag]) @ X
    imaginary = np.hstack([reduced.imag, reduced.real]) @ X
    others = 1 - np.eye(K)
    rest = cp.hstack([cp.multiply(others, real), cp.multiply(others, imaginary), np.ones((K, 1))])
    signal = cp.sum(cp.multiply(np.diag(sinr**-0.5), real), axis=1)
    program = cp.Problem(cp.Minimize(cp.sum_squares(X)), [cp.SOC(signal, rest, axis=1)])
    report = conic.solve(program, backend, tol)
    return with_powers(H, span @ (X.value[:n] + 1j * X.value[n:]), sinr), report
