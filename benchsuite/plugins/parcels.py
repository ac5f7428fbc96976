"""What a running program has defined or changed, as its workers get it."""

from collections.abc import Callable
from contextlib import chdir, suppress
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any

from benchsuite.contract.answer import declare_fields
from benchsuite.contract.catalog import Catalog, Content, Definition, is_ours, key_of
from benchsuite.contract.families import Family
from benchsuite.contract.solvers import Solver
from benchsuite.errors import InputError, abridged, describe_error
from benchsuite.plugins import own_modules, precision
from benchsuite.plugins.content import Walk, is_importable, is_own
from benchsuite.plugins.earlier_hashes import EarlierWalk
from benchsuite.plugins.fingerprint import digest
from benchsuite.plugins.own_modules import Address, Snapshot, Value
from benchsuite.plugins.packing import Move, packed, unpacked


@dataclass(frozen=True)
class Needs:
    """What one definition's code reaches."""

    values: set[Address]
    libraries: set[str]


@dataclass(frozen=True)
class Program:
    parcels: list[bytes]  # each of its definitions, with its content
    values: dict[Address, Value]  # of its own modules
    precision: precision.Precision
    needs: dict[str, Needs]  # by the key of each of the user's definitions, those in files too
    modules: list[str]  # the own ones that these reach

    def restore_into(self, catalog: Catalog, move: Move | None) -> None:
        changed, failed = own_modules.restore(self.values, move)
        for parcel in self.parcels:
            try:
                _unpack_into(catalog, parcel, move)
            except Exception as error:  # it shows in the records that need the definition
                catalog.faults.append(
                    f"A worker could not load a definition: {describe_error(error)}"
                )
        precision.apply(self.precision)  # once more, as a module may have set its own
        for key, needs in self.needs.items():
            changes: list[Any] = sorted(
                (own_modules.title(address), self.values[address].digest or "")
                for address in needs.values & changed
            )
            for library in sorted(needs.libraries & self.precision.keys()):
                if self.precision[library] != precision.DEFAULTS[library]:
                    changes.append(self.precision[library])
            if changes:
                catalog.changes[key] = digest(changes)
            if needs.values & failed:
                names = abridged(sorted(set(map(own_modules.title, needs.values & failed))), 4)
                catalog.left_behind[key] = names


def _code_of(definition: Definition) -> Any:
    return definition.function if isinstance(definition, Family | Solver) else definition


def content_of(code: Any, snapshot: Snapshot | None = None) -> tuple[Content, Needs]:
    walk = Walk()
    hashed = walk.digest(code)[:12]
    values = (snapshot or Snapshot()).used_by(walk)
    libraries = {module.partition(".")[0] for module in walk.modules}
    earlier = EarlierWalk().digest(code)[:12]
    return Content(hashed, tuple(sorted(walk.modules)), earlier), Needs(values, libraries)


def with_contents(catalog: Catalog) -> Catalog:
    """Copy a catalog, and add a hash of each definition that has no file of its own."""
    copy = replace(catalog, contents={})
    for definition in filter(catalog.holds, catalog.from_program):
        with suppress(Exception):
            if not is_importable(_code_of(definition)):
                copy.contents[definition] = content_of(_code_of(definition))[0]
    return copy


def with_program(catalog: Catalog) -> Catalog:
    """Copy a catalog, and pack the program's definitions with all that they refer to."""
    copy = replace(catalog, contents={}, unsent={}, changes={}, left_behind={})
    snapshot = Snapshot()
    parcels, needs = [], {}
    modules: set[str] = set()
    for definition in catalog.definitions():
        code, travels = _code_of(definition), definition in catalog.from_program
        if is_ours(definition) and not travels:
            continue
        try:
            content, needs[key_of(definition)] = content_of(code, snapshot)
            modules.update(filter(is_own, content.modules))
            if travels and not is_importable(code):
                copy.contents[definition] = content
            if travels:
                parcels.append(packed((definition, copy.contents.get(definition))))
        except Exception as error:
            if travels:
                copy.unsent[definition] = describe_error(error)
    if needs:
        values = snapshot.values()
        copy.program = Program(parcels, values, precision.current(), needs, sorted(modules))
    return copy


def require_sent(catalog: Catalog, definition: Definition) -> None:
    if definition in catalog.unsent:
        raise InputError(
            f"'{definition.name}' refers to something that cannot be sent to a worker process "
            f"({catalog.unsent[definition]}); open or create that inside the function"
        )


def _working_in(folder: Path, function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def moved(*values: Any, **named: Any) -> Any:
        with chdir(folder):
            return function(*values, **named)

    return moved


def _unpack_into(catalog: Catalog, parcel: bytes, move: Move | None) -> None:
    definition, content = unpacked(parcel, move)
    if isinstance(definition, Family | Solver) and definition.files and move is not None:
        folder = move.copy / move.working_folder.relative_to(move.origin)
        definition = replace(definition, function=_working_in(folder, definition.function))
    kind = definition.problem if isinstance(definition, Family | Solver) else definition
    declare_fields(kind.answer_axes)
    catalog.add(definition)
    if content is not None:
        catalog.contents[definition] = content
