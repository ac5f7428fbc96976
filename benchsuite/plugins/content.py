"""A hash of code that has no file of its own, such as a notebook's, with all that it refers to.

It is the same in every process, wherever the cell stands and whatever its comments say. Only what
the user wrote counts, so it is also the same after an upgrade of this package.
"""

import copyreg
import dis
import hashlib
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from functools import cache, cached_property, partial, reduce
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from benchsuite import package_data
from benchsuite.contract.argument import Declaration
from benchsuite.contract.sets import FieldSet
from benchsuite.earlier.attributes import as_written
from benchsuite.earlier.bits import BitsMarker
from benchsuite.model.sparse import canonical, is_sparse

_INSTALLED = {"site-packages", "dist-packages"}
# What Python, Numba or the suite has added to a class or an object, beside its meaning.
BOOKKEEPING = {
    *("__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__dataclass_fields__", "__dataclass_params__", "_file"),
    *("__annotations__", "__annotations_cache__", "__annotate__", "__annotate_func__"),
}
_PLAIN = int | float | complex | str | bytes | None


@cache
def _listed_in(folder: Path) -> set[str]:
    """List the files and folders that pip has put into a folder, as with `--target`."""
    records = (file.read_text(errors="replace") for file in folder.glob("*.dist-info/RECORD"))
    return {name for text in records for name in re.findall(r"^[^/,\n]+", text, re.MULTILINE)}


def is_installed(place: Path) -> bool:
    """Tell whether this file or folder belongs to an installed library."""
    if _INSTALLED & set(place.parts):
        return True
    return any(one.name in _listed_in(one.parent) for one in (place, *place.parents))


@cache
def _is_own_file(name: str) -> bool:
    file = Path(name).resolve()
    standard = file.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    if not file.exists():  # PyTorch gives some of its modules a made-up file
        return False
    return not (standard or is_installed(file) or package_data.is_built_in(file))


def is_own(module: str) -> bool:
    """Tell whether a module is the user's, and not a library or the running program."""
    names = getattr(sys.modules.get(module), "__dict__", {})
    place = names.get("__file__") or next(iter(names.get("__path__", ())), None)
    if module == "__main__" or not isinstance(place, str):
        return False
    return _is_own_file(place)


def is_importable(value: Any) -> bool:
    """Tell whether another process finds this function or class under its name."""
    module = getattr(value, "__module__", None)
    names = getattr(value, "__qualname__", None)
    if module == "__main__" or not isinstance(module, str) or not isinstance(names, str):
        return False
    home = sys.modules.get(module)
    return reduce(lambda owner, name: getattr(owner, name, None), names.split("."), home) is value


def is_wrapper(value: Any) -> bool:
    return hasattr(type(value), "__wrapped__") or "__wrapped__" in getattr(value, "__dict__", ())


def wrapper_state(wrapper: Any) -> dict[str, Any]:
    """Give the state of a function's wrapper that counts for its hash.

    Of a library's wrapper only the settings count, as the rest is its cache or compiled code.
    """
    state = {"__wrapped__": wrapper.__wrapped__}
    home = type(wrapper).__module__
    for name, value in getattr(wrapper, "__dict__", {}).items():
        is_setting = isinstance(value, _PLAIN | np.ndarray) or name == "targetoptions"  # Numba's
        if not name.startswith("__") and (is_setting or home == "__main__" or is_own(home)):
            state[name] = value
    return state


def _is_ours(value: Any) -> bool:
    return value.__module__.partition(".")[0] == "benchsuite"


def annotations_of(owner: Any) -> str:
    with suppress(NameError):  # from Python 3.14 on they are evaluated here
        return re.sub(r" at 0x\w+", "", repr(inspect.get_annotations(owner)))
    return ""


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _numbers(value: Any) -> list[Any] | None:
    """Give the numbers of any library's array, without the addresses that it pickles."""
    libraries = {base.__module__.partition(".")[0] for base in type(value).__mro__}
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()]
    if "scipy" in libraries and is_sparse(value):
        matrix = canonical(value)
        return [value.dtype.str, matrix.shape, matrix.data, matrix.indices, matrix.indptr]
    if "torch" in libraries and isinstance(value, sys.modules["torch"].Tensor):
        plain = value.detach().cpu().to_dense().resolve_conj().resolve_neg()
        wide = plain.double() if plain.is_floating_point() else plain  # NumPy has no bfloat16
        return [str(value.dtype), wide.numpy()]
    if libraries & {"jax", "jaxlib"} and hasattr(value, "__array__"):
        with suppress(TypeError):  # a random key
            return [np.asarray(value)]
    return None


