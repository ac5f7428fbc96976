from benchsuite import Answer, Context, Count, Skip, SumMI, Tolerance, solver
from benchsuite.formulations.shared.tracing import observer_of
from benchsuite.formulations.sum_mi.schedules import subset_count


@solver("joint", SumMI, requires=["numba"])
def joint(problem: SumMI, ctx: Context, *, candidates: Count = 6, tol: Tolerance = 1e-8) -> Answer:
    """Ranks schedules in closed form, then optimises beamformers and phases on the best few."""
    from benchsuite.formulations.sum_mi.joint import joint

    observe = observer_of(ctx)
    return joint(problem, ctx.rng, candidates, tol, observe, ctx.start if ctx.warm else None)


@solver("exhaustive", SumMI, requires=["numba"])
def exhaustive(
    problem: SumMI, ctx: Context, *, max_subsets: Count = 10_000, tol: Tolerance = 1e-8
) -> Answer:
    """The same ascent on every schedule: a best known value, not a proven optimum."""
    from benchsuite.formulations.sum_mi.joint import exhaustive

    if subset_count(problem.K, min(problem.max_users, problem.K)) > max_subsets:
        raise Skip(
            f"too many subsets: up to {problem.max_users} of {problem.K} users "
            f"make more than max_subsets = {max_subsets}"
        )
    observe = observer_of(ctx)
    return exhaustive(problem, ctx.rng, tol, observe, ctx.start if ctx.warm else None)
