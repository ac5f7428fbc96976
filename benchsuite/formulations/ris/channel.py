"""The channel through a reconfigurable intelligent surface (RIS): H(θ) = Hd + Hr·diag(θ)·G.

Hd is (K, N), Hr is (K, M) and G is (M, N). The cascade Z (K, M, N) has Z_k = diag(Hr_k)·G.
Users with several antennas have an axis R after K.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np

from benchsuite.contract import constraints
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.contract.reading import FileLayout
from benchsuite.earlier.bits import is_built_in
from benchsuite.errors import InputError, NoSolution
from benchsuite.formulations.ris.cascade import factored, is_cascade, split_off_direct_link
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.constraints import weights_or_ones
from benchsuite.formulations.shared.grid import Phased
from benchsuite.formulations.shared.scenario import Positive, Sizes
from benchsuite.model.arrays import Array, angles_of
from benchsuite.model.radiation import Radiation, radiation_of
from benchsuite.model.streams import complex_normal, random_phases, stream

OPTIONAL_FORMS: Sequence[tuple[str, ...]] = (("Hr", "G"), ("cascade",), ())
USERS_IN_COLUMNS = FileLayout(
    main=("Hr", "cascade", "Hd"),
    user_columns=("Hd", "Hr"),
    other_names={"H": "Hd"},
    structure={"cascade": is_cascade},
    completed=split_off_direct_link,
)


class RisProblem(Phased, Sizes, Problem, kw_only=True):
    """What the problems with a RIS share. Without one, Hr, G and M are None."""

    Hd: Converted[Array] = argument("K", "N", dtype=complex, default=None, csi="rows")
    Hr: Converted[Array] = argument("K", "M", dtype=complex, default=None, csi="rows")
    G: Converted[Array] = argument("M", "N", dtype=complex, default=None, csi="whole")
    cascade: Any = argument("K", "M", "N", dtype=complex, default=None)  # it is factored at once
    argument_forms = OPTIONAL_FORMS
    axis_names, axis_limits = scenario.AXIS_NAMES, scenario.AXIS_LIMITS
    _file_layout = USERS_IN_COLUMNS

    def fill_in_arguments(self) -> None:
        self.fill_in_links()

    def fill_in_links(self) -> None:
        """Factor the cascade if there is one, and set a missing direct link to zero."""
        if self.cascade is not None:
            self.Hr, self.G = factored(np.asarray(self.cascade, complex))
            self.cascade = None
        if self.Hd is None and self.G is None:
            raise InputError("there is no channel: give Hd, or Hr and G, or all three")
        lacks_phases = self.G is not None and "theta" not in self.answer_axes
        if lacks_phases and describe(type(self)).feasibility.has_new_sets:
            self._require_own_channel()
        if self.Hd is None:
            self.Hd = np.zeros((*self.Hr.shape[:-1], self.N), complex)

    def _require_own_channel(self) -> None:
        """Refuse a variant without the field theta whose objective is still the built-in one."""
        kind = type(self)
        owners = (next(b for b in kind.__mro__ if n in vars(b)) for n in ("objective", "channel"))
        if all(map(is_built_in, owners)):
            raise InputError(
                f"{self.name} has a RIS, but no field theta. Write answer_axes = "
                "Parent.answer_axes | {…} to keep its parent's other fields"
            )

    def without_ris(self) -> Self:
        """Return the same draw with only its direct link.

        If it has no direct link, no user receives anything. A subclass whose code cannot do
        without Hr and G gets zeros for them.
        """
        if is_built_in(type(self)) or self.G is None:
            return self.changed(Hr=None, G=None)
        try:
            bare = self.changed(Hr=None, G=None)
            bare._score_a_start()
        except Exception:
            return self.changed(Hr=0 * self.Hr, G=0 * self.G)
        return bare

    def _score_a_start(self) -> None:
        """Run the code that scores an answer, to see whether it raises."""
        with suppress(NoSolution), np.errstate(all="ignore"):
            start = self.start(stream(0, "start"))
            if start is not None:
                self.objective(start)
                self.metrics(start)
                for name in describe(type(self)).feasibility.constraints:
                    constraints.raw_margins(self, name, start)

    def channel(self, theta: Array | None = None) -> Array:
        """Return H(θ), shaped like Hd. Without a RIS it is Hd."""
        return self.Hd if self.G is None else self.Hd + (self.Hr * theta) @ self.G

    def _users_channel(self: Any, answer: Answer) -> Array:
        """Return the channel at unit noise, which the beamformers of `general` follow."""
        return self.channel(answer.theta) * self.noise**-0.5

    def greatest_gains(self) -> Array:
        """Bound the energy of each row of H(θ), by letting all its paths add up in phase."""
        reflected = 0 if self.G is None else np.abs(self.Hr) @ np.linalg.norm(self.G, axis=1)
        return (reflected + np.linalg.norm(self.Hd, axis=-1)) ** 2

    def link_rows(self, gain: float) -> tuple[Array, Array, Array]:
        """Return gain·Hd and gain·Hr, with a row for each receive antenna, and G.

        Without a RIS, M is 0.
        """
        Hd = gain * self.Hd.reshape(-1, self.N)
        if self.G is None:
            return Hd, np.empty((len(Hd), 0), complex), np.empty((0, self.N), complex)
        return Hd, gain * self.Hr.reshape(-1, self.M), self.G

    def absent_links(self, given: set[str]) -> list[str]:
        """Name the missing links, for `assumptions`."""
        absent = []
        if "Hd" not in given:
            absent.append("no direct link")
        if self.G is None:
            absent.append("no RIS")
        return absent

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        if type(self).channel is not RisProblem.channel:
            return [f"channel: its own. Without that, {formula(terms)}"]
        return [f"channel: {formula(terms)}"]

    def _radiation(self, answer: Answer) -> dict[str, Radiation]:
        users = angles_of(self.Hd.reshape(-1, self.N).conj().T)
        return {name: one._replace(users=users) for name, one in radiation_of(self, answer).items()}

    def _random_phases(self, rng: np.random.Generator) -> Array | None:
        return None if self.G is None else self._allowed(random_phases(rng, self.M))

    def _in_physical_units(self, **changes: Any) -> Any:
        """Return a copy with these changes, and with every channel 120 dB weaker."""
        links = {} if self.G is None else {"Hr": 1e-2 * self.Hr, "G": 1e-4 * self.G}
        return self.changed(Hd=1e-6 * self.Hd, **links, **changes)


class RateProblem(RisProblem, kw_only=True):
    """The weighted sum rate under a power limit. A subclass defines `rates`."""

    weights: Converted[Array] = argument("K", dtype=float, default=None)
    power: Positive = argument(default=10.0)
    noise: Positive = argument(default=1.0)
    sense = 1
    axis_labels = scenario.RATE_LABELS

    def fill_in_arguments(self) -> None:
        self.fill_in_links()
        self.weights = weights_or_ones(self.weights, self.K)

    def rates(self, W: Array, theta: Array | None = None) -> Array:
        """Return each user's rate, in bit/s/Hz."""
        raise NotImplementedError

    def objective(self, answer: Answer) -> float:
        return self.weights @ self.rates(answer.W, answer.theta)  # type: ignore[return-value]

    def _has_rates(self, answer: Answer) -> bool:
        """Tell whether `rates` fits an answer. A variant may have given W further axes."""
        owner: Any = next(base for base in type(self).__mro__ if "rates" in vars(base))
        if not is_built_in(owner):
            return True
        has_phases = self.G is None or answer.theta is not None
        return has_phases and np.ndim(answer.W) == len(owner._declarations["Hd"].axes)

    def _per_user(self, answer: Answer) -> dict[str, Array]:
        return {"user_rate": self.rates(answer.W, answer.theta)} if self._has_rates(answer) else {}

    def metrics(self, answer: Answer) -> dict[str, float]:
        if not self._has_rates(answer):
            return {}
        rates = self.rates(answer.W, answer.theta)
        return {"min_rate": float(rates.min()), "sum_rate": float(rates.sum())}

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        remarks = super().remarks_on_file(terms)
        if "noise" not in terms:
            remarks += scenario.snr_warning(self.power * self.greatest_gains().max(), self.noise)
        return remarks

    def assumptions(self, given: set[str]) -> str:
        parts = [super().assumptions(given)]
        if "weights" not in given:
            parts.append("weights of 1")
        return ", ".join(filter(None, [*parts, *self.absent_links(given)]))

    def physical(self) -> tuple[Any, float]:
        return self._in_physical_units(power=1e-3 * self.power, noise=1e-15 * self.noise), 1.0


def sample_links(*users: int) -> dict[str, Any]:
    """Return Hd, Hr and G for a small problem with 4 antennas and 6 elements."""
    return {
        "Hd": complex_normal(stream(0, "sample Hd"), *users, 4),
        "Hr": 0.3 * complex_normal(stream(0, "sample Hr"), *users, 6),
        "G": complex_normal(stream(0, "sample G"), 6, 4),
    }


def formula(terms: dict[str, str]) -> str:
    """Write the channel's formula as text. `terms` says what each argument is in the file."""
    if "cascade" in terms:
        direct = f"row k of {terms['Hd']} + " if "Hd" in terms else ""
        return f"user k receives ({direct}θᵀ·{terms['cascade']}_k)·W"
    if "Hr" not in terms:
        return f"the users receive {terms['Hd']}·W"
    direct = f"{terms['Hd']} + " if "Hd" in terms else ""
    return f"the users receive ({direct}{terms['Hr']}·diag(θ)·{terms['G']})·W"
