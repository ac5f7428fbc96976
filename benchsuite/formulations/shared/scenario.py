"""The station of arXiv:2601.12281, as the families of several problems draw it.

A family's output is part of its version: a change to it needs a new version beside the old one.
Random streams are named by what they draw, so sweeps over SNR or κ keep their channels.
"""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from benchsuite.contract.families import Follows
from benchsuite.contract.public import Positive as Positive
from benchsuite.contract.validation import MAX_DENSE, MAX_FACTORED
from benchsuite.earlier import bits
from benchsuite.model import channels
from benchsuite.model.arrays import Array
from benchsuite.model.channels import Target
from benchsuite.model.streams import stream

MAX_USERS = 1024
AXIS_NAMES = {"M": "element", "N": "antenna", "K": "user"}
AXIS_LIMITS = {"N": MAX_DENSE, "K": MAX_USERS}
AXIS_LABELS = {
    "M": "Number of elements M",
    "N": "Number of antennas N",
    "K": "Number of users K",
    "bits": bits.LABEL,
    "max_users": "Most users served",
    "n_rx": "Number of receive antennas",
    "power": "Transmit power (W)",
    "power_dbm": "Transmit power (dBm)",
    "noise": "Noise power (W)",
    "snr_db": "SNR (dB)",
    "gain_db": "Target gain (dB)",
    "split": "Amplitude split",
    "kappa": "Weight of communication κ",
}
RATE_LABELS = AXIS_LABELS | {
    "objective": "Weighted sum rate (bit/s/Hz)",
    "sum_rate": "Sum rate (bit/s/Hz)",
    "min_rate": "Lowest user rate (bit/s/Hz)",
}
Side = Annotated[int, Ge(1), Le(MAX_DENSE)]
LongSide = Annotated[int, Ge(1), Le(MAX_FACTORED)]
Users = Annotated[int, Ge(1), Le(MAX_USERS)]
Receivers = Annotated[int, Ge(1), Follows("M")]
Share = Annotated[float, Ge(0), Le(1)]
Decibels = Annotated[float, Ge(-200), Le(200)]
TARGETS: tuple[Target, ...] = ("point", "extended", "multi")
PLAUSIBLE_DB = -30, 80  # an SNR outside these suggests a mistake in the units


class Sizes:
    """For a type checker: a problem's axes are attributes. M is None where there is no RIS."""

    M: int
    N: int
    K: int


def noise_at(snr_db: float, power: float) -> float:
    """Return the noise power that gives this SNR at this transmit power."""
    return power / 10 ** (snr_db / 10)


def users(seed: int, K: int, N: int) -> Array:
    """Draw the users' channels H, (K, N)."""
    return channels.saleh_valenzuela(stream(seed, "users"), K, N)


def symbols(seed: int, K: int) -> Array:
    """Draw the users' QPSK symbols s, (K,)."""
    return channels.qpsk(stream(seed, "symbols"), K)


def target_factor(seed: int, target: Target, M: int, n_rx: int, gain_db: float) -> Array:
    """Draw the target's factor F_R, (M, scatterers)."""
    angles = channels.scatterers(stream(seed, "target"), target)
    return channels.target_factor(M, angles, n_rx, gain_db)


def snr_warning(signal: float, noise: float) -> list[str]:
    """Return a warning if the default noise gives an implausible SNR, or else an empty list.

    `signal` is the most power that any user can receive.
    """
    snr_db = 10 * (np.log10(signal) - np.log10(noise)) if signal > 0 else 0.0
    if PLAUSIBLE_DB[0] <= snr_db <= PLAUSIBLE_DB[1]:
        return []
    return [
        f"warning: with the default noise={noise:g}, the best user's SNR is {snr_db:.0f} dB. If "
        "the channels are in physical units, give --set noise=… and --set power=… in those units"
    ]
