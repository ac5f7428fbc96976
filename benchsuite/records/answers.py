"""A batch's answers as named arrays, for `solve --save`."""

import re

import numpy as np

from benchsuite.records import traces, users
from benchsuite.records.packing import Arrays
from benchsuite.records.store import Store
from benchsuite.suites.batch import Batch


def _prefixes(solvers: list[str]) -> list[str]:
    """Return a distinct prefix for each solver, valid in MATLAB names. A lone solver has ""."""
    if len(solvers) == 1:
        return [""]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", spec).strip("_")[:40] for spec in solvers]
    prefixes = []
    for number, name in enumerate(names, 1):
        if name[0].isalpha() and names.count(name) == 1:
            prefixes.append(f"{name}_")
        else:
            prefixes.append(f"s{number}_{name}_")
    return prefixes


def _is_a_field(name: str) -> bool:
    """Tell a field of the answer from the other arrays of a record."""
    return name not in (traces.TRACE, traces.NUMBERS) and not name.startswith(users.PREFIX)


def _stacked(draws: list[Arrays], name: str) -> Arrays:
    """Stack one array over the draws, or number the arrays if their shapes differ."""
    given = {number: draw[name] for number, draw in enumerate(draws, 1) if name in draw}
    shapes = {value.shape for value in given.values()}
    if len(shapes) > 1:
        return {f"{name}_{number}": value for number, value in given.items()}
    missing = np.full(shapes.pop(), np.nan)
    stack = np.array([draw.get(name, missing) for draw in draws])
    return {name: stack if len(draws) > 1 else stack[0]}


def gather(store: Store, batch: Batch) -> Arrays:
    """Collect the answers and objectives of a batch as named arrays.

    Draws stack along the first axis, with NaN where a solver failed. Draws of different sizes are
    numbered from 1 instead: `W_1`, `W_2`.
    """
    gathered: Arrays = {}
    for spec, prefix in zip(batch.solvers, _prefixes(list(batch.solvers)), strict=True):
        draws = []
        for instance in batch.source.instances():
            record = store.records.get(*instance.key, spec)
            arrays = store.arrays_at(record.arrays if record else None)
            arrays = {name: value for name, value in arrays.items() if _is_a_field(name)}
            objective = np.array(record.objective if record else None, float)
            draws.append(arrays | {"objective": objective})
        for name in dict.fromkeys(name for draw in draws for name in draw):
            gathered |= {prefix + key: value for key, value in _stacked(draws, name).items()}
    return gathered
