from typing import Literal

from benchsuite import Answer, Context, Count, Tolerance, UnitModulus, solver
from benchsuite.formulations.shared.rounding import with_rounding
from benchsuite.formulations.unit_modulus.rga import rga


@solver("rga", UnitModulus)
@with_rounding()
def riemannian_ascent(
    problem: UnitModulus,
    ctx: Context,
    *,
    beta: Literal["polak-ribiere", "printed"] = "polak-ribiere",
    tol: Tolerance = 1e-4,
    max_iterations: Count = 5000,
) -> Answer:
    """Riemannian conjugate gradient, the paper's Algorithm 1."""
    found = rga(
        problem.times,
        problem.norm(),
        ctx.start.theta,
        tol=tol,
        max_iterations=max_iterations,
        printed=beta == "printed",
        observe=ctx.record,
    )
    return Answer(**found._asdict())
