from dataclasses import replace
from typing import Literal

from benchsuite import Answer, Context, Tolerance, WmmseStep, solver


@solver("cvxpy", WmmseStep, requires=["cvxpy"])
def cvxpy_step(
    problem: WmmseStep,
    ctx: Context,
    *,
    backend: Literal["clarabel", "scs", "mosek"] = "clarabel",
    tol: Tolerance | None = None,
) -> Answer:
    """The step as a conic program through CVXPY, as in the paper."""
    from benchsuite.formulations.wmmse_step.conic_step import conic_step

    answer, report = conic_step(problem, backend, tol)
    ctx.add_solver_time(report.seconds)
    return replace(answer, iterations=report.iterations, converged=report.converged)
