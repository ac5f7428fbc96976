"""What papers do for phase shifters of a few bits: solve with continuous phases, and round."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from benchsuite.contract.answer import Answer, with_fields
from benchsuite.contract.context import Context
from benchsuite.formulations.shared import grid

Method = Callable[..., Answer]
# Finds the beamformers again. It is given the problem, the rounded answer, and the solver as a
# function of a problem and a start.
Refit = Callable[[Any, Answer, Callable[[Any, Answer], Answer]], Answer]


def with_rounding(refit: Refit | None = None) -> Callable[[Method], Method]:
    """Build a decorator that lets a solver of continuous phases handle discrete ones.

    The solver runs with continuous phases, and its answer is rounded. `refit`, if given, then finds
    the beamformers again.
    """

    def decorate(method: Method) -> Method:
        @wraps(method)
        def solve(problem: Any, ctx: Context, **options: Any) -> Answer:
            if not problem._levels or "theta" not in problem.answer_shapes:
                return method(problem, ctx, **options)

            def run(other: Any, start: Answer | None, warm: bool = True) -> Answer:
                inner = Context(other, start, ctx._session, warm=warm)
                inner._choice = ctx._choice
                answer = method(other, inner, **options)
                used_start.append(inner._has_read_start)
                return answer

            used_start: list[bool] = []
            start = ctx.start
            if start is not None and start.theta is not None:
                start = with_fields(
                    start, theta=grid.loosened(start.theta, problem._levels, ctx.rng)
                )
            found = run(problem.changed(bits=0), start, ctx.warm)
            ctx._has_read_start = used_start[0]
            rounded = with_fields(found, theta=problem.nearest(found.theta))
            return rounded if refit is None else refit(problem, rounded, run)

        return solve

    return decorate


def on_fixed_channel(problem: Any, rounded: Answer, run: Callable[[Any, Answer], Answer]) -> Answer:
    """Fix the rounded phases, and solve again for W with H(θ) as a direct link."""
    fixed = problem.changed(Hd=problem.channel(rounded.theta), Hr=None, G=None, bits=0)
    return with_fields(rounded, W=run(fixed, Answer(W=rounded.W)).W)
