from typing import Annotated

from benchsuite import (
    Answer,
    Context,
    Count,
    NonNegativeInt,
    RisRate,
    Skip,
    Tolerance,
    UnitModulus,
    WmmseStep,
    solver,
)
from benchsuite.formulations.ris_rate.alternation import LARGEST_SURFACE, alternate, first_point
from benchsuite.formulations.shared.rounding import on_fixed_channel, with_rounding
from benchsuite.formulations.shared.tracing import observer_of


@solver("ris-ao", RisRate)
@with_rounding(on_fixed_channel)
def alternating(
    problem: RisRate,
    ctx: Context,
    *,
    phase: Annotated[str, UnitModulus] = "rga",
    step: Annotated[str, WmmseStep] = "dual",
    tol: Tolerance = 1e-5,
    max_rounds: Count = 1000,
) -> Answer:
    """The textbook alternation of a WMMSE step and a phase solve."""
    if (problem.M or 0) > LARGEST_SURFACE:
        raise Skip(f"its phase problem is dense, which allows M up to {LARGEST_SURFACE}")
    return alternate(
        problem,
        first_point(problem, ctx),
        lambda subproblem, start: ctx.solve(subproblem, step, start=start),
        lambda subproblem, start: ctx.solve(subproblem, phase, start=start),
        tol=tol,
        max_rounds=max_rounds,
        observe=ctx.record,
    )


@solver("ris-random", RisRate)
def random_phases(
    problem: RisRate,
    ctx: Context,
    *,
    step: Annotated[str, WmmseStep] = "dual",
    tol: Tolerance = 1e-5,
    max_rounds: Count = 1000,
) -> Answer:
    """Random phases, and WMMSE for the beamformers."""
    return alternate(
        problem,
        first_point(problem, ctx),
        lambda subproblem, start: ctx.solve(subproblem, step, start=start),
        None,
        tol=tol,
        max_rounds=max_rounds,
        observe=ctx.record,
    )


@solver("ris-joint", RisRate, requires=["numba"])
def ris_joint(
    problem: RisRate, ctx: Context, *, starts: Count | None = None, tol: Tolerance = 1e-8
) -> Answer:
    """Compiled L-BFGS on the beamformers and the phases together, from several starts."""
    from benchsuite.formulations.ris_rate.joint import joint

    observe = observer_of(ctx)
    given = ctx.start if ctx.warm else None
    return joint(problem, ctx.rng, starts=starts, tol=tol, observe=observe, warm_start=given)


@solver("ris-refine", RisRate, requires=["numba"])
def successive_refinement(
    problem: RisRate,
    ctx: Context,
    *,
    continuous: Annotated[str, RisRate] = "ris-joint",
    max_sweeps: NonNegativeInt = 100,
) -> Answer:
    """For discrete phases: rounds another solver's answer, then refines one element at a time."""
    from benchsuite.formulations.ris_rate.joint import refined

    given = ctx.start if ctx.warm else None
    if not problem._levels or problem.G is None:
        return ctx.solve(problem, continuous, start=given)
    found = ctx.solve(problem.changed(bits=0), continuous, start=given)
    return refined(problem, found, ctx.rng, max_sweeps)
