"""The files that `new-solver` and `new-problem` write."""

import keyword
import re
import sys
from pathlib import Path

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.mistakes import check_name
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, unknown
from benchsuite.plugins.discovery import LOCAL_FOLDER

_TEMPLATES = Path(__file__).with_name("templates")
_SUFFIXES = {"python": ".py", "matlab": ".m"}


def _filled(template: Path, **words: str) -> str:
    """Read a template, and replace each of these capitalised words by its value."""
    text = template.read_text(encoding="utf-8")
    return re.sub(rf"\b({'|'.join(words)})\b", lambda found: words[found[0]], text)


def _stem(name: str) -> str:
    return re.sub(r"\W", "_", name)


def _class_source(kind: type[Problem]) -> str:
    """Write the line by which an adapter gets hold of a user's problem."""
    stem = kind._file.stem
    importable = (
        stem.isidentifier() and not keyword.iskeyword(stem) and stem not in sys.stdlib_module_names
    )
    if not kind.__module__.startswith("benchsuite."):
        return f"from {kind.__module__} import {kind.__name__}"
    if kind._file.parent == LOCAL_FOLDER.resolve() and importable:
        return f"from {stem} import {kind.__name__}"
    raise InputError(
        f"an adapter in ./solvers could not import {kind._file.name}; add the solver to that file"
    )


def new_solver(catalog: Catalog, name: str, problem: str, language: str) -> dict[Path, str]:
    check_name("solver", name)
    kind = catalog.problem(problem)
    if language not in _SUFFIXES:
        raise unknown("language", language, _SUFFIXES)
    if name in catalog.solvers:
        raise InputError(f"a solver named '{name}' exists already; choose another name")
    if language == "matlab" and not re.fullmatch(r"[A-Za-z][A-Za-z0-9-]{0,62}", name):
        raise InputError(
            "a MATLAB solver is named after its file, so its name must start with a letter and "
            "hold only letters, digits and -"
        )
    suffix = _SUFFIXES[language]
    words = {"NAME": name, "FUNCTION": _stem(name), "PROBLEM": problem, "CLASS": kind.__name__}
    words["FIELDS"] = ", ".join(kind.answer_axes)
    words["ARGUMENTS"] = ", ".join(kind.axes)
    template = kind._file.with_name(f"starter{suffix}.txt")
    if not package_data.is_built_in(kind._file):
        template = _TEMPLATES / f"solver{suffix}.txt"
        if language == "python":
            words["IMPORT"] = _class_source(kind)
    return {LOCAL_FOLDER / f"{_stem(name)}{suffix}": _filled(template, **words)}


def new_problem(catalog: Catalog, name: str) -> dict[Path, str]:
    check_name("problem", name)
    if name in catalog.problems:
        raise InputError(f"a problem named '{name}' exists already; choose another name")
    title = "".join(part.capitalize() for part in re.split(r"[\W_]+", name))
    if (
        not title[0].isalpha()
        or keyword.iskeyword(title)
        or title in ("Answer", "Context", "Count", "Problem", "ClassVar", "Infeasible")
    ):
        title = f"My{title}"
    words = {"NAME": name, "CLASS": title}
    return {
        LOCAL_FOLDER / f"{_stem(name)}.py": _filled(_TEMPLATES / "problem.py.txt", **words),
        Path("problems", f"{name}.toml"): _filled(_TEMPLATES / "problem.toml.txt", **words),
    }
