from benchsuite import Answer, Context, WmmseStep, solver


@solver("dual", WmmseStep, requires=["numba"])
def dual(problem: WmmseStep, ctx: Context) -> Answer:
    """The exact step from its dual: one multiplier in closed form, Newton's method on the other."""
    from benchsuite.formulations.wmmse_step.dual import solve_dual

    found = solve_dual(problem)
    return Answer(
        W=found.W, alpha=found.alpha, iterations=found.iterations, converged=found.converged
    )
