"""An instance: a name for one problem, and what it takes to build that problem anywhere."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from benchsuite.contract import settings
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.description import describe
from benchsuite.contract.estimated import kind_of, rebuilt, solver_view
from benchsuite.contract.problem import Problem
from benchsuite.contract.validation import MAX_DENSE
from benchsuite.earlier import bits
from benchsuite.files.export import file_name
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import canonical, dense, is_sparse, split_sparse

LISTED = "problems"  # what stands for a family's name, in a program's list of problems


def label(family: str, parameters: dict[str, Any]) -> str:
    """Return the name that a group's instances share, such as `wishart[M=16]`."""
    if not parameters:
        return family
    shown = (f"{name}={str(value).removesuffix('.0')}" for name, value in parameters.items())
    return f"{family}[{','.join(shown)}]"


def id_prefix(family: str, parameters: dict[str, Any], version: int | None) -> str:
    """Return an instance's id without its seed."""
    group = label(family, parameters)
    return group if version is None else f"{group}/v{version}"


def definition_key(problem: str, family: str | None) -> str:
    """Return the key for the stored hash of a user's problem, or of a family and its problem."""
    return problem if family is None else f"{problem}/{family}"


@dataclass(frozen=True, eq=False)
class Instance:
    problem: str
    family: str  # a generator's name, or a file's
    parameters: dict[str, Any]
    seed: int  # of the generator, of the start and of the solver's own stream
    version: int | None = 1  # of the generator; None for a file
    data: dict[str, Any] | None = field(default=None, repr=False)  # a file's arguments
    draw: int | None = None  # the position in a file
    defaults: dict[str, Any] | None = None  # of a user's family, which a reader may not have
    built_in: bool = False  # as in its stored line

    @cached_property
    def prefix(self) -> str:
        """Its id without the seed, which the draws of one group share."""
        return id_prefix(self.family, self.parameters, self.version)

    @property
    def id(self) -> str:
        return f"{self.prefix}/{self.seed}"

    @property
    def key(self) -> tuple[str, str]:
        return self.problem, self.id

    @property
    def definition_key(self) -> str:
        """The key of the hash of its problem and family, if those are a user's."""
        return definition_key(self.problem, None if self.version is None else self.family)

    @cached_property
    def digest(self) -> str | None:
        """Hash a file's numbers and the seed.

        Return None for a generated instance, which is fixed by its id.
        """
        if self.data is None:
            return None
        digest = hashlib.sha256(str(self.seed).encode())
        for name, value in sorted(self.data.items()):
            digest.update(f"{name}{np.shape(value)}".encode())
            too_large = is_sparse(value) and max(value.shape) > MAX_DENSE
            for part in split_sparse({name: value}).values() if too_large else [dense(value)]:
                digest.update(np.ascontiguousarray(part, complex).data)
        return digest.hexdigest()[:16]

    @property
    def stem(self) -> str:
        """Return the file name, without a suffix, for its export and for an answer to it."""
        name = file_name(f"{self.problem}/{self.id}")
        return name if self.digest is None else f"{name}_{self.digest[:6]}"

    def build(self, catalog: Catalog) -> Problem:
        if self.data is not None:
            kind = catalog.problem(self.problem)
            changes = settings.changed(self.parameters, settings.defaults(kind))
            return settings.applied(rebuilt(kind, self.data), changes, self.seed)
        return catalog.family(self.problem, self.family).generate(self.seed, self.parameters)


def parameter_vectors(problem: Problem) -> dict[str, Array]:
    """Return a problem's real vectors other than its main data, such as targets or weights."""
    return {
        name: value
        for name, value in solver_view(problem).arguments().items()
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f"
        if name not in describe(kind_of(problem)).layout.main
    }


def unnamed_numbers(problem: Problem, parameters: dict[str, Any]) -> dict[str, Any]:
    """Return a problem's finite scalar arguments that are not in `parameters`.

    A vector of equal entries counts as a scalar.
    """
    vectors = parameter_vectors(problem).items()
    equal = {name: float(value[0]) for name, value in vectors if (value == value[0]).all()}
    return {
        name: value
        for name, value in (solver_view(problem).arguments() | equal).items()
        if isinstance(value, int | float) and np.isfinite(value) and name not in parameters
    }


def _entries(value: Any) -> tuple[Any, Any]:
    """Return an array's numbers, and their positions counted from 1. Zeros may be left out."""
    if is_sparse(value):
        entries = canonical(value).tocoo()
        return entries.data, entries.row * float(value.shape[1]) + entries.col + 1
    flat = np.ravel(value) + 0.0
    return flat, np.arange(1, flat.size + 1, dtype=float)


def checksum(problem: Problem, stored: float | None = None) -> float:
    """Compute a number that moves when the data does, but not with the BLAS build's rounding.

    Before 0.3.0 a user's undeclared `bits` was no argument. It is left out if that gives `stored`.
    """
    arguments, kind = problem.arguments(), type(problem)
    if stored is not None and bits.has_our_argument(kind) and not bits.means_phase_resolution(kind):
        earlier = _checksum({name: arguments[name] for name in arguments if name != "bits"})
        if same_checksum(earlier, stored):
            return earlier
    return _checksum(arguments)


def _checksum(arguments: dict[str, Any]) -> float:
    total = 0.0
    for value in arguments.values():
        if value is None:
            continue
        numbers, positions = _entries(value)
        peak = np.abs(numbers).max(initial=0)
        if peak > 0:
            scaled = numbers / peak  # so that no magnitude overflows
            size = np.linalg.norm(scaled)
            total += np.log(size) + np.log(peak)
            total += (np.sin(positions) @ scaled.real + np.cos(positions) @ scaled.imag) / size
    return round(float(total), 8)


def same_checksum(a: float, b: float) -> bool:
    return abs(a - b) <= 1e-5
