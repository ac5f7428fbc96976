"""The data of `min-power` and its formulas, on which the methods and the bound work."""

from functools import cached_property

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.argument import Converted, argument
from benchsuite.contract.constraints import at_least
from benchsuite.contract.validation import DATA_ROUNDING
from benchsuite.errors import NoSolution
from benchsuite.formulations.min_power.rank import infeasibility_proof, is_single, to_single
from benchsuite.formulations.ris.channel import RisProblem
from benchsuite.formulations.shared.scenario import Positive
from benchsuite.model import beams
from benchsuite.model.arrays import Array

MAX_INTERFERENCE_RATIO = 1e12  # over the noise; above it, rounding decides if a target is met


def sinrs(H: Array, W: Array) -> Array:
    """Return each user's SINR at unit noise, (K,), for H (K, N) and W (N, K)."""
    signal, interference = beams.signal_and_interference(H @ W)
    return signal / (interference + 1)


def with_powers(H: Array, W: Array, sinr: Array) -> Array | None:
    """Scale the columns of W to reach exactly these SINRs at unit noise, or return None."""
    if W.shape[1] > len(H):  # a subclass's further columns stay, and count as noise
        own, further = W[:, : len(H)], W[:, len(H) :]
        noise = 1 + np.sum(np.abs(H @ further) ** 2, axis=1, keepdims=True)
        scaled = with_powers(H / np.sqrt(noise), own, sinr)
        return None if scaled is None else np.hstack([scaled, further])
    coupling = np.abs(H @ W) ** 2  # from beamformer j to user i
    own = coupling.diagonal().copy()
    if not own.all():
        return None
    np.fill_diagonal(coupling, 0)
    share = sinr / own
    try:
        powers = np.linalg.solve(np.eye(len(own)) - share[:, None] * coupling, share)
    except np.linalg.LinAlgError:
        return None
    return (
        W * np.sqrt(powers)
        if ((powers > 0) & (powers < MAX_INTERFERENCE_RATIO * share)).all()
        else None
    )


class Targets(RisProblem, kw_only=True):
    sinr: Converted[Array] = argument(
        "K", dtype=float, default=10.0, broadcast=True, label="SINR target", decibels="dB"
    )
    noise: Positive = argument(default=1.0)

    def fill_in_arguments(self) -> None:
        single = self.cascade is not None and is_single(self.cascade)
        self.fill_in_links()
        if single:  # round the factors too, if that precision makes the targets infeasible
            Hr, G = (to_single(link).astype(complex) for link in (self.Hr, self.G))
            if infeasibility_proof(self.Hd, Hr, G, self.sinr):
                self.Hr, self.G = Hr, G

    def whitened(self, theta: Array | None) -> Array:
        """Return H(θ) at unit noise."""
        return self.channel(theta) * self.noise**-0.5

    def objective(self, answer: Answer) -> float:
        return np.vdot(answer.W, answer.W).real

    def _margins(self, answer: Answer) -> Array:
        """Return the margins of the SINR targets, for `general`."""
        return at_least(sinrs(self.whitened(answer.theta), answer.W), self.sinr)

    def outage(self, answer: Answer) -> float:
        """Return the share of users who miss their target, for a design on estimated channels."""
        reached = sinrs(self.whitened(answer.theta), answer.W)
        return float(np.mean(reached < self.sinr * (1 - DATA_ROUNDING)))

    def proof_of_no_solution(self) -> str | None:
        """Return a sentence that proves the targets infeasible, or None if none is found."""
        return infeasibility_proof(*self.link_rows(1.0), self.sinr)

    def refuse_rounding_as_a_channel(self) -> None:
        """Raise `NoSolution` if the data have single precision and are infeasible within it.

        Their rounding errors are strong enough to serve users as a channel, with absurd power.
        """
        if self._proof_in_single_precision:
            raise NoSolution(f"{self._proof_in_single_precision} at the precision of the data")

    @cached_property
    def _proof_in_single_precision(self) -> str | None:
        """The proof that data in single precision are infeasible. Every answer's check needs it."""
        if any(link is not None and is_single(link) for link in (self.Hd, self.Hr, self.G)):
            return self.proof_of_no_solution()
        return None

    def no_solution(self, reason: str) -> NoSolution:
        """Build the error for a method that found no solution.

        If there is a proof that none exists, it replaces the method's reason.
        """
        return NoSolution(self.proof_of_no_solution() or reason)
