"""The nodes of the proof: the low-rank relaxation with each phase confined to an arc.

The argument cuts are those of Lu, Liu and Zhou (arXiv:1902.04287). The last element is fixed at
1. Element m may be confined to the arc of half-width δ_m around the angle a_m, which adds the cut
Re(exp(-j a_m)·V_m0) ≥ cos δ_m to the relaxation. C has a zero diagonal and comes as two real
matrices. V is held as (8, M): the real and imaginary parts of its four columns, in turn.
"""

from typing import NamedTuple

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, kernel, part

WIDTH = 8
FREE = 4.0  # the half-width of an element without a cut
NARROWEST = 1e-7
SWEEPS = 4  # between two checks of a node
MAX_CHECKS = 40
OVER_RELAXATION = 1.5
SETTLED = 0.1  # a node's estimate moves by less than this share of its distance to the level
SHIFT = 0.2  # the share of that distance which an open node's certificate gives up, to be definite
PERTURBATION = 0.01  # added to some entries of V in each child
# A node is (WIDTH + 3, M): V, then these rows. PLAN holds how the node is to be split.
CENTRE, HALF_WIDTH, PLAN = WIDTH, WIDTH + 1, WIDTH + 2
ELEMENT, HOLE = 0, 1
MOST_CHILDREN = 3


class Cuts(NamedTuple):
    """Each element's arc, and its multipliers. All are (M,)."""

    cos_a: Array
    sin_a: Array
    cos_d: Array
    sin_d: Array
    y: Array
    lam: Array  # λ, the multiplier of the cut


@part
def _row_product(real: Array, imag: Array, V: Array, m: int, z: Array) -> None:
    """Set z = Σ_j C_mj V_j. It is written out so that the sums over j vectorise."""
    z0 = z1 = z2 = z3 = z4 = z5 = z6 = z7 = 0.0
    for j in range(real.shape[1]):
        a = real[m, j]
        b = imag[m, j]
        z0 += a * V[0, j] - b * V[1, j]
        z1 += a * V[1, j] + b * V[0, j]
        z2 += a * V[2, j] - b * V[3, j]
        z3 += a * V[3, j] + b * V[2, j]
        z4 += a * V[4, j] - b * V[5, j]
        z5 += a * V[5, j] + b * V[4, j]
        z6 += a * V[6, j] - b * V[7, j]
        z7 += a * V[7, j] + b * V[6, j]
    z[0], z[1], z[2], z[3], z[4], z[5], z[6], z[7] = z0, z1, z2, z3, z4, z5, z6, z7


@inlined
def _project_onto_cap(z: Array, cuts: Cuts, m: int) -> tuple[float, float]:
    """Replace z by the unit vector of element m's cap that is nearest. Returns y_m and λ_m."""
    cos_a, sin_a, cos_d, sin_d = cuts.cos_a[m], cuts.sin_a[m], cuts.cos_d[m], cuts.sin_d[m]
    along = cos_a * z[0] + sin_a * z[1]
    across = (cos_a * z[1] - sin_a * z[0]) ** 2 + 1e-300
    for c in range(2, WIDTH):
        across += z[c] ** 2
    y = np.sqrt(along**2 + across)
    lam = 0.0
    if along < y * cos_d:
        y = np.sqrt(across) / sin_d
        lam = y * cos_d - along
        z[0] += lam * cos_a
        z[1] += lam * sin_a
    for c in range(WIDTH):
        z[c] *= 1 / y
    return y, lam


@part
def _sweep(real: Array, imag: Array, V: Array, cuts: Cuts, omega: float, z: Array) -> None:
    """Move each row ω times the way to its best place. `cuts` gets y and λ."""
    for m in range(len(real) - 1):
        _row_product(real, imag, V, m, z)
        cuts.y[m], cuts.lam[m] = _project_onto_cap(z, cuts, m)
        if omega != 1:
            for c in range(WIDTH):
                z[c] = V[c, m] + omega * (z[c] - V[c, m])
            _project_onto_cap(z, cuts, m)
        for c in range(WIDTH):
            V[c, m] = z[c]


