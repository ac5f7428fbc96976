"""What the author of a problem writes, and what the suite and solvers use of it."""

import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import FrozenInstanceError, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from benchsuite.contract import (
    constraints,
    description,
    feasibility,
    inheritance,
    mistakes,
    registry,
    validation,
)
from benchsuite.contract.answer import FREE, Answer, dataclass_fields, declare_fields, require
from benchsuite.contract.argument import ANY_LENGTH, Declaration, argument
from benchsuite.contract.description import describe
from benchsuite.contract.notebook import html_table
from benchsuite.contract.reading import FileLayout
from benchsuite.contract.values import checked_attributes, from_file
from benchsuite.earlier import attributes
from benchsuite.errors import Infeasible, InputError
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import is_sparse
from benchsuite.model.streams import stream


@dataclass(frozen=True)
class Proof:
    """The state of a search, as a problem's `prove` yields it.

    Args:
        answer: The best so far.
        bound: A value that no answer can beat.
        nodes: A count of the work so far.
        message: On the last one: why the search can get no further.

    Example:
        >>> state = Proof(Answer(theta=np.ones(2)), bound=6.0, nodes=1)
    """

    answer: Answer
    bound: float
    nodes: int
    message: str = ""


def _without_keeping_derived(problem: Any, step: Callable[[], None]) -> None:
    """Take a step of the constructor. A derived argument that it reads does not count as given."""
    unset = [name for name in describe(type(problem)).derived if name not in vars(problem)]
    step()
    for name in unset:
        vars(problem).pop(name, None)


def shaped(problem: Any, answer: Answer) -> Answer:
    """Give an answer's fields as finite arrays of the problem's shapes. Raises `Infeasible`."""
    fields = {
        name: answer.checked(name, *shape, real=name in problem.real)
        for name, shape in problem.answer_shapes.items()
    }
    return Answer.from_arrays(fields)


def _as_checked(problem: Any, answer: Answer) -> Answer:
    """Call the problem's `check`, and give the answer that its verdict stands for."""
    verdict = problem.check(answer)
    if isinstance(verdict, Answer):
        return verdict
    if verdict is None or verdict is True or verdict is np.True_:
        return answer
    if verdict is False or verdict is np.False_:
        raise Infeasible(f"the check of {problem.name} refuses it")
    returned = type(verdict).__name__
    raise InputError(f"{problem._file.name}: check returned {returned}, not an Answer or None")


class _Sealing(type):
    """Makes a problem immutable as soon as its constructor returns."""

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        """The constructor's signature, which `help` would otherwise take from `__call__`."""
        return description.signature(cls)

    def __call__(cls, *values: Any, **named: Any) -> Any:
        problem = super().__call__(*values, **named)
        _without_keeping_derived(problem, problem.validate)
        data = vars(problem)
        for name, value in data.items():
            if isinstance(value, np.ndarray):
                data[name] = validation.frozen(value)
        data["_sealed_data"] = dict(data)
        if describe(cls).feasibility.has_new_sets:
            problem.answer_shapes  # noqa: B018 - it raises if a set's values make no sense
        return problem


