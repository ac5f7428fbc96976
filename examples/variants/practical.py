"""A practical RIS, in which the amplitude of an element depends on its phase."""

import numpy as np

from benchsuite import InputError, RisRate, argument, plot, run


class Practical(RisRate):
    """An answer's `theta` is the phase factor alone."""

    name = "practical"
    lowest: float = argument(default=0.2, label="Lowest amplitude")
    bound, multipliers = RisRate.bound, RisRate.multipliers  # it holds for amplitudes up to 1

    def validate(self):
        if not 0 <= self.lowest <= 1:
            raise InputError("lowest must lie between 0 and 1")

    def channel(self, theta):
        sine = (theta * np.exp(-0.43j * np.pi)).imag
        amplitude = self.lowest + (1 - self.lowest) * (np.abs(sine + 1) / 2) ** 1.6
        return super().channel(amplitude * theta)


def study(seeds=10, sweep=(16, 32, 64, 128)):
    entry = {"family": "rayleigh", "M": sweep}
    instances = [
        entry | {"solvers": ["general", "ris-joint", "general[fix=theta]"]},
        entry | {"solvers": ["ris-joint"], "lowest": 1},
    ]
    suite = {"problem": Practical, "seeds": seeds, "instances": instances}
    results = run(suite, out="runs/practical", repeats=0, bounds=False)
    labels = {
        "ris-joint lowest=1": "Ideal RIS",
        "general lowest=0.2": "Practical RIS",
        "ris-joint lowest=0.2": "Practical RIS, ideal design",
        "general[fix=theta] lowest=0.2": "Random phases",
    }
    plot(results, "M", labels=labels, out="practical.pdf")
    return results


if __name__ == "__main__":
    study()
