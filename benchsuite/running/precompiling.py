"""Compiling the kernels of several problems side by side, before anything is timed."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import replace

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.plugins.discovery import Plugins
from benchsuite.running.job import Compiling, Job
from benchsuite.running.limits import Limits
from benchsuite.running.pool import POLL_SECONDS, LocalPool
from benchsuite.running.runner import Request
from benchsuite.running.supervisor import Supervisor
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance


def _sample_jobs(catalog: Catalog, batches: Sequence[Batch], bounds: bool) -> list[Job]:
    """Build a job for each built-in problem: its wanted compiled solvers on a sample.

    With fewer than two problems there is nothing to do in parallel, and no jobs are built.
    """
    solvers: dict[str, dict[str, None]] = {}
    for batch in batches:
        if batch.solvers and package_data.is_built_in(batch.problem._file):
            chosen = (catalog.choose(spec).solver for spec in batch.solvers)
            own = (s for s in chosen if "numba" in s.requires and package_data.is_built_in(s.file))
            solvers.setdefault(batch.problem.name, {}).update(dict.fromkeys(s.name for s in own))
    if len(solvers) < 2:
        return []
    jobs = []
    for problem, names in solvers.items():
        sample = next(iter(catalog.problem(problem).samples().values()))
        instance = Instance(problem, "sample", {}, 0, None, sample.arguments())
        job = Job(instance, tuple(names), Limits(), repeats=0, keep_data=False)
        jobs.append(replace(job, bounds=bounds, reference=bounds))
    return jobs


def precompile(
    pool: LocalPool, catalog: Catalog, batches: Sequence[Batch], request: Request
) -> None:
    """Compile the kernels that the batches need, in several processes at once.

    Further workers start only if the first finds something to compile.
    """
    jobs = _sample_jobs(catalog, batches, any(map(request.wants_bounds, batches)))
    cores = os.cpu_count() or 1
    if cores == 1:
        return
    with ThreadPoolExecutor(cores) as threads, ExitStack() as helpers:
        started = []
        while jobs:
            for outcome in pool.first.run(jobs.pop(0)):
                if isinstance(outcome, Compiling):
                    request.on_compiling(outcome.uncached)
                    while jobs:
                        helper = helpers.enter_context(closing(Supervisor(Plugins())))
                        started.append(threads.submit(list, helper.run(jobs.pop(0))))
        while wait(started, POLL_SECONDS).not_done:  # in turns, so that Ctrl-C is heard on Windows
            pass
        for future in started:
            future.result()
