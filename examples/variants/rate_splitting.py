"""Rate splitting: every user decodes and cancels a common stream, the last column of W.

The bound of `ris-rate` assumes linear precoding, so it does not hold here.
"""

import numpy as np

from benchsuite import Answer, RisRate, plot, run, sets, solver


class RateSplitting(RisRate):
    name = "rate-splitting"
    answer_axes = RisRate.answer_axes | {"W": sets.Beamformers("N", "K", power="power", extra=1)}

    def rates(self, W, theta):
        """Give the common rate to the first user of the greatest weight."""
        heard = np.abs(self.channel(theta) @ W) ** 2
        common = np.log2(1 + heard[:, -1] / (heard[:, :-1].sum(axis=1) + self.noise)).min()
        gets_it = np.arange(self.K) == self.weights.argmax()
        return super().rates(W[:, :-1], theta) + gets_it * common


@solver("linear", RateSplitting)
def linear(problem, ctx):
    """Linear precoding, with no common stream."""
    found = ctx.solve(problem, "ris-joint")
    return Answer(W=np.column_stack([found.W, np.zeros(problem.N)]), theta=found.theta)


def study(seeds=12, sweep=(0, 10, 20, 30)):
    close = {"family": "rician", "K": 2, "N": 2, "M": 2, "sector_deg": 5, "factor": 30}
    suite = {"problem": RateSplitting, "snr_db": sweep, "direct": 10, "seeds": seeds} | close
    labels = {
        "general": "Rate splitting",
        "linear": "Linear precoding",
        "general[fix=theta]": "Rate splitting, random phases",
    }
    results = run(suite, list(labels), out="runs/rate_splitting", repeats=0, bounds=False)
    plot(results, "snr_db", labels=labels, out="rate_splitting.pdf")
    return results


if __name__ == "__main__":
    study()
