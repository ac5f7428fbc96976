"""The problem `sum-mi`. Its methods import the compiled code late, as that is slow."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from benchsuite.contract import feasibility, sets
from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import argument
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Proof
from benchsuite.contract.reading import FileLayout
from benchsuite.contract.validation import DATA_ROUNDING, MAX_DENSE, hermitian_part
from benchsuite.earlier import multipliers as earlier
from benchsuite.errors import InputError
from benchsuite.formulations.shared import grid, scenario
from benchsuite.formulations.shared.constraints import weights_or_ones
from benchsuite.formulations.shared.grid import Bits
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.model.arrays import Array, angles_of, energy, plate_channel
from benchsuite.model.beams import per_user, per_user_at
from benchsuite.model.channels import DEFAULT_TARGET, target_factor
from benchsuite.model.radiation import Radiation
from benchsuite.model.streams import complex_normal, random_phases, stream


def _factor(R: Array) -> Array:
    """Return F with F Fᴴ = R, without the eigenvalues that are rounding noise."""
    values, vectors = np.linalg.eigh(R)
    if values[0] < -DATA_ROUNDING * len(R) * np.abs(R).max():
        raise InputError(f"R is not positive semidefinite: it has the eigenvalue {values[0]:.3g}")
    keep = values > max(-values[0], len(R) * np.finfo(float).eps * values[-1])
    return vectors[:, keep] * np.sqrt(values[keep]) if keep.any() else np.zeros_like(R[:, :1])


class SumMI(Design):
    """Maximise κ Σ ω_k log2(1 + SINR_k) + (1 - κ) log2(1 + Γ) over α, W and θ.

    α is binary with at most `max_users` ones, ‖W diag(α)‖² ≤ power and `|θ_m| = 1`.
    An answer has the schedule `alpha` (K,), the beamformers `W` (N, K) and the plate's phases
    `theta` (M,). With kappa=1 and split=1 this is the plain sum rate.

    Args:
        H: The users' channels (K, N), with rows h_kᴴ.
        G: From the array to the plate, (M, N). By default the near-field model's.
        R: The target's correlation matrix, (M, M). By default a point target's.
        FR: A factor (M, any), which stands for R.
        s: The users' symbols, (K,). By default all are 1.
        weights: ω, (K,). By default all are 1.
        power: The limit on the transmit power.
        noise: The noise power at each user.
        noise_sensing: The noise power at the radar receiver. By default `noise`.
        n_rx: The number of the radar's receive antennas. By default M.
        max_users: How many users may be served. By default all.
        kappa: The weight of communication, from 0 to 1.
        split: The amplitude that the plate passes each way.
        bits: The resolution of the phase shifters, which then have 2^bits phases. 0 is continuous.

    Raises:
        InputError: For shapes that disagree, NaN, or an R that is not positive semidefinite.

    Example:
        >>> problem = SumMI(np.eye(4), kappa=1, split=1)
    """

    name = "sum-mi"
    bits: Bits = argument(default=0, kw_only=True)
    sense = 1
    axis_labels = scenario.AXIS_LABELS | {
        "objective": "Sum-MI (bit/s/Hz)",
        "communication_mi": "Communication MI (bit/s/Hz)",
        "sensing_mi": "Sensing MI (bit/s/Hz)",
        "sum_nmse": "Sum-NMSE",
        "users": "Users served",
        "plate_gain": "Beampattern gain of the plate (dB)",
    }
    answer_axes: ClassVar = {
        "theta": sets.Phases("M"),
        "W": sets.Beamformers("N", "K", power="power"),
        "alpha": sets.Schedule("K", most="max_users"),
    }
    argument_forms = (("R",), ("FR",), ())
    real = (*Design.real, "alpha")
    axis_names, axis_limits = scenario.AXIS_NAMES, scenario.AXIS_LIMITS | {"M": MAX_DENSE}
    _file_layout = FileLayout(adjoint=("H",))  # rows are h_kᴴ, so columns are h_k

    def fill_in_arguments(self) -> None:
        self.M = self.M or self.N
        self.n_rx = self.n_rx or self.M
        self.max_users = self.max_users or self.K
        self.noise_sensing = self.noise_sensing or self.noise
        self.weights = weights_or_ones(self.weights, self.K)
        if self.G is None:
            self.G = plate_channel(self.M, self.N)
        if "R" in vars(self):
            self.FR = _factor(hermitian_part("R", vars(self).pop("R")))
        if self.FR is None:
            self.FR = target_factor(self.M, DEFAULT_TARGET, self.n_rx)
        if self.s is None:
            self.s = np.ones(self.K, complex)
        if np.abs(np.abs(self.s) - 1).max() > 1e-3:  # symbols typed as 0.7071 + 0.7071i pass
            raise InputError("s must hold unit-modulus symbols")

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        remarks = [f"channel: the users receive {self.split:g}·{terms['H']}·W"]
        if "noise" not in terms:
            gain = self.split**2 * np.sum(np.abs(self.H) ** 2, axis=1).max()
            remarks += scenario.snr_warning(self.power * gain, self.noise)
        return remarks

    def assumptions(self, given: set[str]) -> str:
        defaults = super().assumptions(given)
        if self.kappa < 1 and not given & {"R", "FR"}:
            defaults += f", a radar target at {DEFAULT_TARGET:g}°"
        if self.kappa < 1 and "G" not in given:
            defaults += ", the model's plate G"
        if not {"kappa", "split"} <= given and (self.kappa, self.split) != (1, 1):
            defaults += ". For the plain sum rate, give --set kappa=1 --set split=1"
        return defaults.removeprefix(", ")

    def start(self, rng: np.random.Generator) -> Answer:
        return self.strongest(self._allowed(random_phases(rng, self.M)))

    @feasibility.applies_declarations
    def check(self, answer: Answer) -> Answer:
        """Check the sets and any constraint, with zero beamformers for users who are not served."""
        served = self._columns_in_use(answer)
        if served is not None:
            answer = Answer.from_arrays(
                answer.arrays() | {"W": np.where(served > 0.5, answer.W, 0)}
            )
        return super().check(answer)

    def _columns_in_use(self, answer: Answer) -> Array | None:
        """Give 1 for each column of W that is sent and 0 for the others, if alpha is a schedule."""
        is_schedule = isinstance(describe(type(self)).feasibility.sets["alpha"], sets.Schedule)
        return self._padded(answer.alpha, self.answer_shapes["W"][1]) if is_schedule else None

    def metrics(self, answer: Answer) -> dict[str, float]:
        W = self._sent(answer.W, answer.alpha)
        theta = answer.theta
        served = answer.alpha > 0.5
        communication, sensing = map(float, self._parts_of(answer))
        symbols = np.mean(1 / (1 + self.sinr(W)[served])) if served.any() else 1.0
        Rx = self.FR @ (self.FR.conj().T @ self.excitation(W, theta))
        learned = self.echo_gain * energy(Rx) / (1 + self.echo_snr(W, theta))
        return {
            "communication_mi": communication,
            "sensing_mi": sensing,
            "sum_nmse": float(symbols + 1 - learned / (energy(self.FR) or 1.0)),
            "users": int(served.sum()),
        }

    def _per_user(self, answer: Answer) -> dict[str, Array]:
        if self._follows_own_rates():
            return per_user_at(self.rates(answer.W, answer.alpha))
        return per_user(self.sinr(self._sent(answer.W, answer.alpha)))

    def _radiation(self, answer: Answer) -> dict[str, Radiation]:
        """Return the signals of the array, for the users, and of the plate, for the target."""
        W = self._sent(answer.W, answer.alpha)
        field = self.excitation(W, answer.theta)[:, None]
        return {
            "gain": Radiation(W, users=angles_of(self.H.conj().T)),
            "plate_gain": Radiation(field, targets=angles_of(self.FR)),
        }

    def multipliers(self) -> Array:
        from benchsuite.formulations.sum_mi.multipliers import search

        return earlier.SUM_MI.packed(search(self), self)

    def bound(self, *multipliers: Array) -> float:
        from benchsuite.formulations.sum_mi.bound import evaluate

        return evaluate(self, by_name(multipliers[0], self, earlier.SUM_MI))

    def reference(self, rng: np.random.Generator) -> Answer:
        from benchsuite.formulations.sum_mi.reference import reference

        return reference(self, rng)

    def prove(self, answer: Answer, tol: float) -> Iterator[Proof] | None:
        from benchsuite.formulations.sum_mi import proof

        if proof.applies(self):  # the phases are then without effect
            return proof.search(self, answer, tol)
        return grid.no_proof(answer) if self._levels else None

    @classmethod
    def samples(cls) -> dict[str, Any]:
        H = complex_normal(stream(0, "sample H"), 4, 4)
        return {"design": SumMI(H, FR=10 * complex_normal(stream(0, "FR"), 4, 2), max_users=2)}

    def special_cases(self) -> dict[str, Any]:
        plain = self.changed(kappa=1, split=1, max_users=self.K)
        return {
            "kappa = 1": self.changed(kappa=1),
            "the plain sum rate": plain,
            "one user": plain.changed(H=self.H[:1], s=None, weights=None, max_users=1),
            "a point target, all users": self.changed(FR=self.FR[:, :1], max_users=self.K),
            "kappa = 0": self.changed(kappa=0),
        }

    def degenerate(self) -> dict[str, Any]:
        H = self.H
        goal: dict[str, Any] = {"kappa": self.kappa, "split": self.split}
        return {
            "K = 1": SumMI(H[:1], **goal),
            "M = N = 1": SumMI(H[:, :1], max_users=2, **goal),
            "K ≤ max_users": self.changed(max_users=self.K + 1),
            "max_users > N": SumMI(H[:, :2], max_users=3, **goal),
            "two identical users": SumMI(H[[0, 0, 1 % self.K]], **goal),
            "a user with no channel": SumMI(H * (np.arange(self.K) > 0)[:, None], **goal),
            "H = 0": self.changed(H=0 * H),
            "no target": self.changed(FR=0 * self.FR),
            "kappa = 0": self.changed(kappa=0),
            "kappa = 1": self.changed(kappa=1),
        }

    def physical(self) -> tuple[Any, float]:
        noises = {"noise": 1e-14 * self.noise, "noise_sensing": 1e-14 * self.noise_sensing}
        return self.changed(H=1e-7 * self.H, FR=1e-7 * self.FR, **noises), 1.0
