"""The commands that run suites: `run` and `paper`."""

import tomllib
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from benchsuite.cli import common
from benchsuite.workflow.catalogs import find_definitions
from benchsuite.workflow.words import command_line, say


def run(
    suite: common.Suite,
    solver: common.Solvers = None,
    out: common.Out = None,
    jobs: common.Jobs = 1,
    timeout: common.Timeout = None,
    memory: common.Memory = None,
    scheduler: common.Scheduler = None,
    solver_path: common.SolverPaths = None,
    json: common.Json = False,
    again: common.Again = False,
    repeats: common.Repeats = None,
    bounds: common.Bounds = None,
) -> None:
    """Run a suite, or resume it. -s replaces the suite's solvers."""
    from benchsuite.running.worker_process import early_worker

    with early_worker(wanted=not scheduler) as worker:
        from benchsuite.running.runner import Request
        from benchsuite.suites.batch import with_solvers
        from benchsuite.workflow.execution import Execution
        from benchsuite.workflow.suites import open_suite

        catalog = find_definitions(solver_path)
        opened = open_suite(suite, catalog, out)
        batches, out = with_solvers(opened.batches, catalog, solver or ()), opened.out
        command = command_line(
            "run", suite, s=solver, solver_path=solver_path, out=out, again=again
        )
        request = Request(command, opened.name, again=again, bounds=bounds)
        execution = Execution(
            catalog, jobs, timeout, memory, scheduler, worker, common.typed_again(), repeats
        )
        with common.stoppable(common.RESUMES):
            done = execution.run(batches, out, request, json=json, table=not json)
    say(f"Records are in {out}.")
    raise Exit(0 if done.passed else 1)


def paper(
    draws: Annotated[int, Option(min=1, help="Channel draws at each point.")] = 200,
    solver: common.Solvers = None,
    label: Annotated[
        list[str] | None,
        Option(metavar="SOLVER=TEXT", help="Names a solver in figures and tables; repeatable."),
    ] = None,
    out: common.Out = None,
    jobs: common.Jobs = 1,
    timeout: common.Timeout = None,
    memory: common.Memory = None,
    scheduler: common.Scheduler = None,
    solver_path: common.SolverPaths = None,
) -> None:
    """Reproduce the experiments of arXiv:2601.12281. -s adds a solver to them."""
    from benchsuite.paper.build import draw
    from benchsuite.paper.experiments import PROBLEM, checked_labels, suite_text
    from benchsuite.running.runner import Request
    from benchsuite.suites import suite
    from benchsuite.suites.batch import with_solvers
    from benchsuite.workflow.closing import rows_of
    from benchsuite.workflow.display import print_table
    from benchsuite.workflow.execution import Execution

    catalog = find_definitions(solver_path)
    out = out or Path("runs", "paper")
    added = list(dict.fromkeys(catalog.choose(spec, PROBLEM).spec for spec in solver or ()))
    labels = checked_labels(dict(map(common.label, label or ())), added, catalog)
    text = suite_text(draws, added, labels)
    batches = with_solvers(suite.from_table(tomllib.loads(text), Path(), catalog), catalog)
    command = command_line(
        "paper", draws=draws, s=solver, label=label, solver_path=solver_path, out=out
    )
    execution = Execution(catalog, jobs, timeout, memory, scheduler)
    with common.stoppable(common.RESUMES):
        done = execution.run(batches, out, Request(command), json=False, table=False)
    for table in draw(out, rows_of(done.table, batches), added, text):
        rows = ([cell.text for cell in row] for row in table.rows)
        print_table(table.title, table.header, rows, 4)
    say(f"Figures and tables are in {out}; start with report.md.")
    raise Exit(0 if done.passed else 1)