def _without_derived(value: Any, state: Any) -> Any:
    if type(state) is not dict:
        return state
    derived = {n for n in state if isinstance(getattr(type(value), str(n), None), cached_property)}
    return {name: part for name, part in state.items() if name not in derived} or None


class Walk:
    """Hashes values, and notes the modules and the names that their code uses."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()
        self._known: dict[int, tuple[Any, str]] = {}  # with the value, to keep its id its own
        self._constants: dict[str, dict[int, str]] = {}  # the names of a library module's objects

    def digest(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            parts = [self._type_name(value), *map(self.digest, self._parts(value))]
            self._known[id(value)] = value, self.digest(" ".join(parts))
        return self._known[id(value)][1]

    def _type_name(self, value: Any) -> str:
        return "benchsuite" if _is_ours(type(value)) else type(value).__name__

    def _address(self, value: Any) -> list[str]:
        """Name an importable function or class. Ours may move between modules."""
        return ["benchsuite" if _is_ours(value) else value.__module__, value.__qualname__]

    def _annotations(self, owner: Any) -> str:
        return re.sub(r"\bbenchsuite\.(\w+\.)+", "benchsuite.", annotations_of(owner))

    def _attributes(self, kind: type) -> dict[str, Any]:
        return {name: part for name, part in as_written(kind).items() if name not in BOOKKEEPING}

    def _declaration(self, declared: Declaration) -> list[Any]:
        """List what `argument` was told, without the options that are at their defaults."""
        given = ((option, getattr(declared, option.name)) for option in fields(declared))
        return [{option.name: value for option, value in given if value is not option.default}]

    def _set(self, field_set: FieldSet) -> list[Any]:
        return [field_set.statement(), field_set.is_built_in]

    def _code(self, code: CodeType) -> list[Any]:
        self.names.update(code.co_names, (c for c in code.co_consts if isinstance(c, str)))
        last_import = ""
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                last_import = step.argval
                self.modules.add(last_import)
            elif step.opname == "IMPORT_FROM":
                self.modules.add(f"{last_import}.{step.argval}")
        return [code.co_code, code.co_consts, code.co_names, code.co_varnames]

    def _function(self, function: FunctionType) -> list[Any]:
        used = {
            step.argval: function.__globals__[step.argval]
            for step in _instructions(function.__code__)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__
        }
        defaults = function.__defaults__, function.__kwdefaults__
        held = function.__closure__, vars(function)
        return [function.__code__, defaults, self._annotations(function), used, held]

    def _library_constant(self, value: Any) -> str | None:
        """Name an object that a library defines at its top level, such as `scipy.stats.norm`.

        Its state must not count, as that may hold NumPy's global random stream.
        """
        home = type(value).__module__
        if home in ("__main__", "builtins") or home not in sys.modules or is_own(home):
            return None
        if home not in self._constants:
            named = sorted(vars(sys.modules[home]).items(), key=lambda item: item[0])
            self._constants[home] = {id(constant): name for name, constant in named}
        return self._constants[home].get(id(value))

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return [value.__name__]
        if is_importable(value):
            self.modules.add(value.__module__)
            self.names.update(value.__qualname__.split("."))
            return self._address(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, CellType):
            return [] if value == CellType() else [value.cell_contents]
        if isinstance(value, type):
            own = self._attributes(value)
            return [value.__name__, value.__bases__, self._annotations(value), own]
        if isinstance(value, Declaration):
            return self._declaration(value)
        if isinstance(value, FieldSet):
            return self._set(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if is_wrapper(value) and not isinstance(value, partial):
            return [type(value), wrapper_state(value)]
        if type(value) in (list, tuple, BitsMarker):
            return list(value)
        if type(value) in (dict, MappingProxyType):  # its order may have come from a set
            return sorted(value.items(), key=lambda item: self.digest(item[0]))
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        return _numbers(value) or self._object(value)

    def _object(self, value: Any) -> list[Any]:
        name = self._library_constant(value)
        if name is not None:
            return [type(value), name]
        reducer: Any = copyreg.dispatch_table.get(type(value))
        try:
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except TypeError:  # a descriptor, or something that no worker will get
            return [getattr(value, "__name__", None)]
        parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
        return [_without_derived(value, part) for part in parts]
