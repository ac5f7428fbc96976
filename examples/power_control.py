"""A problem whose draws may have no solution: power control. Copy this file into solvers/."""

import numpy as np

from benchsuite import Answer, Count, Infeasible, NoSolution, Problem, argument, family, solver


class PowerControl(Problem):
    """The least total power at which K links with the gains G all reach a target SINR."""

    name = "power-control"
    sense = -1
    G: np.ndarray = argument("K", "K", dtype=float)
    caps: np.ndarray | None = argument("K", dtype=float, default=None)  # on each link's power
    sinr: float = argument(default=1.0, label="SINR target", decibels="dB")
    answer_axes = {"p": ("K",)}
    real = ("p",)

    def needed(self, p):
        """Each link's power, given those of the others."""
        return self.sinr * (1 + self.G @ p - self.G.diagonal() * p) / self.G.diagonal()

    def check(self, answer):
        if answer.p.min() < 0 or (answer.p < self.needed(answer.p) * (1 - 1e-9)).any():
            raise Infeasible("a link misses its target")
        if self.caps is not None and (answer.p > self.caps * (1 + 1e-9)).any():
            raise Infeasible("a link exceeds its cap")

    def objective(self, answer):
        return answer.p.sum()


@family("links", PowerControl)
def links(rng, *, K: Count = 3, sinr: float = 1.0, cap: float = 0.0):
    G = rng.exponential(size=(K, K)) * np.where(np.eye(K), 1, 0.1)
    return PowerControl(G=G, sinr=sinr, caps=np.full(K, cap) if cap else None)


@solver("fixed-point", PowerControl)
def fixed_point(problem, ctx, *, steps: Count = 2000):
    p = np.zeros(problem.K)
    for _ in range(steps):
        p, before = problem.needed(p), p
        if p.max() > 1e9 or (problem.caps is not None and (p > problem.caps).any()):
            break
        if np.allclose(p, before, rtol=1e-11, atol=0):
            return Answer(p=p)
    raise NoSolution("the powers do not settle")
