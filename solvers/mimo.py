from typing import Annotated

from benchsuite import (
    Answer,
    Context,
    Count,
    MimoRate,
    NonNegativeInt,
    Skip,
    Tolerance,
    UnitModulus,
    solver,
)
from benchsuite.formulations.mimo_rate.closed_forms import block_diagonal
from benchsuite.formulations.mimo_rate.projected import projected_gradient
from benchsuite.formulations.mimo_rate.wmmse import wmmse
from benchsuite.formulations.ris_rate.alternation import LARGEST_SURFACE, first_point
from benchsuite.formulations.shared.rounding import on_fixed_channel, with_rounding
from benchsuite.formulations.shared.tracing import observer_of


@solver("mimo-wmmse", MimoRate)
@with_rounding(on_fixed_channel)
def weighted_mmse(
    problem: MimoRate,
    ctx: Context,
    *,
    phase: Annotated[str, UnitModulus] = "rga",
    tol: Tolerance = 1e-6,
    max_rounds: Count = 5000,
) -> Answer:
    """WMMSE, reduced where N is large; with a RIS it alternates with a phase solve."""
    if (problem.M or 0) > LARGEST_SURFACE:
        raise Skip(f"its phase problem is dense, which allows M up to {LARGEST_SURFACE}")
    return wmmse(
        problem,
        first_point(problem, ctx),
        lambda subproblem, start: ctx.solve(subproblem, phase, start=start),
        tol=tol,
        max_rounds=max_rounds,
        observe=ctx.record if ctx.tracing else None,
    )


@solver("mimo-bd", MimoRate)
def block_diagonalisation(problem: MimoRate, ctx: Context) -> Answer:
    """Block diagonalisation with water-filling, at the starting phases."""
    theta = None if problem.G is None else ctx.start.theta
    W = block_diagonal(problem.normalised(theta), problem.weights, problem.streams)
    return Answer(W=W * problem.power**0.5, theta=theta)


@solver("mimo-pg", MimoRate)
@with_rounding(on_fixed_channel)
def projected(
    problem: MimoRate, ctx: Context, *, tol: Tolerance = 1e-6, max_iterations: Count = 5000
) -> Answer:
    """Projected gradient on the covariance and the phases, for one link."""
    if problem.K > 1:
        raise Skip("it is for one link, K = 1")
    observe = ctx.record if ctx.tracing else None
    return projected_gradient(
        problem, ctx.start, tol=tol, max_iterations=max_iterations, observe=observe
    )


@solver("mimo-joint", MimoRate, requires=["numba"])
def mimo_joint(
    problem: MimoRate, ctx: Context, *, starts: Count | None = None, tol: Tolerance = 1e-7
) -> Answer:
    """Compiled L-BFGS on the precoders and the phases together, from several starts if need be."""
    from benchsuite.formulations.mimo_rate.joint import joint

    observe = observer_of(ctx)
    given = ctx.start if ctx.warm else None
    return joint(problem, ctx.rng, starts=starts, tol=tol, observe=observe, warm_start=given)


@solver("mimo-refine", MimoRate, requires=["numba"])
def successive_refinement(
    problem: MimoRate,
    ctx: Context,
    *,
    continuous: Annotated[str, MimoRate] = "mimo-joint",
    max_sweeps: NonNegativeInt = 100,
) -> Answer:
    """For discrete phases: rounds another solver's answer, then refines one element at a time."""
    from benchsuite.formulations.mimo_rate.joint import refined

    given = ctx.start if ctx.warm else None
    if not problem._levels or problem.G is None:
        return ctx.solve(problem, continuous, start=given)
    found = ctx.solve(problem.changed(bits=0), continuous, start=given)
    return refined(problem, found, ctx.rng, max_sweeps)
