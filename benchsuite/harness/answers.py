"""A batch's answers as named arrays, for `solve --save`."""

import re
from pathlib import Path

import numpy as np

from benchsuite.harness.store import Arrays, Store
from benchsuite.instances.batch import Batch


def _prefixes(solvers: list[str]) -> list[str]:
    """Nothing for a single solver; else distinct starts of valid MATLAB names."""
    if len(solvers) == 1:
        return [""]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", spec).strip("_")[:40] for spec in solvers]
    plain = [name[0].isalpha() and names.count(name) == 1 for name in names]
    return [f"{'' if plain[n] else f's{n + 1}_'}{name}_" for n, name in enumerate(names)]


def gather(folder: Path, batch: Batch) -> Arrays:
    """Draws stack along the first axis, with NaN where a solver failed.

    Draws of different sizes are numbered from 1 instead: `W_1`, `W_2`.
    """
    gathered: Arrays = {}
    with Store(folder) as store:
        for spec, prefix in zip(batch.solvers, _prefixes(list(batch.solvers)), strict=True):
            draws = []
            for instance in batch.source.instances():
                record = store.records.get(instance.problem, instance.id, spec) or {}
                objective = np.array(record.get("objective"), float)
                draws.append(store.arrays(record) | {"objective": objective})
            for name in dict.fromkeys(name for draw in draws for name in draw if name != "trace"):
                given = {n: draw[name] for n, draw in enumerate(draws, 1) if name in draw}
                if len(shapes := {value.shape for value in given.values()}) > 1:
                    gathered |= {f"{prefix}{name}_{n}": value for n, value in given.items()}
                else:
                    missing = np.full(shapes.pop(), np.nan)
                    stack = np.array([draw.get(name, missing) for draw in draws])
                    gathered[prefix + name] = stack if len(draws) > 1 else stack[0]
    return gathered
