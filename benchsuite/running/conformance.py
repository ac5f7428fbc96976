"""The checks that every solver must pass: ours in the tests, and users' in `benchsuite check`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from benchsuite.contract import variants
from benchsuite.contract.catalog import Catalog, Choice
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, describe_error
from benchsuite.records.scoring import NO_SOLUTION, START_IS_FEASIBLE, Result, agree
from benchsuite.running.job import Found, Job, Solved
from benchsuite.running.limits import Limits
from benchsuite.running.measuring import Timing
from benchsuite.running.supervisor import Supervisor
from benchsuite.suites.instance import Instance

MAX_DRAWS = 10
REPEAT_TOLERANCE = 1e-12
SCALE_TOLERANCE = (
    1e-3  # rounding may end an iteration one step earlier; a fixed threshold costs more
)
_TIMING = {
    Timing.REMEMBERS: "it keeps a result or other work from one call to the next, as a cache does",
    Timing.DIFFERS: "repeats give another answer: it depends on ctx.tracing or more than ctx.rng",
}


class Check(NamedTuple):
    name: str
    verdict: str  # "passed", "failed" or "skipped"
    detail: str = ""


class _Case(NamedTuple):
    form: str
    problem: Problem
    physical: tuple[Problem, float] | None
    degenerate: dict[str, Problem]


def _check(
    name: str,
    result: Result,
    expected: float | None = None,
    tolerance: float = 0,
    scale: float | None = None,
) -> Check:
    """Pass a result that has an objective, provided that it agrees with any `expected` one."""
    if result.status == "skipped":
        return Check(name, "skipped", result.message)
    if result.objective is None:
        return Check(name, "failed", f"{result.status}: {result.message}")
    if expected is not None and not agree(result.objective, expected, tolerance, scale):
        return Check(name, "failed", f"the objective is {result.objective!r}, not {expected!r}")
    return Check(name, "passed")


def _cases(kind: type[Problem], samples: Callable[[], dict[str, Problem]]) -> list[_Case]:
    """Build a case from each sample, with its rescaled and degenerate variants."""
    try:
        return [
            _Case(form, sample, variants.physical(sample), variants.cases_of(sample, "degenerate"))
            for form, sample in samples().items()
        ]
    except Exception as error:
        raise InputError(
            f"the samples of {kind.name} fail: {describe_error(error, kind._file)}"
        ) from None


def conformance(
    choice: Choice,
    catalog: Catalog,
    supervisor: Supervisor,
    limits: Limits,
    kind: type[Problem] | None = None,
) -> Iterator[Check]:
    """Run every check on a solver, and yield the verdicts.

    The solver runs in a worker process, so a hang or a crash is a failed check like any other.
    `kind` is the problem to check it on, by default its own.
    """
    kind = kind or catalog.problem(choice.solver.problem.name)
    cases = _cases(kind, lambda: catalog.samples(kind))
    if not cases:
        raise InputError(
            f"{kind.name} has no instance to check on: give it a family whose parameters all "
            "have defaults, or a method `samples`"
        )

    def solve(problem: Problem, timed: bool = False) -> Solved:
        """Solve in the worker. Finding no solution counts as a skip if none is known."""
        instance = Instance(problem.name, "check", {}, 1, None, problem.arguments())
        job = Job(instance, (choice.spec,), limits, 0, keep_data=False, thorough=timed)
        outcomes = supervisor.run(replace(job, repeats=3) if timed else job)
        solved = [outcome for outcome in outcomes if isinstance(outcome, Solved)][-1]
        if solved.result.status != NO_SOLUTION or solved.result.metrics.get(START_IS_FEASIBLE):
            return solved
        searched = list(supervisor.run(replace(job, solvers=(), reference=True)))
        if any(isinstance(one, Found) and one.line.objective is not None for one in searched):
            return solved
        return replace(solved, result=Result("skipped", message="no solution is known"))

    def checks(case: _Case) -> Iterator[Check]:
        timed = solve(case.problem, timed=True)
        first = timed.result
        feasible = _check(f"feasible ({case.form})", first)
        noted = first.status == "ok" and timed.timing not in _TIMING
        yield feasible._replace(detail=first.message) if noted else feasible
        if first.objective is not None:
            scale = case.problem._objective_scale
            verdict = "failed" if timed.timing in _TIMING else "passed"
            name = f"does its work in every call ({case.form})"
            yield Check(name, verdict, _TIMING.get(timed.timing, ""))
            name = f"repeatable with a seed ({case.form})"
            yield _check(name, solve(case.problem).result, first.objective, REPEAT_TOLERANCE, scale)
            if case.physical is not None:
                scaled = solve(case.physical[0]).result
                if scaled.objective is not None:
                    scaled = replace(scaled, objective=scaled.objective / case.physical[1])
                name = f"unaffected by scale ({case.form})"
                yield _check(name, scaled, first.objective, SCALE_TOLERANCE, scale)
        if first.status in ("ok", "skipped"):
            for name, variant in case.degenerate.items():
                found = _check(f"sound on degenerate input: {name}", solve(variant).result)
                if first.status == "ok" or found.verdict != "skipped":
                    yield found

    def further_draws() -> Iterator[_Case]:
        """Yield cases from more seeds, since a family's first draw may have no solution."""
        for seed in () if kind.samples() else range(1, MAX_DRAWS):
            yield from _cases(kind, partial(catalog.samples, kind, seed))

    def with_special_cases(case: _Case) -> Iterator[Check]:
        """Check a case, and also its special cases if the solver skips it."""
        own = checks(case)
        first = next(own)
        yield first
        yield from own
        if first.verdict == "skipped":
            special_cases = partial(variants.cases_of, case.problem, "special_cases")
            for special in _cases(kind, special_cases):
                yield from checks(special)

    tried = False
    for position, case in enumerate(chain(cases, further_draws())):
        if tried and position >= len(cases):
            break
        for found in with_special_cases(case):
            tried |= found.verdict != "skipped"
            yield found
    if not tried:
        yield Check("tries a sample", "failed", "it skipped every one, so nothing was tested")
