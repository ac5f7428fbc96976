"""Proving the optimum of `sum-mi` at κ = 1, the weighted sum rate, by branch and bound."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.problem import Proof
from benchsuite.formulations.shared.branching import Tree, closing_level
from benchsuite.formulations.shared.duality import downlink
from benchsuite.formulations.sum_mi import boxes
from benchsuite.formulations.sum_mi.design import Design
from benchsuite.model.arrays import Array


def applies(problem: Design) -> bool:
    """Tell whether the proof covers this problem, which needs κ = 1."""
    return problem.kappa == 1


def search(problem: Design, answer: Answer, tol: float) -> Iterator[Proof]:
    """Run branch and bound, and yield the best answer and the bound after each step."""
    H = problem.H * (problem.split * np.sqrt(problem.power / problem.noise))
    users = np.flatnonzero(problem.weights * np.sum(np.abs(H) ** 2, axis=1) > 1e-150)
    K = len(users)
    if K == 0:
        return
    H = H[users]
    weights = problem.weights[users] / np.log(2)
    A = H @ H.conj().T
    # As if each user had a faint antenna of its own. That only helps, and outweighs the rounding.
    A += 1e-15 * K * (K + problem.N) * np.diag(A.diagonal().real)
    powers = np.zeros(K)

    def split(nodes: Array, bounds: Array, level: float) -> tuple[Array, Array]:
        return boxes.split(A, weights, problem.max_users, nodes, bounds, level, powers)

    root = np.concatenate([np.zeros(K), np.ones(K), [0, 0.5]])
    tree = Tree(root, float(weights @ np.log1p(A.diagonal().real)) * (1 + 1e-12), split)
    value = problem.objective(answer)
    growing = True
    while growing:
        growing = tree.grow(closing_level(value, tol, 1e-10 * value))
        served = np.flatnonzero(powers)
        if len(served):
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                W = downlink(H[served], powers[served], problem.power)
                candidate = problem.serve(users[served], W, answer.theta)
                if problem.objective(candidate) > value:
                    answer, value = candidate, problem.objective(candidate)
        yield Proof(answer, tree.bound, tree.count)
