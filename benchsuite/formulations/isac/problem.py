"""The problem `isac`. Its methods import the compiled code late, as that is slow."""

from contextlib import suppress
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from annotated_types import Gt, Le
from numpy.typing import ArrayLike

from benchsuite.contract import validation
from benchsuite.contract.answer import Answer, require
from benchsuite.contract.description import describe
from benchsuite.contract.options import Count, NonNegativeFloat
from benchsuite.contract.public import Positive, checked_value, checking_arguments
from benchsuite.contract.reading import FileLayout
from benchsuite.contract.validation import DATA_ROUNDING
from benchsuite.earlier.floats import structured
from benchsuite.errors import Infeasible, InputError, Skip
from benchsuite.formulations.isac import bound, targets, zero_forcing
from benchsuite.formulations.isac.projection import projected
from benchsuite.formulations.isac.sensing import (
    Sensing,
    by_budget,
    inverse_fisher_factor,
    sinrs,
)
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.constraints import weights_or_ones
from benchsuite.formulations.shared.multipliers import by_name
from benchsuite.model.arrays import Array, angles_of, energy
from benchsuite.model.beams import per_user
from benchsuite.model.radiation import Radiation
from benchsuite.model.streams import complex_normal, stream

SINR_RANGE = 1e-12, 1e12
SOLVE_TOL = 1e-9  # the tolerance of the bound's and the reference's own solves
REFERENCE_SECONDS = 3.0
_NEEDS = {"weights": "echo", "prior": "echo", "pattern": "steering", "cross": "pattern"}


def _antennas(H: Any, antennas: int | None) -> int:
    """Return the number of antennas N, from `antennas` or else from the shape of H."""
    if antennas is None and np.ndim(H) != 2:
        raise InputError("give the users' channels H as a K × N matrix; without users, antennas=N")
    N = np.shape(H)[1] if antennas is None else antennas
    _check_size("H", 0, N)
    return N


def _check_size(name: str, *shape: int) -> None:
    """Refuse an array that is past the limits, before it is built."""
    describe(Isac).arguments[name].check_size(shape)


