"""The problem `min-power`. Its methods import the compiled code late, as that is slow."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from benchsuite.contract import constraints, feasibility, sets
from benchsuite.contract.answer import Answer, require
from benchsuite.contract.argument import argument
from benchsuite.contract.description import describe
from benchsuite.earlier import multipliers as earlier
from benchsuite.errors import Infeasible, InputError
from benchsuite.formulations.min_power.fixed_phases import feasible_beamformers
from benchsuite.formulations.min_power.targets import (
    MAX_INTERFERENCE_RATIO,
    Targets,
    sinrs,
    with_powers,
)
from benchsuite.formulations.ris.channel import (
    USERS_IN_COLUMNS,
    sample_links,
)
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.grid import Bits
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.model.arrays import Array
from benchsuite.model.beams import per_user

SINR_RANGE = 1e-20, 1e20
TARGET_TOL = 4e-15  # relative: a SINR this close meets its target, unless noise is negligible


class MinPower(Targets):
    """Minimise the transmit power ‖W‖² subject to SINR_k ≥ sinr_k and, with a RIS, `|θ_m| = 1`.

    The users receive H(θ) W, with H(θ) = Hd + Hr·diag(θ)·G as it stands: nothing is conjugated.
    An answer has the beamformers `W` (N, K) and, with a RIS, its phases `theta` (M,).

    Args:
        Hd: The direct link, (K, N).
        Hr: From the RIS to the users, (K, M). Either this link or the direct one may be absent.
        G: From the base station to the RIS, (M, N).
        cascade: diag(Hr_k)·G for each user, (K, M, N). It may stand for Hr and G.
        sinr: The linear SINR target, one for all users or one for each.
        noise: The noise power at each user.
        bits: The resolution of the phase shifters, which then have 2^bits phases. 0 is continuous.

    Raises:
        InputError: For shapes that disagree, NaN, no link at all, or a target that is not positive.

    Example:
        >>> problem = MinPower(Hd=np.eye(2), sinr=10)
    """

    name = "min-power"
    bits: Bits = argument(default=0, kw_only=True)
    sense = -1
    answer_axes: ClassVar = {
        "W": sets.Beamformers("N", "K", power=np.inf),
        "theta": sets.Phases("M"),
    }
    axis_labels = (
        Targets.axis_labels
        | scenario.AXIS_LABELS
        | {
            "objective": "Transmit power (W)",
            "max_beam_power": "Power of the strongest beam (W)",
            "sinr_db": "SINR target (dB)",
        }
    )
    decibel_units = Targets.decibel_units | {"objective": "dBm", "max_beam_power": "dBm"}
    _file_layout = replace(USERS_IN_COLUMNS, adjoint=("Hd",))

    def validate(self) -> None:
        low, high = SINR_RANGE
        outside = self.sinr[(self.sinr < low) | (self.sinr > high)]
        if outside.size:
            target = outside[0]
            raise InputError(
                f"sinr must lie in [{low:g}, {high:g}], not {target:g}. It is linear: for x dB, "
                "give 10^(x/10)"
            )

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        remarks = super().remarks_on_file(terms)
        if "noise" not in terms and 0 < self.greatest_gains().max() < 1e-4:
            remarks.append(
                f"warning: powers are in units of the default noise={self.noise:g}. If the "
                "channels are in physical units, give --set noise=… in watts"
            )
        return remarks

    def assumptions(self, given: set[str]) -> str:
        parts = [super().assumptions(given)]
        if "sinr" not in given:
            parts.append(f"sinr={self.sinr[0]:g} (linear)")
        return ", ".join(filter(None, [*parts, *self.absent_links(given)]))

    def start(self, rng: np.random.Generator) -> Answer:
        """Return random phases with zero-forcing, or with the exact beamformers if that fails."""
        self.refuse_rounding_as_a_channel()
        theta = self._random_phases(rng)
        W = feasible_beamformers(self, theta)
        if W is None:
            raise self.no_solution("no beamformers meet the targets at the starting phases")
        return Answer(W=W, theta=theta)

    @feasibility.applies_declarations
    def check(self, answer: Answer) -> Answer:
        """Check the sets, the SINR targets and any further constraint. Return the answer to score.

        Beamformers that fall short by rounding keep their directions, and get more power.
        """
        declared = describe(type(self)).feasibility
        inside = feasibility.projected(self, declared.sets, answer, self._levels)
        short = 1 - sinrs(self.whitened(answer.theta), answer.W) / self.sinr
        require(short.max(), f"user {short.argmax()} misses its SINR target")
        H = self.whitened(inside.theta)
        reached = sinrs(H, inside.W)
        W = inside.W
        signal = np.abs(np.sum(H * W.T[: len(H)], axis=1)) ** 2
        noise_negligible = signal > MAX_INTERFERENCE_RATIO * reached
        needed = np.where(noise_negligible, 1 + 1 / MAX_INTERFERENCE_RATIO, 1 - TARGET_TOL)
        if (reached < self.sinr * needed).any():
            W = with_powers(H, W, np.maximum(reached, self.sinr))
        if W is None:
            raise Infeasible(
                "the beamformers fall just short of the targets, and no power makes up for it"
            )
        self.refuse_rounding_as_a_channel()
        accepted = Answer.from_arrays(inside.arrays() | {"W": W})
        constraints.require_all(self, declared.constraints, accepted)
        return accepted

    def objective_scale(self) -> float:
        """Return 0: no power counts as zero, however far it is below that of the start."""
        return 0.0

    def metrics(self, answer: Answer) -> dict[str, float]:
        return {"max_beam_power": float(np.sum(np.abs(answer.W) ** 2, axis=0).max())}

    def _per_user(self, answer: Answer) -> dict[str, Array]:
        return per_user(sinrs(self.whitened(answer.theta), answer.W))

    def multipliers(self) -> Array:
        from benchsuite.formulations.min_power.bound import search

        return earlier.MIN_POWER.packed(search(self), self)

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.min_power.bound import evaluate

        return evaluate(self, by_name(multipliers[0], self, earlier.MIN_POWER))

    def reference(self, rng: np.random.Generator) -> Answer | None:
        from benchsuite.formulations.min_power.joint import reference

        return reference(self, rng)

    @classmethod
    def samples(cls) -> dict[str, Any]:
        links = sample_links(3)
        return {
            "surface": MinPower(**links, sinr=[1, 4, 2]),
            "no surface": MinPower(Hd=links["Hd"], sinr=[1, 4, 2]),
        }

    def _for_users(self, users: Any, sinr: float) -> "MinPower":
        """Return a copy with only these users, who all get this target."""
        return self.changed(
            Hd=self.Hd[users], Hr=self.Hr if self.G is None else self.Hr[users], sinr=sinr
        )

    def special_cases(self) -> dict[str, Any]:
        return {"equal targets": self.changed(sinr=2), "one user": self._for_users([0], 2)}

    def degenerate(self) -> dict[str, Any]:
        Hd, Hr, G = self.Hd, self.Hr, self.G
        cases = {
            "K = 1": self._for_users([0], 2),
            "two identical users": self._for_users([0, 0], 0.5),
        }
        if G is None:
            return cases | {"more users than antennas": MinPower(Hd=Hd[:, :1], sinr=0.5 / self.K)}
        return cases | {
            "M = 1": self.changed(Hr=Hr[:, :1], G=G[:1]),
            "no direct link": self.changed(Hd=None),
            "a dark surface": self.changed(G=0 * G),
        }

    def physical(self) -> tuple[Any, float]:
        return self._in_physical_units(noise=1e-15 * self.noise), 1e-3
