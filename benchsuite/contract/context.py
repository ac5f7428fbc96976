"""What a solver is given beside its problem."""

from collections.abc import Iterable, Mapping
from contextlib import chdir, suppress
from math import isfinite
from numbers import Integral
from time import thread_time
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer, copied, with_fields
from benchsuite.contract.catalog import Choice, is_ours
from benchsuite.contract.problem import Problem
from benchsuite.contract.session import Session
from benchsuite.contract.specs import name_of
from benchsuite.errors import Infeasible, NoSolution, Skip, unknown

WHOLE_TRACE = 500  # this many iterates are all kept;
TRACE_GROWTH = 1.05  # after them, one whenever their number has grown by this factor


class Context:
    """What a solver gets beside its problem: a start, random numbers, and ways to report.

    The suite makes it, and passes it as the solver's second argument.

    Example:
        >>> def ascent(problem, ctx):
        ...     theta = np.exp(1j * np.angle(problem.C @ ctx.start.theta))
        ...     ctx.record(theta=theta)
        ...     return Answer(theta=theta)
    """

    def __init__(
        self,
        problem: Problem,
        start: Answer | None,
        session: Session,
        tracing: bool = False,
        inner: bool = False,
        warm: bool = False,
        scored: Problem | None = None,
    ) -> None:
        self._warm = warm
        self._inner = inner  # then a start is made only if it is asked for
        self._problem = problem
        self._scored = scored or problem  # scores the iterates: a variant, for its parent's solver
        self._start = start
        self._session = session
        self._tracing = tracing
        self._iterates = 0
        self._number = 0
        self._next_kept = 0.0
        self._offset = 0  # the iterations that outer solvers made before this one began
        self._first_inner_row: int | None = None  # the row of the trace at which an inner one began
        self._has_read_start = False
        self._choice: Choice | None = None  # the solver that has this context, once it is called

    @property
    def rng(self) -> np.random.Generator:
        """The only randomness that a repeatable solver may use."""
        return self._session.rng

    @property
    def start(self) -> Any:
        """An `Answer` that is the same for every solver on an instance, or a warm start.

        It is feasible, but may break a declared constraint. None if the problem offers none.
        """
        self._has_read_start = True
        if self._start is None and self._inner:
            with suppress(NoSolution):
                self._start = self._problem.start(self.rng)
        return self._start

    @property
    def warm(self) -> bool:
        """Whether `start` is the caller's own, for solvers that otherwise choose their starts."""
        return self._warm

    @property
    def tracing(self) -> bool:
        """Whether `record` is listening, for solvers to which reporting an iterate has a cost."""
        return self._tracing

    @property
    def memory_limit(self) -> float:
        """The memory limit in bytes. A solver that will not fit should raise `Skip`."""
        return self._session.memory_limit

    @property
    def csi_error(self) -> float:
        """The power of the channels' error over their own, for robust designs. 0 is perfect CSI."""
        return self._session.csi_error

    def record(self, **fields: Any) -> None:
        """Add an iterate to the convergence curve, off the clock. Infeasible ones are left out.

        Args:
            **fields: Those of an `Answer`, as in `ctx.record(W=W, theta=theta)`. `iterations` gives
                the iterate's number. By default that is one more than the last, from 1.
        """
        if not self._tracing:
            return
        self._iterates += 1
        given = fields.get("iterations")
        self._number = int(given) if isinstance(given, Integral) else self._number + 1
        self._cap_inner_numbers()
        if self._iterates < self._next_kept:
            return
        watch = self._session.watch
        now, cpu = watch.elapsed(), thread_time()
        if self._iterates >= WHOLE_TRACE:
            self._next_kept = self._iterates * TRACE_GROWTH
        self._keep(self._number, now, Answer(**fields))
        watch.cpu_excluded += thread_time() - cpu
        watch.set_to(now)

    def _cap_inner_numbers(self) -> None:
        """Count inner solvers' iterates towards the iteration that this solver has just named."""
        if self._first_inner_row is not None:
            trace, current = self._session.trace, self._offset + self._number
            carried = trace[self._first_inner_row :]
            trace[self._first_inner_row :] = [
                (min(n, current), time, value) for n, time, value in carried
            ]
            self._first_inner_row = None

    def _record_past(self, iterates: Iterable[tuple[int, float, Answer]]) -> None:
        """Record earlier iterates off the clock, each with its number and its age in seconds."""
        watch = self._session.watch
        now, cpu = watch.elapsed(), thread_time()
        for number, ago, iterate in iterates:
            self._keep(number, now - ago, iterate)
        watch.cpu_excluded += thread_time() - cpu
        watch.set_to(now)

    def _keep(self, number: int, seconds: float, iterate: Answer) -> None:
        """Add an iterate to the trace, if it is feasible."""
        with suppress(Infeasible):
            accepted = self._scored.accept(iterate)
            objective = self._scored.objective(accepted)
            if self._session.iterates is not None:
                self._session.iterates.append(copied(accepted))
            self._session.trace.append(
                (self._offset + number, seconds, np.asarray(objective).real.item())
            )

    def add_solver_time(self, seconds: float) -> None:
        """Report time spent inside a wrapped solver, to be shown apart from modelling time.

        Args:
            seconds: That time, as in `ctx.add_solver_time(program.solver_stats.solve_time)`.

        Raises:
            ValueError: If it is negative or not finite.
        """
        total = (self._session.solver_time or 0.0) + float(seconds)
        if not isfinite(total) or float(seconds) < 0:
            raise ValueError(f"ctx.add_solver_time needs 0 seconds or more, not {seconds}")
        self._session.solver_time = total

    def solve(
        self, problem: Problem, solver: str, /, *, start: Answer | None = None, **options: Any
    ) -> Answer:
        """Run another solver on a subproblem, on this solver's clock and without scoring it.

        If that is this solver's own problem, the other's iterates continue the convergence curve.

        Args:
            problem: The subproblem. A solver of its parent gets the parent's problem on its data.
            solver: Its solver's name, as in `ctx.solve(UnitModulus(C), "coordinate", restarts=5)`.
            start: A warm start for it. If it has no use for one, the record's message says so.
            **options: That solver's options.

        Returns:
            The `Answer` of that solver.

        Raises:
            InputError: For an unknown solver or option.
            ValueError: If the answer holds NaN or infinity.
        """
        self._session.on_inner(name_of(solver))
        choice = self._session.catalog.choose(solver, type(problem), **options)
        tracing = self._tracing and _has_same_data(problem, self._problem)
        problem = choice.solver.given(problem)
        self._session.note_shape(choice, problem)
        own_start = None if start is None else self._start_for(choice, problem, start)
        warm, scored = start is not None, self._scored if tracing else None
        ctx = Context(
            problem, own_start, self._session, tracing, inner=True, warm=warm, scored=scored
        )
        answer = self._call_traced(choice, ctx) if tracing else call(choice, problem, ctx)
        if self._choice is not None and not is_ours(self._choice.solver):
            ctx._note_ignored_start()
        for name, value in answer.arrays().items():
            if name in problem.answer_axes and not np.isfinite(value).all():
                raise ValueError(
                    f"the inner solver {choice.spec} returned NaN or infinity in {name}"
                )
        return answer

    def _start_for(self, choice: Choice, problem: Problem, start: Answer) -> Answer:
        """Copy a warm start, and give a built-in solver the missing fields from the usual start.

        A solver with the option `start` completes one by itself.
        """
        own = copied(Answer(**start) if isinstance(start, Mapping) else start)
        if all(getattr(own, name, None) is not None for name in problem.answer_axes):
            return own
        missing = problem.answer_shapes.keys() - own.arrays().keys()
        if missing == problem.answer_shapes.keys() and is_ours(choice.solver) and own.arrays():
            raise unknown("field of start", min(own.arrays()), problem.answer_axes)
        if missing and is_ours(choice.solver) and "start" not in choice.solver.options:
            with suppress(NoSolution):
                usual = (problem.start(self.rng) or Answer()).arrays()
                return with_fields(own, **{name: usual[name] for name in missing & usual.keys()})
        return own

    def _call_traced(self, choice: Choice, inner: "Context") -> Answer:
        """Call a solver of the same problem, whose iterates follow this solver's."""
        trace = self._session.trace
        first = len(trace)
        inner._offset = self._offset + self._number
        inner._iterates, inner._next_kept = self._iterates, self._next_kept
        answer = call(choice, inner._problem, inner)
        self._iterates, self._next_kept = inner._iterates, inner._next_kept
        reached = [number - self._offset for number, _, _ in trace[first:]]
        self._number = max([self._number + inner._number, *reached])
        if self._first_inner_row is None:
            self._first_inner_row = first
        return answer

    def _note_ignored_start(self) -> None:
        """Say in the record's message if the solver has not read its warm start."""
        if self._choice is not None and self._warm and not self._has_read_start:
            self._session.note(f"{self._choice.spec} cannot use the start that it was given")


def _has_same_data(problem: Problem, other: Problem) -> bool:
    """Tell whether both problems share the same arrays."""
    return vars(problem).get("_sealed_data") is vars(other)["_sealed_data"]


def call(choice: Choice, problem: Problem, ctx: Context) -> Answer:
    """Call a solver with its options, in its own working folder if it has one."""
    ctx._choice = choice
    if choice.solver.missing:
        raise Skip(choice.solver.missing)
    folder = ctx._session.catalog.working_folders.get(choice.solver.file)
    if folder is None:
        answer = choice.solver.function(problem, ctx, **choice.options)
    else:
        with chdir(folder):
            answer = choice.solver.function(problem, ctx, **choice.options)
    if not isinstance(answer, Answer):
        raise TypeError(f"{choice.spec} returned {type(answer).__name__}, not an Answer")
    return answer
