"""The design of arXiv:2601.12281, with a least rate for each scheduled user.

It adds only a constraint, so it keeps the bound of `sum-mi`. US-AGO knows nothing of that
constraint. Where it breaks it, it counts as 0.
"""

from benchsuite import SumMI, argument, at_least, constraint, plot, run


class Served(SumMI):
    name = "served"
    least: float = argument(default=1.0, label="Least rate of a scheduled user (bit/s/Hz)")

    @constraint
    def least_rate(self, answer):
        return at_least(self.rates(answer.W, answer.alpha), self.least * answer.alpha)


def study(seeds=3, sweep=(2, 2.5, 3, 4)):
    suite = {"problem": Served, "family": "point", "least": sweep, "seeds": seeds}
    labels = {"general": "With the constraint", "us-ago-r": "US-AGO, 0 if infeasible"}
    results = run(suite, list(labels), out="runs/air_ground", repeats=0)
    plot(results, "least", labels=labels, failures=0, out="air_ground.pdf")
    return results


if __name__ == "__main__":
    study()
