"""Pin the best known objectives of the asv cases that have none, in benchmarks/best-known.json.

Usage: python -m scripts.asv_best_known. Pinned values stay, since the history rests on them.
"""

import json
from typing import Any

from benchmarks.best_known import FILE, SEEDS
from benchmarks.sweeps import Sweep, solver_names, sweeps
from benchsuite import Problem, solve
from benchsuite.model.streams import stream
from benchsuite.model.threads import one_thread
from benchsuite.records.best_known import best_of
from benchsuite.records.scoring import score

SEARCHES = 5


def best_objective(problem: Problem, solvers: list[str]) -> float | None:
    """Take the best of these solvers and of several runs of the problem's reference method."""
    results = [solve(problem, solver, repeats=0, bounds=False) for solver in solvers]
    with one_thread():
        answers = [problem.reference(stream(attempt, "deep search")) for attempt in range(SEARCHES)]
    results += [score(problem, answer, None) for answer in answers if answer is not None]
    return best_of(problem.sense, (result.objective for result in results))


def pin(sweep: Sweep, size: int) -> dict[str, Any]:
    solvers = [solver for solver in solver_names(sweep) if sweep.reaches(solver, size)]
    problems = [sweep.instance(size, seed) for seed in range(SEEDS)]
    return {"sense": problems[0].sense, "best": [best_objective(p, solvers) for p in problems]}


def main() -> None:
    pinned = json.loads(FILE.read_text(encoding="utf-8"))
    for sweep in sweeps("asv"):
        for size in sweep.sizes:
            if sweep.case(size) in pinned:
                continue
            found = pin(sweep, size)
            if not all(found["best"]):
                print(f"{sweep.case(size)}: not pinned, as a seed has no objective other than zero")
                continue
            pinned[sweep.case(size)] = found
            lines = [f"  {json.dumps(case)}: {json.dumps(pinned[case])}" for case in pinned]
            FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
            print(sweep.case(size), flush=True)


if __name__ == "__main__":
    main()
