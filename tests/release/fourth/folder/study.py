"""Problems, families and solvers that a script defines, in each way that 0.3.0 offered."""

import numpy as np

import benchsuite
from benchsuite import Answer, Count, Problem, RisRate, UnitModulus, argument, family, solver

MARGIN = 0.5


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


class Beam(Problem):
    """A base without a name."""

    sense = 1
    H: np.ndarray = argument("K", "N", dtype=complex, csi="rows")
    answer_axes = {"w": ("N",)}

    def check(self, answer: Answer) -> None:
        self.require(np.linalg.norm(answer.w) ** 2 / self.power - 1, "w is too long")


class Multicast(Beam, kw_only=True):
    name = "multicast"
    power: float = argument(default=1.0, label="Transmit power (W)", decibels="dBm")

    def objective(self, answer):
        return np.abs(self.H @ answer.w).min() ** 2

    def bound(self):
        return self.power * np.linalg.norm(self.H, axis=1).min() ** 2


class Lossy(RisRate):
    """It changes the channel, and so loses the bound."""

    name = "lossy"
    loss: float = argument(default=0.8, label="Amplitude of the reflection")

    def channel(self, theta=None):
        return super().channel(self.loss * theta)


class Weakest(RisRate):
    """Another objective, in the older style, with its parent's bound."""

    name = "weakest"
    axes = RisRate.axes | {"scale": ()}
    scale = 1.0
    bound = RisRate.bound
    multipliers = RisRate.multipliers

    def objective(self, answer):
        return self.scale * self.rates(answer.W, answer.theta).min()


class Renamed(UnitModulus):
    name = "renamed"


@family("iid", Multicast)
def iid(rng, *, K: Count = 3):
    return Multicast(gaussian(rng, K, 4))


@family("iid", Lossy)
def lossy(rng):
    return Lossy(Hr=gaussian(rng, 2, 4), G=gaussian(rng, 4, 2))


@family("iid", Weakest)
def weakest(rng):
    return Weakest(Hr=gaussian(rng, 2, 4), G=gaussian(rng, 4, 2))


@solver("principal", Multicast)
def principal(problem: Multicast, ctx) -> Answer:
    return Answer(w=np.linalg.svd(problem.H)[2][0].conj() * np.sqrt(problem.power))


@solver("lossy-start", Lossy)
def lossy_start(problem, ctx):
    return Answer(W=MARGIN * ctx.start.W, theta=ctx.start.theta)


@solver("weakest-start", Weakest)
def weakest_start(problem, ctx):
    assert isinstance(problem, Weakest)
    return ctx.start


@solver("renamed-step", Renamed)
def renamed_step(problem, ctx):
    return Answer(theta=problem.nearest(problem.C @ ctx.start.theta))


@solver("plain-start", RisRate)
def plain_start(problem, ctx):
    return RisRate.start(problem, ctx.rng)


entries = [
    {"problem": Multicast, "family": iid, "solvers": [principal], "csi_error_db": [-np.inf, -10]},
    {"problem": Lossy, "family": lossy, "solvers": [lossy_start]},
    {"problem": Weakest, "family": weakest, "solvers": [weakest_start]},
    {"problem": RisRate, "family": "rayleigh", "M": 4, "K": 2, "solvers": [plain_start]},
]
benchsuite.run({"instances": entries, "seeds": 1}, out="scripted")
benchsuite.run([Renamed([[2, 1j], [-1j, 2]])], renamed_step, out="listed")
print("faults:", benchsuite.verify("scripted") + benchsuite.verify("listed"))
