"""The problem `ris-rate`. Its methods import the compiled code late, as that is slow."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.problem import Problem, Proof
from benchsuite.formulations import scenario, surface
from benchsuite.formulations.constraints import on_circle, weights_or_ones, within_power
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.scenario import Positive
from benchsuite.model import beams
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, random_phases, stream


class RisRate(Rates, Problem):
    """Maximise Σ ω_k log2(1 + SINR_k) over ‖W‖² ≤ power and |θ_m| = 1.

    The users receive H(θ) W, with H(θ) = Hd + Hr·diag(θ)·G as it stands: nothing is conjugated.
    Hd is (K, N), Hr is (K, M) and G is (M, N). Without Hd there is no direct link.
    `cascade` (K, M, N), with diag(Hr_k)·G for each user, may stand for Hr and G.
    """

    name = "ris-rate"
    sense = 1
    axes: ClassVar = {**surface.AXES, "weights": ("K",), "power": (), "noise": ()}
    answer_axes: ClassVar = {"W": ("N", "K"), "theta": ("M",)}
    argument_forms = surface.FORMS
    real = ("weights",)
    complex_arguments = tuple(surface.AXES)
    positional_arguments = 0
    axis_names, axis_limits = scenario.AXIS_NAMES, scenario.AXIS_LIMITS
    axis_labels = scenario.RATE_LABELS
    user_columns = ("Hd", "Hr")
    other_names: ClassVar = {"H": "Hd"}
    weights: Any = None
    power: Positive = 10.0
    noise: Positive = 1.0

    def fill_in_arguments(self) -> None:
        self.fill_in_links()
        self.weights = weights_or_ones(self.weights, self.K)

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        remarks = [f"channel: {surface.formula(terms)}"]
        if "noise" not in terms:
            gain = self.greatest_gains().max()
            remarks += scenario.snr_warning(self.power * gain, self.noise)
        return remarks

    def assumptions(self, given: set[str]) -> str:
        parts = [super().assumptions(given)]
        if "weights" not in given:
            parts.append("weights of 1")
        return ", ".join(filter(None, [*parts, *self.absent_links(given)]))

    def start(self, rng: np.random.Generator) -> Answer:
        """Random phases, and regularised zero-forcing."""
        theta = random_phases(rng, self.M)
        W = beams.zero_forcing(self.channel(theta), self.K * self.noise / self.power, self.power)
        return Answer(W=W, theta=theta)

    def check(self, answer: Answer) -> Answer:
        theta = on_circle(answer.theta)
        return Answer(W=within_power(answer.W, self.power), theta=theta)

    def metrics(self, answer: Answer) -> dict[str, float]:
        rates = self.rates(answer.W, answer.theta)
        return {"min_rate": float(rates.min()), "sum_rate": float(rates.sum())}

    def multipliers(self) -> Array:
        from benchsuite.formulations.ris_rate.bound import search

        return search(self)

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.ris_rate.bound import evaluate

        return evaluate(self, *multipliers)

    def reference(self, rng: np.random.Generator) -> Answer:
        from benchsuite.formulations.ris_rate.joint import reference

        return reference(self, rng)

    def prove(self, answer: Answer, tol: float) -> Iterator[Proof] | None:
        from benchsuite.formulations.ris_rate.proof import prove

        return prove(self, answer, tol)

    @classmethod
    def samples(cls) -> dict[str, Any]:
        Hd = complex_normal(stream(0, "Hd"), 3, 4)
        Hr = 0.3 * complex_normal(stream(0, "Hr"), 3, 6)
        G = complex_normal(stream(0, "G"), 6, 4)
        return {"surface": RisRate(Hd=Hd, Hr=Hr, G=G, weights=[1, 2, 0.5], power=1)}

    def special_cases(self) -> dict[str, Any]:
        equal = self.changed(weights=None)
        alone = self.changed(Hd=self.Hd[:1], Hr=self.Hr[:1], weights=None)
        return {
            "equal weights": equal,
            "no direct link": equal.changed(Hd=None),
            "one user": alone,
            "one user, one antenna": alone.changed(Hd=alone.Hd[:, :1], G=self.G[:, :1]),
        }

    def degenerate(self) -> dict[str, Any]:
        Hd, Hr, G = self.Hd, self.Hr, self.G
        twins = [0, 0, 1 % self.K]
        others = (np.arange(self.K) > 0)[:, None]
        return {
            "K = 1": RisRate(Hd=Hd[:1], Hr=Hr[:1], G=G),
            "M = 1": self.changed(Hr=Hr[:, :1], G=G[:1]),
            "more users than antennas": self.changed(Hd=Hd[:, :1], G=G[:, :1]),
            "no direct link": self.changed(Hd=None),
            "no surface": self.changed(G=0 * G),
            "no channel at all": self.changed(Hd=None, Hr=0 * Hr),
            "a user with no channel": self.changed(Hd=Hd * others, Hr=Hr * others),
            "two identical users": self.changed(Hd=Hd[twins], Hr=Hr[twins], weights=None),
            "a weight of 0": self.changed(weights=others),
        }

    def physical(self) -> tuple[Any, float]:
        links = {"Hd": 1e-6 * self.Hd, "Hr": 1e-2 * self.Hr, "G": 1e-4 * self.G}
        return self.changed(**links, power=1e-3 * self.power, noise=1e-15 * self.noise), 1.0
