"""Compiling the kernels of several problems side by side, before anything is timed."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.plugins.discovery import Plugins
from benchsuite.records.store import Store
from benchsuite.running.job import Compiling, Job
from benchsuite.running.limits import Limits
from benchsuite.running.pool import POLL_SECONDS, LocalPool
from benchsuite.running.runner import Request
from benchsuite.running.supervisor import Supervisor
from benchsuite.suites.batch import Batch


def _compiling_jobs(catalog: Catalog, batches: Sequence[Batch], bounds: bool) -> list[Job]:
    """Build a job for each built-in problem: its wanted compiled solvers on a miniature.

    That has the form of the problem's first instance, and so needs the same kernels. With fewer
    than two problems there is nothing to do in parallel, and no jobs are built.
    """
    by_problem: dict[str, list[Batch]] = {}
    for batch in batches:
        if batch.solvers and package_data.is_built_in(batch.problem._file):
            by_problem.setdefault(batch.problem.name, []).append(batch)
    if len(by_problem) < 2:
        return []
    jobs = []
    for own in by_problem.values():
        chosen = (catalog.choose(spec).solver for batch in own for spec in batch.solvers)
        ours = (s for s in chosen if "numba" in s.requires and package_data.is_built_in(s.file))
        names = tuple(dict.fromkeys(solver.name for solver in ours))
        for instance in islice(own[0].source.instances(), 1):
            job = Job(instance, names, Limits(), repeats=0, keep_data=False, in_miniature=True)
            jobs.append(replace(job, bounds=bounds, reference=bounds))
    return jobs


def precompile(
    pool: LocalPool, catalog: Catalog, batches: Sequence[Batch], request: Request, store: Store
) -> None:
    """Compile the kernels that the batches need, in several processes at once.

    A problem that has records in the folder is taken as compiled. Further workers start only if
    the first finds something to compile.
    """
    solved = {problem for problem, *_ in store.records.all_keys()}
    new = [batch for batch in batches if batch.problem.name not in solved]
    jobs = _compiling_jobs(catalog, new, any(map(request.wants_bounds, new)))
    cores = os.cpu_count() or 1
    if cores == 1:
        return
    # The jobs are few and long. With more of them than cores, none is left to run alone at the end.
    with ThreadPoolExecutor(2 * cores) as threads, ExitStack() as helpers:
        started, built_in_only = [], Plugins()
        while jobs:
            for outcome in pool.first.run(jobs.pop(0)):
                if isinstance(outcome, Compiling):
                    request.on_compiling(outcome.uncached)
                    while jobs:
                        helper = helpers.enter_context(closing(Supervisor(built_in_only)))
                        started.append(threads.submit(list, helper.run(jobs.pop(0))))
        while wait(started, POLL_SECONDS).not_done:  # in turns, so that Ctrl-C is heard on Windows
            pass
        for future in started:
            future.result()
