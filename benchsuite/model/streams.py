"""Named random streams."""

import zlib

import numpy as np

from benchsuite.model.arrays import Array


def stream(seed: int, name: str) -> np.random.Generator:
    """A generator that depends on the seed and on what it is for, and on nothing else."""
    return np.random.Generator(np.random.PCG64([zlib.crc32(name.encode()), seed]))


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Independent CN(0, 1) entries."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def random_phases(rng: np.random.Generator, *shape: int) -> Array:
    return np.exp(2j * np.pi * rng.random(shape))
