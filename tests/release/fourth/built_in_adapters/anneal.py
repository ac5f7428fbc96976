from benchsuite import Answer, Context, Count, UnitModulus, solver


@solver("anneal", UnitModulus, requires=["numba"])
def anneal(problem: UnitModulus, ctx: Context, *, sweeps: Count = 2000) -> Answer:
    """Anneals a population, for problems with many local optima. More sweeps find better ones."""
    from benchsuite.formulations.unit_modulus.anneal import anneal

    observe = ctx.record if ctx.tracing else None
    found = anneal(problem, ctx.start.theta, ctx.rng, sweeps=sweeps, observe=observe)
    return Answer(**found._asdict())
