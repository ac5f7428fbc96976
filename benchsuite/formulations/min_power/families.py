"""The families of `min-power`. Those with a RIS draw the same channels as in `ris-rate`."""

from numpy.random import Generator

from benchsuite.contract.families import family
from benchsuite.contract.options import NonNegativeFloat
from benchsuite.formulations.min_power.problem import MinPower
from benchsuite.formulations.ris import fading, scenarios
from benchsuite.formulations.ris.scenarios import Metres
from benchsuite.formulations.shared.scenario import Decibels, LongSide, Side, Users
from benchsuite.model.streams import complex_normal, seed_of, stream


@family("standard", MinPower, axis_labels=scenarios.PLACE_LABELS)
def standard(
    rng: Generator,
    *,
    M: LongSide = 100,
    N: Side = 4,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    user_x: Metres = 200.0,
    user_y: Metres = 30.0,
    radius: NonNegativeFloat = 10.0,
    surface_x: Metres = 200.0,
    surface_y: Metres = 0.0,
) -> MinPower:
    """The scenario of Guo, Liang, Chen and Larsson, arXiv:1912.11999, in watts."""
    users = scenarios.places(seed_of(rng), K, complex(user_x, user_y), radius)
    ris = complex(surface_x, surface_y)
    return MinPower(
        **scenarios.standard_links(seed_of(rng), users, ris, M, N).single_antennas(),
        sinr=10 ** (sinr_db / 10),
        noise=scenarios.watts(scenarios.NOISE_DBM),
    )


@family("rayleigh", MinPower, axis_labels=scenarios.DIRECT_LABELS)
def rayleigh(
    rng: Generator,
    *,
    M: LongSide = 64,
    N: Side = 4,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    direct: NonNegativeFloat = 1.0,
) -> MinPower:
    """Under random phases the RIS's link has a mean gain of 1, and the direct one `direct`."""
    links = scenarios.rayleigh_links(seed_of(rng), K, M, N, direct)
    return MinPower(**links.single_antennas(), sinr=10 ** (sinr_db / 10))


@family("no-surface", MinPower)
def no_surface(rng: Generator, *, N: Side = 16, K: Users = 8, sinr_db: Decibels = 10.0) -> MinPower:
    """Rayleigh channels with a mean gain of 1, at unit noise."""
    return MinPower(Hd=complex_normal(stream(seed_of(rng), "Hd"), K, N), sinr=10 ** (sinr_db / 10))


@family("correlated", MinPower, axis_labels=fading.LABELS)
def correlated(
    rng: Generator,
    *,
    M: LongSide = 64,
    N: Side = 4,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    direct: NonNegativeFloat = 1.0,
    correlation: fading.Correlation = 0.9,
    spread_db: fading.Spread = 0.0,
) -> MinPower:
    """Rayleigh fading, with exponential correlation at each array."""
    seed = seed_of(rng)
    links = fading.correlated_links(seed, K, 1, M, N, direct, correlation, spread_db)
    return MinPower(**links.single_antennas(), sinr=10 ** (sinr_db / 10))


@family("rician", MinPower, axis_labels=fading.LABELS)
def rician(
    rng: Generator,
    *,
    M: LongSide = 64,
    N: Side = 4,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    direct: NonNegativeFloat = 1.0,
    factor: NonNegativeFloat = 10.0,
    sector_deg: fading.Sector = 60.0,
    spread_db: fading.Spread = 0.0,
) -> MinPower:
    """A line of sight in every link, to users within a sector."""
    seed = seed_of(rng)
    links = fading.rician_links(seed, K, 1, M, N, direct, factor, sector_deg, spread_db)
    return MinPower(**links.single_antennas(), sinr=10 ** (sinr_db / 10))
