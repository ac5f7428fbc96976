"""The commands that run suites: `run` and `paper`."""

import shutil
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from benchsuite.cli import common
from benchsuite.cli.common import command_line, find_solvers, load_suite, say
from benchsuite.errors import InputError
from benchsuite.formulations import SumMI
from benchsuite.harness.limits import GB
from benchsuite.harness.registry import Registry

if TYPE_CHECKING:
    from benchsuite.instances.batch import Batch


@dataclass(frozen=True)
class Execution:
    """Where solves run, and under which limits."""

    registry: Registry
    jobs: int
    timeout: float | None
    memory: float | None
    scheduler: str | None = None

    def __call__(
        self,
        batches: "Sequence[Batch]",
        out: Path,
        command: str,
        *,
        json: bool = False,
        table: bool = True,
        keep_data: bool = True,
    ) -> bool:
        from benchsuite.cli.display import follow
        from benchsuite.harness.cluster import ClusterPool
        from benchsuite.harness.pool import LocalPool, Pool
        from benchsuite.harness.runner import Runner, count_runs
        from benchsuite.harness.store import Store

        pool: Pool
        if self.scheduler and self.jobs > 1:
            raise InputError("give --jobs or --scheduler, not both: the cluster sets its own size")
        if self.scheduler:
            pool = ClusterPool(self.registry, self.scheduler)
            say("Connected to the scheduler. Solves start as soon as it has a worker.")
        else:
            pool = LocalPool(self.registry, self.jobs)
        limits = command_line(
            jobs=self.jobs * (self.jobs > 1), timeout=self.timeout, memory=self.memory
        )
        command += limits.removeprefix("benchsuite")
        try:
            with closing(pool), Store(out, write=True) as store:
                memory = self.memory and self.memory * GB
                runner = Runner(store, pool, command, self.timeout, memory, keep_data)
                return follow(runner.run(batches), count_runs(batches), json=json, table=table)
        except KeyboardInterrupt:
            say(
                "Stopped." + " Finished records are kept, and the same command resumes." * keep_data
            )
            raise Exit(130) from None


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
) -> None:
    """Run a suite, or resume it. -s replaces the suite's solvers."""
    from benchsuite.harness.runner import plan

    registry = find_solvers(solver_path)
    name, batches = load_suite(suite)
    out = out or Path("runs", name)
    command = command_line("run", suite, s=solver, solver_path=solver_path, out=out)
    execute = Execution(registry, jobs, timeout, memory, scheduler)
    passed = execute(plan(batches, registry, solver or ()), out, command, json=json)
    say(f"Records are in {out}.")
    raise Exit(0 if passed else 1)


def paper(
    draws: Annotated[int, Option(min=1, help="Channel draws at each point.")] = 200,
    solver: common.Solvers = None,
    out: common.Out = None,
    jobs: common.Jobs = 1,
    timeout: common.Timeout = None,
    memory: common.Memory = None,
    scheduler: common.Scheduler = None,
    solver_path: common.SolverPaths = None,
) -> None:
    """Reproduce the experiments of arXiv:2601.12281. -s adds a solver to the SNR sweeps."""
    from benchsuite.cli.display import print_table
    from benchsuite.harness.runner import plan
    from benchsuite.paper.build import build
    from benchsuite.paper.experiments import suite_text

    registry, out = find_solvers(solver_path), out or Path("runs", "paper")
    added = [registry.choose(spec, SumMI).spec for spec in solver or ()]
    with TemporaryDirectory() as scratch:
        (path := Path(scratch, "paper.toml")).write_text(suite_text(draws, added), encoding="utf-8")
        batches = plan(load_suite(str(path))[1], registry)
        command = command_line("paper", draws=draws, s=solver, solver_path=solver_path, out=out)
        execute = Execution(registry, jobs, timeout, memory, scheduler)
        passed = execute(batches, out, command, table=False)
        shutil.copyfile(path, out / path.name)
    claims = build(out, batches, added)
    print_table(
        claims.title, claims.header, ([cell.text for cell in row] for row in claims.rows), 4
    )
    say(f"Figures and tables are in {out}; start with report.md.")
    raise Exit(0 if passed else 1)
