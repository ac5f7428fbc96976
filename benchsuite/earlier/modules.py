"""The submodules that the built-in adapters of earlier releases import (and their copies)."""

import sys
import warnings
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FOLDERS = {
    "unit_modulus": ("coordinate", "lowrank", "manifold", "power", "rga", "sdr"),
    "wmmse_step": ("conic_step", "dual"),
    "sum_mi": ("baselines", "joint", "schedules", "us_ago"),
}
MOVED = {
    "benchsuite.harness.options": "benchsuite.contract.options",
    "benchsuite.formulations.conic": "benchsuite.formulations.shared.conic",
    "benchsuite.algorithms.climb": "benchsuite.formulations.sum_mi.ascent",
} | {
    f"benchsuite.algorithms.{module}": f"benchsuite.formulations.{folder}.{module}"
    for folder, modules in _FOLDERS.items()
    for module in modules
}
_PACKAGES = {"benchsuite.harness", "benchsuite.algorithms"}


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        if name in MOVED or name in _PACKAGES:
            return ModuleSpec(name, loader, is_package=name in _PACKAGES)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if old in MOVED:
            new = "benchsuite" if old.endswith(".options") else MOVED[old]
            warnings.warn(f"{old} has moved; import from {new}", DeprecationWarning, stacklevel=2)
            sys.modules[old] = import_module(MOVED[old])


def install() -> None:
    sys.meta_path.insert(0, _Finder())
