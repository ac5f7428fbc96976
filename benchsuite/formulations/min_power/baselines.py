"""The usual methods for the least power, assembled from their steps."""

from functools import partial

import numpy as np

from benchsuite.contract.answer import Answer, with_fields
from benchsuite.contract.context import Context
from benchsuite.errors import NoSolution, Skip
from benchsuite.formulations.min_power.alternation import alternate
from benchsuite.formulations.min_power.fixed_phases import zero_forcing
from benchsuite.formulations.min_power.problem import MinPower
from benchsuite.formulations.shared import conic
from benchsuite.formulations.unit_modulus.sdr import Floor, lift, require_memory
from benchsuite.model.arrays import Array, energy


def starting_phases(problem: MinPower, ctx: Context) -> Array | None:
    """Return the phases of the context's start, or else random ones. None without a RIS."""
    return (
        problem._random_phases(ctx.rng)
        if problem.G is None or ctx.start is None
        else ctx.start.theta
    )


def by_cone_program(problem: MinPower, ctx: Context, backend: str, tol: float | None) -> Answer:
    """Find the best beamformers at the starting phases with a second-order cone program."""
    from benchsuite.formulations.min_power.cone import cone_beams

    theta = starting_phases(problem, ctx)
    H = problem.whitened(theta)
    if not H.any(axis=1).all():
        raise problem.no_solution("a user has no channel at the starting phases")
    try:
        W, report = cone_beams(H, problem.sinr, backend, tol)
    except conic.Unsolved as error:
        if error.infeasible or problem.proof_of_no_solution():
            raise problem.no_solution(str(error)) from None
        raise
    ctx.add_solver_time(report.seconds)
    if W is None:
        raise problem.no_solution(f"the beamformers from {backend} cannot meet the targets")
    return Answer(W=W, theta=theta, iterations=report.iterations, converged=report.converged)


def by_zero_forcing(problem: MinPower, theta: Array | None) -> Answer:
    """Return the zero-forcing answer at these phases, or raise `NoSolution` or `Skip`."""
    W = zero_forcing(problem.whitened(theta), problem.sinr)
    if W is not None:
        return Answer(W=W, theta=theta)
    proof = problem.proof_of_no_solution()
    if proof:
        raise NoSolution(proof)
    raise Skip("zero-forcing needs independent channels, and so no more users than antennas")


def _exact_beamformers(problem: MinPower, ctx: Context, beams: str, theta: Array | None) -> Array:
    """Find the best beamformers (N, K) at fixed phases, with the solver that `beams` names."""
    fixed = MinPower(Hd=problem.channel(theta), sinr=problem.sinr, noise=problem.noise)
    return np.reshape(ctx.solve(fixed, beams).W, (problem.N, problem.K))


def _beamformers_if_any(
    problem: MinPower, ctx: Context, beams: str, theta: Array | None
) -> Array | None:
    try:
        return _exact_beamformers(problem, ctx, beams, theta)
    except (NoSolution, conic.Unsolved):
        return None


def _at_starting_phases(problem: MinPower, ctx: Context, beams: str) -> Answer:
    """Return the starting phases with their best beamformers, or raise `NoSolution`."""
    theta = starting_phases(problem, ctx)
    W = _beamformers_if_any(problem, ctx, beams, theta)
    if W is None:
        raise problem.no_solution("no beamformers were found at the starting phases")
    return Answer(W=W, theta=theta)


def by_alternation(
    problem: MinPower,
    ctx: Context,
    beams: str,
    backend: str,
    draws: int,
    tol: float,
    max_rounds: int,
) -> Answer:
    """Alternate between a semidefinite relaxation for the phases and exact beamformers."""

    def relaxation(C: Array, floors: list[Floor]) -> Array | None:
        try:
            Q, report = lift(C, backend, None, floors)
        except conic.Unsolved:
            return None
        ctx.add_solver_time(report.seconds)
        return Q

    if problem.G is None:
        return Answer(W=_exact_beamformers(problem, ctx, beams, None), iterations=1, converged=True)
    ctx._session.backend = backend
    require_memory(problem.M + 1, backend, ctx.memory_limit)
    return alternate(
        problem,
        _at_starting_phases(problem, ctx, beams),
        partial(_beamformers_if_any, problem, ctx, beams),
        relaxation,
        ctx.rng,
        draws=draws,
        tol=tol,
        max_rounds=max_rounds,
        observe=ctx.record,
    )


def by_approximation(
    problem: MinPower,
    ctx: Context,
    beams: str,
    backend: str,
    scale: float,
    penalty: float,
    tol: float,
    max_rounds: int,
) -> Answer:
    """Minimise the power by successive convex approximation.

    The last phases are put on the unit circle, and get their exact beamformers.
    """
    from benchsuite.formulations.min_power.sca import approximate

    if problem.G is None:
        return Answer(W=_exact_beamformers(problem, ctx, beams, None), iterations=1, converged=True)
    start = _at_starting_phases(problem, ctx, beams)
    found = approximate(
        problem,
        start,
        lambda program: ctx.add_solver_time(conic.solve(program, backend, None).seconds),
        scale=scale,
        penalty=penalty,
        tol=tol,
        max_rounds=max_rounds,
        observe=ctx.record if ctx.tracing else None,
    )
    W = _beamformers_if_any(problem, ctx, beams, found.theta)
    if W is None or energy(W) > energy(start.W):
        return with_fields(found, **start.arrays())
    return with_fields(found, W=W)
