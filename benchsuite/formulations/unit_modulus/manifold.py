"""The unit-modulus problem for pymanopt, with analytic derivatives and scaled data."""

from itertools import chain, count
from typing import Any

import numpy as np
import pymanopt
from pymanopt.optimizers.line_search import AdaptiveLineSearcher

from benchsuite.formulations.shared.outcome import Observer, Operator, Phases
from benchsuite.formulations.unit_modulus.rga import tangent
from benchsuite.model.arrays import Array

# The line search begins with a step of length 1. After pymanopt's default of 10 halvings that is
# often still too long for a warm start, and the method then stops where it began.
HALVINGS = 40


def as_problem(times: Operator, norm: float, M: int, observe: Observer) -> Any:
    """Build the pymanopt problem of minimising -θᴴCθ/‖C‖.

    The cost is scaled because pymanopt's gradient tolerance is absolute.
    """
    manifold = pymanopt.manifolds.ComplexCircle(M)
    last_theta = last_gradient = np.empty(0)

    numbers = chain([0], count())  # the start comes twice, as `optimise` looks at it first

    def euclidean(theta: Array) -> Array:  # cost, gradient and Hessian share one product
        nonlocal last_theta, last_gradient
        if theta is not last_theta:
            last_theta = theta
            last_gradient = times(theta) * (-2 / norm)
        return last_gradient

    @pymanopt.function.numpy(manifold)
    def cost(theta: Array) -> float:
        return float(np.vdot(theta, euclidean(theta)).real / 2)

    @pymanopt.function.numpy(manifold)
    def gradient(theta: Array) -> Array:
        # pymanopt has no callback, but asks for this once an iterate.
        observe(theta=theta, iterations=next(numbers))
        return tangent(theta, euclidean(theta))

    @pymanopt.function.numpy(manifold)
    def hessian(theta: Array, eta: Array) -> Array:
        curvature = (euclidean(theta) * theta.conj()).real
        return tangent(theta, times(eta) * (-2 / norm) - curvature * eta)

    return pymanopt.Problem(
        manifold, cost, riemannian_gradient=gradient, riemannian_hessian=hessian
    )


def optimise(optimizer: str, problem: Any, theta: Array, tol: float, iterations: int) -> Phases:
    """Run the pymanopt optimizer of this class name from θ."""
    if np.linalg.norm(tangent(theta, problem.riemannian_gradient(theta))) < tol:
        return Phases(theta, 0, True)  # pymanopt would divide by this norm
    settings, uncounted = {}, 0
    if optimizer == "ConjugateGradient":
        settings["line_searcher"] = AdaptiveLineSearcher(max_iterations=HALVINGS)
        uncounted = 1  # it counts its start as an iteration
    method = getattr(pymanopt.optimizers, optimizer)(
        **settings,
        min_gradient_norm=tol,
        max_iterations=iterations + uncounted,
        max_time=np.inf,
        max_cost_evaluations=np.inf,
        verbosity=0,
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        result = method.run(problem, initial_point=np.array(theta))
    return Phases(result.point, result.iterations - uncounted, bool(result.gradient_norm < tol))
