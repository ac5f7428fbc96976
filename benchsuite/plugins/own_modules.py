"""The user's own modules as they stand in a running program.

A worker imports them from their files. It then takes over each value that differs in the program,
as after `config.MARGIN = 2`, and leaves all others as its own import has made them.
"""

import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

from benchsuite.plugins import importing
from benchsuite.plugins.content import BOOKKEEPING, Walk, is_own, is_wrapper, wrapper_state
from benchsuite.plugins.packing import Move, packed, unpacked

Steps = tuple[str | int, ...]  # from a module: attributes, and the places of cells in a closure
Address = tuple[str, Steps]


@dataclass(frozen=True)
class Value:
    digest: str | None  # None if it cannot be hashed
    packed: bytes | None  # None if it cannot be sent


def _members(owner: Any) -> dict[Any, Any]:
    """List what can be set on a module, a class, a function or a wrapper."""
    if isinstance(owner, FunctionType):
        members: dict[Any, Any] = dict(vars(owner))
        if is_own(owner.__globals__.get("__name__", "")):  # not a library's decorator
            members |= {
                n: getattr(owner, n) for n in ("__code__", "__defaults__", "__kwdefaults__")
            }
            cells = enumerate(owner.__closure__ or ())
            members |= {place: cell.cell_contents for place, cell in cells if cell != CellType()}
        return members
    if not isinstance(owner, ModuleType | type):
        return wrapper_state(owner)
    return {
        name: value
        for name, value in vars(owner).items()
        if name not in BOOKKEEPING
        if not name.startswith("__") or isinstance(value, FunctionType)
    }


def _leaves(owners: list[Any], steps: Steps) -> Iterator[tuple[Steps, Any]]:
    """Yield each value of a module that a program can change, with the steps that lead to it.

    The functions and classes that the module defines are entered, so that their aliases follow a
    change.
    """
    module, owner = owners[0], owners[-1]
    for step, value in _members(owner).items():
        has_members = isinstance(value, FunctionType | type) or is_wrapper(value)
        defined_here = has_members and getattr(value, "__module__", None) == module.__name__
        if isinstance(owner, ModuleType | type):
            defined_here = defined_here and getattr(value, "__name__", None) == step
        if defined_here and not any(value is outer for outer in owners):
            yield from _leaves([*owners, value], (*steps, step))
        else:
            yield (*steps, step), value


def _digest(value: Any, walk: Walk | None = None) -> str | None:
    with suppress(Exception):  # an object's own `__reduce__` may raise anything
        return (walk or Walk()).digest(value)
    return None


def _relative_imports(module: str, names: set[str]) -> Iterator[str]:
    """Yield the submodules of a module's packages that it may import by a relative name."""
    packages = [module.rsplit(".", depth)[0] for depth in range(module.count(".") + 1)]
    return (f"{p}.{name}" for p in packages for name in names if f"{p}.{name}" in sys.modules)


class Snapshot:
    """The values of the own modules that some definitions reach."""

    def __init__(self) -> None:
        self._leaves: dict[str, dict[Steps, Any]] = {}

    def used_by(self, walk: Walk) -> set[Address]:
        """Find the values that the walked code names, and those that their code names in turn."""
        used: set[Address] = set()
        while True:
            before = len(used), len(walk.modules)
            for module in sorted(filter(is_own, walk.modules)):
                walk.modules.update(_relative_imports(module, walk.names))
                if module not in self._leaves:
                    self._leaves[module] = dict(_leaves([sys.modules[module]], ()))
                for steps, value in self._leaves[module].items():
                    if steps[0] in walk.names and (module, steps) not in used:
                        used.add((module, steps))
                        _digest(value, walk)
            if before == (len(used), len(walk.modules)):
                return used

    def values(self) -> dict[Address, Value]:
        """Collect all values of the modules, since code may also compute a name."""
        values = {}
        for module, leaves in self._leaves.items():
            if importing.is_outdated(module):
                continue
            for steps, value in leaves.items():
                is_module = isinstance(value, ModuleType)
                if is_module and is_own(value.__name__) and value.__name__ not in self._leaves:
                    continue  # a submodule that no definition uses
                try:
                    values[module, steps] = Value(_digest(value), packed(value))
                except Exception:
                    values[module, steps] = Value(_digest(value), None)
        return values


def _step(owner: Any, step: str | int) -> Any:
    if isinstance(step, int):
        return owner.__closure__[step].cell_contents
    return inspect.getattr_static(owner, step) if isinstance(owner, type) else getattr(owner, step)


def _module(name: str, move: Move | None) -> ModuleType:
    file = importing.file_of_adapter(name)
    if file is None:
        return import_module(name)
    return sys.modules[importing.adapter_name(move.of(file) if move else file)]


def _differs(module: ModuleType, steps: Steps, digest: str | None) -> bool:
    try:
        return _digest(reduce(_step, steps, module)) != digest
    except (AttributeError, LookupError, TypeError, ValueError):
        return True


def _take_over(module: ModuleType, steps: Steps, value: Value, move: Move | None) -> bool:
    """Set a value of the program in a worker's module, and tell whether that changed it.

    A path that has moved with its module is the same.
    """
    if value.packed is None:
        raise ValueError("it cannot be pickled")
    wanted = unpacked(value.packed, move)
    if move is not None and not _differs(module, steps, _digest(wanted)):
        return False
    owner, last = reduce(_step, steps[:-1], module), steps[-1]
    if isinstance(last, int):
        owner.__closure__[last].cell_contents = wanted
    else:
        setattr(owner, last, wanted)
    return True


def restore(values: dict[Address, Value], move: Move | None) -> tuple[set[Address], set[Address]]:
    """Make this process's modules the program's. Returns what changed, and what could not."""
    modules = {}
    for name in dict.fromkeys(name for name, _ in values):
        with suppress(Exception, SystemExit):  # it shows in the records of whatever needs it
            modules[name] = _module(name, move)
    changed, failed = set(), set()
    for (name, steps), value in values.items():
        if name in modules and _differs(modules[name], steps, value.digest):
            try:
                if _take_over(modules[name], steps, value, move):
                    changed.add((name, steps))
            except Exception:
                failed.add((name, steps))
    return changed, failed


def title(address: Address) -> str:
    module, steps = address
    file: Path | None = importing.file_of_adapter(module)
    names = [step for step in steps if isinstance(step, str) and not step.startswith("__")]
    return ".".join([file.stem if file else module, *names])
