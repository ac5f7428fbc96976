"""The data of `sum-mi` and its formulas, on which the methods and the bound work."""

import inspect

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.feasibility import has_own_check
from benchsuite.contract.options import Count
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import frozen
from benchsuite.formulations.shared.grid import Phased
from benchsuite.formulations.shared.scenario import Positive, Share, Sizes
from benchsuite.model import beams
from benchsuite.model.arrays import Array


def _target_matrix(problem: "Design") -> Array:
    """Return the target's correlation matrix R = F_R F_Rᴴ."""
    return frozen(problem.FR @ problem.FR.conj().T)


class Design(Phased, Sizes, Problem, kw_only=True):
    H: Converted[Array] = argument("K", "N", dtype=complex, kw_only=False, csi="rows")
    G: Converted[Array] = argument("M", "N", dtype=complex, default=None)
    R: Converted[Array] = argument("M", "M", dtype=complex, default=None, derived=_target_matrix)
    FR: Converted[Array] = argument("M", "*", dtype=complex, default=None)
    s: Converted[Array] = argument("K", dtype=complex, default=None)
    weights: Converted[Array] = argument("K", dtype=float, default=None)
    power: Positive = argument(default=10.0)
    noise: Positive = argument(default=1.0)
    noise_sensing: Converted[Positive] = argument(default=None)
    n_rx: Converted[Count] = argument(default=None)
    max_users: Converted[Count] = argument(default=None)
    kappa: Share = argument(default=0.5)
    split: Positive = argument(default=0.5)

    @property
    def echo_gain(self) -> float:
        """c²/n, so that Γ = echo_gain·xᴴRx."""
        return self.split**2 / (self.n_rx * self.noise_sensing)

    def _padded(self, alpha: Array, columns: int) -> Array:
        """Append a 1 to the schedule for each further column of W that a subclass has."""
        return alpha if columns == len(alpha) else np.append(alpha, np.ones(columns - len(alpha)))

    def _sent(self, W: Array, alpha: Array) -> Array:
        """Return W with zeros for the users who are not scheduled."""
        return W * self._padded(alpha, W.shape[1])

    def rates(self, W: Array, alpha: Array) -> Array:
        """Return each user's rate in bit/s/Hz, (K,). It is 0 for those who are not scheduled."""
        return np.log1p(self.sinr(self._sent(W, alpha))) / np.log(2)

    @classmethod
    def _follows_own_rates(cls) -> bool:
        """Tell whether a subclass replaces `rates`, and does not use that name for something else.

        Up to 0.3.0 the name was free, and a class with its own `check` may have such a helper.
        """
        if cls.rates is Design.rates or not inspect.isfunction(cls.rates):
            return False
        code = cls.rates.__code__
        if "rates" in code.co_names:  # it calls ours
            return True
        fits = code.co_argcount == 3 and code.co_varnames[2] != "theta"
        owner = next(base for base in cls.__mro__ if "rates" in vars(base))
        return fits and not (issubclass(owner, Design) and has_own_check(owner))

    @classmethod
    def _names_of_its_own(cls) -> tuple[str, ...]:
        """Name our attributes that scoring does not use in this class."""
        return () if cls._follows_own_rates() else ("rates",)

    def sinr(self, W: Array) -> Array:
        """Return each user's SINR, (K,). Columns of W past the K-th interfere."""
        signal, interference = beams.signal_and_interference(self.H @ W)
        return signal / (interference + self.noise / self.split**2)

    def _users_channel(self, answer: Answer) -> Array:
        """Return the channel at unit noise, which the beamformers of `general` follow."""
        return self.H * (self.split * self.noise**-0.5)

    def excitation(self, W: Array, theta: Array) -> Array:
        """Return x = θ ⊙ (G W s), the field that leaves the plate."""
        return theta * (self.G @ (W[:, : self.K] @ self.s))

    def echo_snr(self, W: Array, theta: Array) -> float:
        """Return Γ, the SNR of the target's echo."""
        echo = self.excitation(W, theta).conj() @ self.FR
        return self.echo_gain * np.vdot(echo, echo).real

    def _parts(self, W: Array, theta: Array) -> tuple[float, float]:
        """Return the communication MI and the sensing MI, in bits."""
        communication = self.weights @ np.log1p(self.sinr(W))
        sensing = np.log1p(self.echo_snr(W, theta))
        return communication / np.log(2), sensing / np.log(2)

    def _parts_of(self, answer: Answer) -> tuple[float, float]:
        """Return an answer's communication MI and sensing MI, by a subclass's own `rates`."""
        communication, sensing = self._parts(self._sent(answer.W, answer.alpha), answer.theta)
        if self._follows_own_rates():
            return self.weights @ self.rates(answer.W, answer.alpha), sensing  # type: ignore[return-value]
        return communication, sensing

    def sum_mi(self, W: Array, theta: Array) -> float:
        """Return the objective in bits, where W is already zero for unscheduled users."""
        communication, sensing = self._parts(W, theta)
        return self.kappa * communication + (1 - self.kappa) * sensing

    def regularised_beams(self, users: Array) -> Array:
        """Return regularised zero-forcing at full power for these users, (N, users)."""
        ridge = len(users) * self.noise / (self.split**2 * self.power)
        return beams.zero_forcing(self.H[users], ridge, self.power)

    def serve(self, users: Array, W: Array, theta: Array) -> Answer:
        """Build the answer that gives the columns of W to these users and schedules nobody else."""
        full = np.zeros((self.N, self.K), complex)
        full[:, users] = W
        alpha = np.zeros(self.K)
        alpha[users] = 1
        return Answer(W=full, alpha=alpha, theta=theta)

    def strongest(self, theta: Array) -> Answer:
        """Serve the strongest users by regularised zero-forcing, at these phases."""
        users = beams.strongest(self.H, self.max_users)
        return self.serve(users, self.regularised_beams(users), theta)

    def objective(self, answer: Answer) -> float:
        if not self._follows_own_rates():
            return self.sum_mi(self._sent(answer.W, answer.alpha), answer.theta)
        communication, sensing = self._parts_of(answer)
        return self.kappa * communication + (1 - self.kappa) * sensing