@dataclass_transform(eq_default=False, field_specifiers=(argument,))
class Problem(metaclass=_Sealing):
    """Immutable data, and the one definition of feasibility and objective on it.

    A subclass sets `name`, `sense` and `answer_axes`, declares its data with `argument`, and
    defines `objective`. It says what is feasible by `sets` and `constraint`, or by its own `check`.
    Everything else is optional. With `kw_only=True` among its bases, its arguments need their
    keywords.

    Raises:
        InputError: When a class lacks something, and when its constructor gets data of the wrong
            shape or type, NaN, or an array past the size limits.

    Example:
        >>> class Nearest(Problem):
        ...     name = "nearest"
        ...     sense = -1
        ...     target: np.ndarray = argument("N")
        ...     answer_axes = {"x": sets.Ball("N", energy=1)}
        ...
        ...     def objective(self, answer):
        ...         return np.linalg.norm(answer.x - self.target)
    """

    name: ClassVar[str]
    sense: ClassVar[int]  # +1 to maximise, -1 to minimise
    answer_axes: ClassVar[dict[str, tuple[str, ...]]]  # each field, with its set or its axes
    real: ClassVar[tuple[str, ...]] = ()  # the fields that must not be complex
    optional_fields: ClassVar[dict[str, str]] = {}  # a field, and the argument that it needs
    argument_forms: ClassVar[Sequence[tuple[str, ...]]] = ()  # exactly one of these is given
    axis_names: ClassVar[dict[str, str]] = {}  # what each axis counts, for messages and --axes
    axis_limits: ClassVar[dict[str, int]] = {}

    # For figures. The keys are "objective", metrics, arguments, sizes and families' parameters.
    axis_labels: ClassVar[dict[str, str]] = {}  # the quantity, with its unit in brackets
    decibel_units: ClassVar[dict[str, str]] = {}  # "dB", "dBW" or, for watts, "dBm"

    # These follow from the class's body.
    axes: ClassVar[dict[str, tuple[str, ...]]]  # each argument, with the names of its axes
    _declarations: ClassVar[dict[str, Declaration]] = {}
    _file_layout: ClassVar[FileLayout] = FileLayout()
    _file: ClassVar[Path]  # where the class is defined
    __dataclass_fields__: ClassVar[dict[str, Any]]
    __dataclass_params__: ClassVar[Any]

    def __init_subclass__(cls, kw_only: bool = False) -> None:
        body = dict(vars(cls))
        cls._file = Path(sys._getframe(1).f_code.co_filename).resolve()
        mistakes.check_argument_names(cls, Problem)
        mistakes.check_real_fields(cls)
        inheritance.drop_objectives_label(cls)
        description.collect_arguments(cls, Problem, kw_only)
        description.follow_sets(cls)
        mistakes.check_constraints(cls)
        inheritance.drop_inherited_bounds(cls, Problem)
        inheritance.drop_inherited_start(cls, Problem)
        if "name" in vars(cls):
            attributes.accept_single_names(cls)
            mistakes.check_problem(cls, Problem)
            attributes.complete_main(cls, description.largest_arguments)
            inheritance.drop_inherited_samples(cls, Problem)
            # For `dataclasses.replace`. An argument that is derived on demand is no field.
            own = (n for n in cls.axes if not isinstance(getattr(cls, n, None), cached_property))
            cls.__dataclass_fields__ = dataclass_fields(tuple(own))
            cls.__dataclass_params__ = vars(Answer)["__dataclass_params__"]
            declare_fields(cls.answer_axes)
            registry.define(cls)
        attributes.remember_body(cls, body)

    def __init__(self, *values: Any, **named: Any) -> None:
        vars(self).update(checked_attributes(self, values, named))
        _without_keeping_derived(self, self.fill_in_arguments)

    def __setattr__(self, name: str, value: Any) -> None:
        if "_sealed_data" in vars(self):
            raise FrozenInstanceError(f"a problem is immutable, so {name} cannot be set")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"a problem is immutable, so {name} cannot be deleted")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_arguments, (self.arguments(),)  # keeps copies read-only

    def __repr__(self) -> str:
        sizes = ", ".join(f"{axis}={length}" for axis, length in self.sizes.items())
        return f"{type(self).__name__}({sizes})"

    def _repr_html_(self) -> str:
        goal = "maximise" if self.sense == 1 else "minimise"
        facts = {goal: self.axis_labels.get("objective", "the objective")} | self.arguments()
        fields = (f"{name} ({' × '.join(self.answer_axes[name])})" for name in self.answer_shapes)
        return html_table(f"{self.name}: {self!r}", facts | {"an answer has": ", ".join(fields)})

    # What every problem defines.

    def objective(self, answer: Answer) -> float:
        """Compute the value of a feasible answer, as one real number."""
        raise NotImplementedError

    # What a problem may define.

    @feasibility.applies_declarations
    def check(self, answer: Answer) -> Any:
        """Raise `Infeasible`, or call `require`, for a broken constraint.

        The fields are finite arrays of the right shapes. Return the answer with violations of
        rounding size projected away, so that they earn nothing; None keeps it as it is. By default
        the sets and the declared constraints decide.
        """
        described = describe(type(self))
        declared = described.feasibility
        answer = feasibility.projected(self, declared.sets, answer, described.levels(self))
        constraints.require_all(self, declared.constraints, answer)
        return answer

    def start(self, rng: np.random.Generator) -> Answer | None:
        """Return an answer from which solvers may start. It may break only declared constraints.

        By default that is a random point of the sets, or None if a field has no set.
        """
        described = describe(type(self))
        if described.feasibility.incomplete:
            return None
        sets = described.feasibility.sets
        return feasibility.random_point(self, sets, rng, described.levels(self))

    def fill_in_arguments(self) -> None:
        """Set the optional arguments whose defaults depend on others."""

    def validate(self) -> None:
        """Raise `InputError` for data that makes no sense."""

    def metrics(self, answer: Answer) -> dict[str, float]:
        """Compute other numbers, which are stored with each record."""
        return {}

    def multipliers(self) -> Array | None:
        """Search for the multipliers that `bound` needs. They are stored for `verify`."""
        return None

    def bound(self, *multipliers: Any) -> float | None:
        """Compute a value that no answer can beat. If it takes multipliers, it holds for any."""
        return None

    def reference(self, rng: np.random.Generator) -> Answer | None:
        """Find the best answer that a few seconds allow."""
        return None

    def prove(self, answer: Answer, tol: float) -> Iterator[Proof] | None:
        """Search from `answer` until the relative gap is `tol`, and yield the state often."""
        return None

    def objective_scale(self) -> float:
        """Give the size of an ordinary objective. Gaps to a value of zero are shares of it."""
        start = self.start(stream(0, "start"))
        if start is None:
            return 0.0
        with suppress(constraints.BrokenConstraint):
            start = self.accept(start)
        return float(np.abs(self.objective(start)).max())

    # The small instances on which solvers warm up, and on which `benchsuite check` tries them.

    @classmethod
    def samples(cls) -> dict[str, Self]:
        """Build a small, ordinary problem in each of its forms."""
        return {}

    def miniature(self) -> Any:
        """Choose the sample in this problem's own form, on which solvers warm up."""
        samples = list(self.samples().values())
        alike = [sample for sample in samples if sample.form() == self.form()]
        return next(iter(alike or samples), None)

    def special_cases(self) -> dict[str, Self]:
        """Build common special cases of this sample, for checking a solver that declines it."""
        return {}

    def degenerate(self) -> dict[str, Self]:
        """Build valid but awkward variations on this sample."""
        return {}

    def physical(self) -> tuple[Self, float] | None:
        """Give this sample in physical units, and the factor by which its objective changes."""
        return None

    # What the reader of a file is told.

    def assumptions(self, given: set[str]) -> str:
        """Say which values the arguments have that were not given."""
        scalars = [name for name in self.arguments() if name not in given and not self.axes[name]]
        return ", ".join(f"{name}={getattr(self, name):g}" for name in scalars)

    def remarks_on_file(self, terms: dict[str, str]) -> list[str]:
        """List remarks on how a file was read. `terms` names the given arguments there."""
        return []

    # What the suite and solvers use.

    require = staticmethod(require)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        sizes: dict[str, Any] = dict.fromkeys(self.axis_names)
        given = self.arguments()
        for name, value in given.items():
            sizes.update(zip(self.axes[name], np.shape(value), strict=False))
        for name in describe(type(self)).derived:
            if any(sizes.get(axis) is None for axis in self.axes[name]):  # it alone has that axis
                sizes.update(zip(self.axes[name], np.shape(getattr(self, name)), strict=False))
        for axes in self.answer_axes.values():
            sizes.update(
                {axis: given[axis] for axis in axes if axis in given and not sizes.get(axis)}
            )
        return {a: n for a, n in sizes.items() if n is not None and a != ANY_LENGTH}

    @cached_property
    def answer_shapes(self) -> dict[str, tuple[int, ...]]:
        """The fields of an answer: all but those that need an optional argument which is absent."""
        sizes, given = self.sizes | {ANY_LENGTH: FREE}, self.arguments()
        shapes = {
            name: feasibility.shape_of(self, name, axes, sizes)
            for name, axes in self.answer_axes.items()
            if name not in self.optional_fields or self.optional_fields[name] in given
        }
        return {name: shape for name, shape in shapes.items() if shape is not None}

    @cached_property
    def _objective_scale(self) -> float | None:
        """The objective's scale, or None. A fault in `start` is reported when a solver runs."""
        with suppress(Exception):
            scale = float(self.objective_scale())
            if 0 < scale < np.inf:
                return scale
        return None

    def accept(self, answer: Answer) -> Answer:
        """Check an answer, and return it as it is scored. Raises `Infeasible`."""
        answer = shaped(self, answer)
        described = describe(type(self))
        declared = described.feasibility
        if declared.added_sets:
            answer = feasibility.projected(
                self, declared.added_sets, answer, described.levels(self)
            )
        accepted = _as_checked(self, answer)
        constraints.require_all(self, declared.added_constraints, accepted)
        return accepted

    def arguments(self) -> dict[str, Any]:
        """Give the keywords from which `from_arguments` builds this problem again."""
        data = vars(self).get("_sealed_data", vars(self))  # without what has been derived since
        described = describe(type(self))
        given = {}
        for name in self.axes:
            optional = described.arguments[name].default is None
            may_be_derived = optional and (described.forms or name in described.derived)
            value = data.get(name) if may_be_derived else getattr(self, name)
            if value is not None or not optional:
                given[name] = value
        if described.has_bits and not given["bits"]:
            del given["bits"]  # so continuous phases leave no trace in an instance's numbers
        return given

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        """Build the problem from values as files hold them: a scalar may be a 1 × 1 matrix."""
        return cls(**from_file(describe(cls), arguments))

    def form(self) -> tuple[tuple[str, bool], ...]:
        """List the arguments that it was built from, and whether each is sparse."""
        return tuple((name, is_sparse(value)) for name, value in self.arguments().items())

    def changed(self, **changes: Any) -> Self:
        """Build this problem with other values for some of its arguments."""
        given = {name for name, value in changes.items() if value is not None}
        others = {n for form in self.argument_forms if given.isdisjoint(form) for n in form}
        replaced = others if any(given.intersection(form) for form in self.argument_forms) else ()
        kept = {name: value for name, value in self.arguments().items() if name not in replaced}
        return self.from_arguments(kept | changes)

    def fresh(self) -> Self:
        """Copy the problem without anything that a solver has derived from it or cached on it."""
        twin = object.__new__(type(self))
        data = vars(self)["_sealed_data"]
        vars(twin).update(data, _sealed_data=data)
        return twin


attributes.add_defaults(Problem)
