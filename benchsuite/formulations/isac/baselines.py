"""The usual methods for `isac`, from their parts."""

from contextlib import suppress
from dataclasses import replace

from benchsuite.contract.answer import Answer
from benchsuite.contract.context import Context
from benchsuite.errors import Infeasible, NoSolution, Skip
from benchsuite.formulations.isac import zero_forcing
from benchsuite.formulations.isac.projection import projected
from benchsuite.formulations.isac.sensing import Scaled, Sensing
from benchsuite.formulations.shared import conic
from benchsuite.formulations.unit_modulus.sdr import bytes_needed


def by_zero_forcing(problem: Sensing) -> Answer:
    p = problem._scaled()
    answer = problem._answer(p.amplitudes[:, None] * zero_forcing.beamformers(p))
    try:
        problem.objective(answer)
    except Infeasible as reason:
        raise Skip(f"with zero-forcing, {reason}") from None
    return answer


def _refuse_if_proved(p: Scaled) -> None:
    """A back end's word that there is no solution is often wrong, so the certificate decides."""
    from benchsuite.formulations.isac import optimum

    with suppress(Skip):
        if optimum.feasible(p).is_proof:
            raise NoSolution(optimum.PROVED)


def by_relaxation(
    problem: Sensing, ctx: Context, form: str, backend: str, tol: float | None
) -> Answer:
    from benchsuite.formulations.isac.relaxation import relaxed

    p, K, N = problem._scaled(), problem.K, problem.N
    sides = ([N] * (K + 1) if form == "textbook" else [N + K]) + [2 * N] * (p.cost == "extended")
    needed = sum(bytes_needed(side, backend) for side in sides)
    if needed > ctx.memory_limit:
        raise Skip(
            f"{backend} needs about {needed / 1e9:.3g} GB of memory at N = {N}, and the limit is "
            f"{ctx.memory_limit / 1e9:.3g} GB"
        )
    if not p.H.any(axis=1).all():
        raise NoSolution("proved infeasible: a user has no channel")
    try:
        X, report = relaxed(p, form, backend, tol)
    except conic.Unsolved:
        _refuse_if_proved(p)
        raise
    ctx.add_solver_time(report.seconds)
    found = projected(p, X)
    if found is None:
        _refuse_if_proved(p)
    answer = problem._answer(p.amplitudes[:, None] * (X if found is None else found))
    return replace(answer, iterations=report.iterations, converged=report.converged)
