"""The families of `mimo-rate`. A sweep over the power or the streams keeps its channels."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from benchsuite.contract.families import family
from benchsuite.contract.options import Count, NonNegativeFloat
from benchsuite.errors import InputError
from benchsuite.formulations.mimo_rate.problem import MimoRate, check_receivers
from benchsuite.formulations.ris import fading, scenarios
from benchsuite.formulations.ris.scenarios import Metres
from benchsuite.formulations.shared.scenario import Decibels, LongSide, Side, Users
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, seed_of, stream

WAVELENGTH = 0.15  # metres, at 2 GHz
TRANSMITTER, RECEIVER = np.array([0, 20, 0]), np.array([500, 100, 0])


def _check_sizes(values: dict[str, Any]) -> None:
    """Raise InputError for too many receive antennas or too many streams."""
    check_receivers(values.get("K", 1) * values["R"])
    most = min(values["R"], values["N"])
    if (values["streams"] or most) > most:
        raise InputError(f"streams = {values['streams']} is more than min(R, N) = {most}")


@family("rayleigh", MimoRate, validate=_check_sizes)
def rayleigh(
    rng: Generator,
    *,
    K: Users = 4,
    R: Side = 2,
    N: Side = 8,
    streams: Count | None = None,
    snr_db: Decibels = 10.0,
) -> MimoRate:
    """No RIS, and channels with a mean gain of 1. `streams` is min(R, N) by default."""
    Hd = complex_normal(stream(seed_of(rng), "Hd"), K, R, N)
    return MimoRate(Hd=Hd, streams=streams, power=10 ** (snr_db / 10))


@family("standard", MimoRate, validate=_check_sizes, axis_labels=scenarios.PLACE_LABELS)
def standard(
    rng: Generator,
    *,
    M: LongSide = 100,
    K: Users = 4,
    R: Side = 2,
    N: Side = 4,
    streams: Count | None = None,
    power_dbm: Decibels = 0.0,
    user_x: Metres = 200.0,
    user_y: Metres = 30.0,
    radius: NonNegativeFloat = 10.0,
    surface_x: Metres = 200.0,
    surface_y: Metres = 0.0,
) -> MimoRate:
    """The standard scenario of `ris-rate`, with R antennas for each user."""
    users = scenarios.places(seed_of(rng), K, complex(user_x, user_y), radius)
    ris_position = complex(surface_x, surface_y)
    return MimoRate(
        **scenarios.standard_links(seed_of(rng), users, ris_position, M, N, R)._asdict(),
        streams=streams,
        power=scenarios.watts(power_dbm),
        noise=scenarios.watts(scenarios.NOISE_DBM),
        weights=scenarios.fair_weights(users),
    )


def _grid(centre: Array, count: int, width: int, across: Array) -> Array:
    """Return positions (count, 3) half a wavelength apart: rows along `across`, stacked up."""
    rows, columns = np.divmod(np.arange(count), width)
    offsets = np.outer(columns - columns.mean(), across) + np.outer(rows - rows.mean(), [0, 0, 1])
    return centre + WAVELENGTH / 2 * offsets


def _rician_channel(rng: Generator, to: Array, origin: Array) -> Array:
    """Draw a channel between two sets of positions, with a Rician factor of 1."""
    distances = np.linalg.norm(to[:, None] - origin, axis=2)
    line_of_sight = np.exp(-2j * np.pi * distances / WAVELENGTH)
    return scenarios.rician(line_of_sight, complex_normal(rng, *line_of_sight.shape), factor=1)


@family(
    "link", MimoRate, validate=_check_sizes, axis_labels={"surface_x": "RIS position along x (m)"}
)
def link(
    rng: Generator,
    *,
    M: LongSide = 225,
    R: Side = 4,
    N: Side = 8,
    streams: Count | None = None,
    power_dbm: Decibels = 30.0,
    surface_x: Annotated[float, Ge(0), Le(500)] = 40.0,
) -> MimoRate:
    """One link past a RIS on a wall: the outdoor scenario of arXiv:2008.09563, in watts."""
    seed, centre = seed_of(rng), np.array([surface_x, 0, 0])
    along_x, along_y = np.eye(3)[:2]
    sending, receiving = _grid(TRANSMITTER, N, N, along_y), _grid(RECEIVER, R, R, along_y)
    elements = _grid(centre, M, int(np.ceil(np.sqrt(M))), along_x)
    direct = WAVELENGTH / (4 * np.pi) / np.linalg.norm(RECEIVER - TRANSMITTER) ** 1.5
    first, second = np.linalg.norm([TRANSMITTER - centre, RECEIVER - centre], axis=1)
    cosines = TRANSMITTER[1] / first + RECEIVER[1] / second
    reflected = WAVELENGTH**2 / (16 * np.pi) * cosines / (first * second)
    return MimoRate(
        Hd=direct * _rician_channel(stream(seed, "Hd"), receiving, sending),
        Hr=_rician_channel(stream(seed, "Hr"), receiving, elements),
        G=reflected * _rician_channel(stream(seed, "G"), elements, sending),
        streams=streams,
        power=scenarios.watts(power_dbm),
        noise=1e-12,
    )


@family("correlated", MimoRate, validate=_check_sizes, axis_labels=fading.LABELS)
def correlated(
    rng: Generator,
    *,
    M: LongSide = 64,
    K: Users = 4,
    R: Side = 2,
    N: Side = 8,
    streams: Count | None = None,
    snr_db: Decibels = 10.0,
    direct: NonNegativeFloat = 1.0,
    correlation: fading.Correlation = 0.9,
    spread_db: fading.Spread = 0.0,
    weights: fading.Weights = "equal",
) -> MimoRate:
    """Rayleigh fading, with exponential correlation at each array."""
    seed = seed_of(rng)
    links = fading.correlated_links(seed, K, R, M, N, direct, correlation, spread_db)
    return MimoRate(
        **links._asdict(),
        streams=streams,
        power=10 ** (snr_db / 10),
        weights=fading.drawn_weights(seed, K, weights),
    )


@family("rician", MimoRate, validate=_check_sizes, axis_labels=fading.LABELS)
def rician(
    rng: Generator,
    *,
    M: LongSide = 64,
    K: Users = 4,
    R: Side = 2,
    N: Side = 8,
    streams: Count | None = None,
    snr_db: Decibels = 10.0,
    direct: NonNegativeFloat = 1.0,
    factor: NonNegativeFloat = 10.0,
    sector_deg: fading.Sector = 60.0,
    spread_db: fading.Spread = 0.0,
    weights: fading.Weights = "equal",
) -> MimoRate:
    """A line of sight in every link, to users within a sector."""
    seed = seed_of(rng)
    links = fading.rician_links(seed, K, R, M, N, direct, factor, sector_deg, spread_db)
    return MimoRate(
        **links._asdict(),
        streams=streams,
        power=10 ** (snr_db / 10),
        weights=fading.drawn_weights(seed, K, weights),
    )
