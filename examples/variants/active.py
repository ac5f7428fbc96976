"""An active RIS, whose elements amplify the signal and their own noise."""

import numpy as np

from benchsuite import RisRate, argument, at_most, constraint, plot, run, sets


class Active(RisRate):
    name = "active"
    share: float = argument(default=0.01, label="Power of the RIS over the station's")
    noise_ratio: float = argument(default=1.0, label="Noise of an element over a user's")
    answer_axes = RisRate.answer_axes | {"theta": sets.Complex("M", size="usual_gain")}

    @property
    def ris_noise(self):
        return self.noise_ratio * self.noise

    @property
    def usual_gain(self):
        """The amplitude at which the RIS uses its power, if the station sends in all directions."""
        incident = self.power * np.mean(np.abs(self.G) ** 2) + self.ris_noise
        return np.sqrt(self.share * self.power / (self.M * incident))

    def rates(self, W, theta):
        heard, own = np.abs(self.channel(theta) @ W) ** 2, np.eye(self.K)
        noise = self.noise + self.ris_noise * np.abs(self.Hr) ** 2 @ np.abs(theta) ** 2
        return np.log2(1 + heard.diagonal() / ((heard * (1 - own)).sum(axis=1) + noise))

    @constraint
    def ris_power(self, answer):
        incident = np.sum(np.abs(self.G @ answer.W) ** 2, axis=1) + self.ris_noise
        return at_most(np.abs(answer.theta) ** 2 @ incident, self.share * self.power)


def study(seeds=6, sweep=(0, 5, 10, 15)):
    entry = {"family": "standard", "M": 64, "power_dbm": sweep}
    instances = [
        entry | {"solvers": ["general", "general[fix=theta]", "ris-joint"]},
        entry | {"solvers": ["general"], "ris": False},
    ]
    suite = {"problem": Active, "seeds": seeds, "instances": instances}
    results = run(suite, out="runs/active", repeats=0, bounds=False)
    labels = {
        "general ris=true": "Active RIS",
        "general[fix=theta]": "Active RIS, random phases",
        "ris-joint": "Passive RIS",
        "general ris=false": "Without RIS",
    }
    plot(results, "power_dbm", labels=labels, out="active.pdf")
    return results


if __name__ == "__main__":
    study()
