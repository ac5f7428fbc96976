"""Carrying out batches for a command: where solves run, and under which limits."""

import shlex
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from benchsuite.contract.catalog import Catalog, Definition
from benchsuite.errors import InputError
from benchsuite.plugins.parcels import require_sent
from benchsuite.records.plans import with_distinct_names
from benchsuite.records.store import Store
from benchsuite.running.limits import GB
from benchsuite.running.pool import LocalPool, Pool
from benchsuite.running.precompiling import precompile
from benchsuite.running.runner import Request, Runner
from benchsuite.running.worker_process import WorkerProcess
from benchsuite.suites.batch import Batch, Generated, count_runs
from benchsuite.workflow import display
from benchsuite.workflow.words import say, say_compiling, words_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Executed:
    batches: list[Batch]  # as the folder names them
    table: "pd.DataFrame"  # of the whole folder
    warnings: list[str]  # on the stale records that the table leaves out
    passed: bool  # whether every run was verified or skipped


@dataclass(frozen=True)
class Execution:
    catalog: Catalog
    jobs: int
    timeout: float | None
    memory: float | None  # GB
    scheduler: str | None = None
    worker: WorkerProcess | None = None  # one that has been started ahead
    again: str | None = None  # the command that measures the same runs afresh
    repeats: int | None = None  # in place of the batches' own

    def _pool(self) -> Pool:
        if not self.scheduler:
            return LocalPool(self.catalog, self.jobs, self.worker)
        if self.jobs > 1:
            raise InputError("give --jobs or --scheduler, not both: the cluster sets its own size")
        from benchsuite.running.cluster import ClusterPool

        pool = ClusterPool(self.catalog, self.scheduler, say)
        say("Connected to the scheduler. Solves start as soon as it has a worker.")
        return pool

    def run(
        self, batches: Sequence[Batch], out: Path, request: Request, *, json: bool, table: bool
    ) -> Executed:
        limits = words_of(
            jobs=self.jobs if self.jobs > 1 else None,
            timeout=self.timeout,
            memory=self.memory,
            repeats=self.repeats,
            bounds=request.bounds,
            no_bounds=request.bounds is False,
        )
        if self.repeats is not None:
            batches = [replace(batch, repeats=self.repeats) for batch in batches]
        batches = [replace(batch, timeout=self.timeout or batch.timeout) for batch in batches]
        request = replace(
            request,
            command=f"{request.command} {shlex.join(limits)}".strip(),
            memory=None if self.memory is None else self.memory * GB,
            on_compiling=say_compiling,
            on_note=say,
        )
        for batch in (batch for batch in batches if batch.solvers):
            solvers = [self.catalog.choose(spec).solver for spec in batch.solvers]
            families = batch.source.family.declared() if isinstance(batch.source, Generated) else []
            needed: list[Definition] = [batch.problem, *families, *solvers]
            for definition in needed:
                require_sent(self.catalog, definition)
        specs = dict.fromkeys(spec for batch in batches for spec in batch.solvers)
        for spec in specs if not self.scheduler else ():  # a cluster has its own libraries
            for caution in self.catalog.choose(spec).cautions():
                say(f"warning: {caution}")
        with closing(self._pool()) as pool, Store(out, write=True) as store:
            if isinstance(pool, LocalPool):
                precompile(pool, self.catalog, batches, request, store)
            named = with_distinct_names(batches, store)
            runner = Runner(store, pool, named, request)
            followed = display.follow(runner.run(), count_runs(named), json)
            from benchsuite.workflow.closing import conclude  # late, so that solving starts sooner

            ending = conclude(store, named, self.catalog, table)
        followed.tell(self.again)
        return Executed(named, ending.table, ending.warnings, followed.passed and ending.found_all)
