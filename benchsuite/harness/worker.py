"""The process in which solvers run. It announces each stage, and its supervisor enforces it."""

import sys
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import Any

import psutil
from numba.core import event

from benchsuite.errors import describe
from benchsuite.formulations import Problem
from benchsuite.harness.job import Job, Solved, certified
from benchsuite.harness.limits import Stage, default_memory
from benchsuite.harness.measure import Result, Trial
from benchsuite.harness.provenance import environment
from benchsuite.harness.registry import Registry
from benchsuite.harness.store import pack
from benchsuite.instances.instance import checksum, same_checksum

# What a warm-up may take beyond the limits of a solve, for imports and compilers.
WARM_UP_SECONDS, WARM_UP_BYTES, COMPILE_SECONDS = 8.0, 0.5e9, 600.0


class Server(event.Listener):
    def __init__(self, pipe: Connection, registry: Registry) -> None:
        self.pipe, self.registry, self.process = pipe, registry, psutil.Process()
        self.warm: set[tuple[str, ...]] = set()
        self.compiling = self.compilations = 0
        self.stage, self.ends = Stage("build", 0, 0), 0.0

    def enter(self, name: str, seconds: float, memory: float) -> None:
        self.stage = Stage(name, seconds, self.process.memory_info().rss + memory)
        self.ends = monotonic() + seconds
        self.pipe.send(self.stage)

    def on_start(self, _: Any) -> None:
        """Numba starts compiling or loading: a warm-up's clock stops."""
        self.compiling, self.compilations = self.compiling + 1, self.compilations + 1
        if self.compiling == 1 and self.stage.name == "warm-up":
            self.left = self.ends - monotonic()
            self.pipe.send(self.stage._replace(seconds=COMPILE_SECONDS))

    def on_end(self, _: Any) -> None:
        self.compiling -= 1
        if self.compiling == 0 and self.stage.name == "warm-up":
            self.ends = monotonic() + self.left
            self.pipe.send(self.stage._replace(seconds=self.left))

    def build(self, job: Job) -> tuple[Problem, float | None]:
        self.enter("build", float("inf"), default_memory())
        problem = job.instance.build()
        if job.known is None:
            self.pipe.send(built := certified(job.instance, problem, job.keep_data))
            return problem, built.line["bound"]
        if not same_checksum(checksum(problem), job.known["checksum"]):
            raise ValueError("it differs from the one in the result folder; use a new folder")
        return problem, job.known["bound"]

    def solve(
        self, job: Job, spec: str, problem: Problem, bound: float | None, cold: bool
    ) -> Solved:
        seconds, memory, used = job.limits.timeout, job.limits.memory or default_memory(), set()

        def on_use(name: str) -> None:
            if name not in used:
                used.add(name)
                self.pipe.send(name)

        def new_trial() -> Trial:
            choice = self.registry.choose(spec, type(problem))
            trial = Trial(problem, choice, self.registry, job.instance.seed, memory)
            trial.on_use = on_use
            return trial

        trial = new_trial()
        if not cold and (key := (spec, *problem.arguments())) not in self.warm:
            self.enter("warm-up", seconds + WARM_UP_SECONDS, memory + WARM_UP_BYTES)
            trial.warm_up()
            self.warm.add(key)
        self.enter("solve", seconds, memory)
        compilations = self.compilations
        repeats = trial.run(job.repeats)
        if self.compilations > compilations and not trial.failure:  # a path that the warm-up missed
            self.enter("solve", seconds, memory)
            repeats = (trial := new_trial()).run(job.repeats)
        self.enter("solve", seconds * max(repeats, 1), memory)
        trial.repeat(repeats)
        result, trace = trial.result(bound, single=job.precision == "single")
        arrays = result.answer.arrays() if result.answer else {}
        if arrays and len(trace):
            arrays["trace"] = trace.astype("f4" if job.precision == "single" else "f8")
        return Solved(spec, replace(result, answer=None), pack(arrays) if arrays else None)

    def serve(self, job: Job, cold: set[str]) -> None:
        problem, bound = self.build(job)
        for spec in job.solvers:
            try:
                solved = self.solve(job, spec, problem, bound, spec in cold)
            except Exception as error:
                solved = Solved(spec, Result("error", bound=bound, message=describe(error)))
            sys.stdout.flush()
            self.pipe.send(solved)


def main(descriptor: int) -> None:
    pipe = Connection(descriptor)
    registry = Registry(map(Path, pipe.recv()))
    event.register("numba:compiler_lock", server := Server(pipe, registry))
    pipe.send(environment(registry))
    while True:
        try:
            job, cold = pipe.recv()
        except EOFError:
            return
        try:
            server.serve(job, cold)
        except Exception as error:
            pipe.send(RuntimeError(describe(error)))
