"""The families of `sum-mi`."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from numpy.random import Generator

from benchsuite.contract.families import Follows, family
from benchsuite.contract.options import Count, NonNegativeInt
from benchsuite.errors import InputError
from benchsuite.formulations.shared import scenario
from benchsuite.formulations.shared.scenario import (
    Decibels,
    Positive,
    Receivers,
    Share,
    Side,
    Users,
)
from benchsuite.formulations.sum_mi.problem import SumMI
from benchsuite.model import channels
from benchsuite.model.arrays import Array, steering
from benchsuite.model.channels import TARGET_GAIN_DB, Target
from benchsuite.model.streams import seed_of, stream

Elements = Annotated[Side, Follows("N")]
Antennas = Annotated[Side, Follows("M")]


def user_angles(K: int, seed: int) -> Array:
    """Return the angles of the users in the family `line-of-sight`."""
    return channels.street_angles(stream(seed, "street"), K)


def target_bearing(bins: int, bin: int, seed: int) -> float:
    """Return the bearing of the target in the family `coverage`, in degrees."""
    return 360 * (bin + stream(seed, f"bearing {bin}").random()) / bins


def design_family(setting: Target | Literal["line-of-sight"]) -> Callable[..., SumMI]:
    """Build the family function for a kind of target, or for line-of-sight users."""

    def design(
        rng: Generator,
        *,
        M: Elements = 16,
        N: Antennas = 16,
        K: Users = 8,
        max_users: Count = 5,
        n_rx: Receivers = 16,
        power: Positive = 10.0,
        snr_db: Decibels = 10.0,
        gain_db: Decibels = TARGET_GAIN_DB,
        split: Positive = 0.5,
        kappa: Share = 0.5,
    ) -> SumMI:
        seed = seed_of(rng)
        if setting == "line-of-sight":
            H = steering(N, user_angles(K, seed)).conj().T
            FR = channels.target_factor(M, channels.DEFAULT_TARGET, n_rx, gain_db)
        else:
            H = scenario.users(seed, K, N)
            FR = scenario.target_factor(seed, setting, M, n_rx, gain_db)
        return SumMI(
            H,
            FR=FR,
            s=scenario.symbols(seed, K),
            power=power,
            noise=scenario.noise_at(snr_db, power),
            n_rx=n_rx,
            max_users=max_users,
            kappa=kappa,
            split=split,
        )

    return design


for _target in scenario.TARGETS:
    family(_target, SumMI)(design_family(_target))
family("line-of-sight", SumMI)(design_family("line-of-sight"))


def _require_valid_bin(parameters: dict[str, Any]) -> None:
    if parameters["bin"] >= parameters["bins"]:
        raise InputError("bin = {bin} must be below bins = {bins}".format(**parameters))


@family(
    "coverage",
    SumMI,
    validate=_require_valid_bin,
    axis_labels={"bin": "Bin of the target's bearing"},
)
def coverage(
    rng: Generator,
    *,
    M: Elements = 16,
    N: Antennas = 16,
    K: Users = 8,
    max_users: Count = 5,
    n_rx: Receivers = 16,
    power: Positive = 10.0,
    snr_db: Decibels = 10.0,
    gain_db: Decibels = TARGET_GAIN_DB,
    split: Positive = 0.5,
    kappa: Share = 0.5,
    antenna: Literal["plate", "conventional"] = "plate",
    bins: Count = 12,
    bin: NonNegativeInt = 0,
) -> SumMI:
    """A point target in one bin of bearings: 0 to 180° is in front, with broadside at 90°.

    The plate reflects towards the front and transmits towards the back, by the same equations.
    """
    sizes = {"M": M, "N": N, "K": K, "max_users": max_users, "n_rx": n_rx}
    base = design_family("point")(
        rng, **sizes, power=power, snr_db=snr_db, split=split, kappa=kappa
    )
    bearing = target_bearing(bins, bin, seed_of(rng))
    psi = channels.from_broadside(bearing)
    if antenna == "plate":
        return base.changed(FR=channels.target_factor(M, psi, n_rx, gain_db))
    # θ must not matter without a plate, so the array-to-target response goes into a 1 × N G.
    in_front = bearing < 180
    G = steering(N, psi).conj().T * in_front
    return base.changed(G=G, FR=channels.target_factor(1, psi, n_rx, gain_db), split=1.0)
