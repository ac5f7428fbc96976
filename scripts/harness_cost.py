"""What the harness itself costs, through the real command: for the page on speed.

Usage: python scripts/harness_cost.py
"""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchsuite.plugins.matlab.interpreter import obstacle

ADAPTERS = {
    "idle.py": """
from benchsuite import UnitModulus, solver

@solver("idle", UnitModulus)
def idle(problem, ctx):
    return ctx.start

del UnitModulus.reference  # so that its search is not counted
""",
    "still.m": "function a = still(p, ctx)\n% benchsuite: unit-modulus\na = ctx.start;\nend\n",
}
SUITE = 'problem = "{}"\n[[instances]]\nfamily = "{}"\nseeds = {}\n'
CALLS = """
import statistics, time, benchsuite
from benchsuite.running.api import warm_trial
trial, _ = warm_trial(benchsuite.generate("unit-modulus", "wishart", M=64), "still")
began = time.perf_counter()
shown = statistics.median(trial.solve().seconds for _ in range(200))
each = (time.perf_counter() - began) / 200
print(f"An idle .m file shows {1e6 * shown:.0f} µs, and a call takes {1e3 * each:.1f} ms")
"""


def measure(*command: str, cwd: Path) -> tuple[float, float, float]:
    """Seconds, and the peak megabytes of the command and of its largest child."""
    began = time.perf_counter()
    peaks = [0, 0]
    quiet = subprocess.DEVNULL
    process = psutil.Popen(
        [sys.executable, "-m", "benchsuite", *command], cwd=cwd, stdout=quiet, stderr=quiet
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peaks[0] = max(peaks[0], process.memory_info().rss)
            peaks[1] = max([peaks[1], *(child.memory_info().rss for child in process.children())])
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"benchsuite {' '.join(command)} ended with {process.returncode}")
    return time.perf_counter() - began, peaks[0] / 1e6, peaks[1] / 1e6


def main(folder: Path) -> None:
    def run(name: str, suite: str, *flags: str) -> tuple[float, float, float]:
        (folder / "suite.toml").write_text(suite)
        return measure("run", "suite.toml", "--out", name, *flags, cwd=folder)

    (folder / "solvers").mkdir()
    for name, text in ADAPTERS.items():
        (folder / "solvers" / name).write_text(text)
    if not obstacle():
        subprocess.run([sys.executable, "-c", CALLS], cwd=folder, check=True)
    run("warm", SUITE.format("unit-modulus", "wishart", 1), "-s", "idle")
    print("| records | seconds | ms a record | command, MB | worker, MB |\n|--:|--:|--:|--:|--:|")
    for count in (2000, 10_000):
        seconds, own, worker = run(
            str(count), SUITE.format("unit-modulus", "wishart", count), "-s", "idle"
        )
        each = 1e3 * seconds / count
        print(f"| {count:,} | {seconds:.1f} | {each:.2f} | {own:.0f} | {worker:.0f} |")
    for command in ("report", "verify"):
        print(f"{command} on 10,000 records: {measure(command, '10000', cwd=folder)[0]:.1f} s")
    work = SUITE.format("sum-mi", "point", 60)
    one, two = (run(f"jobs{jobs}", work, "-s", "us-ago-r", "--jobs", jobs)[0] for jobs in "12")
    print(f"60 solves of us-ago-r: {one:.1f} s, and {two:.1f} s with --jobs 2: {one / two:.2f}×")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
