"""Max-min fairness: the greatest rate that a RIS can give to every user."""

import numpy as np

from benchsuite import MinPower, RisRate, plot, run


class MaxMin(RisRate):
    name = "max-min"
    axis_labels = RisRate.axis_labels | {"objective": "Lowest user rate (bit/s/Hz)"}

    def objective(self, answer):
        return self.rates(answer.W, answer.theta).min()

    def is_out_of_reach(self, rate):
        """Tell whether the bound of `min-power` proves that this rate needs too much power."""
        links = {"Hd": self.Hd, "Hr": self.Hr, "G": self.G, "noise": self.noise}
        problem = MinPower(**links, sinr=2**rate - 1)
        return problem.bound(problem.multipliers()) > self.power

    def bound(self):
        """Bisect, below the rate that the weakest user would get with all paths in phase."""
        low, high = 0, np.log2(1 + self.power * self.greatest_gains().min() / self.noise)
        for _ in range(10 if high > 1e-6 else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if self.is_out_of_reach(middle) else (middle, high)
        return high


def study(seeds=8, sweep=(0, 5, 10, 15)):
    entry = {"family": "standard", "power_dbm": sweep}
    instances = [
        entry | {"solvers": ["general", "general[fix=theta]", "ris-joint"]},
        entry | {"solvers": ["general"], "ris": False, "bounds": False},
    ]
    suite = {"problem": MaxMin, "seeds": seeds, "instances": instances}
    results = run(suite, out="runs/max_min", repeats=0)
    labels = {
        "general ris=true": "Max-min design",
        "ris-joint ris=true": "Sum-rate design",
        "general[fix=theta] ris=true": "Random phases",
        "general ris=false": "Without RIS",
    }
    plot(results, "power_dbm", labels=labels, out="max_min.pdf")
    return results


if __name__ == "__main__":
    study()
