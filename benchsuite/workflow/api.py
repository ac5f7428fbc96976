"""The functions of the Python API that do what commands do.

Every command imports this file, so what only these functions need is imported inside them.
"""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from annotated_types import Ge, Le

from benchsuite.contract.options import NonNegativeInt
from benchsuite.contract.problem import Problem
from benchsuite.contract.public import Positive, checking_arguments
from benchsuite.errors import InputError
from benchsuite.workflow.keywords import (
    AnySolver,
    Place,
    as_input_errors,
    as_path,
    as_paths,
    is_table,
)

if TYPE_CHECKING:
    import pandas as pd


def load_results(dir: Place) -> "pd.DataFrame":
    """Read a result folder as a table. This checks nothing, and runs no code of yours.

    Args:
        dir: The folder.

    Returns:
        A row for each instance and solver, with a column for each parameter and metric.

    Raises:
        InputError: If it is no result folder, or a line in it is damaged.

    Example:
        >>> load_results("runs/quick").groupby("solver")["gap"].mean()  # doctest: +SKIP
    """
    from benchsuite.plugins.discovery import built_in
    from benchsuite.records.folders import Folders
    from benchsuite.records.table import unknown_defaults

    folder = as_path("dir", dir)
    with Folders() as folders:
        table = folders.table(folder, built_in())
    for note in (*folders.notes, *unknown_defaults(table)):
        warnings.warn(f"{folder}: {note}", stacklevel=2)
    return table


@checking_arguments()
def run(
    suite: Place | dict[str, Any] | Sequence[Problem],
    solvers: Sequence[AnySolver] | AnySolver | None = None,
    *,
    out: Place | None = None,
    jobs: Annotated[int, Ge(1), Le(1024)] = 1,
    timeout: Positive | None = None,
    memory: Positive | None = None,
    again: bool = False,
    repeats: NonNegativeInt | None = None,
    bounds: bool | None = None,
    scheduler: str | None = None,
    solver_path: Sequence[Place] | Place = (),
) -> "pd.DataFrame":
    """Run a suite or resume it, as the command does.

    Args:
        suite: A name, a path, a dict with a suite's keys, or a list of problems.
        solvers: Names, or functions under `@solver`. They replace the suite's.
        out: The result folder. By default it is in `runs/`.
        jobs: How many solves run at once. Publish times from one job.
        timeout: Seconds for one solve.
        memory: Gigabytes for one solve.
        again: Whether to measure stored runs afresh.
        repeats: The most timed repeats of a short solve, in place of the suite's. 0 makes none.
        bounds: False leaves out the bounds and the reference answers, which take most of the time
            of a quick solver's run. A later run with them adds them, and repeats no solve.
        scheduler: The address of a Dask scheduler to run on.
        solver_path: Files or folders with further definitions.

    Returns:
        The table of `load_results`. A solver's own failure is a `status` in it.

    Raises:
        InputError: For a fault in the suite, before anything runs; or if the disk is full.

    Example:
        >>> suite = {"problem": "ris-rate", "family": "standard", "M": [16, 32], "seeds": 5}
        >>> results = run(suite, ["ris-joint", "ris-ao"])  # doctest: +SKIP
    """
    from benchsuite.plugins.parcels import with_program
    from benchsuite.running.runner import Request
    from benchsuite.running.worker_process import early_worker
    from benchsuite.suites.batch import with_solvers
    from benchsuite.suites.from_python import specs_of
    from benchsuite.workflow.catalogs import find_definitions
    from benchsuite.workflow.execution import Execution
    from benchsuite.workflow.suites import open_suite
    from benchsuite.workflow.words import command_line, say

    paths = as_paths("solver_path", solver_path)
    with as_input_errors(), early_worker(wanted=not scheduler) as worker:
        catalog = with_program(find_definitions(paths))
        opened = open_suite(suite, catalog, None if out is None else as_path("out", out))
        specs = [] if solvers is None else specs_of(solvers, catalog)
        batches = with_solvers(opened.batches, catalog, specs)
        named = suite if isinstance(suite, str | PathLike) else opened.out
        command = command_line(
            "run", named, s=specs, solver_path=paths, out=opened.out, again=again
        )
        advice = "the same call with again=True"
        execution = Execution(catalog, jobs, timeout, memory, scheduler, worker, advice, repeats)
        request = Request(command, opened.name, again=again, bounds=bounds, all_solvers=True)
        done = execution.run(batches, opened.out, request, json=False, table=True)
    say(f"Records are in {opened.out}.")
    for note in done.warnings:
        warnings.warn(note, stacklevel=3)
    return done.table


def verify(dir: Place, *, solver_path: Sequence[Place] | Place = ()) -> list[str]:
    """Check a result folder: rebuild its instances, and score its answers again.

    Args:
        dir: The folder, or a table of `load_results`.
        solver_path: Files or folders that define its problems and families.

    Returns:
        The faults, as sentences. There are none if it passes.

    Raises:
        InputError: If it is no result folder.

    Example:
        >>> verify("runs/quick")  # doctest: +SKIP
        []
    """
    from benchsuite.records.folders import Folders, folder_column
    from benchsuite.records.verify import audited
    from benchsuite.workflow.catalogs import catalog_for

    places = list(folder_column(dir).unique()) if is_table(dir) else [dir]
    with as_input_errors(), Folders() as folders:
        stores = [folders.store(as_path("dir", place)) for place in places]
        catalog = catalog_for(stores, as_paths("solver_path", solver_path))
        audits = [audited(store, catalog) for store in stores]
    return [fault for audit in audits for fault in (*audit.faults, *audit.unverified)]


@checking_arguments()
def write_report(
    dir: "Place | Sequence[Place] | pd.DataFrame",
    *,
    out: Place | None = None,
    baseline: Sequence[AnySolver] | AnySolver = (),
    target: Positive = 0.01,
    only: str = "",
    solver_path: Sequence[Place] | Place = (),
) -> Path:
    """Verify results, and write their report as HTML, Markdown, LaTeX, CSV and figures.

    Args:
        dir: One or more result folders; or rows of `load_results`, to report on just those.
        out: The report's folder. By default it is `report/` in the first result folder.
        baseline: The solvers that speed-ups refer to, one for each problem. By default the first.
        target: The gap to the best known that counts as solved.
        only: Keeps the groups of instances whose name holds this text.
        solver_path: Files or folders that define its problems and families.

    Returns:
        The path of its web page. It warns if the results fail their check.

    Raises:
        InputError: For an unknown baseline, or if `out` holds files that no report wrote.

    Example:
        >>> write_report("runs/quick", baseline="rga")  # doctest: +SKIP
    """
    from benchsuite.plugins import discovery
    from benchsuite.suites.from_python import specs_of
    from benchsuite.workflow.checking import report_on

    folders: Any = dir if is_table(dir) else as_paths("dir", dir)
    if not len(folders):
        raise InputError("dir names no folder and holds no rows")
    baselines = specs_of(baseline, discovery.built_in())
    place = None if out is None else as_path("out", out)
    paths = as_paths("solver_path", solver_path)
    with as_input_errors():
        place, written = report_on(folders, place, baselines, target, only, paths)
    if not written.passed:
        warnings.warn("the results fail their check; `verify` lists the faults", stacklevel=3)
    return place / "index.html"
