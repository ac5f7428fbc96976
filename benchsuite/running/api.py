"""The functions of the Python API that work on one problem, in the caller's process.

Every command imports this file, so what only these functions need is imported inside them.
"""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import is_ours
from benchsuite.contract.constraints import BrokenConstraint
from benchsuite.contract.estimated import kind_of, solver_view
from benchsuite.contract.options import NonNegativeInt, Tolerance
from benchsuite.contract.problem import Problem, shaped
from benchsuite.contract.public import Positive, checked_value, checking_arguments
from benchsuite.contract.specs import name_of
from benchsuite.errors import Infeasible, InputError, unknown
from benchsuite.model.threads import one_thread
from benchsuite.plugins import discovery, importing
from benchsuite.records import scoring
from benchsuite.records.scoring import Result, certify
from benchsuite.running.trial import WARM_UPS, Trial, if_feasible, start_of

_BOUNDS: WeakKeyDictionary[Problem, float | None] = WeakKeyDictionary()


def _check_problem(problem: Any) -> None:
    """Raise InputError unless this is a named Problem. Warn if a plugin solves on import."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}")
    if not hasattr(problem, "name"):
        raise InputError(f'{type(problem).__name__} in {problem._file.name} lacks name = "..."')
    if importing.HISTORY.under_way:
        importing.HISTORY.under_way[-1].warn(
            'solves a problem whenever it is imported; put that under `if __name__ == "__main__":`'
        )


def bound_of(problem: Problem) -> float | None:
    """Return the problem's bound, which is computed once for each problem object."""
    if problem not in _BOUNDS:
        with one_thread():
            _BOUNDS[problem] = certify(problem.fresh())[0]
    return _BOUNDS[problem]


@checking_arguments()
def generate(
    problem: str | type[Problem], family: str, seed: NonNegativeInt = 0, **parameters: Any
) -> Any:
    """Build the instance that a suite would build from this family, seed and parameters.

    Args:
        problem: The problem's name or class. `benchsuite list` shows them all, with their families.
        family: The family's name.
        seed: The number of the channel realisation.
        **parameters: Those of the family, such as `M=64`, and settings, such as `ris=False`.

    Returns:
        An instance of the problem's class; with `csi_error_db`, an `Estimated` pair of them.

    Raises:
        InputError: For an unknown name or parameter, or a value out of range.

    Example:
        >>> generate("ris-rate", "standard", seed=3, M=32)
        RisRate(M=32, N=4, K=4)
    """
    from benchsuite.suites.from_python import name_of_problem

    catalog = discovery.current()
    name = problem if isinstance(problem, str) else name_of_problem(problem, catalog)
    found = catalog.family(name, family)
    with one_thread():
        return found.generate(seed, found.identity(parameters))


def _as_answer(given: Any, what: str) -> Answer:
    if isinstance(given, Result) and given.answer is not None:
        return given.answer
    if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
        return Answer(**given)
    if not isinstance(given, Answer):
        raise InputError(f"{what} must be an Answer or a dict of its fields, not {given!r:.60}")
    return given


def _warm_start(problem: Problem, given: Any, seed: int) -> Answer:
    """Check the user's start and return it. The usual start supplies any missing fields."""
    fields = _as_answer(given, "start").arrays()
    unknown_fields = fields.keys() - problem.answer_axes.keys()
    if unknown_fields:
        raise unknown("field of start", next(iter(unknown_fields)), problem.answer_axes)
    usual = None if fields.keys() >= problem.answer_shapes.keys() else start_of(problem, seed)
    start = Answer.from_arrays((usual.arrays() if usual else {}) | fields)
    try:
        return problem.accept(start)
    except BrokenConstraint:
        return shaped(problem, start)
    except Infeasible as reason:
        raise InputError(f"start is not feasible: {reason}") from None


def _pop_solve_keyword(solver: Any, options: dict[str, Any], name: str, default: Any) -> Any:
    """Take one of `solve`'s keywords out of the options, unless the solver has such an option."""
    from benchsuite.suites.from_python import spec_of

    if name not in options:
        return default
    catalog = discovery.current()
    named = catalog.solvers.get(name_of(spec_of(solver, catalog)))
    return default if named and name in named.options else options.pop(name)


