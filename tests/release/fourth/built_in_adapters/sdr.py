from typing import Literal

from benchsuite import Answer, Context, Count, Tolerance, UnitModulus, solver
from benchsuite.formulations.shared.rounding import with_rounding
from benchsuite.formulations.unit_modulus.sdr import lift, randomize, require_memory, square_root


@solver("sdr", UnitModulus, requires=["cvxpy"])
@with_rounding()
def sdr(
    problem: UnitModulus,
    ctx: Context,
    *,
    backend: Literal["clarabel", "scs", "mosek", "qics"] = "clarabel",
    draws: Count = 1000,
    tol: Tolerance | None = None,
) -> Answer:
    """Semidefinite relaxation with Gaussian randomization, the paper's Algorithm 2."""
    require_memory(problem.M, backend, ctx.memory_limit)
    Q, report = lift(problem.C / problem.norm(), backend, tol)
    ctx.add_solver_time(report.seconds)
    theta = randomize(problem.times, square_root(Q), draws, ctx.rng)
    return Answer(theta=theta, iterations=report.iterations, converged=report.converged)
