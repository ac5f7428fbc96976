"""RIS-aided ISAC: the sum rate at which a target's echo still has a least SNR.

The last column of W is a radar signal, which interferes with the users.
"""

import numpy as np

from benchsuite import RisRate, argument, at_least, constraint, family, plot, run, sets


class RisIsac(RisRate):
    name = "ris-isac"
    td: np.ndarray = argument("N", dtype=complex)  # from the station to the target
    tr: np.ndarray = argument("M", dtype=complex)  # from the RIS to the target
    echo_db: float = argument(default=20.0, label="Least SNR of the echo (dB)")
    answer_axes = RisRate.answer_axes | {"W": sets.Beamformers("N", "K", power="power", extra=1)}
    bound, multipliers = RisRate.bound, RisRate.multipliers  # a radar signal adds no rate

    @constraint
    def echo(self, answer):
        target = self.td + (self.tr * answer.theta) @ self.G
        there_and_back = np.linalg.norm(target) ** 2 * np.linalg.norm(target @ answer.W) ** 2
        return at_least(there_and_back / self.noise, 10 ** (self.echo_db / 10))


@family("with-target", RisIsac, extends="rayleigh")
def with_target(rng, drawn):
    """A target with a line of sight to the station and to the RIS."""
    from_station, from_ris = np.sin(rng.uniform(-np.pi / 2, np.pi / 2, 2))
    return {
        "td": np.exp(1j * np.pi * from_station * np.arange(drawn.N)),
        "tr": np.exp(1j * np.pi * from_ris * np.arange(drawn.M)) * np.abs(drawn.Hr).mean(),
    }


def study(seeds=8, sweep=(15, 20, 25, 30, 35, 40)):
    suite = {"problem": RisIsac, "family": "with-target", "M": 32, "echo_db": sweep, "seeds": seeds}
    labels = {"general": "Joint design", "general[fix=theta]": "Random phases, 0 if none found"}
    results = run(suite, list(labels), out="runs/ris_isac", repeats=0, bounds=False)
    plot(results, "echo_db", labels=labels, failures=0, out="ris_isac.pdf")
    return results


if __name__ == "__main__":
    study()