def warm_trial(
    problem: Problem, solver: Any, seed: int = 0, /, **options: Any
) -> tuple[Trial, bool]:
    """Build a trial and warm it up. Return it, and whether the warm-up succeeded.

    The warm-up does the solver's imports and compilation.
    """
    from benchsuite.running.limits import default_memory
    from benchsuite.suites.from_python import spec_of

    _check_problem(problem)
    seed = checked_value("seed", NonNegativeInt, seed)
    catalog = discovery.current()
    spec = spec_of(solver, catalog)
    given = _pop_solve_keyword(spec, options, "start", None)
    if isinstance(options.get("start"), Mapping) and is_ours(catalog.choose(spec).solver):
        options["start"] = _as_answer(options["start"], "start")
    choice = catalog.choose(spec, kind_of(problem), **options)
    start = None if given is None else _warm_start(solver_view(problem), given, seed)
    trial = Trial(problem, choice, catalog, seed, default_memory(), warm_start=start)
    if WARM_UPS.is_due(trial):
        WARM_UPS.note(trial, trial.warm_up())
    return trial, WARM_UPS.is_warm(trial)


def solve(
    problem: Problem, solver: str | Callable[..., Any], seed: int = 0, **options: Any
) -> Result:
    """Run a solver in this process, without limits; time, check and score its answer.

    Args:
        problem: The instance.
        solver: `name`, `name[option=value,...]`, or a function under `@solver`.
        seed: For the start and the solver's random stream.
        **options: The solver's options. Unless it has options of these names, `start=` gives it a
            feasible answer to start from, `repeats=0` solves just once, and `bounds=False` leaves
            out the bound.

    Returns:
        A `Result`. A solver's own failure is its `status`, and raises nothing.

    Raises:
        InputError: For an unknown solver or option, or a solver of another problem.

    Example:
        >>> solve(UnitModulus([[2, 1], [1, 2]]), "rga").status
        'ok'
    """
    from benchsuite.running.measuring import Settings, measure
    from benchsuite.suites.batch import REPEATS

    repeats = _pop_solve_keyword(solver, options, "repeats", REPEATS)
    repeats = checked_value("repeats", NonNegativeInt, repeats)
    bounds = checked_value("bounds", bool, _pop_solve_keyword(solver, options, "bounds", True))
    trial, warm = warm_trial(problem, solver, seed, **options)
    # The caller may have solved this very problem before, so caching would not show in times.
    settings = Settings(repeats, warm=warm, once=repeats == 0, probe=repeats > 0)
    return measure(trial, bound_of(problem) if bounds else None, settings).result


def score(problem: Problem, answer: Answer | Mapping[str, Any]) -> Result:
    """Check, score and bound an answer from anywhere.

    Args:
        problem: The instance.
        answer: An `Answer`, or a dict of its fields.

    Returns:
        A `Result` without a time. Its status is "infeasible" if a constraint is broken.

    Raises:
        InputError: If the answer is neither of those.

    Example:
        >>> score(UnitModulus([[2, 1], [1, 2]]), {"theta": [1, 1]}).objective
        6.0
    """
    _check_problem(problem)
    given = _as_answer(answer, "the answer")
    with one_thread():
        return scoring.score(problem, given, bound_of(problem))


@contextmanager
def _noting_interrupts() -> Iterator[threading.Event]:
    """Make Ctrl-C set an event, so that it cannot stop a step halfway.

    A second Ctrl-C raises KeyboardInterrupt as usual.
    """
    interrupted = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@checking_arguments(skip=("seconds",))
def prove(problem: Problem, *, tol: Tolerance = 1e-4, seconds: float = 60) -> Result:
    """Search for the optimum and a proof of it, for a limited time or until Ctrl-C.

    Args:
        problem: The instance.
        tol: The relative gap that counts as proved.
        seconds: The time for the search, after the ordinary bound and the reference answer.

    Returns:
        A `Result` with the best answer and the tightest bound. The optimum is proved if its `gap`
        is at most `tol`. If not, `message` says why.

    Raises:
        InputError: Unless `tol` and `seconds` are positive.

    Example:
        >>> prove(generate("unit-modulus", "wishart", M=8)).gap <= 1e-4
        True
    """
    from benchsuite.running import searches

    _check_problem(problem)
    if not np.array_equal(seconds, inf):
        seconds = checked_value("seconds", Positive, seconds)
    with _noting_interrupts() as interrupted, one_thread():
        bound = bound_of(problem)
        start = searches.find_reference(problem, 0, bound).answer
        start = start or if_feasible(problem, start_of(problem, 0))
        for state in searches.proof_states(problem.fresh(), start, bound, tol, seconds):
            if interrupted.is_set():
                return replace(state, message="stopped by Ctrl-C")
    return state
