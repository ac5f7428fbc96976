"""Suites as a program gives them: a dict with a suite's keys, or a list of problems."""

import inspect
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from os import PathLike, fspath
from typing import Any

import numpy as np

from benchsuite.contract import specs
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.estimated import Estimated, kind_of
from benchsuite.contract.families import Family
from benchsuite.contract.problem import Problem
from benchsuite.contract.registry import DEFINED
from benchsuite.contract.solvers import Solver, is_problem
from benchsuite.errors import InputError
from benchsuite.suites.batch import Batch, Listed, check_runs, may_be_mistaken
from benchsuite.suites.instance import LISTED, Instance, label, parameter_vectors, unnamed_numbers
from benchsuite.suites.suite import Top

MAX_SWEPT = 32  # a number that takes more values in a list belongs to the draw, not to a sweep


def definition_of(function: Any, kind: type[Solver] | type[Family]) -> Any:
    """Find the Solver or Family made from this function, even under other decorators."""
    for found in reversed(DEFINED):
        if isinstance(found, kind) and inspect.unwrap(found.function) is inspect.unwrap(function):
            return found
    word = kind.__name__.lower()
    shown = getattr(function, "__name__", None) or f"{function!r:.60}"
    raise InputError(f"a {word} is a name or a function under @{word}, and {shown} is neither")


def _name(function: Any, kind: type[Solver] | type[Family], catalog: Catalog) -> str:
    """Return a decorated function's registered name. Raise if the name was defined again."""
    found = definition_of(function, kind)
    held = [one for one in catalog.from_program if catalog.holds(one)]
    namesakes = [one for one in held if isinstance(one, kind) and one.name == found.name]
    if namesakes and found not in namesakes:
        raise InputError(
            f"'{found.name}' has been defined again since this {function.__name__}; pass the new "
            "function, or give each a name of its own"
        )
    return found.name


def spec_of(solver: Any, catalog: Catalog) -> str:
    """Return the spec of a solver given as a name, a decorated function or a `partial` of one."""
    if isinstance(solver, str):
        return solver
    if isinstance(solver, partial) and not solver.args:
        return specs.join(_name(solver.func, Solver, catalog), solver.keywords)
    return _name(solver, Solver, catalog)


def specs_of(solvers: Any, catalog: Catalog) -> list[str]:
    """Return the specs of one solver, or of a collection of solvers."""
    several = isinstance(solvers, Collection) and not isinstance(solvers, str)
    return [spec_of(solver, catalog) for solver in (solvers if several else [solvers])]


def _unnamed(kind: type[Problem]) -> InputError:
    return InputError(
        f'{kind.__name__} needs a name = "..." of its own, by which a result folder can tell it '
        "from its parent"
    )


def name_of_problem(kind: type[Problem], catalog: Catalog) -> str:
    """Give a class's name. Its parent's serves only if a family was declared for this class."""
    has_family = any(family.problem is kind for family in catalog.families.values())
    if "name" not in vars(kind) and not has_family:
        raise _unnamed(kind)
    return kind.name


def _plain(key: Any, value: Any, catalog: Catalog) -> Any:
    """Convert a Python value to what a suite file would hold."""
    if key == "solvers":
        return specs_of(value, catalog)
    if key == "labels" and isinstance(value, dict):
        return {spec_of(solver, catalog): text for solver, text in value.items()}
    if key == "problem" and is_problem(value):
        return name_of_problem(value, catalog)
    if key == "family" and callable(value):
        return _name(value, Family, catalog)
    if value is None or not isinstance(key, str):
        raise InputError(f"a suite cannot hold {key!r}: {value!r:.60}")
    if isinstance(value, dict):
        return {name: _plain(name, part, catalog) for name, part in value.items()}
    if isinstance(value, range):  # before it becomes a list
        check_runs(max((value.stop - value.start) // value.step, 0))
    if isinstance(value, np.ndarray) and value.ndim:
        check_runs(len(value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(key, part, catalog) for part in value]
    return fspath(value) if isinstance(value, PathLike) else value


def as_table(suite: dict[str, Any], catalog: Catalog) -> dict[str, Any]:
    """Convert a dict to a suite's table. The keys of a single entry may be at the top."""
    table = _plain("", suite, catalog)
    if "instances" in table or not table.keys() & {"family", "file"}:
        return table
    top = {key: value for key, value in table.items() if key in Top.model_fields}
    for key in ("benchmarks", "bounds"):  # these may be parameters of the entry's family
        top.pop(key, None)
    return top | {"instances": [{key: table[key] for key in table if key not in top}]}


def _pooling_warning(problems: Sequence[Problem], instances: Sequence[Instance]) -> str:
    """Return a warning if settings differ between the draws of one point, or else ""."""
    seen: dict[tuple[str, str], set[Any]] = {}
    for problem, instance in zip(problems, instances, strict=True):
        settings = unnamed_numbers(problem, {}) | parameter_vectors(problem) | problem.sizes
        for name, value in settings.items():
            group = label(LISTED, instance.parameters)
            seen.setdefault((group, name), set()).add(tuple(np.ravel(value).tolist()))
    names = dict.fromkeys(name for (_, name), values in seen.items() if len(values) > 1)
    if not names:
        return ""
    return (
        f"warning: problems that differ in {', '.join(names)} are pooled as draws of one point. A "
        f"parameter is a number or a vector of equal entries, with at most {MAX_SWEPT} values."
    )


def _csi_parameters(problem: Problem) -> dict[str, Any]:
    """Return parameters that keep perfect CSI and errors of different sizes in separate groups."""
    if not isinstance(problem, Estimated):
        return {}
    return {"estimated": True} if np.isnan(problem.csi_error) else {"csi_error": problem.csi_error}


def _source(problems: Sequence[Problem], kind: type[Problem]) -> Listed:
    """Turn problems into instances, grouped by the sizes and numbers in which they differ.

    A problem's position in its group is its seed.
    """
    numbers = [
        problem.sizes | unnamed_numbers(problem, {}) | _csi_parameters(problem)
        for problem in problems
    ]
    names = dict.fromkeys(name for own in numbers for name in own)
    swept = [name for name in names if 1 < len({own.get(name) for own in numbers}) <= MAX_SWEPT]
    drawn: Counter[str] = Counter()
    instances = []
    for problem, own in zip(problems, numbers, strict=True):
        point = {name: np.asarray(own[name]).item() for name in swept if name in own}
        draw = drawn[label(LISTED, point)]
        drawn[label(LISTED, point)] += 1
        data, ours = problem.arguments(), may_be_mistaken(kind)
        instances.append(Instance(kind.name, LISTED, point, draw, None, data, draw, built_in=ours))
    return Listed(instances, _pooling_warning(problems, instances))


def listed(problems: Sequence[Any], catalog: Catalog) -> list[Batch]:
    """Turn a list of problems into one batch for each problem class."""
    by_name: dict[str, list[Problem]] = {}
    for place, problem in enumerate(problems):
        if not isinstance(problem, Problem):
            raise InputError(f"item {place} of the list is {type(problem).__name__}, not a Problem")
        if "name" not in vars(kind_of(problem)):
            raise _unnamed(kind_of(problem))
        by_name.setdefault(problem.name, []).append(problem)
    if not by_name:
        raise InputError("the list of problems is empty")
    kinds = [catalog.problem(name) for name in by_name]
    return [Batch(kind, _source(by_name[kind.name], kind)) for kind in kinds]
