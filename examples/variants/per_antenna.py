"""A power limit for each antenna, in place of one for their sum."""

import numpy as np

from benchsuite import Answer, RisRate, plot, run, sets, solver


class PerAntenna(RisRate):
    name = "per-antenna"
    answer_axes = RisRate.answer_axes | {"W": sets.Ball("N", "K", energy="antenna_power", per="N")}
    bound, multipliers = RisRate.bound, RisRate.multipliers  # the limits add up to the power

    @property
    def antenna_power(self):
        return self.power / self.N


@solver("backed-off", PerAntenna)
def backed_off(problem, ctx):
    """Design for the sum of the powers, and scale down until each antenna keeps its limit."""
    found = ctx.solve(problem, "ris-joint")
    greatest = np.linalg.norm(found.W, axis=1).max()
    scale = np.sqrt(problem.antenna_power) / greatest if greatest else 0
    return Answer(W=scale * found.W, theta=found.theta)


def study(seeds=8, sweep=(-10, -5, 0, 5, 10)):
    suite = {"problem": PerAntenna, "family": "rayleigh", "M": 32, "snr_db": sweep, "seeds": seeds}
    labels = {
        "general": "Per-antenna design",
        "backed-off": "Sum-power design, scaled",
        "general[fix=theta]": "Random phases",
    }
    results = run(suite, list(labels), out="runs/per_antenna", repeats=0)
    plot(results, "snr_db", labels=labels, out="per_antenna.pdf")
    return results


if __name__ == "__main__":
    study()
