"""The data of `sum-mi` and its formulas, on which the methods and the bound work."""

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.options import Count
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import frozen
from benchsuite.formulations.shared.grid import Phased
from benchsuite.formulations.shared.scenario import Positive, Share, Sizes
from benchsuite.model import beams
from benchsuite.model.arrays import Array, energy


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

    def sinr(self, W: Array) -> Array:
        signal, interference = beams.signal_and_interference(self.H @ W)
        return signal / (interference + self.noise / self.split**2)

    def excitation(self, W: Array, theta: Array) -> Array:
        """Return x = θ ⊙ (G W s), the field that leaves the plate."""
        return theta * (self.G @ (W @ self.s))

    def echo_snr(self, W: Array, theta: Array) -> float:
        """Return Γ, the SNR of the target's echo."""
        return self.echo_gain * energy(self.excitation(W, theta).conj() @ self.FR)

    def _parts(self, W: Array, theta: Array) -> tuple[float, float]:
        """Return the communication MI and the sensing MI, in bits."""
        communication = self.weights @ np.log1p(self.sinr(W))
        sensing = np.log1p(self.echo_snr(W, theta))
        return float(communication / np.log(2)), float(sensing / np.log(2))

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
        return self.sum_mi(answer.W * answer.alpha, answer.theta)