@part
def _estimate(real: Array, imag: Array, V: Array, cuts: Cuts) -> float:
    """Estimate the value that `certificate` tends to as the sweeps converge."""
    last = len(real) - 1
    total = 0.0
    for m in range(last):
        total += cuts.y[m] - cuts.lam[m] * cuts.cos_d[m]
        total += real[last, m] * V[0, m] - imag[last, m] * V[1, m]
    return total


@part
def certificate(real: Array, imag: Array, cuts: Cuts, shift: float, L: Array) -> float:
    """Return an upper bound for the node, valid for any y and λ ≥ 0; infinity if none results.

    With multipliers λ for the cuts, the objective is at most xᴴC'x + 2 Re dᴴx - 2 Σ λ_m cos δ_m
    over the free elements x, where d is C's last column plus λ·exp(j a). If
    S = diag(y + shift) - C' has a Cholesky factor, that is at most
    Σ(y + shift) + dᴴS⁻¹d - 2 Σ λ_m cos δ_m. The last term of the result covers the
    factorisation's rounding. L is work space, (2, M, M).
    """
    last = len(real) - 1
    total = size = 0.0
    for i in range(last + 1):
        for j in range(i):
            L[0, i, j] = -real[i, j]
            L[1, i, j] = -imag[i, j]
    for m in range(last):
        lam = max(cuts.lam[m], 0.0)
        L[0, last, m] -= lam * cuts.cos_a[m]
        L[1, last, m] += lam * cuts.sin_a[m]
        total += cuts.y[m] + shift - 2 * lam * cuts.cos_d[m]
        size += abs(cuts.y[m]) + shift + 2 * lam
    for j in range(last + 1):
        squares = 0.0
        for k in range(j):
            squares += L[0, j, k] ** 2 + L[1, j, k] ** 2
        if j == last:
            bound = total + squares + 1e-15 * (last + 2) ** 2 * (size + squares)
            return bound if bound < np.inf else np.inf
        pivot = cuts.y[j] + shift - squares
        if not pivot > 0:
            break
        scale = 1 / np.sqrt(pivot)
        for i in range(j + 1, last + 1):
            re = L[0, i, j]
            im = L[1, i, j]
            for k in range(j):
                re -= L[0, i, k] * L[0, j, k] + L[1, i, k] * L[1, j, k]
                im -= L[1, i, k] * L[0, j, k] - L[0, i, k] * L[1, j, k]
            L[0, i, j] = re * scale
            L[1, i, j] = im * scale
    return np.inf


@part
def _plan_split(node: Array, cuts: Cuts, excess: float) -> None:
    """Choose the element to split, and the part of its arc that need not be searched.

    A point at the angle t from the centre is at least 2 λ (cos t - cos δ) below the certificate,
    which is `excess` above the level. That rules out a hole in the middle of the arc.
    """
    chosen = 0
    best = -1.0
    for m in range(node.shape[1] - 1):
        score = (1 - node[0, m] ** 2 - node[1, m] ** 2) * cuts.y[m]
        if score > best and node[HALF_WIDTH, m] > NARROWEST:
            chosen = m
            best = score
    node[PLAN, ELEMENT] = chosen if best > -1 else -1
    node[PLAN, HOLE] = 0
    lam = cuts.lam[chosen]
    if excess < 2 * lam * (1 - cuts.cos_d[chosen]):
        hole = np.arccos(cuts.cos_d[chosen] + excess / (2 * lam)) - NARROWEST
        node[PLAN, HOLE] = max(hole, 0.0)


