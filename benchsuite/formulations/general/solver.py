"""The solver's definition. It imports the search late, as that is slow."""

from pathlib import Path
from typing import Literal

from benchsuite.contract.answer import Answer
from benchsuite.contract.context import Context
from benchsuite.contract.description import describe
from benchsuite.contract.options import Count
from benchsuite.contract.problem import Problem
from benchsuite.contract.registry import define
from benchsuite.contract.solvers import Solver
from benchsuite.errors import unknown
from benchsuite.formulations.ris_rate.problem import RisRate


def refusal(kind: type[Problem]) -> str | None:
    """Say why `general` cannot take a problem's class, if it cannot."""
    return describe(kind).feasibility.incomplete


def _fixed_fields(problem: Problem, ctx: Context, fix: str | None) -> Answer:
    """Take from the start the fields that `fix` names, as in "theta" or "theta+alpha"."""
    names = fix.split("+") if fix else []
    for name in names:
        if name not in problem.answer_axes:
            raise unknown("field in general[fix=…]:", name, problem.answer_axes)
    if not names:
        return Answer()
    given = (ctx.start or Answer()).arrays()
    drawn = Problem.start(problem, ctx.rng)  # for what the start lacks
    fields = (drawn or Answer()).arrays() | given
    return Answer.from_arrays({n: fields[n] for n in names if n in problem.answer_shapes})


def general(
    problem: Problem,
    ctx: Context,
    *,
    starts: Count = 32,
    fix: str | None = None,
    gradient: Literal["trace", "differences"] = "trace",
) -> Answer:
    """A local search from many starts, on the gradient of the problem's own code."""
    from benchsuite.formulations.general.search import solve

    return solve(
        problem,
        ctx.rng,
        starts=starts,
        fixed=_fixed_fields(problem, ctx, fix),
        start=ctx.start if ctx.warm else None,
        by_differences=gradient == "differences",
        observe=ctx.record if ctx.tracing else None,
    )


define(Solver("general", RisRate, general, Path(__file__).resolve(), ("numba",), refusal=refusal))
