"""The generator families.

A family's output is part of its version: a change to it needs a new version beside the old one.
Random streams are named by what they draw, so sweeps over SNR or κ keep their channels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchsuite.errors import unknown
from benchsuite.formulations import Answer, Problem, SumMI, UnitModulus, WmmseStep
from benchsuite.instances import parameters as par
from benchsuite.model import beams, channels
from benchsuite.model.arrays import Array, illuminate, phase, steering
from benchsuite.model.channels import Target
from benchsuite.model.streams import complex_normal, random_phases, stream


@dataclass(frozen=True)
class Family:
    parameters: type[par.Parameters]
    generate: Callable[[Any, int], Problem]
    version: int = 1


def _noise(p: par.Station) -> float:
    return p.power / 10 ** (p.snr_db / 10)


def _users(p: par.Station, seed: int) -> Array:
    return channels.saleh_valenzuela(stream(seed, "users"), p.K, p.N)


def _target(p: par.Station, seed: int, target: Target) -> Array:
    angles = channels.scatterers(stream(seed, "target"), target)
    return channels.target_factor(p.M, angles, p.n_rx, p.gain_db)


def _plate(target: Target, p: par.Plate, seed: int) -> UnitModulus:
    H, s = _users(p, seed), channels.qpsk(stream(seed, "symbols"), p.K)
    users = beams.strongest(H, p.max_users)
    W = beams.zero_forcing(H[users], len(users) * _noise(p) / (p.split**2 * p.power), p.power)
    F = illuminate(p.M, W @ s[users]).conj()[:, None] * _target(p, seed, target)
    return UnitModulus.from_factor(F) if p.factored else UnitModulus(F @ F.conj().T)


def _wishart(p: par.Wishart, seed: int) -> UnitModulus:
    X = complex_normal(stream(seed, "wishart"), p.M, p.M)
    return UnitModulus(X @ X.conj().T / p.M)


def _synchronization(p: par.Synchronization, seed: int) -> UnitModulus:
    z = random_phases(stream(seed, "signal"), p.M)
    X = complex_normal(stream(seed, "noise"), p.M, p.M)
    return UnitModulus(np.outer(z, z.conj()) + p.noise * np.sqrt(p.M / 2) * (X + X.conj().T))


def _system(p: par.Design, seed: int, **given: Any) -> SumMI:
    shared = {name: getattr(p, name) for name in ("power", "n_rx", "max_users", "kappa", "split")}
    s = channels.qpsk(stream(seed, "symbols"), p.K)
    return SumMI(s=s, noise=_noise(p), **(shared | given))


def _design(target: Target, p: par.Design, seed: int) -> SumMI:
    return _system(p, seed, H=_users(p, seed), FR=_target(p, seed, target))


def user_angles(K: int, seed: int) -> Array:
    """Where the users of `line-of-sight` stand."""
    return channels.street_angles(stream(seed, "street"), K)


def _line_of_sight(p: par.Design, seed: int) -> SumMI:
    FR = channels.target_factor(p.M, channels.DEFAULT_TARGET, p.n_rx, p.gain_db)
    return _system(p, seed, H=steering(p.N, user_angles(p.K, seed)).conj().T, FR=FR)


def target_bearing(bins: int, bin: int, seed: int) -> float:
    """Where the target of `coverage` stands."""
    return 360 * (bin + stream(seed, f"bearing {bin}").random()) / bins


def _coverage(p: par.Coverage, seed: int) -> SumMI:
    """A point target in one bin of bearings: 0 to 180° is in front, with broadside at 90°.

    The plate reflects towards the front and transmits towards the back, by the same equations.
    """
    bearing = target_bearing(p.bins, p.bin, seed)
    psi = np.degrees(np.arcsin(np.cos(np.radians(bearing))))
    if p.antenna == "plate":
        FR = channels.target_factor(p.M, psi, p.n_rx, p.gain_db)
        return _system(p, seed, H=_users(p, seed), FR=FR)
    # θ must not matter without a plate, so the array-to-target response goes into a 1 × N G.
    G = steering(p.N, psi).conj().T * (bearing < 180)
    FR = channels.target_factor(1, psi, p.n_rx, p.gain_db)
    return _system(p, seed, H=_users(p, seed), G=G, FR=FR, split=1.0)


def _step(which: str, p: par.Step, seed: int) -> WmmseStep:
    """A step of US-AGO's relaxed loops.

    The inner solvers are exact or of fixed length, so tuning a solver cannot move an instance.
    """
    from benchsuite.algorithms.dual import solve_dual
    from benchsuite.algorithms.us_ago import Loops, first_point

    steps: list[WmmseStep] = []

    def solve_phase(problem: UnitModulus, start: Answer) -> Answer:
        theta = start.theta
        for _ in range(50):
            theta = phase(problem.times(theta))
        return Answer(theta=theta)

    def solve_step(step: WmmseStep, start: Answer) -> Answer:
        steps.append(step)
        solution = solve_dual(step)
        return Answer(W=solution.W, alpha=solution.alpha)

    problem = _design(p.target, p, seed)
    point = first_point(problem, random_phases(stream(seed, "plate"), p.M), "ranked")
    Loops(solve_phase, solve_step).alternate(problem, point)
    step = steps[{"first": 0, "last": -1}.get(which, len(steps) // 2)]
    if not which.endswith("-g"):
        return step
    g = stream(seed, "g").standard_normal(p.K)
    return step.from_arguments(
        step.arguments() | {"g": 0.5 * (np.round(g) if which == "tied-g" else g)}
    )


_TARGETS: tuple[Target, ...] = ("point", "extended", "multi")
FAMILIES: dict[str, dict[str, Family]] = {
    UnitModulus.name: {
        **{target: Family(par.Plate, partial(_plate, target)) for target in _TARGETS},
        "wishart": Family(par.Wishart, _wishart),
        "synchronization": Family(par.Synchronization, _synchronization),
    },
    WmmseStep.name: {
        which: Family(par.Step, partial(_step, which))
        for which in ("first", "middle", "last", "random-g", "tied-g")
    },
    SumMI.name: {
        **{target: Family(par.Design, partial(_design, target)) for target in _TARGETS},
        "line-of-sight": Family(par.Design, _line_of_sight),
        "coverage": Family(par.Coverage, _coverage),
    },
}


def family_named(problem: str, name: str) -> Family:
    if name not in FAMILIES[problem]:
        raise unknown(f"{problem} family", name, FAMILIES[problem])
    return FAMILIES[problem][name]


def generate(problem: str, family: str, seed: int = 0, **parameters: Any) -> Problem:
    found = family_named(problem, family)
    return found.generate(found.parameters.parse(parameters, "parameter"), seed)