@part
def _solve(real: Array, imag: Array, node: Array, bound: float, level: float, L: Array) -> float:
    """Sweep until the node is pruned or plainly cannot be. Only a certificate lowers `bound`."""
    M = len(real)
    cuts = Cuts(np.zeros(M), np.zeros(M), np.zeros(M), np.zeros(M), np.zeros(M), np.zeros(M))
    z = np.empty(WIDTH)
    for m in range(M):
        cuts.cos_a[m], cuts.cos_d[m] = 1.0, -2.0  # a cut that every point meets
        if node[HALF_WIDTH, m] != FREE:
            cuts.cos_a[m], cuts.sin_a[m] = np.cos(node[CENTRE, m]), np.sin(node[CENTRE, m])
            cuts.cos_d[m], cuts.sin_d[m] = np.cos(node[HALF_WIDTH, m]), np.sin(node[HALF_WIDTH, m])
    found = estimate = np.inf
    for check in range(MAX_CHECKS):
        for sweep in range(SWEEPS):
            omega = OVER_RELAXATION if sweep < SWEEPS - 1 else 1.0
            _sweep(real, imag, node, cuts, omega, z)
        previous = estimate
        estimate = _estimate(real, imag, node, cuts)
        settled = abs(estimate - previous) < SETTLED * abs(estimate - level)
        if estimate < level and (settled or check % 2 == 0 or check == MAX_CHECKS - 1):
            found = certificate(real, imag, cuts, 0.8 * (level - estimate) / M, L)
            if found <= level:
                return found
        elif estimate >= level and (settled or check == MAX_CHECKS - 1):
            shift = SHIFT * (estimate - level) / M
            found = certificate(real, imag, cuts, shift, L)
            break
    _plan_split(node, cuts, found - level)
    return min(bound, found)


@part
def _round(real: Array, imag: Array, node: Array, best: Array, value: float) -> float:
    """Put the phases of V's first column into `best` (2, M) if they are above `value`."""
    M = len(real)
    point = np.empty((2, M))
    for m in range(M):
        size = np.sqrt(node[0, m] ** 2 + node[1, m] ** 2)
        point[0, m] = node[0, m] / size if size > 0 else 1.0
        point[1, m] = node[1, m] / size if size > 0 else 0.0
    total = 0.0
    for m in range(M):
        re = im = 0.0
        for j in range(M):
            re += real[m, j] * point[0, j] - imag[m, j] * point[1, j]
            im += real[m, j] * point[1, j] + imag[m, j] * point[0, j]
        total += point[0, m] * re + point[1, m] * im
    if total > value:
        for m in range(M):
            best[0, m], best[1, m] = point[0, m], point[1, m]
    return max(total, value)


@kernel
def split(
    real: Array, imag: Array, nodes: Array, bounds: Array, level: float, best: Array
) -> tuple[Array, Array]:
    """Split each node, and return the children and their bounds.

    `nodes` is (n, WIDTH + 3, M). `best` (2, M) gets the best rounded point among the children.
    """
    M = len(real)
    children = np.empty((MOST_CHILDREN * len(nodes), WIDTH + 3, M))
    child_bounds = np.empty(len(children))
    L = np.empty((2, M, M))
    value = -np.inf
    count = 0
    for n in range(len(nodes)):
        m = int(nodes[n, PLAN, ELEMENT])
        centre = nodes[n, CENTRE, m]
        half_width = nodes[n, HALF_WIDTH, m]
        hole = nodes[n, PLAN, HOLE]
        for side in range(3 if half_width == FREE else 2):
            child = children[count]
            for row in range(WIDTH + 3):
                for j in range(M):
                    child[row, j] = nodes[n, row, j]
            if half_width == FREE:  # thirds, with a border where the relaxation points
                pointed = np.arctan2(child[1, m], child[0, m])
                child[CENTRE, m] = pointed + (2 * side + 1) * np.pi / 3
                child[HALF_WIDTH, m] = np.pi / 3 + 1e-14
            else:
                child[CENTRE, m] = centre + (2 * side - 1) * (half_width + hole) / 2
                child[HALF_WIDTH, m] = (half_width - hole) / 2 + 1e-14
            for j in range(M - 1):  # otherwise a zero column of V would stay zero
                child[2 + (j + count) % (WIDTH - 2), j] += PERTURBATION
            child_bounds[count] = _solve(real, imag, child, bounds[n], level, L)
            if child_bounds[count] > level:
                value = _round(real, imag, child, best, value)
            count += 1
    return children[:count], child_bounds[:count]
