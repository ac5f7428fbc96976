"""A subclass of a built-in problem with its own check, as a user of 0.3.0 wrote it."""

import numpy as np

from _beams import zero_forcing
from benchsuite import Answer, Count, RisRate, argument, family, generate, solver


class Fair(RisRate):
    """The highest sum rate at which no user gets more than a share of the power."""

    name = "fair"
    share: float = argument(default=0.6, label="Largest share of the power")

    def check(self, answer):
        answer = super().check(answer)
        shares = (np.abs(answer.W) ** 2).sum(axis=0) / self.power
        self.require(shares.max() / self.share - 1, "a user gets too much of the power")
        return answer

    def start(self, rng):
        theta = super().start(rng).theta
        return Answer(W=zero_forcing(self, theta), theta=theta)

    bound = RisRate.bound
    multipliers = RisRate.multipliers


@family("drawn", Fair)
def drawn(rng, *, M: Count = 4, share: float = 0.6):
    parent = generate("ris-rate", "rayleigh", int(rng.integers(1000)), M=M, K=2)
    return Fair(**parent.arguments(), share=share)


def best_of(problem, ctx, count):
    drawn = [problem.start(ctx.rng).theta for _ in range(count)]
    answers = [Answer(W=zero_forcing(problem, theta), theta=theta) for theta in drawn]
    return max(answers, key=problem.objective)


@solver("fair-draws", Fair)
def fair_draws(problem, ctx, *, count: Count = 10):
    return best_of(problem, ctx, count)


@solver("ris-draws", RisRate)
def ris_draws(problem, ctx, *, count: Count = 10):
    return best_of(problem, ctx, count)
