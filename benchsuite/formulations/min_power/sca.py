"""The successive convex approximation of Kumar, Zhang, Di Renzo and Tran, for the least power.

See doi:10.1109/LWC.2022.3224316. Each round is one second-order cone program in W and θ together,
with |θ_m| ≤ 1 and a linearised reward for ‖θ‖². Around a point (a₀, b₀) of two vectors,
4 Re(aᴴb) = ‖a + b‖² - ‖a - b‖² with the second square linearised gives

    Re(aᴴb) ≤ Re(a₀ᴴb₀ + a₀ᴴΔb + Δaᴴb₀) + ‖Δa + Δb‖²/4.

With a = c·h_kᴴ and b = w_j, this bounds each interference term's real and imaginary part from both
sides, and the signal from below. So every round's answer meets the targets.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.min_power.targets import Targets, with_powers
from benchsuite.formulations.shared import conic
from benchsuite.formulations.shared.outcome import Observer
from benchsuite.model.arrays import Array, energy, phase


def _real_rows(values: Array) -> Array:
    """Convert complex rows to real ones: the real parts, and then the imaginary ones."""
    return np.hstack([values.real, values.imag])


def _squares_at_most(X: Any, limits: Any) -> Any:
    """Return one cone constraint that says ‖row‖² ≤ limit for each row."""
    return cp.SOC(limits + 1, cp.hstack([2 * X, (limits - 1)[:, None]]), axis=1)


class Round:
    """The cone program at unit noise. CVXPY compiles it once, and `move_to` sets its numbers.

    Each bound is on Re((c·a_k)ᴴ b_j): first one for each signal, then four for each pair of users.
    """

    def __init__(self, Hr: Array, G: Array, sinr: Array) -> None:
        K, (M, N) = len(Hr), G.shape
        k, j = np.nonzero(1 - np.eye(K))
        self._k, self._j = (np.r_[np.arange(K), np.tile(users, 4)] for users in (k, j))
        self._signs = np.repeat([1, -1, 1j, -1j], len(k))
        count = len(self._k)
        self._c, self._value = cp.Parameter((count, 2)), cp.Parameter(count)
        self._a, self._b = cp.Parameter((count, 2 * N)), cp.Parameter((count, 2 * N))
        self._B, self._signal = cp.Parameter((K, 2 * N)), cp.Parameter(K)
        self._theta, self._reward = cp.Parameter((M, 2)), cp.Parameter((M, 2))
        self._gain = cp.Parameter()

        # The changes of the rows a_k and b_j, and of θ.
        dA, self.dB, self.turn = (cp.Variable(size) for size in ((K, 2 * N), (K, 2 * N), (M, 2)))
        paths = (Hr.T[:, :, None] * G[:, None, :]).conj().reshape(M * K, N)
        along, across = (_real_rows(c * paths).reshape(M, -1).T for c in (1, -1j))
        reflected = along @ self.turn[:, 0] + across @ self.turn[:, 1]
        da, db = dA[self._k], self.dB[self._j]
        times_j = cp.hstack([-da[:, N:], da[:, :N]])
        turned = cp.multiply(self._c[:, :1], da) + cp.multiply(self._c[:, 1:], times_j)
        linear = self._value + cp.sum(cp.multiply(self._a, db) + cp.multiply(self._b, da), axis=1)

        # |y|² ≥ 2 Re(conj(y₀) y) - |y₀|² for the signal y.
        aligned = cp.Variable(K)
        room = cp.multiply(2 * aligned - self._signal, 1 / sinr) - 1
        limits, met = -aligned, room >= 0
        if K > 1:
            real, imaginary = cp.Variable(len(k)), cp.Variable(len(k))
            limits = cp.hstack([limits, real, real, imaginary, imaginary])
            leaks = [cp.reshape(part, (K, K - 1), order="C") for part in (real, imaginary)]
            met = _squares_at_most(cp.hstack(leaks), room)
        constraints = [
            cp.vec(dA, order="C") == self._gain * reflected,
            cp.SOC(np.ones(M), self._theta + self.turn, axis=1),
            _squares_at_most((turned + db) / 2, limits - linear),
            met,
        ]
        cost = cp.sum_squares(self._B + self.dB) - cp.sum(cp.multiply(self._reward, self.turn))
        self.program = cp.Problem(cp.Minimize(cost), constraints)

    def move_to(self, H: Array, W: Array, theta: Array, gain: float, penalty: float) -> None:
        """Set the program's parameters to the approximation around W and θ.

        The channels are multiplied by `gain`, and the beamformers are divided by it.
        """
        A, B = gain * H.conj(), W.T / gain
        own = np.sum(A.conj() * B, axis=1)
        c = np.r_[-own, self._signs][:, None]
        a, b = c * A[self._k], B[self._j]
        self._c.value, self._value.value = _real_rows(c), np.sum(a.conj() * b, axis=1).real
        self._a.value, self._b.value = _real_rows(a), _real_rows(c.conj() * b)
        self._B.value, self._signal.value = _real_rows(B), np.abs(own) ** 2
        self._theta.value = _real_rows(theta[:, None])
        self._reward.value, self._gain.value = 2 * penalty * self._theta.value, gain


def approximate(
    problem: Targets,
    start: Answer,
    solve: Callable[[Any], object],
    *,
    scale: float,
    penalty: float,
    tol: float,
    max_rounds: int,
    observe: Observer | None,
) -> Answer:
    """Solve cone programs from a feasible start, until a round gains at most `tol`.

    The answer has only the phases. The steps depend on the units, so each round works in those in
    which the power is `scale`.
    """
    unit = np.sqrt(energy(start.W))
    Hd, Hr, G = problem.link_rows(unit * problem.noise**-0.5)
    W, theta, N = start.W / unit, start.theta, problem.N
    step = Round(Hr, G, problem.sinr)
    for done in range(1, max_rounds + 1):
        gain = np.sqrt(energy(W) / scale)
        step.move_to(Hd + (Hr * theta) @ G, W, theta, gain, penalty)
        try:
            solve(step.program)
        except conic.Unsolved:
            return Answer(theta=phase(theta), iterations=done, converged=False)
        before = scale - penalty * energy(theta)
        W = W + gain * (step.dB.value[:, :N] + 1j * step.dB.value[:, N:]).T
        theta = theta + step.turn.value @ [1, 1j]
        if observe is not None:
            beamformers = with_powers(problem.whitened(phase(theta)), W, problem.sinr)
            observe(W=beamformers, theta=phase(theta))
        if before - (energy(W / gain) - penalty * energy(theta)) <= tol * scale:
            return Answer(theta=phase(theta), iterations=done, converged=True)
    return Answer(theta=phase(theta), iterations=max_rounds, converged=False)