class Isac(Sensing):
    """Minimise a sensing cost of R = W Wᴴ + V Vᴴ, subject to SINR_k ≥ sinr_k and power budgets.

    The users receive H W, and the sensing beamformers V interfere. An answer has `W` (N, K) and
    `V` (N, any number), which it may leave out. The arguments decide the cost: with none of them it
    is tr R⁻¹, the Cramér-Rao bound (CRB) of an extended target. `for_targets`, `for_beams` and
    `for_directions` build them from angles.

    Args:
        H: The users' channels, (K, N). K may be 0; with `echo` or `steering`, H may be left out.
        sinr: The linear SINR target, one for all users or one for each. By default 10.
        noise: The noise power at each user.
        power: One budget, or one for each of G equal runs of antennas. A pattern must use them up.
        echo: D (L, R, N), the echo matrix's derivative in each real parameter, times
            √(2·snapshots/noise). The cost is Σ_l weights_l (J⁻¹)_ll, J_ij = Re tr(D_i R D_jᴴ).
        weights: One for each parameter, (L,). By default all are 1. A nuisance parameter has 0.
        prior: A Fisher matrix (L, L) that is added to J.
        steering: Rows a_m, (M, N). The cost is 1/min_m a_m R a_mᴴ, unless there is a pattern.
        pattern: d, (M,). The cost is the least mean of (a_m R a_mᴴ - α d_m)² over α.
        cross: Rows c_p, whose `Σ_{p<q} |c_p R c_qᴴ|²` is added to a pattern's cost.
        angles_deg: The targets' angles, for figures. With `echo`, its first parameters must be
            these angles, in degrees.

    Raises:
        InputError: For shapes that disagree, NaN, or parameters that no signal can identify.

    Example:
        >>> problem = Isac.for_targets(np.eye(2, 8), [-20, 30], sinr=4, power=10)
    """

    name = "isac"
    sense = -1
    answer_axes: ClassVar = {"W": ("N", "K"), "V": ("N", "*")}
    argument_forms = (("echo",), ("steering",), ())
    axis_names: ClassVar = {"N": "antenna", "K": "user", "G": "budget", "L": "parameter"} | {
        "R": "receiver",
        "M": "direction",
        "Q": "beam",
        "T": "target",
    }
    axis_limits: ClassVar = {"N": 1024, "K": scenario.MAX_USERS, "L": 512, "M": 4096, "Q": 64}
    axis_labels = (
        Sensing.axis_labels
        | {name: scenario.AXIS_LABELS[name] for name in ("N", "K", "power", "power_dbm", "noise")}
        | {
            "objective": "Sensing cost",
            "sinr_db": "SINR target (dB)",
            "root_crb_deg": "Root CRB (degrees)",
            "least_gain": "Least beampattern gain",
            "sensing_share": "Share of the power in V",
            "min_rate": scenario.RATE_LABELS["min_rate"],
        }
    )
    decibel_units = Sensing.decibel_units | {"least_gain": "dB"}
    _root_of_objective = "root_crb_deg"
    _file_layout = FileLayout(main=("H", "echo", "steering"), adjoint=("H", "steering", "cross"))

    @classmethod
    @checking_arguments()
    def for_targets(
        cls,
        H: Any,
        angles_deg: ArrayLike,
        *,
        reflections: ArrayLike = 1.0,
        receivers: Count | None = None,
        snapshots: Positive = 1,
        noise_sensing: Positive | None = None,
        antennas: Count | None = None,
        **arguments: Any,
    ) -> Self:
        """Minimise the mean CRB of point targets' angles, in square degrees, with linear arrays.

        Args:
            H: The users' channels (K, N), or None.
            angles_deg: The targets' angles from broadside.
            reflections: Their complex amplitudes, with the path loss. These are estimated too.
            receivers: The number of the radar's receive antennas. By default N.
            snapshots: The number of symbols over which the echo is observed.
            noise_sensing: The noise power at the radar. By default that of the users.
            antennas: N, if there are no users.
            **arguments: `sinr`, `noise` and `power`.

        Returns:
            A problem with the cost "parameters".

        Raises:
            InputError: For angles that are out of range, or targets that coincide.

        Example:
            >>> Isac.for_targets(np.eye(2, 8), [-20, 30], snapshots=30).cost
            'parameters'
        """
        N, angles = _antennas(H, antennas), targets.checked_angles(angles_deg)
        noise = noise_sensing or checked_value("noise", Positive, arguments.get("noise", 1.0))
        count = N if receivers is None else receivers
        _check_size("echo", 3 * len(angles), count, N)
        return cls(
            H, **targets.of_targets(N, angles, reflections, count, snapshots, noise) | arguments
        )

    @classmethod
    @checking_arguments()
    def for_beams(
        cls,
        H: Any,
        angles_deg: ArrayLike,
        *,
        width_deg: NonNegativeFloat = 10,
        step_deg: Annotated[float, Gt(0), Le(90)] = 1,
        cross_weight: NonNegativeFloat = 0,
        antennas: Count | None = None,
        **arguments: Any,
    ) -> Self:
        """Minimise the error to a pattern of flat beams of a linear array.

        Args:
            H: The users' channels (K, N), or None.
            angles_deg: The beams' centres, from broadside.
            width_deg: The width of each.
            step_deg: The step of the grid from -90° to 90°, on which the error is taken.
            cross_weight: The weight of the mean squared cross-correlation between their centres.
            antennas: N, if there are no users.
            **arguments: `sinr`, `noise` and `power`.

        Returns:
            A problem with the cost "pattern".

        Raises:
            InputError: For angles that are out of range, or a width or step that is not positive.

        Example:
            >>> Isac.for_beams(np.eye(2, 8), [-20, 30], width_deg=20).cost
            'pattern'
        """
        N, angles = _antennas(H, antennas), targets.checked_angles(angles_deg)
        directions = round(min(180 / step_deg, 1e15)) + 1  # a tiny step would give infinity
        _check_size("steering", directions, N)
        _check_size("steering", len(angles), N)
        if cross_weight:
            _check_size("cross", len(angles), N)
        return cls(H, **targets.of_beams(N, angles, width_deg, step_deg, cross_weight) | arguments)

    @classmethod
    @checking_arguments()
    def for_directions(
        cls, H: Any, angles_deg: ArrayLike, *, antennas: Count | None = None, **arguments: Any
    ) -> Self:
        """Minimise the inverse of a linear array's least gain in these directions.

        Args:
            H: The users' channels (K, N), or None.
            angles_deg: The directions, from broadside.
            antennas: N, if there are no users.
            **arguments: `sinr`, `noise` and `power`.

        Returns:
            A problem with the cost "gain".

        Raises:
            InputError: For angles that are out of range.

        Example:
            >>> Isac.for_directions(None, [-20, 30], antennas=8).cost
            'gain'
        """
        N, angles = _antennas(H, antennas), targets.checked_angles(angles_deg)
        _check_size("steering", len(angles), N)
        return cls(H, **targets.of_directions(N, angles) | arguments)

    def fill_in_arguments(self) -> None:
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise InputError(f"{name} needs {needed} too")
        if self.N is None:
            raise InputError("give H; for an extended target without users, one of shape (0, N)")
        if self.H is None:
            self.H, self.K = np.zeros((0, self.N), complex), 0
        if not self.K:
            self.sinr = None
        elif self.sinr is None:
            self.sinr = np.full(self.K, 10.0)
        if self.echo is not None:
            self.weights = weights_or_ones(self.weights, len(self.echo))
        if self.prior is not None:
            self.prior = validation.hermitian_part("prior", self.prior).real

    def validate(self) -> None:
        low, high = SINR_RANGE
        outside = self.sinr[(self.sinr < low) | (self.sinr > high)] if self.K else np.empty(0)
        if len(outside):
            target = outside[0]
            raise InputError(
                f"sinr must lie in [{low:g}, {high:g}], not {target:g}. It is linear: for x dB, "
                "give 10^(x/10)"
            )
        if self.power.min() <= 0 or self.N % len(self.power):
            raise InputError(
                f"power needs one positive budget, or one for each of equal runs of the {self.N} "
                f"antennas, not {self.power.tolist()!s:.60}"
            )
        if self.cost == "gain" and not self.steering.any(axis=1).all():
            raise InputError("a row of steering is zero, so its gain is always 0")
        if self.cost == "pattern" and self.pattern.min() < 0:
            raise InputError("pattern must not be negative. It is linear, not in dB")
        if self.cost == "parameters":
            self._validate_echo()

    def _validate_echo(self) -> None:
        if not self.weights.any():
            raise InputError("all weights are 0, so nothing is to be estimated")
        if self.angles_deg is not None and len(self.angles_deg) > len(self.echo):
            raise InputError("angles_deg has more angles than echo has parameters")
        prior = self._prior()
        sizes = np.sqrt(np.abs(prior.diagonal())).clip(1e-150)
        if np.linalg.eigvalsh(prior / np.outer(sizes, sizes))[0] < -DATA_ROUNDING:
            raise InputError("prior is not positive semidefinite")
        evenly = np.diag(self._scaled().amplitudes) / self.N**0.5
        if inverse_fisher_factor(self.echo, prior, evenly) is None:
            raise InputError(
                "the parameters of echo can never be told apart, as its Fisher matrix is singular "
                "for any signal. Two targets may coincide"
            )

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        remarks = [f"channel: the users receive {terms['H']}·W"] if "H" in terms else []
        if self.K and "noise" not in terms:
            gain = np.sum(np.abs(self.H) ** 2, axis=1).max()
            remarks += scenario.snr_warning(self.power.sum() * gain, self.noise)
        if "angles_deg" in terms and self.cost == "extended":
            remarks.append(
                "warning: angles_deg only marks angles in figures, and does not enter the cost. "
                "For targets at these angles, build the problem with Isac.for_targets"
            )
        elif "angles_deg" in terms:
            data = "echo" if self.cost == "parameters" else "steering"
            remarks.append(f"note: the cost follows {data}; angles_deg does not enter it")
        return remarks

    def assumptions(self, given: set[str]) -> str:
        parts = [super().assumptions(given)]
        if self.K > 0 and "sinr" not in given:
            parts.append("sinr=10 (linear)")
        if "power" not in given:
            parts.append("power=10")
        if not self.K:
            parts.append("no users")
        if self.cost == "extended":
            parts.append("the CRB of an extended target")
        return ", ".join(filter(None, parts))

    def _sinrs(self, answer: Answer) -> Array:
        return sinrs(self.H * self.noise**-0.5, self._beamformers(answer))

    def check(self, answer: Answer) -> Answer:
        p = self._scaled()
        X = self._beamformers(answer) / p.amplitudes[:, None]
        if self.K:
            short = 1 - sinrs(p.H, X) / p.sinr
            require(short.max(), f"user {short.argmax()} misses its SINR target")
        excess = by_budget(np.sum(np.abs(X) ** 2, axis=1), p.budgets) - 1
        require(excess.max(), "the beamformers exceed a power budget")
        if p.is_exact:
            require(-excess.min(), "a pattern must use up every power budget")
        found = projected(p, X)
        if found is None:
            raise Infeasible("the beamformers fall just short, and no nearby ones meet the targets")
        return answer if found is X else self._answer(p.amplitudes[:, None] * found)

    def outage(self, answer: Answer) -> float:
        """Return the share of users who miss their target, for a design on estimated channels."""
        missed = self._sinrs(answer) < self._scaled().sinr * (1 - DATA_ROUNDING)
        return float(missed.sum() / max(self.K, 1))

    def metrics(self, answer: Answer) -> dict[str, float]:
        found = {"sensing_share": energy(answer.V) / (energy(self._beamformers(answer)) or 1.0)}
        if self.K:
            found["min_rate"] = float(np.log2(1 + self._sinrs(answer).min()))
        if self.cost == "gain":
            found["least_gain"] = 1 / self.objective(answer)
        if self.cost == "parameters" and self.angles_deg is not None:
            found["root_crb_deg"] = float(np.sqrt(self.crbs(answer)[: len(self.angles_deg)].mean()))
        return found

    def objective_scale(self) -> float:
        """Return the squared isotropic gain for a pattern, and 0 for the other costs.

        Only a pattern's error can be zero, so it is measured as a share of this scale.
        """
        if self.cost != "pattern":
            return 0.0
        p = self._scaled()
        gain = np.sum(np.abs(np.vstack([p.rows, p.cross])) ** 2, axis=1).max()
        return float(gain * p.budgets / self.N) ** 2

    def _per_user(self, answer: Answer) -> dict[str, Array]:
        return per_user(self._sinrs(answer)) if self.K else {}

    def _radiation(self, answer: Answer) -> dict[str, Radiation]:
        angles = self.angles_deg
        if angles is None:
            angles = angles_of(self.steering.conj().T) if self.cost == "gain" else np.empty(0)
        return {"gain": Radiation(self._beamformers(answer), angles_of(self.H.conj().T), angles)}

    def start(self, rng: np.random.Generator) -> Answer | None:
        """Return zero-forcing or, if that does not apply, a feasible point with a margin."""
        p = self._scaled()
        with suppress(Skip, Infeasible):
            answer = self._answer(p.amplitudes[:, None] * zero_forcing.beamformers(p))
            self.objective(answer)
            return answer
        from benchsuite.formulations.isac import optimum

        with suppress(Skip, Infeasible):
            answer = optimum.as_answer(self, p, optimum.feasible(p))
            self.objective(answer)
            return Answer.from_arrays(answer.arrays())
        return None

    def multipliers(self) -> Array:
        from benchsuite.formulations.isac import optimum

        with suppress(Skip):
            return structured(optimum.optimal(self._scaled(), SOLVE_TOL).multipliers)
        return np.empty(0)

    def bound(self, *multipliers: Array) -> float | None:
        found = by_name(multipliers[0], self)
        return bound.evaluate(self._scaled(), found) if found else None

    def reference(self, rng: np.random.Generator) -> Answer | None:
        from benchsuite.formulations.isac import optimum

        p = self._scaled()
        with suppress(Skip):
            return optimum.as_answer(self, p, optimum.optimal(p, SOLVE_TOL, REFERENCE_SECONDS))
        return None

    @classmethod
    def samples(cls) -> dict[str, Any]:
        H = complex_normal(stream(0, "sample H"), 2, 4)
        given: dict[str, Any] = {"sinr": [2, 4], "power": 12}
        return {
            "extended target": Isac(H, **given),
            "point target": Isac.for_targets(H, [20], **given),
            "least gain": Isac.for_directions(H, [-30, 20], **given),
            "pattern": Isac.for_beams(
                H, [-30, 20], width_deg=20, step_deg=10, cross_weight=1, **given
            ),
        }

    def special_cases(self) -> dict[str, Any]:
        return {"one user": self.changed(H=self.H[:1], sinr=2)}

    def degenerate(self) -> dict[str, Any]:
        cases = {"no users": self.changed(H=self.H[:0], sinr=None)}
        if self.cost != "extended":
            return cases
        return cases | {
            "K = 1": self.changed(H=self.H[:1], sinr=2),
            "a budget for each antenna": self.changed(power=np.full(self.N, self.power.sum())),
            "more users than antennas": Isac(np.vstack([self.H, self.H.conj()])[:, :2], sinr=0.2),
        }

    def physical(self) -> tuple[Any, float]:
        """Rescale to milliwatts for watts, with the users' channels 120 dB weaker."""
        changed = self.changed(H=1e-6 * self.H, noise=1e-15 * self.noise, power=1e-3 * self.power)
        return changed, 1e-6 if self.cost == "pattern" else 1e3
