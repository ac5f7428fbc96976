"""The problem `ris-rate`. Its methods import the compiled code late, as that is slow."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from benchsuite.contract import sets
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import argument
from benchsuite.contract.problem import Proof
from benchsuite.earlier import multipliers as earlier
from benchsuite.formulations.ris.channel import (
    USERS_IN_COLUMNS,
    sample_links,
)
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.shared import grid
from benchsuite.formulations.shared.grid import Bits
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.model import beams
from benchsuite.model.arrays import Array


class RisRate(Rates):
    """Maximise the weighted sum rate Σ ω_k log2(1 + SINR_k) over ‖W‖² ≤ power and `|θ_m| = 1`.

    The users receive H(θ) W, with H(θ) = Hd + Hr·diag(θ)·G as it stands: nothing is conjugated.
    An answer has the beamformers `W` (N, K) and, with a RIS, its phases `theta` (M,).

    Args:
        Hd: The direct link, (K, N). By default there is none.
        Hr: From the RIS to the users, (K, M). Without it and G, there is no RIS.
        G: From the base station to the RIS, (M, N).
        cascade: diag(Hr_k)·G for each user, (K, M, N). It may stand for Hr and G.
        weights: ω, (K,). By default all are 1.
        power: The limit on the transmit power.
        noise: The noise power at each user.
        bits: The resolution of the phase shifters, which then have 2^bits phases. 0 is continuous.

    Raises:
        InputError: For shapes that disagree, NaN, or a cascade that does not factor.

    Example:
        >>> problem = RisRate(Hr=np.ones((2, 8)), G=np.ones((8, 4)), power=1)
    """

    name = "ris-rate"
    bits: Bits = argument(default=0, kw_only=True)
    answer_axes: ClassVar = {
        "W": sets.Beamformers("N", "K", power="power"),
        "theta": sets.Phases("M"),
    }
    _file_layout = replace(USERS_IN_COLUMNS, expects_a_form=True)

    def start(self, rng: np.random.Generator) -> Answer:
        """Return random phases, with regularised zero-forcing beamformers."""
        theta = self._random_phases(rng)
        W = beams.zero_forcing(self.channel(theta), self.K * self.noise / self.power, self.power)
        return Answer(W=W, theta=theta)

    def multipliers(self) -> Array:
        from benchsuite.formulations.ris_rate.bound import search

        return earlier.RIS_RATE.packed(search(self), self)

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.ris_rate.bound import evaluate

        return evaluate(self, by_name(multipliers[0], self, earlier.RIS_RATE))

    def reference(self, rng: np.random.Generator) -> Answer:
        from benchsuite.formulations.ris_rate.joint import reference

        return reference(self, rng)

    def prove(self, answer: Answer, tol: float) -> Iterator[Proof] | None:
        from benchsuite.formulations.ris_rate.proof import prove

        if self._levels and self.G is not None:
            return grid.no_proof(answer)
        return prove(self, answer, tol)

    @classmethod
    def samples(cls) -> dict[str, Any]:
        return {"surface": RisRate(**sample_links(3), weights=[1, 2, 0.5], power=1)}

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
