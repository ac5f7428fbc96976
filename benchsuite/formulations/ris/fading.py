"""Correlated and Rician channels with a RIS, as the families of several problems draw them.

Under random phases the RIS's link has a mean gain of 1, and the direct one `direct`. A family's
output is part of its version, so nothing here may change it.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from benchsuite.formulations.ris.scenarios import DIRECT_LABELS, Drawn, rayleigh_links, rician
from benchsuite.model.arrays import Array, steering
from benchsuite.model.streams import stream

Correlation = Annotated[float, Ge(0), Le(1)]
Sector = Annotated[float, Ge(0), Le(180)]
Spread = Annotated[float, Ge(0), Le(200)]
Weights = Literal["equal", "random"]
LABELS = DIRECT_LABELS | {
    "correlation": "Correlation of neighbouring antennas ρ",
    "factor": "Rician factor",
    "sector_deg": "Width of the users' sector (degrees)",
    "spread_db": "Spread of the users' gains (dB)",
}


def correlated(independent: Array, correlation: float, *axes: int) -> Array:
    """Give entries i and j the correlation ρ^|i - j| along each of these axes, in a copy."""
    values = independent.copy()
    for axis in axes:
        along = np.moveaxis(values, axis, 0)
        for n in range(1, len(along)):
            along[n] = correlation * along[n - 1] + np.sqrt(1 - correlation**2) * along[n]
    return values


def _with_spread(links: Drawn, seed: int, spread_db: float) -> Drawn:
    """Scale each user's links by a gain that is uniform in dB, within ±spread_db/2."""
    decibels = spread_db * (stream(seed, "gains").random(len(links.Hd)) - 0.5)
    gains = 10 ** (decibels / 20)[:, None, None]
    return Drawn(gains * links.Hd, gains * links.Hr, links.G)


def correlated_links(
    seed: int, K: int, R: int, M: int, N: int, direct: float, correlation: float, spread_db: float
) -> Drawn:
    """Draw Rayleigh links with exponential correlation at the station, the RIS and each user."""
    Hd, Hr, G = rayleigh_links(seed, K, M, N, direct, R)
    Hd, Hr = (correlated(link, correlation, 1, 2) for link in (Hd, Hr))
    return _with_spread(Drawn(Hd, Hr, correlated(G, correlation, 0, 1)), seed, spread_db)


def _line_of_sight(rng: np.random.Generator, K: int, R: int, n: int, sector_deg: float) -> Array:
    """Draw line-of-sight links (K, R, n) from an array of n elements to users in its sector.

    The users' arrays face in random directions.
    """
    places, facing, turns = rng.random((K, 3)).T
    sent = steering(n, sector_deg * (places - 0.5)).conj().T
    received = steering(R, 180 * (facing - 0.5)).T * np.exp(2j * np.pi * turns)[:, None]
    return received[:, :, None] * sent[:, None, :]


def rician_links(
    seed: int,
    K: int,
    R: int,
    M: int,
    N: int,
    direct: float,
    factor: float,
    sector_deg: float,
    spread_db: float,
) -> Drawn:
    """Draw Rician links between linear arrays.

    Each link's line of sight has `factor` times the power of its scattered part. The station and
    the RIS each see the users within a sector around their broadside.
    """
    Hd, Hr, G = rayleigh_links(seed, K, M, N, direct, R)
    to_users = np.sqrt(direct) * _line_of_sight(stream(seed, "sight of Hd"), K, R, N, sector_deg)
    reflected = _line_of_sight(stream(seed, "sight of Hr"), K, R, M, sector_deg) / np.sqrt(M)
    to_ris = _line_of_sight(stream(seed, "sight of G"), 1, M, N, 180)[0]
    links = Drawn(
        rician(to_users, Hd, factor), rician(reflected, Hr, factor), rician(to_ris, G, factor)
    )
    return _with_spread(links, seed, spread_db)


def drawn_weights(seed: int, K: int, weights: Weights) -> Array:
    """Return the users' weights (K,): all 1, or uniform between 0.2 and 1.8."""
    return np.ones(K) if weights == "equal" else stream(seed, "weights").uniform(0.2, 1.8, K)
