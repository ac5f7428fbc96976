"""Channels through a RIS, as the families of several problems draw them.

A seed gives each problem the same draws. With R antennas for each user, Hd is (K, R, N) and Hr is
(K, R, M). A family's output is part of its version, so nothing here may change it.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from benchsuite.model.arrays import Array, steering
from benchsuite.model.streams import complex_normal, stream

Metres = Annotated[float, Ge(-1e6), Le(1e6)]
RICIAN_FACTOR = 10
NOISE_DBM = -170 + 10 * np.log10(180e3)
PLACE_LABELS = {
    "user_x": "Users' distance along x (m)",
    "user_y": "Users' distance along y (m)",
    "radius": "Radius of the users' area (m)",
    "surface_x": "RIS position along x (m)",
    "surface_y": "RIS position along y (m)",
}
DIRECT_LABELS = {"direct": "Mean gain of the direct link"}


class Drawn(NamedTuple):
    Hd: Array
    Hr: Array
    G: Array

    def single_antennas(self) -> dict[str, Any]:
        """Return the links as arguments for a problem whose users have one antenna."""
        return {"Hd": self.Hd[:, 0], "Hr": self.Hr[:, 0], "G": self.G}


def watts(dbm: float) -> float:
    return 10 ** ((dbm - 30) / 10)


def rician(line_of_sight: Array, scattered: Array, factor: float = RICIAN_FACTOR) -> Array:
    """Mix a line of sight and a scattered part, with `factor` as the ratio of their powers."""
    return (np.sqrt(factor) * line_of_sight + scattered) / np.sqrt(factor + 1)


def _gain(offset: Array | complex, at_one_metre_db: float, db_per_decade: float) -> Array:
    """Return the path gain over an offset x + jy in metres. Distances below 1 m count as 1 m."""
    loss = at_one_metre_db + db_per_decade * np.log10(np.maximum(np.abs(offset), 1))
    return 10 ** (-loss / 10)


def _direct_gain(users: Array) -> Array:
    return _gain(users, 32.6, 36.7)


def _scattered(seed: int, K: int, R: int, M: int) -> Array:
    """Draw the scattered part of Hr, (K, R, M)."""
    return complex_normal(stream(seed, "Hr"), M, K, R).transpose(1, 2, 0)


def places(seed: int, K: int, centre: complex, radius: float) -> Array:
    """Draw K user positions x + jy, uniform in a disc."""
    distance, turn = stream(seed, "places").random((K, 2)).T
    return centre + radius * np.sqrt(distance) * np.exp(2j * np.pi * turn)


def fair_weights(users: Array) -> Array:
    """Return weights that are inverse to the direct path's gain and sum to 1."""
    weights = 1 / _direct_gain(users)
    return weights / weights.sum()


def standard_links(seed: int, users: Array, ris: complex, M: int, N: int, R: int = 1) -> Drawn:
    """Draw the links in the scenario of Guo, Liang, Chen and Larsson, arXiv:1912.11999.

    Places are x + jy in metres, and the station is at 0.
    All arrays are linear at half a wavelength: the station's along y, and the others along x.
    """
    K = len(users)
    Hd = np.sqrt(_direct_gain(users))[:, None, None] * complex_normal(stream(seed, "Hd"), K, R, N)

    arrival = np.degrees(np.arctan2(-ris.real, -ris.imag))
    sight = steering(M, arrival) @ steering(N, np.degrees(np.angle(ris))).conj().T
    G = np.sqrt(_gain(ris, 35.6, 22)) * rician(sight, complex_normal(stream(seed, "G"), M, N))

    offsets = users - ris
    angles = np.degrees(np.arctan2(offsets.real, offsets.imag))
    sight = steering(R, angles).T[:, :, None] * steering(M, angles).conj().T[:, None, :]
    Hr = np.sqrt(_gain(offsets, 35.6, 22))[:, None, None] * rician(sight, _scattered(seed, K, R, M))
    return Drawn(Hd, Hr, G)


def rayleigh_links(seed: int, K: int, M: int, N: int, direct: float, R: int = 1) -> Drawn:
    """Draw independent Rayleigh links.

    Under random phases the RIS's link has a mean gain of 1, and the direct one `direct`.
    """
    Hd = np.sqrt(direct) * complex_normal(stream(seed, "Hd"), K, R, N)
    return Drawn(
        Hd, _scattered(seed, K, R, M) / np.sqrt(M), complex_normal(stream(seed, "G"), M, N)
    )
