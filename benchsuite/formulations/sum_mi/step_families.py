"""The families of `wmmse-step`, which are steps of US-AGO's relaxed loops."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchsuite.contract.answer import Answer
from benchsuite.contract.families import family
from benchsuite.contract.options import Count
from benchsuite.formulations.shared.scenario import Decibels, Positive, Receivers, Share, Users
from benchsuite.formulations.sum_mi.families import Antennas, Elements, design_family
from benchsuite.formulations.sum_mi.problem import SumMI
from benchsuite.formulations.unit_modulus.problem import UnitModulus
from benchsuite.formulations.wmmse_step.problem import WmmseStep
from benchsuite.model.arrays import phase
from benchsuite.model.channels import TARGET_GAIN_DB, Target
from benchsuite.model.streams import random_phases, seed_of, stream


def _steps_of(problem: SumMI, seed: int) -> list[WmmseStep]:
    """Run US-AGO's relaxed loops, and return every WMMSE step that they pose.

    The inner solvers are exact or of fixed length, so tuning a solver cannot change a step.
    """
    from benchsuite.formulations.sum_mi.us_ago import Loops, first_point
    from benchsuite.formulations.wmmse_step import spectral

    steps: list[WmmseStep] = []

    def solve_phase(phases: UnitModulus, start: Answer) -> Answer:
        theta = start.theta
        for _ in range(50):
            theta = phase(phases.times(theta))
        return Answer(theta=theta)

    def solve_step(step: WmmseStep, start: Answer) -> Answer:
        steps.append(step)
        solution = spectral.solve(step)
        return Answer(W=solution.W, alpha=solution.alpha)

    point = first_point(problem, random_phases(stream(seed, "plate"), problem.M), "ranked")
    Loops(solve_phase, solve_step).alternate(problem, point)
    return steps


def _step_family(which: str) -> Callable[..., WmmseStep]:
    """Build the family function that takes the step `which` from a run of US-AGO."""

    def step(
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
        target: Target = "point",
    ) -> WmmseStep:
        sizes = {"M": M, "N": N, "K": K, "max_users": max_users, "n_rx": n_rx}
        levels = {"power": power, "snr_db": snr_db, "gain_db": gain_db, "split": split}
        problem = design_family(target)(rng, **sizes, **levels, kappa=kappa)
        steps = _steps_of(problem, seed_of(rng))
        if which == "first":
            return steps[0]
        if which == "last":
            return steps[-1]
        middle = steps[len(steps) // 2]
        if which == "middle":
            return middle
        g = stream(seed_of(rng), "g").standard_normal(K)
        if which == "tied-g":
            g = np.round(g)
        return middle.changed(g=0.5 * g)

    return step


for _which in ("first", "middle", "last", "random-g", "tied-g"):
    family(_which, WmmseStep)(_step_family(_which))
