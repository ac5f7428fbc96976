import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Predicate

from benchsuite import (
    Answer,
    Context,
    Count,
    NonNegativeFloat,
    SumMI,
    Tolerance,
    UnitModulus,
    WmmseStep,
    solver,
)
from benchsuite.contract.answer import with_fields
from benchsuite.formulations.shared.rounding import with_rounding
from benchsuite.formulations.sum_mi import starts
from benchsuite.formulations.sum_mi.us_ago import Loops, first_point

PhaseSolver = Annotated[str, UnitModulus]
StepSolver = Annotated[str, WmmseStep]
Supplied = Annotated[str, Predicate(os.path.isfile)] | Answer


def _supplied(problem: SumMI, ctx: Context, start: str | Answer) -> Answer:
    """Complete a start that the user gave as an answer or as the path of a file."""
    from benchsuite.files.export import load_answer

    given = load_answer(Path(start), SumMI)[0] if isinstance(start, str) else start
    return starts.supplied(problem, given, _with_phases(problem, ctx))


def _with_phases(problem: SumMI, ctx: Context) -> Answer:
    """Return the caller's start, or a random one if that has no phases."""
    return problem.start(ctx.rng) if ctx.start.theta is None else ctx.start


def _has_callers_point(ctx: Context) -> bool:
    """Tell whether a warm start has more than phases. It then replaces the default first point."""
    return ctx.warm and (ctx.start.W is not None or ctx.start.alpha is not None)


def _loops(ctx: Context, phase: str, step: str, **settings: Any) -> Loops:
    """Build the alternating loops, with the solvers named `phase` and `step` inside."""

    def solve_phase(problem: UnitModulus, start: Answer) -> Answer:
        return ctx.solve(problem, phase, start=start)

    def solve_step(problem: WmmseStep, start: Answer) -> Answer:
        return ctx.solve(problem, step, start=start)

    def observe(point: Answer) -> None:
        is_start = point.iterations == 0  # later ones are counted through both kinds of loops
        ctx.record(**point.arrays(), iterations=0 if is_start else None)

    return Loops(solve_phase, solve_step, observe if ctx.tracing else None, **settings)


def _new_beamformers(problem: SumMI, rounded: Answer, run: object) -> Answer:
    """Update the beamformers by WMMSE steps, on the same schedule and at the rounded phases."""
    from benchsuite.formulations.sum_mi.joint import wmmse_steps

    return with_fields(rounded, W=wmmse_steps(problem, rounded, rounds=100).W)


def _us_ago(default_phase: str, summary: str) -> Callable[..., Answer]:
    """Build a US-AGO adapter with this default phase solver, and `summary` as its docstring."""

    def us_ago(
        problem: SumMI,
        ctx: Context,
        *,
        phase: PhaseSolver = default_phase,
        step: StepSolver = "cvxpy",
        start: Literal["ranked", "uniform", "random", "given"] | Supplied = "ranked",
        rho: NonNegativeFloat = 0.1,
        epsilon: Tolerance = 0.01,
        max_outer: Count = 20,
        max_inner: Count = 30,
    ) -> Answer:
        if start == "ranked" and _has_callers_point(ctx):
            point = _supplied(problem, ctx, ctx.start)
        elif start == "ranked":
            point = first_point(problem, _with_phases(problem, ctx).theta, "ranked")
        elif start == "uniform":
            point = first_point(problem, _with_phases(problem, ctx).theta, "uniform")
        elif start == "random":
            point = starts.random_relaxed(problem, _with_phases(problem, ctx), ctx.rng)
        elif start == "given":
            point = ctx.start
        else:
            point = _supplied(problem, ctx, start)
        limits = {"epsilon": epsilon, "max_outer": max_outer, "max_inner": max_inner}
        return _loops(ctx, phase, step, rho=rho, **limits).from_point(problem, point)

    us_ago.__doc__ = summary
    return with_rounding(_new_beamformers)(us_ago)


solver("us-ago-r", SumMI)(_us_ago("rga", "The paper's Algorithm 3 with RGA for the phases."))
solver("us-ago-s", SumMI)(_us_ago("sdr", "The paper's Algorithm 3 with SDR for the phases."))


@solver("strongest-wmmse", SumMI)
@with_rounding(_new_beamformers)
def strongest_wmmse(
    problem: SumMI,
    ctx: Context,
    *,
    phase: PhaseSolver = "rga",
    step: StepSolver = "dual",
    start: Literal["strongest", "random", "given"] | Supplied = "strongest",
    tol: Tolerance = 1e-6,
    epsilon: Tolerance | None = None,
    max_outer: Count = 1000,
) -> Answer:
    """The strongest users, then WMMSE steps and phases in turn, to a relative `tol`.

    `epsilon` stops as US-AGO does instead: at a gain of that many bits, or after 20 rounds.
    """
    if start == "strongest" and _has_callers_point(ctx):
        point = _supplied(problem, ctx, ctx.start)
    elif start == "strongest":
        point = problem.strongest(_with_phases(problem, ctx).theta)
    elif start == "random":
        strongest = problem.strongest(_with_phases(problem, ctx).theta)
        point = starts.random_beams(problem, strongest, ctx.rng)
    elif start == "given":
        point = ctx.start
    else:
        point = _supplied(problem, ctx, start)
    if epsilon is None:
        loops = _loops(ctx, phase, step, epsilon=tol, relative=True, max_outer=max_outer)
    else:
        loops = _loops(ctx, phase, step, epsilon=epsilon, max_outer=min(max_outer, 20))
    return loops.on_schedule(problem, point)
