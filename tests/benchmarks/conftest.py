"""Prints each benchmark's quality beside its time, and compares it with that of saved runs."""

from typing import NamedTuple

import pytest

from benchsuite.records.best_known import REAL_LEAD
from benchsuite.records.scoring import beats
from benchsuite.report.formats import duration


class Row(NamedTuple):
    group: str
    solver: str
    seconds: float
    objective: float
    gap: float | None
    saved: float | None  # the best objective in the runs of --benchmark-compare
    is_worse: bool


ROWS = []


def saved_objectives(config, case):
    runs = config._benchmarksession.compared_mapping.values()
    extras = [run[case].get("extra_info", {}) for run in runs if case in run]
    return [extra["objective"] for extra in extras if "objective" in extra]


@pytest.fixture
def quality(request):
    """Notes a case's result. With --benchmark-compare-fail, a worse objective fails the case."""

    def note(benchmark, solver, problem, result):
        benchmark.extra_info.update(objective=result.objective, gap=result.gap)
        seconds = benchmark.stats["median"] if benchmark.stats else float("nan")
        earlier = saved_objectives(request.config, benchmark.fullname)
        saved = max(earlier, key=lambda value: problem.sense * value, default=None)
        is_worse = saved is not None and beats(
            problem.sense, saved, result.objective, REAL_LEAD, problem._objective_scale
        )
        row = Row(benchmark.group, solver, seconds, result.objective, result.gap, saved, is_worse)
        ROWS.append(row)
        if is_worse and request.config.getoption("benchmark_compare_fail"):
            pytest.fail(f"the objective {result.objective:.8g} is worse than the saved {saved:.8g}")

    return note


@pytest.hookimpl(tryfirst=True)  # pytest-benchmark ends the summary if a time has regressed
def pytest_terminal_summary(terminalreporter):
    has_saved = any(row.saved is not None for row in ROWS)
    width = max([24, *(len(row.solver) + 2 for row in ROWS)])
    header = f"{'solver':<{width}}{'median':>10}{'objective':>16}{'gap':>12}"
    group = None
    for row in ROWS:
        if row.group != group:
            group = row.group
            terminalreporter.write_sep("-", f"quality: {group}")
            terminalreporter.write_line(f"{header}{'saved objective':>18}" if has_saved else header)
        gap = float("nan") if row.gap is None else row.gap
        line = f"{row.solver:<{width}}{duration(row.seconds):>10}{row.objective:>16.8g}{gap:>12.2e}"
        if row.saved is not None:
            line += f"{row.saved:>18.8g}"
        terminalreporter.write_line(f"{line}  worse" if row.is_worse else line, red=row.is_worse)
