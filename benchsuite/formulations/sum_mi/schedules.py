"""Schedules: sets of users."""

from collections.abc import Iterator
from itertools import combinations
from math import comb

Schedule = tuple[int, ...]


def subset_count(K: int, largest: int) -> int:
    """Count the schedules of 1 to `largest` users out of K."""
    return sum(comb(K, size) for size in range(1, largest + 1))


def all_subsets(K: int, largest: int) -> Iterator[Schedule]:
    """Yield the schedules of 1 to `largest` users out of K, the largest first."""
    for size in range(largest, 0, -1):
        yield from combinations(range(K), size)
