"""Running a CVXPY program on a named back end."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from benchsuite.errors import Skip

_TOLERANCES = {
    "clarabel": ("tol_gap_abs", "tol_gap_rel", "tol_feas"),
    "scs": ("eps_abs", "eps_rel"),
    # CVXPY's `eps` also sets MOSEK's simplex and integer tolerances, whose ranges are narrower.
    "mosek": tuple(f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("PFEAS", "DFEAS", "REL_GAP")),
}
_SCS_INTERRUPTED = -5


class Unsolved(RuntimeError):
    """The back end has ended without a point."""

    def __init__(self, backend: str, status: str) -> None:
        super().__init__(f"{backend} ended with status {status}")
        self.infeasible = status.startswith("infeasible")


class Report(NamedTuple):
    iterations: int | None
    converged: bool
    seconds: float  # inside the back end, without CVXPY's modelling


@cache
def _mosek_obstacle() -> str | None:
    """Return the reason why MOSEK cannot run, or None if it can.

    CVXPY lists MOSEK even without a licence, so only a solve tells.
    """
    try:
        import mosek
    except ImportError:
        return "MOSEK is not installed; it is in the extra 'mosek' and needs a licence"
    import cvxpy as cp

    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver="MOSEK")
    except mosek.Error as error:
        return f"MOSEK has no usable licence ({error.errno})"  # its own text holds a home path
    return None


def require(backend: str) -> None:
    """Raise `Skip` for an optional back end that cannot run here."""
    if backend == "mosek":
        obstacle = _mosek_obstacle()
        if obstacle:
            raise Skip(obstacle)
    if backend == "qics":
        try:
            import_module("qics")
        except ImportError:
            raise Skip(
                "QICS is not installed, or does not import; it is in the extra 'qics', except on "
                "Python 3.13"
            ) from None


def settings_for(backend: str, tol: float | None) -> dict[str, Any]:
    """Return CVXPY's keywords for one thread and this tolerance. None keeps CVXPY's default."""
    settings: dict[str, Any] = {} if tol is None else dict.fromkeys(_TOLERANCES[backend], tol)
    if backend == "mosek":
        return {"mosek_params": settings | {"MSK_IPAR_NUM_THREADS": 1}}
    if backend == "clarabel":
        settings["max_threads"] = 1
    return settings


def solve(program: Any, backend: str, tol: float | None, **further: Any) -> Report:
    """Solve in place, with any further settings of this back end."""
    from cvxpy import SolverError

    require(backend)
    settings = settings_for(backend, tol) | further
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # `converged` says so
        data, chain, inverse = program.get_problem_data(backend.upper(), solver_opts=settings)
        raw = chain.solve_via_data(program, data, solver_opts=settings)
        if backend == "scs" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt  # SCS catches Ctrl-C itself, and only notes it in its status
        try:
            program.unpack_results(raw, chain, inverse)
        except SolverError:
            raise Unsolved(backend, "solver_error") from None
    if any(variable.value is None for variable in program.variables()):
        raise Unsolved(backend, program.status)
    stats = program.solver_stats
    seconds = (stats.solve_time or 0.0) + (stats.setup_time or 0.0)
    return Report(stats.num_iters, program.status == "optimal", seconds)
