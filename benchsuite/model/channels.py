"""Users, targets and symbols. Angles are in degrees from broadside."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from benchsuite.model.arrays import Array, steering
from benchsuite.model.streams import complex_normal

Target = Literal["point", "extended", "multi"]
CLUSTERS = 4
RAYS = 10
RAY_SPREAD = 7.5
TARGET_GAIN_DB = 20.0
DEFAULT_TARGET = 60.0


def saleh_valenzuela(rng: np.random.Generator, K: int, N: int) -> Array:
    """Draw H (K, N), with rows h_kᴴ and E‖h_k‖² = N. The first users do not depend on K."""
    H = np.empty((K, N), complex)
    for k in range(K):
        centres = rng.uniform(-90, 90, (CLUSTERS, 1))
        angles = centres + rng.laplace(0, RAY_SPREAD / np.sqrt(2), (CLUSTERS, RAYS))
        H[k] = steering(N, angles.ravel()).conj() @ complex_normal(rng, CLUSTERS * RAYS)
    return H / np.sqrt(CLUSTERS * RAYS)


def street_angles(rng: np.random.Generator, K: int) -> Array:
    """Draw the angles of K users on a street, as seen from a station at (0, 50) m.

    The users are at x = 100 m, with y uniform in 0 to 150 m.
    """
    return np.degrees(np.arctan2(rng.uniform(0, 150, K) - 50, 100))


def from_broadside(bearing: ArrayLike) -> Array:
    """Convert a bearing to a linear array's angle. Broadside is at 90° and, behind, at 270°."""
    return np.degrees(np.arcsin(np.cos(np.radians(bearing))))


def scatterers(rng: np.random.Generator, target: Target) -> Array:
    """Draw the angles of a target's scatterers."""
    centres = rng.uniform(-60, 60, 4 if target == "multi" else 1)
    return centres + rng.normal(0, 5, 32) if target == "extended" else centres


def target_factor(M: int, degrees: ArrayLike, n_rx: int, gain_db: float = TARGET_GAIN_DB) -> Array:
    """Return F_R (M, scatterers), with F_R F_Rᴴ = R = gain·N_R·mean(a aᴴ)."""
    A = steering(M, degrees)
    return np.sqrt(10 ** (gain_db / 10) * n_rx / A.shape[1]) * A


def qpsk(rng: np.random.Generator, K: int) -> Array:
    """Draw K QPSK symbols of unit modulus."""
    return np.exp(0.5j * np.pi * (np.floor(4 * rng.random(K)) + 0.5))
