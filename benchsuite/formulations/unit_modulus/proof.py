"""Proving the optimum of `unit-modulus`, by branch and bound on the phases."""

from collections.abc import Iterator

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.problem import Proof
from benchsuite.formulations.shared.branching import Tree, closing_level
from benchsuite.formulations.shared.work import BUDGET
from benchsuite.formulations.unit_modulus import arcs, lowrank
from benchsuite.formulations.unit_modulus.coordinate import sweeps_for
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array, phase
from benchsuite.model.streams import stream

MAX_SIZE = 512  # beyond it, a search would not move the ordinary bound


def _root(V: Array) -> Array:
    """Build the node without cuts from a solution V (M, p) of the relaxation.

    The last row of V belongs to the fixed element.
    """
    M = len(V)
    V = V.astype(complex)
    first = V @ V[-1].conj()
    directions, strengths, _ = np.linalg.svd(V - np.outer(first, V[-1]), full_matrices=False)
    rest = (directions * strengths)[:, : arcs.WIDTH // 2 - 1]
    columns = np.zeros((M, arcs.WIDTH // 2), complex)
    columns[:, 0] = first
    columns[:, 1 : 1 + rest.shape[1]] = rest
    columns[-1] = np.eye(arcs.WIDTH // 2)[0]
    node = np.zeros((arcs.WIDTH + 3, M))
    node[: arcs.WIDTH] = columns.view(float).T
    node[arcs.HALF_WIDTH] = arcs.FREE
    node[arcs.PLAN, arcs.ELEMENT] = np.argmin(np.abs(first[:-1]))
    return node


def search(problem: Quadratic, theta: Array, tol: float) -> Iterator[Proof]:
    """Run branch and bound from θ, and yield the best answer and bound after each batch."""
    M = problem.M
    relaxed = lowrank.relax(
        problem, stream(0, "proof"), tol=1e-7, max_sweeps=4000, budget=BUDGET / 4
    )
    value = problem.objective(Answer(theta=theta))
    yield Proof(Answer(theta=theta), relaxed.bound, 0)

    # The nodes see C without its diagonal, scaled, and with its best-connected element last.
    diagonal = problem.C.diagonal().real
    coupling = problem.C - np.diag(diagonal)
    scale = float(np.abs(coupling).max())
    if scale == 0:
        return
    offset = float(diagonal.sum())
    order = np.argsort(relaxed.y - diagonal, kind="stable")
    C = coupling[np.ix_(order, order)] / scale
    real = np.ascontiguousarray(C.real)
    imag = np.ascontiguousarray(C.imag)
    rounding = 1e-15 * M * float(np.abs(problem.C).sum())
    rounded = np.ones((2, M))

    def split(nodes: Array, bounds: Array, level: float) -> tuple[Array, Array]:
        shaped = nodes.reshape(len(nodes), -1, M)
        children, found = arcs.split(real, imag, shaped, bounds, level, rounded)
        return children.reshape(len(children), -1), found

    sweep = sweeps_for(problem)
    root_bound = (relaxed.bound + rounding - offset) / scale
    tree = Tree(_root(relaxed.V[order]).ravel(), root_bound, split)
    growing = True
    while growing:
        level = closing_level(value, tol, 100 * M * rounding)
        growing = tree.grow((level - offset) / scale)
        candidate = np.empty(M, complex)
        candidate[order] = phase(rounded[0] + 1j * rounded[1])
        sweep(candidate, 1e-13, 0, 200)
        found = problem.objective(Answer(theta=candidate))
        if found > value:
            theta, value = candidate, found
        bound = min(relaxed.bound, tree.bound * scale + offset + rounding)
        yield Proof(Answer(theta=theta), bound, tree.count)
