"""The precision that a program has chosen in PyTorch and JAX, which no pickle carries."""

import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

DEFAULTS = {"torch": ("float32", "highest"), "jax": (False, None)}
Precision = dict[str, tuple[Any, Any]]  # by library: of its numbers, and of its matrix products


def _of(library: str) -> tuple[Any, Any]:
    module = sys.modules[library]
    if library == "jax":
        products = getattr(module.config, "jax_default_matmul_precision", None)
        return bool(module.config.jax_enable_x64), products
    products = "highest"
    with suppress(AttributeError, RuntimeError):  # it was chosen for each back end instead
        products = module.get_float32_matmul_precision()
    return str(module.get_default_dtype()).removeprefix("torch."), products


def current() -> Precision:
    """Read the precision of each library that this process has imported."""
    found = {}
    for library in DEFAULTS.keys() & sys.modules.keys():
        with suppress(AttributeError):  # a module of the user's has that name
            found[library] = _of(library)
    return found


def apply(precision: Precision) -> None:
    """Set the libraries' precision. One that keeps its defaults is not imported."""
    for library, (numbers, products) in precision.items():
        held = current().get(library, DEFAULTS[library])
        if held == (numbers, products):
            continue
        try:
            module = import_module(library)
        except ImportError:  # on a cluster, where the solvers that need it then say so
            continue
        if library == "jax":
            module.config.update("jax_enable_x64", numbers)
            if products != held[1]:
                module.config.update("jax_default_matmul_precision", products)
        else:
            module.set_default_dtype(getattr(module, numbers))
            if products != held[1]:
                module.set_float32_matmul_precision(products)
