"""The families of `isac`, in watts. A sweep over the target or the power keeps its channels."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.random import Generator

from benchsuite.contract.families import family
from benchsuite.contract.options import Count, NonNegativeFloat
from benchsuite.errors import InputError
from benchsuite.formulations.isac import targets
from benchsuite.formulations.isac.problem import Isac
from benchsuite.formulations.ris.fading import Correlation, correlated
from benchsuite.formulations.ris.scenarios import watts
from benchsuite.formulations.shared.scenario import MAX_USERS, Decibels, Positive
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, random_phases, seed_of, stream

Antennas = Annotated[int, Ge(1), Le(1024)]
Users = Annotated[int, Ge(0), Le(MAX_USERS)]
Directions = Annotated[int, Ge(1), Le(64)]
Angle = Annotated[float, Ge(-89), Le(89)]
Sector = Annotated[float, Gt(0), Le(178)]
NOISE = watts(0)
SNAPSHOTS = 30
WAVELENGTH = 0.01  # metres
LABELS = {
    "budgets": "Number of power budgets",
    "correlation": "Correlation of neighbouring antennas ρ",
    "angle_deg": "Angle of the target (degrees)",
    "echo_db": "Power gain of the echo (dB)",
    "sector_deg": "Angle between the outer targets (degrees)",
    "width_deg": "Width of each beam (degrees)",
    "distance": "Distance of the target (m)",
    "T": "Number of targets T",
}


def _check_budgets(values: dict[str, Any]) -> None:
    """Raise InputError unless the number of budgets divides N."""
    if values["N"] % values["budgets"]:
        raise InputError("budgets = {budgets} must divide N = {N}".format(**values))


def _channels(rng: Generator, K: int, N: int, correlation: float) -> Array:
    """Draw Rayleigh channels (K, N) with a mean gain of 1. The first users do not depend on K."""
    return correlated(complex_normal(stream(seed_of(rng), "H"), K, N), correlation, 1)


def _limits(sinr_db: float, power_dbm: float, budgets: int) -> dict[str, Any]:
    """Return the arguments `sinr`, `noise` and `power`, with the power split evenly."""
    power = np.full(budgets, watts(power_dbm) / budgets)
    return {"sinr": 10 ** (sinr_db / 10), "noise": NOISE, "power": power}


def _spaced_angles(T: int, sector_deg: float) -> Array:
    """Return T evenly spaced angles in a sector around broadside."""
    return np.linspace(-sector_deg / 2, sector_deg / 2, T) if T > 1 else np.zeros(1)


def _family(name: str, objective: str) -> Any:
    """Make the decorator of a family whose objective has this label."""
    labels = LABELS | {"objective": objective}
    return family(name, Isac, validate=_check_budgets, axis_labels=labels)


@_family("point", "CRB (square degrees)")
def point(
    rng: Generator,
    *,
    N: Antennas = 16,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    power_dbm: Decibels = 30.0,
    budgets: Count = 1,
    correlation: Correlation = 0.0,
    angle_deg: Angle = 0.0,
    echo_db: Decibels = -50.0,
) -> Isac:
    """The CRB of one target's angle."""
    return Isac.for_targets(
        _channels(rng, K, N, correlation),
        [angle_deg],
        reflections=10 ** (echo_db / 20),
        snapshots=SNAPSHOTS,
        **_limits(sinr_db, power_dbm, budgets),
    )


@_family("targets", "Mean CRB (square degrees)")
def several_targets(
    rng: Generator,
    *,
    N: Antennas = 16,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    power_dbm: Decibels = 30.0,
    budgets: Count = 1,
    correlation: Correlation = 0.0,
    T: Directions = 3,
    sector_deg: Sector = 80.0,
    echo_db: Decibels = -50.0,
) -> Isac:
    """The mean CRB of the angles of evenly spaced targets, whose reflections have random phases."""
    return Isac.for_targets(
        _channels(rng, K, N, correlation),
        _spaced_angles(T, sector_deg),
        reflections=10 ** (echo_db / 20) * random_phases(stream(seed_of(rng), "reflections"), T),
        snapshots=SNAPSHOTS,
        **_limits(sinr_db, power_dbm, budgets),
    )


@_family("extended", "Trace of the inverse covariance (1/W)")
def extended(
    rng: Generator,
    *,
    N: Antennas = 16,
    K: Users = 6,
    sinr_db: Decibels = 10.0,
    power_dbm: Decibels = 30.0,
    budgets: Count = 1,
    correlation: Correlation = 0.0,
) -> Isac:
    """The CRB of an extended target's whole response, up to a constant factor."""
    return Isac(_channels(rng, K, N, correlation), **_limits(sinr_db, power_dbm, budgets))


@_family("pattern", "Beampattern error (W²)")
def pattern(
    rng: Generator,
    *,
    N: Antennas = 16,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    power_dbm: Decibels = 30.0,
    budgets: Count = 1,
    correlation: Correlation = 0.0,
    T: Directions = 3,
    sector_deg: Sector = 80.0,
    width_deg: Positive = 10.0,
    cross_weight: NonNegativeFloat = 1.0,
) -> Isac:
    """The error to evenly spaced flat beams, on a grid of 1°, with their cross-correlation."""
    return Isac.for_beams(
        _channels(rng, K, N, correlation),
        _spaced_angles(T, sector_deg),
        width_deg=width_deg,
        cross_weight=cross_weight,
        **_limits(sinr_db, power_dbm, budgets),
    )


@_family("gain", "Inverse of the least gain (1/W)")
def gain(
    rng: Generator,
    *,
    N: Antennas = 16,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    power_dbm: Decibels = 30.0,
    budgets: Count = 1,
    correlation: Correlation = 0.0,
    T: Directions = 5,
    sector_deg: Sector = 120.0,
) -> Isac:
    """The least beampattern gain in evenly spaced directions."""
    H, limits = _channels(rng, K, N, correlation), _limits(sinr_db, power_dbm, budgets)
    return Isac.for_directions(H, _spaced_angles(T, sector_deg), **limits)


@_family("near-field", "CRB of the position (m²)")
def near_field(
    rng: Generator,
    *,
    N: Antennas = 64,
    K: Users = 4,
    sinr_db: Decibels = 10.0,
    power_dbm: Decibels = 30.0,
    budgets: Count = 1,
    angle_deg: Angle = 20.0,
    distance: Positive = 3.0,
    echo_db: Decibels = -50.0,
) -> Isac:
    """The CRB of one target's position. The users are in sight, at 2 to 10 m and within ±60°."""
    across, away = stream(seed_of(rng), "places").random((K, 2)).T
    users = targets.near_field(N, 120 * across - 60, (2 + 8 * away) / WAVELENGTH)[0]
    angle = np.array([angle_deg])
    response = targets.near_field(N, angle, np.array([distance / WAVELENGTH]))
    echo = targets.echo_of(response, response, np.array([10 ** (echo_db / 20)]))
    return Isac(
        users.conj(),
        echo=np.sqrt(2 * SNAPSHOTS / NOISE) * echo,
        weights=[np.radians(distance) ** 2, WAVELENGTH**2, 0, 0],
        angles_deg=angle,
        **_limits(sinr_db, power_dbm, budgets),
    )
