"""The data of `mimo-rate` and its formulas, on which the methods and the bound work."""

from typing import Any, ClassVar

import numpy as np

from benchsuite.contract.argument import Converted, argument
from benchsuite.formulations.ris.channel import RateProblem
from benchsuite.model.arrays import Array


def adjoint(A: Array) -> Array:
    """Return the conjugate transpose of each matrix in a stack."""
    return A.conj().swapaxes(-1, -2)


def side_by_side(W: Array) -> Array:
    """Concatenate the users' precoders: from (K, N, D) to (N, K·D)."""
    return W.transpose(1, 0, 2).reshape(W.shape[1], -1)


def by_user(W: Array, K: int) -> Array:
    """Split the precoders by user: from (N, K·D) to (K, N, D)."""
    return W.reshape(len(W), K, -1).transpose(1, 0, 2)


def triangular(A: Array) -> Array:
    """Return a triangular L with L Lᴴ = A Aᴴ, without forming that product. A may be a stack."""
    return adjoint(np.asarray(np.linalg.qr(adjoint(A), mode="r")))


def strongest_modes(H: Array, count: int) -> Array:
    """Return each user's best receive directions as rows, the best first: (K, count, R)."""
    return adjoint(np.linalg.eigh(H @ adjoint(H))[1])[:, ::-1][:, :count]


def in_their_span(H: Array) -> Array:
    """Return rows with the same Gram matrix as H, and no more columns than rows.

    The rates depend only on the Gram matrix.
    """
    if H.shape[1] <= len(H):
        return H
    gram = H @ H.conj().T
    gram.flat[:: len(H) + 1] *= 1 + 4e-16 * (len(H) + H.shape[1])  # dependent rows
    gram.flat[:: len(H) + 1] += 1e-300
    return np.linalg.cholesky(gram)


class Rates(RateProblem, kw_only=True):
    Hd: Converted[Array] = argument("K", "R", "N", dtype=complex, default=None, csi="rows")
    Hr: Converted[Array] = argument("K", "R", "M", dtype=complex, default=None, csi="rows")
    cascade: Any = argument("K", "R", "M", "N", dtype=complex, default=None)
    streams: Converted[int] = argument(default=None, label="Streams of each user")
    R: ClassVar[int]

    @property
    def _gain(self) -> float:
        """The factor that scales the channel to unit power and noise."""
        return (self.power / self.noise) ** 0.5

    def normalised(self, theta: Array | None) -> Array:
        """Return H(θ) at unit power and noise, (K, R, N)."""
        return self.channel(theta) * self._gain

    def rates(self, W: Array, theta: Array | None = None) -> Array:
        """Return each user's rate, in bits.

        No Gram matrix is formed, so the noise and weak streams keep their digits.
        """
        K, R, D = self.K, self.R, W.shape[2]
        received = (self.channel(theta) * self.noise**-0.5) @ side_by_side(W)
        blocks, users = received.reshape(K, R, K, D), np.arange(K)
        signal = blocks[users, :, users].copy()
        blocks[users, :, users] = 0
        rest = np.concatenate([blocks.reshape(K, R, -1), np.tile(np.eye(R), (K, 1, 1))], axis=2)
        if not isinstance(rest, np.ndarray):  # it is being traced, and QR has no rule
            noise = rest @ adjoint(rest)
            total = noise + signal @ adjoint(signal)
            return (np.linalg.slogdet(total)[1] - np.linalg.slogdet(noise)[1]) / np.log(2)
        root = triangular(rest)
        gains = np.linalg.svd(np.linalg.solve(root, signal), compute_uv=False) ** 2
        return np.log1p(gains).sum(axis=1) / np.log(2)
