"""The secrecy rate, against eavesdroppers who can each cancel the other users' signals."""

import numpy as np

from benchsuite import Count, RisRate, argument, family, plot, run


class Secrecy(RisRate):
    name = "secrecy"
    Ed: np.ndarray = argument("E", "N", dtype=complex, csi="rows")  # to the eavesdroppers
    Er: np.ndarray = argument("E", "M", dtype=complex, csi="rows")  # from the RIS to them
    axis_labels = RisRate.axis_labels | {"objective": "Secrecy sum rate (bit/s/Hz)"}
    bound, multipliers = RisRate.bound, RisRate.multipliers  # a leak only lowers the sum rate

    def objective(self, answer):
        overheard = np.abs((self.Ed + (self.Er * answer.theta) @ self.G) @ answer.W) ** 2
        leaks = np.log2(1 + overheard / self.noise).max(axis=0)
        return self.weights @ np.maximum(self.rates(answer.W, answer.theta) - leaks, 0)


@family("spied", Secrecy, extends="rayleigh", axis_labels={"E": "Number of eavesdroppers E"})
def spied(rng, drawn, *, E: Count = 2):
    """Eavesdroppers whose links are as strong as the users'."""

    def like(link):
        fading = rng.normal(size=(E, link.shape[1], 2)) @ [1, 1j]
        return fading * np.sqrt(np.mean(np.abs(link) ** 2) / 2)

    return {"Ed": like(drawn.Hd), "Er": like(drawn.Hr)}


def study(seeds=8, sweep=(8, 16, 32, 64)):
    entry = {"family": "spied", "K": 3, "M": sweep}
    instances = [
        entry | {"solvers": ["general", "general[fix=theta]", "ris-joint"]},
        entry | {"solvers": ["general"], "ris": False},
    ]
    suite = {"problem": Secrecy, "seeds": seeds, "instances": instances}
    results = run(suite, out="runs/secrecy", repeats=0, bounds=False)
    labels = {
        "general ris=true": "Secure design",
        "general[fix=theta] ris=true": "Random phases",
        "general ris=false": "Without RIS",
        "ris-joint ris=true": "Sum-rate design",
    }
    plot(results, "M", labels=labels, out="secrecy.pdf")
    return results


if __name__ == "__main__":
    study()
