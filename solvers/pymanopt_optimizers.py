from benchsuite import Answer, Context, Count, Tolerance, UnitModulus, solver
from benchsuite.formulations.shared.rounding import with_rounding


def _run(optimizer: str, problem: UnitModulus, ctx: Context, tol: float, iterations: int) -> Answer:
    """Run the pymanopt optimizer of this name from the starting phases."""
    from benchsuite.formulations.unit_modulus.manifold import as_problem, optimise

    manifold_problem = as_problem(problem.times, problem.norm(), problem.M, ctx.record)
    return Answer(
        **optimise(optimizer, manifold_problem, ctx.start.theta, tol, iterations)._asdict()
    )


@solver("pymanopt-cg", UnitModulus, requires=["pymanopt"])
@with_rounding()
def conjugate_gradient(
    problem: UnitModulus, ctx: Context, *, tol: Tolerance = 1e-4, max_iterations: Count = 5000
) -> Answer:
    """pymanopt's conjugate gradient."""
    return _run("ConjugateGradient", problem, ctx, tol, max_iterations)


@solver("pymanopt-tr", UnitModulus, requires=["pymanopt"])
@with_rounding()
def trust_regions(
    problem: UnitModulus, ctx: Context, *, tol: Tolerance = 1e-4, max_iterations: Count = 1000
) -> Answer:
    """pymanopt's trust regions, with the exact Hessian."""
    return _run("TrustRegions", problem, ctx, tol, max_iterations)
