"""The channel through a reflecting surface: H(θ) = Hd + Hr·diag(θ)·G.

Hd is (K, N), Hr is (K, M) and G is (M, N). The cascade Z (K, M, N) has Z_k = diag(Hr_k)·G.
Users with several antennas have an axis R after K.
"""

from typing import Any

import numpy as np

from benchsuite.contract.validation import DATA_ROUNDING
from benchsuite.errors import InputError
from benchsuite.model.arrays import Array

AXES = {"Hd": ("K", "N"), "Hr": ("K", "M"), "G": ("M", "N"), "cascade": ("K", "M", "N")}
FORMS = (("Hr", "G"), ("cascade",))
OPTIONAL_FORMS = (*FORMS, ())
OPTIONAL_MAIN = ("Hr", "cascade", "Hd")


def factored(cascade: Array) -> tuple[Array, Array]:
    """Hr and G. Row m of G is that of the user who hears element m best, at unit length."""
    peak = np.abs(cascade).max() or 1.0
    Z = cascade.reshape(-1, *cascade.shape[-2:]) / peak
    lengths = np.linalg.norm(Z, axis=2)
    # Rounded, so that users who hear it equally well tie by index and not by rounding.
    best = np.round(lengths / np.maximum(lengths.max(axis=0), 1e-300), 6).argmax(axis=0)
    elements = np.arange(Z.shape[1])
    G = Z[best, elements] / np.maximum(lengths[best, elements], 1e-300)[:, None]
    Hr = np.einsum("kmn,mn->km", Z, G.conj())
    missed = np.linalg.norm(Z - Hr[:, :, None] * G, axis=2)
    missed /= np.maximum(lengths.max(axis=1, keepdims=True), 1e-300)
    if missed.max() > DATA_ROUNDING:
        user, element = np.unravel_index(missed.argmax(), missed.shape)
        each = len(Z) // len(cascade)
        raise InputError(
            f"cascade does not factor as diag(Hr_k)·G with one G for all users: at element "
            f"{element}, the row of user {user // each} is no multiple of that of user "
            f"{best[element] // each} (off by {missed.max():.2g}, allowed {DATA_ROUNDING:g}). Its "
            "axes must be user × element × antenna, with any receive antennas after the user; "
            "estimated or rounded channels do not factor"
        )
    return Hr.reshape(cascade.shape[:-1]) * peak, G


class Surface:
    """What the problems with a surface share. Where it is optional, Hr, G and M may be None."""

    Hd: Any = None
    Hr: Any
    G: Any
    cascade: Any  # it is factored, and not kept
    M: Any
    N: int
    K: int

    def fill_in_links(self) -> None:
        if self.cascade is not None:
            self.Hr, self.G = factored(np.asarray(self.cascade, complex))
            self.cascade = None
        if self.Hd is None and self.G is None:
            raise InputError("there is no channel: give Hd, or Hr and G, or all three")
        if self.Hd is None:
            self.Hd = np.zeros((*self.Hr.shape[:-1], self.N), complex)

    def channel(self, theta: Array | None = None) -> Array:
        """H(θ), shaped like Hd. Without a surface it is Hd."""
        return self.Hd if self.G is None else self.Hd + (self.Hr * theta) @ self.G

    def greatest_gains(self) -> Array:
        """For each row of H(θ), an upper limit on its energy: that of all its paths adding up."""
        reflected = 0 if self.G is None else np.abs(self.Hr) @ np.linalg.norm(self.G, axis=1)
        return (reflected + np.linalg.norm(self.Hd, axis=-1)) ** 2

    def link_rows(self, gain: float) -> tuple[Array, Array, Array]:
        """Hd and Hr, scaled and with a row for each receive antenna, and G. No surface is M = 0."""
        Hd = gain * self.Hd.reshape(-1, self.N)
        if self.G is None:
            return Hd, np.empty((len(Hd), 0), complex), np.empty((0, self.N), complex)
        return Hd, gain * self.Hr.reshape(-1, self.M), self.G

    def absent_links(self, given: set[str]) -> list[str]:
        """For `assumptions`."""
        return ["no direct link"] * ("Hd" not in given) + ["no surface"] * (self.G is None)


def formula(terms: dict[str, str]) -> str:
    """The channel, from what each argument is in a file."""
    if "cascade" in terms:
        direct = f"row k of {terms['Hd']} + " if "Hd" in terms else ""
        return f"user k receives ({direct}θᵀ·{terms['cascade']}_k)·W"
    if "Hr" not in terms:
        return f"the users receive {terms['Hd']}·W"
    direct = f"{terms['Hd']} + " if "Hd" in terms else ""
    return f"the users receive ({direct}{terms['Hr']}·diag(θ)·{terms['G']})·W"
