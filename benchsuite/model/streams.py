"""Named random streams."""

import zlib
from functools import cache
from math import isclose
from typing import Any

import numpy as np

from benchsuite.errors import WrongInstance
from benchsuite.model.arrays import Array

# What `_probe` gives under the NumPy releases with which the built-in families were defined.
_PROBE = 26.739922788644012


def stream(seed: int, name: str) -> np.random.Generator:
    """Return a generator that depends only on the seed and on the name of its purpose."""
    return np.random.Generator(np.random.PCG64([zlib.crc32(name.encode()), seed]))


def seed_of(rng: np.random.Generator) -> int:
    """Return the seed from which `stream` made this generator."""
    sequence: Any = rng.bit_generator.seed_seq
    return sequence.entropy[1]


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Draw independent CN(0, 1) entries."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def random_phases(rng: np.random.Generator, *shape: int) -> Array:
    return np.exp(2j * np.pi * rng.random(shape))


@cache
def _probe() -> float:
    """Return a checksum of draws from every distribution that the built-in families use."""
    rng = stream(0, "probe")
    count = 1000
    draws = [
        rng.random(count),
        rng.uniform(-1, 2, count),
        rng.standard_normal(count),
        rng.normal(1, 2, count),
        rng.laplace(0, 2, count),
    ]
    return float(np.sin(np.arange(5 * count)) @ np.concatenate(draws))


def has_known_streams() -> bool:
    """Tell whether NumPy draws the numbers with which the built-in families were defined.

    NumPy does not promise that a `Generator` draws the same numbers in every release.
    """
    return isclose(_probe(), _PROBE, rel_tol=1e-9)


def require_known_streams() -> None:
    if not has_known_streams():
        raise WrongInstance(
            f"NumPy {np.__version__} draws other random numbers than the built-in families are "
            "defined with, so their instances would not match their known checksums. Install "
            "the NumPy of constraints.txt"
        )
