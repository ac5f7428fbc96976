"""A problem with a check of its own: a RIS with switches. Copy this file into solvers/."""

import numpy as np

from benchsuite import Answer, Count, Infeasible, Problem, UnitModulus, argument, family, solver


class Switched(Problem):
    """Maximise |F^H theta|^2, where at most `active` entries have modulus 1 and the rest are 0."""

    name = "switched"
    sense = 1
    F: np.ndarray = argument("M", "N", dtype=complex)
    active: Count = argument(default=4)
    answer_axes = {"theta": ("M",)}

    def strongest(self, z):
        """The phases of z's largest entries."""
        on = np.argsort(-np.abs(z)).argsort() < self.active
        return Answer(theta=on * np.exp(1j * np.angle(z)))

    def start(self, rng):
        return self.strongest(self.F @ rng.normal(size=self.N))

    def check(self, answer):
        on = np.abs(answer.theta) > 0.5
        self.require(np.abs(np.abs(answer.theta) - on).max(), "a modulus is neither 0 nor 1")
        if on.sum() > self.active:
            raise Infeasible("too many elements are on")
        return Answer(theta=on * np.exp(1j * np.angle(answer.theta)))

    def objective(self, answer):
        return np.linalg.norm(answer.theta.conj() @ self.F) ** 2

    # Switching an element on never loses at its best phase, so that problem's bound holds.
    def multipliers(self):
        return UnitModulus(F=self.F).multipliers()

    def bound(self, y):
        return UnitModulus(F=self.F).bound(y)


@family("rayleigh", Switched)
def rayleigh(rng, *, M: Count = 8, N: Count = 2, active: Count = 4):
    return Switched(F=rng.normal(size=(M, N)) + 1j * rng.normal(size=(M, N)), active=active)


@solver("thinning", Switched)
def thinning(problem, ctx, *, steps: Count = 50):
    """Solve with all elements on, then keep those that pull hardest."""
    answer = ctx.solve(UnitModulus(F=problem.F), "coordinate", restarts=5)
    for _ in range(steps):
        answer = problem.strongest(problem.F @ (problem.F.conj().T @ answer.theta))
    return answer
