from benchsuite import Answer, Context, Count, Tolerance, UnitModulus, solver
from benchsuite.formulations.shared.rounding import with_rounding
from benchsuite.formulations.unit_modulus.sdr import randomize


@solver("sdr-lowrank", UnitModulus, requires=["numba"])
@with_rounding()
def sdr_lowrank(
    problem: UnitModulus, ctx: Context, *, draws: Count = 1000, tol: Tolerance = 1e-6
) -> Answer:
    """The same relaxation in low-rank form, certified to `tol`, then the same randomization."""
    from benchsuite.formulations.unit_modulus.lowrank import relax

    relaxed = relax(problem, ctx.rng, tol=tol)
    theta = randomize(problem.times, relaxed.V, draws, ctx.rng)
    return Answer(theta=theta, iterations=relaxed.sweeps, converged=relaxed.converged)
