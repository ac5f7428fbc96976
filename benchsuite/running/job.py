"""The unit of work, one instance with its solvers, and the messages that come back from it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchsuite import package_data
from benchsuite.contract import settings
from benchsuite.contract.answer import Answer
from benchsuite.contract.estimated import Estimated, kind_of, solver_view
from benchsuite.contract.problem import Problem
from benchsuite.earlier import floats
from benchsuite.model.sparse import split_sparse
from benchsuite.records.checks import PROVED
from benchsuite.records.lines import Record, Reference, StoredInstance
from benchsuite.records.packing import pack
from benchsuite.records.provenance import Environment, scrub
from benchsuite.records.scoring import NO_SOLUTION, Result, certify
from benchsuite.running.limits import Limits
from benchsuite.running.measuring import Timing
from benchsuite.suites.batch import REPEATS
from benchsuite.suites.instance import Instance, checksum, unnamed_numbers


@dataclass(frozen=True)
class ProofOrder:
    """Asks for a proof: where to start, and when to stop."""

    start: Answer | None  # the folder's best answer
    bound: float | None  # and its tightest bound
    tol: float
    seconds: float


@dataclass(frozen=True)
class Recheck:
    """Asks what a stored instance, and a stored answer to it, come out as today."""

    answer: Answer | None
    seconds: float  # that building it may take


@dataclass(frozen=True)
class Job:
    instance: Instance
    solvers: tuple[str, ...]
    limits: Limits
    repeats: int = REPEATS
    precision: str = "double"
    known: StoredInstance | None = None  # its stored line, which spares computing its bound
    keep_data: bool = True
    bounds: bool = True  # whether the instance is to have its bound
    reference: bool = False  # whether a reference answer is to be found
    proof: ProofOrder | None = None
    traced: bool = True
    thorough: bool = False  # whether even a long solve is repeated and probed
    definition: str | None = None  # the hash of the user's problem or family
    recheck: Recheck | None = None
    in_miniature: bool = False  # whether a small problem of the same form stands in, to compile on


@dataclass(frozen=True)
class Stage:
    """What a worker is about to do, and what it may take."""

    name: str  # "build", "reference", "proof", "warm-up" or "solve"
    seconds: float
    memory: float  # resident bytes, of the worker with its children


@dataclass(frozen=True)
class Uses:
    """The solver at work calls this inner solver."""

    solver: str


@dataclass(frozen=True)
class Compiling:
    """Numba has no cached code for a kernel."""

    uncached: bool = False  # whether the new code cannot be cached either


@dataclass(frozen=True)
class Unbuildable:
    message: str
    fatal: bool  # the run must stop, and store nothing about the instance


@dataclass(frozen=True)
class Built:
    line: StoredInstance
    packed: bytes | None = None  # its multipliers and file data


@dataclass(frozen=True)
class Rechecked:
    """The checksum and the objective that an instance and its answer give today.

    Without a checksum, the instance could not be built, and `status` says why.
    """

    checksum: float | None
    objective: float | None = None
    status: str = "ok"


@dataclass(frozen=True)
class Found:
    """A reference answer, or a state of a proof."""

    line: Reference
    packed: bytes | None = None
    final: bool = True


@dataclass(frozen=True)
class Solved:
    solver: str
    result: Result  # without its answer, which is in `packed` with the trace
    packed: bytes | None = None
    interpreter: str | None = None
    timing: Timing = Timing.USUAL
    uses: tuple[str, ...] = ()
    environment: Environment = field(default_factory=dict)


Outcome = Built | Rechecked | Found | Solved | Compiling


def described(instance: Instance, definition: str | None) -> StoredInstance:
    """Return the line of an instance that has not been built."""
    return StoredInstance(
        instance.problem,
        instance.id,
        instance.family,
        instance.parameters,
        instance.seed,
        instance.version,
        instance.draw,
        instance.digest,
        definition,
        built_in=instance.built_in,
        defaults=instance.defaults,
    )


def _stored_defaults(instance: Instance, problem: Problem) -> dict[str, Any] | None:
    """Return the parameters that the instance's name leaves out, to be stored with it.

    A reader of the folder may not have the code that defines them.
    """
    defaults = instance.defaults
    own = settings.defaults(kind_of(problem), instance.parameters)
    if defaults is not None:  # a user's family may have chosen a setting itself
        given = solver_view(problem).arguments()
        defaults = {name: given[name] for name in own.keys() & given.keys()} | defaults
    elif instance.data is not None:
        defaults = unnamed_numbers(problem, instance.parameters)
    if not package_data.is_built_in(problem._file):
        finite = {name: value for name, value in own.items() if np.isfinite(value)}
        defaults = finite | (defaults or {})
    if defaults is not None:
        defaults |= settings.built_into(problem, own.keys() - (instance.defaults or {}).keys())
    return defaults


def certified(
    instance: Instance, problem: Problem, definition: str | None, keep_data: bool, bounds: bool
) -> Built:
    """Build the instance's full line and pack its arrays. With `bounds`, compute its bound."""
    bound, multipliers = certify(problem.fresh()) if bounds else (None, None)
    arrays = {}
    if multipliers is not None:
        is_users = not package_data.is_built_in(problem._file)
        arrays["multipliers"] = floats.to_store(multipliers, for_users_bound=is_users)
    if keep_data and instance.data:
        arrays |= split_sparse(instance.data)
    line = replace(
        described(instance, definition),
        sense=problem.sense,
        sizes={axis: int(length) for axis, length in problem.sizes.items()},
        checksum=checksum(problem),
        bound=bound,
        bound_skipped=not bounds,
        scale=problem._objective_scale,
        defaults=_stored_defaults(instance, problem),
        scored_on=problem.scored_on if isinstance(problem, Estimated) else None,
    )
    return Built(line, pack(arrays) if arrays else None)


def found_for(line: StoredInstance, kind: str, result: Result, final: bool = True) -> Found:
    """Turn the result of a search into a message. `kind` is "reference" or "proof"."""
    arrays = result.answer.arrays() if result.status == "ok" and result.answer else {}
    reference = Reference(
        line.problem,
        line.instance,
        kind,
        result.objective,
        message=scrub(result.message)[:1000],
        no_solution=result.status == NO_SOLUTION,
        digest=line.digest,
        definition=line.definition,
    )
    if kind == "proof" and arrays and result.bound is not None:
        arrays[PROVED] = np.array(result.bound)
        nodes = result.metrics["nodes"]
        reference = replace(reference, bound=result.bound, nodes=nodes, time_s=result.time_s)
    return Found(reference, pack(arrays) if arrays else None, final)


def record_of(line: StoredInstance, solver: str, result: Result) -> Record:
    """Turn a solver's result on an instance into a record."""
    return Record(
        line.problem,
        line.instance,
        solver,
        result.status,
        result.objective,
        result.bound,
        result.gap,
        result.time_s,
        result.metrics,
        scrub(result.message)[:1000],
        line.digest,
        line.definition,
    )
