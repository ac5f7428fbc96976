"""What a run without bounds and repeats costs beside a bare loop: for the page on speed.

Usage: python -m scripts.measured.monte_carlo [DRAWS]
"""

import subprocess
import sys
import time
from contextlib import suppress
from tempfile import TemporaryDirectory

import psutil

import benchsuite
from benchsuite.contract.context import call
from benchsuite.model.threads import one_thread
from benchsuite.plugins.discovery import built_in
from benchsuite.running.trial import Trial

PROBLEM, FAMILY, SOLVER = "ris-rate", "standard", "ris-joint"
RUN = """
import sys, benchsuite
suite = dict(problem=sys.argv[1], family=sys.argv[2], seeds=int(sys.argv[4]))
benchsuite.run(suite, sys.argv[3], out=sys.argv[5], bounds=False, repeats=0)
"""


def bare_loop(draws: int) -> float:
    """Seconds to generate each draw and call the solver, with no start, check, trace or record."""
    catalog = built_in()
    family, choice = catalog.family(PROBLEM, FAMILY), catalog.choose(SOLVER)
    parameters = family.identity({})
    _, ctx = Trial(family.generate(0, parameters), choice, catalog, 0, 1e9).prepared()
    with one_thread():
        call(choice, family.generate(0, parameters), ctx)
        began = time.perf_counter()
        for seed in range(draws):
            call(choice, family.generate(seed, parameters), ctx)
        return time.perf_counter() - began


def whole_run(draws: int, folder: str) -> tuple[float, float, float]:
    """Seconds, and the peak megabytes of the largest process and of all at one time."""
    began = time.perf_counter()
    command = [sys.executable, "-c", RUN, PROBLEM, FAMILY, SOLVER, str(draws), folder]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    largest = together = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children()]
            largest = max(largest, *(one.memory_info().rss for one in family))
            together = max(together, sum(one.memory_full_info().pss for one in family))
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"the run ended with {process.returncode}")
    return time.perf_counter() - began, largest / 1e6, together / 1e6


def main(draws: int) -> None:
    with TemporaryDirectory() as folder:
        before = bare_loop(draws // 2)
        seconds, largest, together = whole_run(draws, folder)
        bare = before + bare_loop(draws - draws // 2)
        print(f"| {draws:,} draws of `{SOLVER}` | measured |\n|---|--:|")
        print(f"| The run, against a bare loop | {seconds:.0f} s, {seconds / bare:.1f}× |")
        print(f"| Memory of its largest process; of all | {largest:.0f}; {together:.0f} MB |")
        results = benchsuite.load_results(folder)
        for x in ("min_rate", "user_rate"):
            began = time.perf_counter()
            benchsuite.plot(results, x, "cdf", out=f"{folder}/{x}.pdf")
            print(f"| The CDF of `{x}`, from the table | {time.perf_counter() - began:.1f} s |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
