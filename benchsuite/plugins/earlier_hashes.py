"""The hashes that earlier releases gave a user's code, so that its stored records still count.

Those hashes took in parts of this package too. `tests/release/` holds folders that have them.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from types import CodeType
from typing import Any

from benchsuite import package_data
from benchsuite.contract import inheritance
from benchsuite.contract.argument import Declaration
from benchsuite.contract.catalog import Catalog, Content
from benchsuite.contract.problem import Problem
from benchsuite.contract.reading import FileLayout
from benchsuite.contract.sets import FieldSet
from benchsuite.contract.solvers import Solver, is_problem
from benchsuite.earlier.attributes import CHANGES
from benchsuite.earlier.bits import BitsMarker
from benchsuite.plugins import fingerprint
from benchsuite.plugins.content import BOOKKEEPING, Walk, annotations_of

# A user's class is given these two methods. 0.3.0 hashed one by its place, and the other, a class
# method, by its code, which includes the docstring.
_MOVED = {
    (Problem.__module__, "Problem.miniature"): ("benchsuite.contract.samples", "Sampled.miniature")
}
_SAMPLES = vars(Problem)["samples"].__func__.__code__
_SAMPLES_DOCSTRING = "A small, ordinary problem in each of its forms, to check solvers on."
_FIELDS = {
    Declaration: "axes dtype default broadcast sparse derived kw_only label decibels csi",
    FileLayout: "main expects_a_form adjoint user_columns single_axis other_names structure "
    "completed",
}


def _dropped_claims(kind: Any) -> dict[str, Any]:
    """Give the attributes by which 0.3.0 took its parent's bound from a class that now keeps it."""
    claims = inheritance.claims_beside_new_arguments(kind, Problem)
    dropped = {name: vars(Problem)[name] for name in claims}
    if "bound" in claims:
        dropped["multipliers"] = vars(Problem)["multipliers"]
    return dropped


class EarlierWalk(Walk):
    """Hashes a notebook's code as 0.3.0 did: with our modules' names and all class attributes."""

    def _type_name(self, value: Any) -> str:
        return "tuple" if isinstance(value, BitsMarker | FieldSet) else type(value).__name__

    def _address(self, value: Any) -> list[str]:
        address = value.__module__, value.__qualname__
        return list(_MOVED.get(address, address))

    def _code(self, code: CodeType) -> list[Any]:
        if code is _SAMPLES:
            code = code.replace(co_consts=(_SAMPLES_DOCSTRING, *code.co_consts[1:]))
        return super()._code(code)

    def _annotations(self, owner: Any) -> str:
        return annotations_of(owner)

    def _attributes(self, kind: type) -> dict[str, Any]:
        own = {n: part for n, part in vars(kind).items() if n not in {*BOOKKEEPING, CHANGES}}
        return (_dropped_claims(kind) if is_problem(kind) and kind is not Problem else {}) | own

    def _set(self, field_set: FieldSet) -> list[Any]:
        return list(field_set)

    def _declaration(self, declared: Declaration) -> list[Any]:
        return self._object(declared)

    def _object(self, value: Any) -> list[Any]:
        parts = super()._object(value)
        if type(value) in _FIELDS:  # the third part is its state
            parts[2] = {name: getattr(value, name) for name in _FIELDS[type(value)].split()}
        return parts


def of_definitions(catalog: Catalog, today: dict[str, str]) -> dict[str, str]:
    """Hash the user's problems and families as 0.3.0 did. Only a notebook's differ from today's."""
    if not catalog.contents:
        return today
    contents = {d: replace(one, digest=one.earlier_digest) for d, one in catalog.contents.items()}
    return fingerprint.definitions(replace(catalog, contents=contents))


@cache
def _releases() -> dict[str, Any]:
    """Read what each release added to a user's solver: hashes of our sources, and libraries."""
    return json.loads((package_data.PACKAGE / "earlier/sources.json").read_bytes())


def of_solver(
    solver: Solver, content: Content | None, sources: dict[str, str], libraries: dict[str, str]
) -> Iterator[str]:
    """Yield the fingerprint that each release gave a solver with these sources and libraries."""
    modules = fingerprint.named_modules(solver, content)
    used = [kind.name for kind in fingerprint.built_in_problems() if kind.__module__ in modules]
    for release in _releases().values():
        hashes: dict[str, str] = {}
        needs = fingerprint.Dependencies(libraries=dict(libraries))
        for problem in (release["problems"][name] for name in used if name in release["problems"]):
            hashes |= {f"benchsuite.{m}": release["sources"][m] for m in problem["modules"]}
            for library in problem["libraries"]:
                needs.add_library(library)
        if solver.file.suffix == ".m":
            hashes["driver"] = release["driver"]
        yield fingerprint.digest([hashes | sources, needs.libraries])
