"""A graph as Gset and Biq Mac store it: a line "nodes edges", and then lines "i j weight"."""

from pathlib import Path

import numpy as np

from benchsuite.contract.validation import check_sparse_size
from benchsuite.errors import InputError
from benchsuite.files import text
from benchsuite.files.variable import Variable

LAYOUT = "maxcut"


def _numbers(row: text.Row, lengths: tuple[int, ...], wanted: str) -> list[float]:
    """Read a row's real numbers, of which the first two are whole."""
    found = [text.number(field) for field in row.fields if field]
    numbers = [one.real for one in found if one is not None and not one.imag]
    fits = len(numbers) == len(found) and len(found) in lengths
    if not (fits and numbers[0].is_integer() and numbers[1].is_integer()):
        raise InputError(f'line {row.line} of an edge list must be "{wanted}"')
    return numbers


def quarter_laplacian(path: Path) -> Variable:
    """Read an edge list as L/4, so that θᵀ(L/4)θ is the weight of the cut for θ = ±1."""
    from scipy.sparse import csr_array

    many = text.Limit(text.MAX_BYTES, "edge")
    first, *rows = text.fields(text.read_text(path), text.Largest(many, many)).rows
    nodes, count = map(int, _numbers(first, (2,), "nodes edges"))
    check_sparse_size("the graph", (nodes, nodes), 2 * count)
    if len(rows) != count:
        cause = "it is cut short" if len(rows) < count else "it is too long"
        raise InputError(f"{cause}: it lists {len(rows)} edges, and line {first.line} says {count}")
    edges = np.ones((count, 3))
    for edge, row in zip(edges, rows, strict=True):
        numbers = _numbers(row, (2, 3), "i j weight")
        edge[: len(numbers)] = numbers
        if not 1 <= edge[:2].min() <= edge[:2].max() <= nodes:
            raise InputError(f"line {row.line} has a node outside 1 to {nodes}")
    i, j = edges[:, :2].T.astype(int) - 1
    weights = edges[:, 2] / 4
    entries = np.concatenate([weights, weights, -weights, -weights])
    places = np.concatenate([i, j, i, j]), np.concatenate([i, j, j, i])
    matrix = csr_array((entries, places), shape=(nodes, nodes))
    note = f"a quarter of the Laplacian of {count} edges"
    return Variable("array", matrix.shape, lambda: matrix, note=note, real=True, sparse=True)
