"""Print the table of speeds, or that of proofs and gaps, for docs/measurements/.

Usage: python -m scripts.measured speed runs/speed, or python -m scripts.measured bounds. Names of
problems may follow. BENCHSUITE_REFERENCE_DATA adds the published files.
"""

import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from benchsuite import load_results
from benchsuite.package_data import entries
from scripts.measured.tools import Row


def _modules(wanted: list[str]) -> Iterator[tuple[str, ModuleType]]:
    for entry in entries():
        name = f"{__package__}.{entry.folder}"
        if find_spec(name) and (not wanted or entry.problem in wanted):
            yield entry.problem, import_module(name)


def _speed(folder: str, wanted: list[str]) -> Iterator[Row]:
    yield from (("comparison", "measured"), ("---", "---"))
    table = load_results(folder)
    table = table.reindex(columns=list({*table, "M", "snr_db", "solver_time_s"}))
    table = table.fillna({"snr_db": 10, "M": 0}).astype({"M": int})
    for problem, module in _modules(wanted):
        if (table["problem"] == problem).any():
            yield from module.speed(table[table["problem"] == problem])


def _bounds(wanted: list[str]) -> Iterator[Row]:
    yield from (("instances", "measured"), ("---", "---"))
    for _, module in _modules(wanted):
        yield from module.bounds()


if __name__ == "__main__":
    words = sys.argv[1:]
    if words[:1] not in (["bounds"], ["speed"]) or words == ["speed"]:
        sys.exit(__doc__)
    for name, measured in (
        _speed(words[1], words[2:]) if words[0] == "speed" else _bounds(words[1:])
    ):
        print(f"| {name} | {measured} |", flush=True)
