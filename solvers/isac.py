from typing import Literal

from benchsuite import Answer, Context, Isac, Tolerance, solver
from benchsuite.formulations.isac import baselines


@solver("isac-sdr", Isac, requires=["cvxpy"])
def semidefinite_relaxation(
    problem: Isac,
    ctx: Context,
    *,
    form: Literal["textbook", "compact"] = "textbook",
    backend: Literal["clarabel", "scs", "mosek"] = "clarabel",
    tol: Tolerance | None = None,
) -> Answer:
    """The semidefinite relaxation through CVXPY, which is tight."""
    return baselines.by_relaxation(problem, ctx, form, backend, tol)


@solver("isac-zf", Isac)
def zero_forcing(problem: Isac, ctx: Context, *, raise_sinrs: bool = True) -> Answer:
    """Zero-forcing for the users, and the rest of the power on sensing that no user hears."""
    return baselines.by_zero_forcing(problem, raise_sinrs)


@solver("isac-ipm", Isac, requires=["numba"])
def interior_point(problem: Isac, ctx: Context, *, tol: Tolerance = 1e-7) -> Answer:
    """The optimum, by an interior-point method on one small semidefinite block."""
    from benchsuite.formulations.isac.optimum import as_answer, optimal

    scaled = problem._scaled()
    return as_answer(problem, scaled, optimal(scaled, tol))
