"""Search far longer than a reference does, on the standard instances whose optimum is not proved.

Usage: python scripts/deep_search.py FOLDER [EFFORT], and then make best-known FROM=FOLDER.
Each instance gets 10·EFFORT searches, and more until 2·EFFORT seconds have passed.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import count, repeat
from pathlib import Path
from time import monotonic

from benchsuite.files import export
from benchsuite.model.streams import stream
from benchsuite.model.threads import one_thread
from benchsuite.package_data import standard_suites
from benchsuite.plugins.discovery import built_in
from benchsuite.records.best_known import REAL_LEAD, published
from benchsuite.records.scoring import beats, relative_gap, score
from benchsuite.suites import suite
from benchsuite.suites.instance import Instance


def search(instance: Instance, folder: Path, effort: float) -> str:
    """Run the problem's reference method on one random stream after another."""
    problem = instance.build(built_in())
    best = published()[instance.key].objective
    end = monotonic() + 2 * effort
    with one_thread():
        for attempt in count():
            answer = problem.reference(stream(attempt, "deep search"))
            found = score(problem, answer, None).objective if answer else None
            if answer and found and beats(problem.sense, found, best, REAL_LEAD):
                best = found
                export.save(folder / f"{instance.stem}.npz", answer.arrays())
            if monotonic() > end and attempt + 1 >= 10 * effort:
                break
    return f"{instance.id}: {best:.9g} after {attempt + 1} searches"


def is_open(instance: Instance) -> bool:
    known = published()[instance.key]
    return (relative_gap(known.bound, known.objective, None) or 0) > 2 * REAL_LEAD


def main() -> None:
    folder, effort = Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 1.0
    folder.mkdir(parents=True, exist_ok=True)
    batches = [
        one for name in standard_suites() for one in suite.load(suite.locate(name), built_in())
    ]
    instances = filter(is_open, (one for batch in batches for one in batch.source.instances()))
    with ProcessPoolExecutor() as pool:
        for line in pool.map(search, instances, repeat(folder), repeat(effort)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
