"""The arguments of `isac` for targets and beams that are given by their angles.

Arrays are linear at half a wavelength, and angles are in degrees from broadside.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.contract import validation
from benchsuite.errors import InputError
from benchsuite.model.arrays import Array, steering


def checked_angles(angles_deg: ArrayLike) -> Array:
    angles = np.ravel(
        validation.finite("angles_deg", validation.numbers("angles_deg", angles_deg), float)
    )
    if not len(angles) or np.abs(angles).max() > 90:
        raise InputError("angles_deg needs one or more angles from broadside, in [-90, 90] degrees")
    return angles


def _from_centre(count: int) -> Array:
    return np.arange(count) - (count - 1) / 2


def far_field(count: int, angles: Array) -> tuple[Array, Array]:
    """Return steering vectors as rows, and their derivatives per degree.

    The phase reference is the array's centre.
    """
    places, radians = np.pi * _from_centre(count), np.radians(angles)[:, None]
    rows = np.exp(1j * places * np.sin(radians))
    return rows, 1j * places * np.cos(radians) * np.pi / 180 * rows


def near_field(count: int, angles: Array, distances: Array) -> tuple[Array, Array, Array]:
    """Return near-field steering vectors as rows, and their derivatives in angle and distance.

    Angles are in degrees, and distances in wavelengths. The phase reference is the array's centre.
    """
    places, radians, r = _from_centre(count) / 2, np.radians(angles)[:, None], distances[:, None]
    path = np.sqrt(r**2 + places**2 - 2 * r * places * np.sin(radians))
    rows = np.exp(-2j * np.pi * (path - r))
    by_angle = -r * places * np.cos(radians) / path * np.pi / 180
    by_distance = (r - places * np.sin(radians)) / path - 1
    return rows, -2j * np.pi * by_angle * rows, -2j * np.pi * by_distance * rows


def echo_of(sent: tuple[Array, ...], received: tuple[Array, ...], reflections: Array) -> Array:
    """Return the derivatives of Σ α_t b_t a_tᴴ in each target's coordinates, Re α and Im α."""

    def outer(b: Array, a: Array) -> Array:
        return b[:, :, None] * a[:, None, :].conj()

    (a, *a_slopes), (b, *b_slopes) = sent, received
    moved = [
        reflections[:, None, None] * (outer(db, a) + outer(b, da))
        for da, db in zip(a_slopes, b_slopes, strict=True)
    ]
    return np.concatenate([*moved, outer(b, a), 1j * outer(b, a)])


def of_targets(
    N: int, angles: Array, reflections: Any, receivers: int, snapshots: float, noise: float
) -> dict[str, Any]:
    """Build the arguments for the mean CRB of the angles, in square degrees.

    The reflections are unknown too.
    """
    T = len(angles)
    given = np.ravel(validation.numbers("reflections", reflections)).astype(complex)
    if len(given) not in (1, T):
        raise InputError(f"reflections needs one number, or one for each of the {T} targets")
    if np.abs(angles).max() == 90:
        raise InputError("the angle of a target on the array's axis, at ±90°, has no finite CRB")
    echo = echo_of(far_field(N, angles), far_field(receivers, angles), np.resize(given, T))
    weights = np.r_[np.full(T, 1 / T), np.zeros(2 * T)]
    return {"echo": np.sqrt(2 * snapshots / noise) * echo, "weights": weights, "angles_deg": angles}


def of_directions(N: int, angles: Array) -> dict[str, Any]:
    """Build the arguments for the least gain in these directions."""
    return {"steering": steering(N, angles).conj().T, "angles_deg": angles}


def of_beams(N: int, angles: Array, width: float, step: float, cross: float) -> dict[str, Any]:
    """Build the arguments for a pattern of 1 within the beams and 0 elsewhere.

    `cross` is the weight of the beams' cross-correlations.
    """
    grid = np.linspace(-90, 90, round(180 / step) + 1)
    desired = (np.abs(grid[:, None] - angles) <= width / 2 + 1e-9).any(axis=1)
    if not desired.any():
        raise InputError("no angle of the grid lies within a beam: widen them, or lower step_deg")
    found = of_directions(N, grid) | {"pattern": desired.astype(float), "angles_deg": angles}
    pairs = len(angles) * (len(angles) - 1) / 2
    if cross and pairs:
        found["cross"] = (cross / pairs) ** 0.25 * steering(N, angles).conj().T
    return found
