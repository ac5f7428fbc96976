from importlib.util import find_spec
from typing import Annotated, Literal

from benchsuite import (
    Answer,
    Context,
    Count,
    MinPower,
    NonNegativeFloat,
    NonNegativeInt,
    Tolerance,
    solver,
)
from benchsuite.contract.options import Caution
from benchsuite.formulations.min_power import baselines
from benchsuite.formulations.shared.rounding import on_fixed_channel, with_rounding
from benchsuite.formulations.shared.tracing import observer_of


@solver("power-socp", MinPower, requires=["cvxpy"])
def cone_program(
    problem: MinPower,
    ctx: Context,
    *,
    backend: Literal["clarabel", "scs", "mosek"] = "clarabel",
    tol: Tolerance | None = None,
) -> Answer:
    """The cone program for the beamformers through CVXPY, at the starting phases."""
    return baselines.by_cone_program(problem, ctx, backend, tol)


@solver("power-zf", MinPower)
def zero_forcing_beams(problem: MinPower, ctx: Context) -> Answer:
    """Zero-forcing, at the starting phases."""
    return baselines.by_zero_forcing(problem, baselines.starting_phases(problem, ctx))


def _slow_without_qics(backend: str) -> str | None:
    """Return a warning if the backend "fastest" must fall back on Clarabel, or else None."""
    if backend != "fastest" or find_spec("qics"):
        return None
    return (
        "will use Clarabel, as QICS is not installed. With a RIS of 32 elements or more, a solve "
        "then takes minutes, and the standard suite hours. Install the extra 'qics' (not on Python "
        "3.13), or choose other solvers with -s"
    )


Backend = Literal["fastest", "clarabel", "scs", "mosek", "qics"]


@solver("power-ao", MinPower, requires=["cvxpy"])
@with_rounding(on_fixed_channel)
def alternating(
    problem: MinPower,
    ctx: Context,
    *,
    backend: Annotated[Backend, Caution(_slow_without_qics)] = "fastest",
    beams: Annotated[str, MinPower] = "power-socp",
    draws: Count = 1000,
    tol: Tolerance = 1e-4,
    max_rounds: Count = 100,
) -> Answer:
    """Wu and Zhang's alternation of the cone program and a semidefinite relaxation."""
    if backend == "fastest":
        backend = "qics" if find_spec("qics") else "clarabel"
    return baselines.by_alternation(problem, ctx, beams, backend, draws, tol, max_rounds)


@solver("power-sca", MinPower, requires=["cvxpy"])
@with_rounding(on_fixed_channel)
def successive_approximation(
    problem: MinPower,
    ctx: Context,
    *,
    backend: Literal["clarabel", "scs", "mosek"] = "clarabel",
    beams: Annotated[str, MinPower] = "power-socp",
    scale: Tolerance = 16.0,
    penalty: NonNegativeFloat = 1e-3,
    tol: Tolerance = 1e-5,
    max_rounds: Count = 1000,
) -> Answer:
    """Kumar et al.'s successive cone programs in the beamformers and the phases together."""
    return baselines.by_approximation(problem, ctx, beams, backend, scale, penalty, tol, max_rounds)


@solver("power-joint", MinPower, requires=["numba"])
def power_joint(
    problem: MinPower, ctx: Context, *, starts: Count | None = None, tol: Tolerance = 1e-8
) -> Answer:
    """Exact beamformers by duality, and compiled L-BFGS on the phases from several starts."""
    from benchsuite.formulations.min_power.joint import joint

    observe = observer_of(ctx)
    given = ctx.start if ctx.warm else None
    return joint(problem, ctx.rng, starts=starts, tol=tol, observe=observe, warm_start=given)


@solver("power-refine", MinPower, requires=["numba"])
def successive_refinement(
    problem: MinPower,
    ctx: Context,
    *,
    continuous: Annotated[str, MinPower] = "power-joint",
    max_sweeps: NonNegativeInt = 100,
) -> Answer:
    """For discrete phases: rounds another solver's answer, then refines one element at a time."""
    from benchsuite.formulations.min_power.joint import refined

    given = ctx.start if ctx.warm else None
    if not problem._levels or problem.G is None:
        return ctx.solve(problem, continuous, start=given)
    found = ctx.solve(problem.changed(bits=0), continuous, start=given)
    return refined(problem, found, ctx.rng, max_sweeps)
