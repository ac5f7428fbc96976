from benchsuite import Answer, Context, Count, Tolerance, UnitModulus, solver
from benchsuite.formulations.shared.rounding import with_rounding
from benchsuite.formulations.unit_modulus.power import definite_shift, power_method, sparse_shift


@solver("power", UnitModulus)
@with_rounding()
def power(
    problem: UnitModulus, ctx: Context, *, tol: Tolerance = 1e-9, max_iterations: Count = 20_000
) -> Answer:
    """The projected power method."""
    if problem.F is not None:
        shift = 0.0
    elif problem.sparse is not None and problem.M > 256:
        shift = sparse_shift(problem.sparse)
    else:
        shift = definite_shift(problem.C)
    found = power_method(
        problem.times,
        shift,
        ctx.start.theta,
        tol=tol,
        max_iterations=max_iterations,
        observe=ctx.record,
    )
    return Answer(**found._asdict())
