"""The checks that every solver must pass: ours in the tests, and users' in `benchsuite check`."""

from collections.abc import Iterator
from dataclasses import replace
from math import isclose
from typing import NamedTuple

from benchsuite.formulations import Problem
from benchsuite.harness.job import Job, Solved
from benchsuite.harness.limits import Limits
from benchsuite.harness.measure import Result
from benchsuite.harness.registry import Choice
from benchsuite.harness.supervisor import Supervisor
from benchsuite.instances import samples
from benchsuite.instances.instance import Instance

REPEATABLE = 1e-12
SCALE_FREE = 1e-3  # rounding may end an iteration one step earlier; a fixed threshold costs more


class Check(NamedTuple):
    name: str
    verdict: str  # "passed", "failed" or "skipped"
    detail: str = ""


def _check(name: str, result: Result, expected: float | None = None, tolerance: float = 0) -> Check:
    if result.status == "skipped":
        return Check(name, "skipped", result.message)
    if result.objective is None:
        return Check(name, "failed", f"{result.status}: {result.message}")
    if expected is not None and not isclose(result.objective, expected, rel_tol=tolerance):
        return Check(name, "failed", f"the objective is {result.objective!r}, not {expected!r}")
    return Check(name, "passed")


def conformance(choice: Choice, supervisor: Supervisor, limits: Limits) -> Iterator[Check]:
    """Run in a worker process, so that a hang or a crash is a failed check like any other."""

    def solve(problem: Problem) -> Result:
        instance = Instance(problem.name, "check", {}, 1, None, problem.arguments())
        outcomes = supervisor.run(Job(instance, (choice.spec,), limits, repeats=0))
        return [outcome.result for outcome in outcomes if isinstance(outcome, Solved)][-1]

    for form, problem in samples.typical(choice.solver.problem).items():
        first = solve(problem)
        yield _check(f"feasible ({form})", first)
        if first.objective is None:
            continue
        yield _check(
            f"repeatable with a seed ({form})", solve(problem), first.objective, REPEATABLE
        )
        physical, factor = samples.physical(problem)
        scaled = solve(physical)
        if scaled.objective is not None:
            scaled = replace(scaled, objective=scaled.objective / factor)
        yield _check(f"unaffected by scale ({form})", scaled, first.objective, SCALE_FREE)
        for name, awkward in samples.degenerate(problem).items():
            yield _check(f"sound on degenerate input: {name}", solve(awkward))
