"""The families of `unit-modulus`."""

from collections.abc import Callable
from math import isqrt
from typing import Annotated, Any, Literal

import numpy as np
from numpy.random import Generator

from benchsuite.contract.families import Follows, family
from benchsuite.contract.options import Count, NonNegativeFloat
from benchsuite.contract.validation import MAX_DENSE
from benchsuite.errors import InputError
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.scenario import (
    Decibels,
    LongSide,
    Positive,
    Receivers,
    Side,
    Users,
)
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.model import beams
from benchsuite.model.arrays import illuminate
from benchsuite.model.channels import TARGET_GAIN_DB, Target
from benchsuite.model.streams import complex_normal, random_phases, seed_of, stream


def _fits(parameters: dict[str, Any]) -> None:
    """Raise InputError if the sizes are past the limits of dense arrays."""
    M, N, K = parameters["M"], parameters["N"], parameters["K"]
    if parameters["form"] == "dense" and M > MAX_DENSE:
        raise InputError(f'M = {M} is past the dense limit of {MAX_DENSE}; use "factored"')
    if N * K > MAX_DENSE**2:
        raise InputError(f"N·K = {N * K} is past the limit of {MAX_DENSE}²")


def _plate(target: Target) -> Callable[..., UnitModulus]:
    """Build the family function for this kind of target."""

    def plate(
        rng: Generator,
        *,
        M: Annotated[LongSide, Follows("N")] = 16,
        N: Annotated[LongSide, Follows("M")] = 16,
        K: Users = 8,
        max_users: Count = 5,
        n_rx: Receivers = 16,
        power: Positive = 10.0,
        snr_db: Decibels = 10.0,
        gain_db: Decibels = TARGET_GAIN_DB,
        split: Positive = 0.5,
        form: Literal["auto", "dense", "factored"] = "auto",
    ) -> UnitModulus:
        """Pose the plate's phase problem under regularised zero-forcing for the strongest users."""
        seed = seed_of(rng)
        H = scenario.users(seed, K, N)
        served = beams.strongest(H, max_users)
        ridge = len(served) * scenario.noise_at(snr_db, power) / (split**2 * power)
        W = beams.zero_forcing(H[served], ridge, power)
        field = illuminate(M, W @ scenario.symbols(seed, K)[served])
        F = field.conj()[:, None] * scenario.target_factor(seed, target, M, n_rx, gain_db)
        if form == "factored" or (form == "auto" and M > 512):
            return UnitModulus.from_factor(F)
        return UnitModulus(F @ F.conj().T)

    return plate


for _target in scenario.TARGETS:
    family(_target, UnitModulus, validate=_fits)(_plate(_target))


@family("wishart", UnitModulus)
def wishart(rng: Generator, *, M: Side = 16) -> UnitModulus:
    X = complex_normal(stream(seed_of(rng), "wishart"), M, M)
    return UnitModulus(X @ X.conj().T / M)


@family("synchronization", UnitModulus, axis_labels={"noise": "Noise level"})
def synchronization(rng: Generator, *, M: Side = 16, noise: NonNegativeFloat = 0.5) -> UnitModulus:
    """A planted solution. `noise` is an entry's deviation, in units of √M."""
    z = random_phases(stream(seed_of(rng), "signal"), M)
    X = complex_normal(stream(seed_of(rng), "noise"), M, M)
    return UnitModulus(np.outer(z, z.conj()) + noise * np.sqrt(M / 2) * (X + X.conj().T))


@family("lattice", UnitModulus)
def lattice(rng: Generator, *, M: LongSide = 16) -> UnitModulus:
    """Sparse: a grid on a torus, whose neighbours each want a random phase between them."""
    from scipy.sparse import coo_array

    side = isqrt(M)
    elements = np.tile(np.arange(M), 2)
    neighbours = (elements + np.repeat([1, side], M)) % M
    links = coo_array((random_phases(rng, 2 * M), (elements, neighbours)), shape=(M, M))
    return UnitModulus(links + links.conj().T)
