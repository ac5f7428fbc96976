"""US-AGO, Algorithm 3 of arXiv:2601.12281, with its two inner solvers passed in.

W is the effective beamformer throughout: the step's constraint ‖w_k‖² ≤ α_k P ties it to α.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.formulations.wmmse_step.problem import WmmseStep
from benchsuite.model import beams
from benchsuite.model.arrays import Array

Start = Literal["ranked", "uniform"]


def phase_problem(problem: Design, W: Array) -> UnitModulus:
    """Build the problem of the phases: C = diag(b)ᴴ R diag(b) with b = G W s, as a factor."""
    return UnitModulus.from_factor((problem.G @ (W @ problem.s)).conj()[:, None] * problem.FR)


def step_problem(problem: Design, W: Array, alpha: Array, theta: Array, rho: float) -> WmmseStep:
    """Build the convex minorant of the sum-MI at (W, α, θ), in nats and without inverting R."""
    c = problem.split
    kappa = problem.kappa
    Y = c * (problem.H @ W)
    signal, interference = beams.signal_and_interference(Y)
    total = signal + interference + problem.noise
    u = Y.diagonal().conj() / total
    weight = kappa * problem.weights * total / (interference + problem.noise)  # κ ω_k Λ_k
    h = c * problem.H.conj().T
    E = np.sqrt(problem.echo_gain) * (problem.G.conj().T @ (theta.conj()[:, None] * problem.FR))
    echo = E.conj().T @ (W @ problem.s)
    gamma = np.vdot(echo, echo).real
    clipped = np.clip(alpha, 1e-6, 1 - 1e-6)  # the entropy penalty's slope is infinite at 0 and 1
    return WmmseStep(
        FA=h * (np.sqrt(weight) * np.abs(u)),
        FD=np.sqrt((1 - kappa) * gamma / (1 + gamma)) * E,
        B=h * (weight * u.conj()) + (1 - kappa) * np.outer(E @ echo, problem.s.conj()),
        s=problem.s,
        g=rho * np.log(2) * np.log(clipped / (1 - clipped)),
        power=problem.power,
        max_users=problem.max_users,
    )


def relaxed_schedule(problem: Design, users: Array) -> Array:
    """Return a relaxed schedule α (K,) that favours these N_S users, and rules out no other."""
    K, N_S = problem.K, problem.max_users
    if N_S >= K:
        return np.ones(K)
    alpha = np.full(K, min(0.4, 0.2 * N_S / (K - N_S)))
    alpha[users] = 0.8
    return alpha


def first_point(problem: Design, theta: Array, start: Start) -> Answer:
    """Build US-AGO's start: regularised zero-forcing for all users, and a relaxed schedule."""
    if start == "ranked":
        alpha = relaxed_schedule(problem, beams.strongest(problem.H, problem.max_users))
    else:
        alpha = np.full(problem.K, min(1.0, problem.max_users / problem.K))
    return Answer(W=problem.regularised_beams(np.arange(problem.K)), alpha=alpha, theta=theta)


def rounded(problem: Design, point: Answer) -> Answer:
    """Keep the N_S largest α, ties by beamformer power, and rescale their beamformers to P."""
    level = np.round(point.alpha, 6)  # differences below a solver's accuracy are ties
    order = np.lexsort((-np.linalg.norm(point.W, axis=0), -level))
    users = np.sort(order[: problem.max_users])
    return problem.serve(users, beams.at_power(point.W[:, users], problem.power), point.theta)


@dataclass(frozen=True)
class Loops:
    """The alternating loops. `observe` is given the rounded point of every outer iteration."""

    solve_phase: Callable[[UnitModulus, Answer], Answer]
    solve_step: Callable[[WmmseStep, Answer], Answer]
    observe: Callable[[Answer], None] | None = None
    rho: float = 0.1
    epsilon: float = 0.01
    max_outer: int = 20
    max_inner: int = 30
    relative: bool = False  # whether ε is a share of the sum-MI, and not a number of bits

    def _is_small(self, change: float, value: float) -> bool:
        if self.relative:
            return abs(change) <= self.epsilon * value
        return abs(change) < self.epsilon

    def _steps(
        self, problem: Design, W: Array, alpha: Array, theta: Array
    ) -> tuple[Array, Array, float]:
        """Run WMMSE steps at fixed phases. Return W, α and the sum-MI."""
        fixed = problem.max_users >= problem.K
        value = problem.sum_mi(W, theta)
        for _ in range(self.max_inner):
            step = step_problem(problem, W, alpha, theta, self.rho)
            new = self.solve_step(step, step.project(W, alpha))
            change = problem.sum_mi(new.W, theta) - value
            if fixed and change < 0:
                break  # an exact step never falls here, so this is the solver's error
            W = new.W
            value += change
            if not fixed:
                alpha = new.alpha
            if self._is_small(change, value):
                break
        return W, alpha, value

    def alternate(self, problem: Design, point: Answer) -> Answer:
        """Run phase solves and WMMSE steps in turn, until the sum-MI moves by less than ε."""
        W, alpha, theta = point.W, point.alpha, point.theta
        value = problem.sum_mi(W, theta)
        for outer in range(1, self.max_outer + 1):
            before = value
            proposed = self.solve_phase(phase_problem(problem, W), Answer(theta=theta)).theta
            if problem.echo_snr(W, proposed) >= problem.echo_snr(W, theta):
                theta = proposed
            W, alpha, value = self._steps(problem, W, alpha, theta)
            point = Answer(W=W, alpha=alpha, theta=theta, iterations=outer, converged=False)
            if self.observe is not None:
                self.observe(rounded(problem, point))
            if self._is_small(value - before, value):
                return replace(point, converged=True)
        return point

    def on_schedule(self, problem: Design, point: Answer) -> Answer:
        """Run the loops with α fixed, on the problem of the scheduled users alone."""
        users = np.flatnonzero(point.alpha)
        subproblem = problem.changed(
            H=problem.H[users], s=problem.s[users], weights=problem.weights[users]
        )

        def observe(part: Answer) -> None:
            if self.observe is not None:
                self.observe(problem.serve(users, part.W, part.theta))

        loops = replace(self, observe=None if self.observe is None else observe)
        first = Answer(W=point.W[:, users], alpha=np.ones(len(users)), theta=point.theta)
        end = loops.alternate(subproblem, first)
        full = problem.serve(users, end.W, end.theta)
        return replace(full, iterations=end.iterations, converged=end.converged)

    def from_point(self, problem: Design, point: Answer) -> Answer:
        """Run the relaxed loops, round the schedule, then run the loops on that schedule.

        `iterations` counts the outer iterations of the relaxed loops, which are the paper's.
        """
        if self.observe is not None:
            self.observe(replace(rounded(problem, point), iterations=0))
        relaxed = self.alternate(problem, point)
        end = self.on_schedule(problem, rounded(problem, relaxed))
        converged = relaxed.converged and end.converged
        return replace(end, iterations=relaxed.iterations, converged=converged)

    def us_ago(self, problem: Design, theta: Array, start: Start) -> Answer:
        """Run the whole algorithm from these phases."""
        return self.from_point(problem, first_point(problem, theta, start))
