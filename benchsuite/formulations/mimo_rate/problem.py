"""The problem `mimo-rate`. Its methods import the compiled code late, as that is slow."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from benchsuite.contract import sets
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import argument
from benchsuite.contract.validation import MAX_DENSE
from benchsuite.earlier import multipliers as earlier
from benchsuite.errors import InputError
from benchsuite.formulations.mimo_rate.closed_forms import regularised
from benchsuite.formulations.mimo_rate.rates import Rates
from benchsuite.formulations.ris.channel import (
    USERS_IN_COLUMNS,
    sample_links,
)
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.grid import Bits
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.model.arrays import Array


def check_receivers(count: int) -> None:
    if count > MAX_DENSE:
        raise InputError(f"the users have {count} antennas in all; the limit is {MAX_DENSE}")


class MimoRate(Rates):
    """Maximise Σ ω_k log2 det(I + SINR matrix of user k) over ‖W‖² ≤ power and `|θ_m| = 1`.

    User k has R antennas and receives H_k(θ) Σ_j W_j s_j, with H_k(θ) = Hd_k + Hr_k·diag(θ)·G as
    it stands. An answer has the precoders `W` (K, N, streams) and, with a RIS, `theta` (M,).

    Args:
        Hd: The direct link, (K, R, N). For one user it may be a matrix, and so may Hr.
        Hr: From the RIS to the users, (K, R, M). Either this link or the direct one may be absent.
        G: From the base station to the RIS, (M, N).
        cascade: (K, R, M, N). It may stand for Hr and G.
        weights: ω, (K,). By default all are 1.
        power: The limit on the transmit power.
        noise: The noise power at each receive antenna.
        streams: The number of data streams for each user. By default min(R, N).
        bits: The resolution of the phase shifters, which then have 2^bits phases. 0 is continuous.

    Raises:
        InputError: For shapes that disagree, NaN, no link at all, or too many streams.

    Example:
        >>> problem = MimoRate(Hd=np.ones((3, 2, 8)), streams=1)
    """

    name = "mimo-rate"
    bits: Bits = argument(default=0, kw_only=True)
    answer_axes: ClassVar = {
        "W": sets.Ball("K", "N", "streams", energy="power"),
        "theta": sets.Phases("M"),
    }
    axis_names: ClassVar = {"K": "user", "R": "receiver"} | scenario.AXIS_NAMES
    axis_limits = scenario.AXIS_LIMITS | {"R": MAX_DENSE}
    axis_labels = Rates.axis_labels | {"R": "Receive antennas of each user R"}
    _file_layout = replace(USERS_IN_COLUMNS, single_axis="K")

    def fill_in_arguments(self) -> None:
        super().fill_in_arguments()
        self.streams = self.streams or min(self.R, self.N)

    def validate(self) -> None:
        if self.streams > min(self.R, self.N):
            raise InputError(
                f"streams is {self.streams}, but R = {self.R} and N = {self.N} antennas carry at "
                f"most {min(self.R, self.N)} to each user"
            )
        check_receivers(self.K * self.R)

    def start(self, rng: np.random.Generator) -> Answer:
        """Random phases, and regularised zero-forcing of each user's strongest modes."""
        theta = self._random_phases(rng)
        return Answer(
            W=regularised(self.normalised(theta), self.streams) * self.power**0.5, theta=theta
        )

    def multipliers(self) -> Array:
        from benchsuite.formulations.mimo_rate.bound import search

        return earlier.MIMO_RATE.packed(search(self), self)

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.mimo_rate.bound import evaluate

        return evaluate(self, by_name(multipliers[0], self, earlier.MIMO_RATE))

    def reference(self, rng: np.random.Generator) -> Answer | None:
        from benchsuite.formulations.mimo_rate.joint import reference

        return reference(self, rng)

    @classmethod
    def samples(cls) -> dict[str, Any]:
        links = sample_links(2, 2)
        return {
            "surface": MimoRate(**links, weights=[1, 2], power=1),
            "no surface": MimoRate(Hd=links["Hd"], weights=[1, 2], power=1),
        }

    def _part(self, users: Any = slice(None), antennas: int | None = None) -> "MimoRate":
        """Return the problem with only these users, equal weights and the first `antennas`."""
        links = {} if self.G is None else {"Hr": self.Hr[users], "G": self.G[:, :antennas]}
        return MimoRate(Hd=self.Hd[users, :, :antennas], **links, power=self.power)

    def special_cases(self) -> dict[str, Any]:
        equal = {"equal weights": self._part()} if self.K > 1 else {}
        return equal | {"one link": self._part([0])}

    def degenerate(self) -> dict[str, Any]:
        others = np.arange(self.K) > 0
        cases = {
            "K = 1": self._part([0]),
            "one stream": self.changed(streams=1),
            "more streams in all than antennas": self._part(antennas=1),
            "two identical users": self._part([0, 0]),
            "a weight of 0": self.changed(weights=others),
        }
        if self.G is None:
            return cases | {
                "a user with no channel": self.changed(Hd=self.Hd * others[:, None, None])
            }
        return cases | {
            "M = 1": self.changed(Hr=self.Hr[:, :, :1], G=self.G[:1]),
            "no direct link": self.changed(Hd=None),
            "no channel at all": self.changed(Hd=None, Hr=0 * self.Hr),
        }
