from benchsuite import Answer, Context, Count, NonNegativeInt, Tolerance, UnitModulus, solver


@solver("coordinate", UnitModulus, requires=["numba"])
def coordinate(
    problem: UnitModulus,
    ctx: Context,
    *,
    restarts: NonNegativeInt = 0,
    tol: Tolerance = 1e-8,
    max_sweeps: Count = 10_000,
) -> Answer:
    """Compiled, over-relaxed coordinate ascent."""
    from benchsuite.formulations.unit_modulus.coordinate import coordinate_ascent

    if problem._levels:
        from benchsuite.formulations.unit_modulus.discrete import ascents

        limits = {"restarts": restarts, "max_sweeps": max_sweeps}
        found = ascents(problem, ctx.start.theta, ctx.rng, observe=ctx.record, **limits)
        return Answer(**found._asdict())
    theta, sweeps, converged = coordinate_ascent(
        problem,
        ctx.start.theta,
        ctx.rng,
        restarts=restarts,
        tol=tol,
        max_sweeps=max_sweeps,
        observe=ctx.record if ctx.tracing else None,
    )
    return Answer(theta=theta, iterations=sweeps, converged=converged)
