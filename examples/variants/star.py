"""A STAR-RIS, which transmits to the users behind it and reflects to those before it."""

import numpy as np

from benchsuite import Answer, RisRate, argument, plot, run, sets, solver


class Star(RisRate):
    name = "star"
    coupled: int = argument(default=0)  # 1 if each element's two phases differ by ±90°
    answer_axes = RisRate.answer_axes | {"theta": sets.StarRis("M", coupled="coupled")}

    @property
    def sides(self):
        """0 for the first half of the users, who are behind the RIS, and 1 for the others."""
        return (np.arange(self.K) >= self.K // 2).astype(int)

    def channel(self, theta):
        return self.Hd + (self.Hr * theta[self.sides]) @ self.G


@solver("ordinary", Star)
def ordinary(problem, ctx):
    """Two ordinary RISs: half of the elements only transmit, and the others only reflect."""
    serves = np.arange(problem.M) % 2 == np.arange(2)[:, None]
    given = {name: getattr(problem, name) for name in ("Hd", "G", "weights", "power", "noise")}
    found = ctx.solve(RisRate(Hr=problem.Hr * serves[problem.sides], **given), "ris-joint")
    return Answer(W=found.W, theta=serves * found.theta)


def study(seeds=10, sweep=(16, 32, 64, 128)):
    entry = {"family": "rayleigh", "direct": 0.1, "M": sweep}
    instances = [
        entry | {"solvers": ["general", "ordinary", "general[fix=theta]"]},
        entry | {"solvers": ["general"], "coupled": 1},
        entry | {"solvers": ["general"], "ris": False},
    ]
    suite = {"problem": Star, "seeds": seeds, "instances": instances}
    results = run(suite, out="runs/star", repeats=0, bounds=False)
    labels = {
        "general ris=true coupled=0": "STAR-RIS",
        "general coupled=1": "STAR-RIS, coupled phases",
        "ordinary coupled=0": "Ordinary RIS",
        "general[fix=theta] coupled=0": "Random phases",
        "general ris=false coupled=0": "Without RIS",
    }
    plot(results, "M", labels=labels, out="star.pdf")
    return results


if __name__ == "__main__":
    study()
