"""A beyond-diagonal RIS, whose elements are connected in groups. Groups of one are a usual RIS."""

from benchsuite import Count, RisRate, argument, plot, run, sets


class BeyondDiagonal(RisRate):
    name = "beyond-diagonal"
    side: Count = argument(default=4, label="Elements in a group")
    answer_axes = RisRate.answer_axes | {"theta": sets.Unitary("M", side="side", symmetric=True)}

    def channel(self, theta):
        onward = theta @ self.G.reshape(-1, self.side, self.N)
        return self.Hd + self.Hr @ onward.reshape(self.M, self.N)


def study(seeds=10, sweep=(16, 32, 48, 64)):
    suite = {"problem": BeyondDiagonal, "family": "rayleigh", "M": sweep, "seeds": seeds}
    results = run(
        suite | {"side": [1, 2, 4, 16]},
        "general",
        out="runs/beyond_diagonal",
        repeats=0,
        bounds=False,
    )
    labels = {f"general side={side}": f"Groups of {side}" for side in (16, 4, 2)}
    labels["general side=1"] = "Diagonal RIS"
    plot(results, "M", labels=labels, out="beyond_diagonal.pdf")
    return results


if __name__ == "__main__":
    study()
