"""Tightening the bound of `ris-rate` by splitting boxes of uplink powers.

This converges to the value of the relaxation of the phases, not to the optimum. So it ends once
the bound no longer falls. A node holds its box, its multipliers and its relaxed phases.
"""

from collections.abc import Iterator

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.problem import Proof
from benchsuite.formulations.ris.boxes import Box, BoxMultipliers, Relaxation, whole_box
from benchsuite.formulations.ris.links import RANK, first_relaxed_phases
from benchsuite.formulations.ris_rate import bound
from benchsuite.formulations.ris_rate.rates import Rates
from benchsuite.formulations.shared import work
from benchsuite.formulations.shared.branching import Tree, closing_level
from benchsuite.model.arrays import Array

SOFTNESSES = 1e-2, 2e-3
EVALUATIONS = 15  # at each softness
MOST_USERS = 32
FEWEST_NODES = 20  # for each user, before the fall of the bound is judged
LEAST_FALL = 2e-3  # relative, while the number of nodes doubles
STALLED = "the bound no longer falls: the rest of the gap is that of relaxing the RIS's phases"


def _pack_node(box: Box, multipliers: BoxMultipliers, V: Array) -> Array:
    """Pack a box, its multipliers and its relaxed phases into one real vector."""
    complex_parts = np.concatenate([multipliers.D.ravel(), V.ravel()]).view(float)
    return np.concatenate([*box, multipliers.mu, [multipliers.power], complex_parts])


def _unpack_node(node: Array, K: int) -> tuple[Box, BoxMultipliers, Array]:
    low, high, mu, power, rest = np.split(node.copy(), [K, 2 * K, 3 * K, 3 * K + 1])
    D, V = np.split(rest.view(complex), [K * K])
    return Box(low, high), BoxMultipliers(power[0], mu, D.reshape(K, K)), V.reshape(-1, RANK)


def _halves(box: Box, user: int) -> Iterator[Box]:
    """Split the box along one user's power, and yield the halves.

    Each is trimmed to the powers that can sum to 1, since scaling all powers up raises every SINR.
    """
    low, high = box.low[user], box.high[user]
    cut = np.sqrt(low * high) if low > 0 else high / 4
    for own in ((low, cut), (cut, high)):
        lows, highs = box.low.copy(), box.high.copy()
        lows[user], highs[user] = own
        if lows.sum() <= 1 + 1e-12 and highs.sum() >= 1 - 1e-12:
            yield Box(
                np.maximum(lows, highs - (highs.sum() - 1 + 2e-12)),
                np.minimum(highs, lows + (1 - lows.sum() + 2e-12)),
            )


def _children(relaxed: Relaxation, node: Array) -> Iterator[tuple[Array, float]]:
    """Yield a node's children, each with its bound in nats.

    The split is at the user whose weighted rate varies most over the box.
    """
    box, inherited, parent_V = _unpack_node(node, len(relaxed.weights))
    received = relaxed.links.gram(parent_V).diagonal().real
    spread = relaxed.weights * (np.log1p(box.high * received) - np.log1p(box.low * received))
    for half in _halves(box, int(spread.argmax())):
        multipliers, V = inherited, parent_V.copy()
        for softness in SOFTNESSES:
            multipliers = relaxed.improved(half, multipliers, V, softness, EVALUATIONS)
        yield (
            _pack_node(half, multipliers, V),
            relaxed.bound(half, multipliers, relaxed.gain_multipliers(multipliers, V)),
        )


def _search(problem: Rates, relaxed: Relaxation, answer: Answer, tol: float) -> Iterator[Proof]:
    """Branch and bound, and yield a proof after each step."""
    bits = problem.weights.max() / np.log(2) * (1 + 1e-11)
    V = first_relaxed_phases(problem.M or 0)
    multipliers = bound.root_multipliers(relaxed, V, EVALUATIONS)
    box = whole_box(problem.K)
    root = _pack_node(box, multipliers, V)

    def split(nodes: Array, bounds: Array, level: float) -> tuple[Array, Array]:
        children, values = [], []
        for node, parent_bound in zip(nodes, bounds, strict=True):
            for child, value in _children(relaxed, node):
                children.append(child)
                values.append(min(bits * value, parent_bound))
        return np.reshape(children, (-1, len(root))), np.array(values)

    tree = Tree(
        root,
        bits * relaxed.bound(box, multipliers, relaxed.gain_multipliers(multipliers, V)),
        split,
    )
    level = closing_level(problem.objective(answer), tol, 0.0)
    next_check, before = FEWEST_NODES * problem.K, np.inf
    while tree.grow(level):
        if tree.count >= next_check:
            if tree.bound > (1 - LEAST_FALL) * before:
                yield Proof(answer, tree.bound, tree.count, STALLED)
                return
            next_check, before = 2 * tree.count, tree.bound
        yield Proof(answer, tree.bound, tree.count)
    yield Proof(answer, tree.bound, tree.count)


def prove(problem: Rates, answer: Answer, tol: float) -> Iterator[Proof] | None:
    """Return an iterator of ever tighter proofs.

    Returns None for one user, who has no powers to split, and where one box would take seconds.
    """
    if not 1 < problem.K <= MOST_USERS:
        return None
    relaxed = bound.relaxation(problem, bound.gain_multipliers(problem))
    each = 50 * relaxed.links.sweep_work() + relaxed.links.bound_work()
    if each > work.BUDGET / 2 or not bound.has_ordinary_snr(relaxed):
        return None
    return _search(problem, relaxed, answer, tol)
