from typing import Annotated

from benchsuite import Answer, Context, SumMI, UnitModulus, solver
from benchsuite.formulations.shared.rounding import with_rounding
from benchsuite.formulations.sum_mi.baselines import random_schedule
from benchsuite.formulations.sum_mi.us_ago import phase_problem


def _steered(problem: SumMI, ctx: Context, point: Answer, phase: str) -> Answer:
    """Optimise the phases for the point's beamformers, with the solver named `phase`."""
    found = ctx.solve(phase_problem(problem, point.W), phase, start=Answer(theta=point.theta))
    return Answer(W=point.W, alpha=point.alpha, theta=found.theta)


@solver("if-rp", SumMI)
@with_rounding()
def if_rp(problem: SumMI, ctx: Context) -> Answer:
    """Random users, zero-forcing, random phases."""
    return random_schedule(problem, ctx.rng, regularised=False)


@solver("mmse-rp", SumMI)
@with_rounding()
def mmse_rp(problem: SumMI, ctx: Context) -> Answer:
    """Random users, regularised zero-forcing, random phases."""
    return random_schedule(problem, ctx.rng, regularised=True)


@solver("if", SumMI)
@with_rounding()
def interference_free(
    problem: SumMI, ctx: Context, *, phase: Annotated[str, UnitModulus] = "rga"
) -> Answer:
    """Random users, zero-forcing, optimised phases."""
    return _steered(problem, ctx, if_rp(problem, ctx), phase)


@solver("mmse", SumMI)
@with_rounding()
def mmse(problem: SumMI, ctx: Context, *, phase: Annotated[str, UnitModulus] = "rga") -> Answer:
    """Random users, regularised zero-forcing, optimised phases."""
    return _steered(problem, ctx, mmse_rp(problem, ctx), phase)
