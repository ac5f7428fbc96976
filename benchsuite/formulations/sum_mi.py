"""The full design problem, P1 of arXiv:2601.12281."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.errors import InputError
from benchsuite.formulations import validation
from benchsuite.formulations.problem import Answer, Infeasible, Problem, on_circle, require
from benchsuite.model import beams
from benchsuite.model.arrays import Array, energy, plate_channel
from benchsuite.model.channels import DEFAULT_TARGET, target_factor
from benchsuite.model.streams import random_phases


def _factor(R: Array) -> Array:
    """F with F Fᴴ = R, without the eigenvalues that are rounding noise."""
    values, vectors = np.linalg.eigh(R)
    if values[0] < -validation.ROUNDING * len(R) * np.abs(R).max():
        raise InputError(f"R is not positive semidefinite: it has the eigenvalue {values[0]:.3g}")
    keep = values > max(-values[0], len(R) * np.finfo(float).eps * values[-1])
    return vectors[:, keep] * np.sqrt(values[keep])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class SumMI(Problem):
    """Maximise κ Σ ω_k log2(1 + SINR_k) + (1 - κ) log2(1 + Γ) over α, W and θ.

    α is binary with at most `max_users` ones, ‖W diag(α)‖² ≤ power and |θ_m| = 1.
    H is (K, N) with rows h_kᴴ, G is (M, N), and the target is R (M, M) or its factor FR (M, r).
    """

    name: ClassVar = "sum-mi"
    sense: ClassVar = 1
    main: ClassVar = ("H",)
    adjoint: ClassVar = ("H",)  # rows are h_kᴴ, so columns are h_k
    axes: ClassVar = {
        "H": ("user", "antenna"),
        "G": ("row", "column"),
        "R": ("row", "column"),
        "FR": ("row", "factor column"),
        "s": ("user",),
        "weights": ("user",),
        **dict.fromkeys(("power", "noise", "noise_sensing", "n_rx", "max_users"), ()),
        **dict.fromkeys(("kappa", "split"), ()),
    }

    H: Array
    G: Array
    FR: Array
    s: Array
    weights: Array
    power: float
    noise: float
    noise_sensing: float
    n_rx: int
    max_users: int
    kappa: float
    split: float

    def __init__(
        self,
        H: ArrayLike,
        *,
        G: ArrayLike | None = None,
        R: ArrayLike | None = None,
        FR: ArrayLike | None = None,
        s: ArrayLike | None = None,
        power: float = 10.0,
        noise: float = 1.0,
        noise_sensing: float | None = None,
        n_rx: int | None = None,
        max_users: int | None = None,
        kappa: float = 0.5,
        split: float = 0.5,
        weights: ArrayLike | None = None,
    ) -> None:
        self._set(H=validation.matrix("H", H, self.axes["H"]))
        K, N = self.H.shape
        if R is not None and FR is not None:
            raise InputError("give R or its factor FR, not both")
        plate = None if G is None else validation.matrix("G", G, self.axes["G"], cols=N)
        M = None if plate is None else len(plate)
        if R is not None:
            FR = _factor(validation.hermitian("R", R, M))
        factor = None if FR is None else validation.matrix("FR", FR, self.axes["FR"], rows=M)
        M = M or (N if factor is None else len(factor))
        n_rx = validation.count("n_rx", M if n_rx is None else n_rx)
        if factor is None:
            factor = validation.frozen(target_factor(M, DEFAULT_TARGET, n_rx))
        ones = np.ones(K)
        self._set(
            G=validation.frozen(plate_channel(M, N)) if plate is None else plate,
            FR=factor,
            s=validation.per_user("s", ones if s is None else s, K),
            weights=validation.per_user(
                "weights", ones if weights is None else weights, K, real=True
            ),
            power=validation.positive("power", power),
            noise=validation.positive("noise", noise),
            noise_sensing=validation.positive(
                "noise_sensing", noise if noise_sensing is None else noise_sensing
            ),
            n_rx=n_rx,
            max_users=validation.count("max_users", K if max_users is None else max_users),
            kappa=validation.scalar("kappa", kappa),
            split=validation.positive("split", split),
        )
        if not 0 <= self.kappa <= 1:
            raise InputError(f"kappa must lie in [0, 1], not {self.kappa:g}")
        if self.weights.min() < 0:
            raise InputError("weights must not be negative")
        if np.abs(np.abs(self.s) - 1).max() > 1e-3:  # symbols typed as 0.7071 + 0.7071i pass
            raise InputError("s must hold unit-modulus symbols")

    @property
    def K(self) -> int:
        return self.H.shape[0]

    @property
    def N(self) -> int:
        return self.H.shape[1]

    @property
    def M(self) -> int:
        return self.G.shape[0]

    @cached_property
    def R(self) -> Array:
        return validation.frozen(self.FR @ self.FR.conj().T)

    @property
    def sizes(self) -> dict[str, int]:
        return {"M": self.M, "N": self.N, "K": self.K}

    @property
    def echo_gain(self) -> float:
        """c²/n, so that Γ = echo_gain·xᴴRx."""
        return self.split**2 / (self.n_rx * self.noise_sensing)

    def sinr(self, W: Array) -> Array:
        signal, interference = beams.signal_and_interference(self.H @ W)
        return signal / (interference + self.noise / self.split**2)

    def excitation(self, W: Array, theta: Array) -> Array:
        """x = θ ⊙ (G W s), the field that leaves the plate."""
        return theta * (self.G @ (W @ self.s))

    def echo_snr(self, W: Array, theta: Array) -> float:
        """Γ."""
        return self.echo_gain * energy(self.excitation(W, theta).conj() @ self.FR)

    def _parts(self, W: Array, theta: Array) -> tuple[float, float]:
        nats = self.weights @ np.log1p(self.sinr(W)), np.log1p(self.echo_snr(W, theta))
        return float(nats[0] / np.log(2)), float(nats[1] / np.log(2))

    def sum_mi(self, W: Array, theta: Array) -> float:
        """The objective in bits, for beams that are already zero for unscheduled users."""
        communication, sensing = self._parts(W, theta)
        return self.kappa * communication + (1 - self.kappa) * sensing

    def regularised_beams(self, users: Array) -> Array:
        """Regularised zero-forcing at full power for these users, (N, users)."""
        ridge = len(users) * self.noise / (self.split**2 * self.power)
        return beams.zero_forcing(self.H[users], ridge, self.power)

    def serve(self, users: Array, W: Array, theta: Array) -> Answer:
        """The answer that gives the columns of W to these users and schedules nobody else."""
        full, alpha = np.zeros((self.N, self.K), complex), np.zeros(self.K)
        full[:, users], alpha[users] = W, 1
        return Answer(W=full, alpha=alpha, theta=theta)

    def strongest(self, theta: Array) -> Answer:
        """Regularised zero-forcing for the strongest users."""
        users = beams.strongest(self.H, self.max_users)
        return self.serve(users, self.regularised_beams(users), theta)

    def start(self, rng: np.random.Generator) -> Answer:
        return self.strongest(random_phases(rng, self.M))

    def accept(self, answer: Answer) -> Answer:
        theta, W = on_circle(answer, self.M), answer.checked("W", self.N, self.K)
        alpha = answer.checked("alpha", self.K, real=True)
        served = alpha > 0.5
        require(np.abs(alpha - served).max(), "alpha is not binary")
        if served.sum() > self.max_users:
            raise Infeasible(f"{served.sum()} users are scheduled; max_users is {self.max_users}")
        W = np.where(served, W, 0)
        share = energy(W) / self.power
        require(share - 1, "W exceeds the power limit")
        return Answer(W=W / np.sqrt(max(1.0, share)), alpha=served.astype(float), theta=theta)

    def objective(self, answer: Answer) -> float:
        return self.sum_mi(answer.W * answer.alpha, answer.theta)

    def metrics(self, answer: Answer) -> dict[str, float]:
        W, theta, served = answer.W * answer.alpha, answer.theta, answer.alpha > 0.5
        communication, sensing = self._parts(W, theta)
        symbols = np.mean(1 / (1 + self.sinr(W)[served])) if served.any() else 1.0
        Rx = self.FR @ (self.FR.conj().T @ self.excitation(W, theta))
        learned = self.echo_gain * energy(Rx) / (1 + self.echo_snr(W, theta))
        return {
            "communication_mi": communication,
            "sensing_mi": sensing,
            "sum_nmse": float(symbols + 1 - learned / (energy(self.FR) or 1.0)),
            "users": int(served.sum()),
        }
