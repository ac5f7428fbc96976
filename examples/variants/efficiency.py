"""Energy efficiency: the sum rate over the consumed power, with a least rate for each user.

The best design stops using more power once that gains too little. The sum-rate design goes on.
"""

import numpy as np

from benchsuite import RisRate, argument, at_least, constraint, plot, run


class Efficiency(RisRate):
    name = "efficiency"
    static: float = argument(default=0.1, label="Power of the circuits (W)")
    least: float = argument(default=0.0, label="Least rate (bit/s/Hz)")
    axis_labels = RisRate.axis_labels | {"objective": "Energy efficiency (bit/Hz/J)"}

    def objective(self, answer):
        consumed = 1.2 * np.linalg.norm(answer.W) ** 2 + self.static
        return self.rates(answer.W, answer.theta).sum() / consumed

    @constraint
    def least_rate(self, answer):
        return at_least(self.rates(answer.W, answer.theta), self.least)


def study(seeds=12, sweep=(0, 5, 10, 15, 20, 25, 30)):
    suite = {"problem": Efficiency, "family": "standard", "power_dbm": sweep, "seeds": seeds}
    labels = {
        "general": "Efficient design",
        "ris-joint": "Sum-rate design",
        "general[fix=theta]": "Random phases",
    }
    results = run(suite, list(labels), out="runs/efficiency", repeats=0, bounds=False)
    plot(results, "power_dbm", labels=labels, out="efficiency.pdf")
    return results


if __name__ == "__main__":
    study()
