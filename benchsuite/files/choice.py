"""Which of a file's variables stands for which argument of a problem."""

import re
import shlex
from dataclasses import replace
from typing import Any

import numpy as np

from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, abridged, suggestion, unknown
from benchsuite.files import paths
from benchsuite.files.variable import Variable
from benchsuite.model.sparse import dense

SEED = "benchsuite_seed"  # the variable in which an exported instance carries its seed
Found = dict[str, Variable]


def _listing(found: Found) -> str:
    """List the file's variables, for an error message."""
    held = map(str, [*found.values(), *paths.nested(found)])
    return f"The file holds: {abridged(held, 60) or 'nothing'}"


def _complex(real: Variable, imaginary: Variable) -> Variable:
    """Join two variables as the real and imaginary parts of one."""
    if not (real.numeric and imaginary.numeric) or real.shape != imaginary.shape:
        raise InputError(
            f"{real} and {imaginary} cannot be the real and imaginary parts of one array"
        )

    def joined(a: Any, b: Any) -> Any:
        a, b = dense(a), dense(b)
        if np.imag(a).any() or np.imag(b).any():
            raise InputError(f"{real.name} and {imaginary.name} must both be real")
        return np.real(a) + 1j * np.real(b)

    first, second = real.load_slices, imaginary.load_slices
    return replace(
        real,
        name=f"{real.name} + i·{imaginary.name}",
        load=None if real.cells else lambda: joined(real.values(), imaginary.values()),
        load_slices=(lambda at: joined(first(at), second(at))) if first and second else None,
        cells=tuple(map(_complex, real.cells, imaginary.cells)),
        real=False,
        sparse=False,
    )


def _transposed(variable: Variable, conjugate: bool) -> Variable:
    """Transpose every matrix of a variable, like MATLAB's `'` or `.'` page by page.

    The first two axes swap, or the last two if the draws come first.
    """
    if variable.cells:
        return replace(variable, cells=tuple(_transposed(c, conjugate) for c in variable.cells))
    if len(variable.shape) < 2:
        return variable
    last = _swapped(variable, (-2, -1), conjugate)
    if variable.draws_first or len(variable.shape) == 2:
        return last
    return replace(_swapped(variable, (0, 1), conjugate), with_draws_first=last)


def _swapped(variable: Variable, pair: tuple[int, int], conjugate: bool) -> Variable:
    """Return the variable with two axes swapped, without loading its numbers."""
    shape = list(variable.shape)
    shape[pair[0]], shape[pair[1]] = shape[pair[1]], shape[pair[0]]

    def load() -> Any:
        values = np.swapaxes(dense(variable.values()), *pair)
        return values.conj() if conjugate else values

    name = variable.name + ("'" if conjugate else ".'")
    return replace(
        variable, name=name, shape=tuple(shape), load=load, load_slices=None, sparse=False
    )


def sources(found: Found, text: str) -> list[str]:
    """Return the names of the file's variables in the value of one `--var`."""
    if text in found:
        return [text]
    bare = text.removesuffix("'").removesuffix(".")
    return [name.strip() for name in re.split(r",(?![^{(]*[})])", bare)]  # not those of an index


def _find_variable(found: Found, name: str) -> Variable:
    """Find a variable by its name, or by a path through cells and structs."""
    if name in found:
        return found[name]
    start = paths.root(name).split(".")[0]
    if any(start == known.split(".")[0] for known in found) and name != start:
        try:
            return paths.follow(found.values(), name)
        except InputError as error:
            if paths.root(name) != name:
                raise InputError(f"{error}. {_listing(found)}") from None
    raise InputError(f"unknown variable '{name}'{suggestion(name, found)} {_listing(found)}")


def _resolve_var(found: Found, text: str) -> Variable:
    """Resolve a `--var` value: `NAME`, `RE,IM`, or either followed by MATLAB's `'` or `.'`."""
    parts = [_find_variable(found, name) for name in sources(found, text)]
    if len(parts) > 2:
        raise InputError(f"--var takes one variable, or a real and an imaginary part, not {text}")
    variable = parts[0] if len(parts) == 1 else _complex(*parts)
    if text not in found and text.endswith("'") and variable.numeric:
        return _transposed(variable, conjugate=not text.endswith(".'"))
    return variable


def _which_variable_error(main: str, found: Found, candidates: list[Variable]) -> InputError:
    """Build the error that asks which variable is the main argument."""
    lines = [
        f"cannot tell which variable is {main}; name it with --var {main}=NAME "
        f'(in a suite: var = {{{main} = "NAME"}}). {_listing(found)}'
    ]
    if 1 < len(candidates) <= 16:
        lines += [f"  --var {shlex.quote(f'{main}={one.name}')}  {one}" for one in candidates]
    by_lower_case = {variable.name.lower(): variable.name for variable in candidates}
    for name, real in by_lower_case.items():
        for part, other in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
            imaginary = by_lower_case.get(other.join(name.rsplit(part, 1)), real)
            if imaginary != real:
                lines.append(f"  --var {main}={real},{imaginary}  real and imaginary parts")
                break
    return InputError("\n".join(lines))


def _only_matrix(kind: type[Problem], found: Found) -> tuple[str, str]:
    """Return the main argument and its variable, when no variable has the argument's name."""
    numeric = [v for v in found.values() if v.numeric and v.name != SEED]
    if not any(v.long_axes for v in numeric):
        numeric += paths.nested(found)
    candidates = (
        [v for v in numeric if v.usual]
        or [v for v in numeric if v.is_matrix or v.alternative]
        or [v for v in numeric if v.is_cell_of_vectors]
        or [v for v in numeric if v.long_axes]
        or numeric
    )
    if len(candidates) != 1:
        raise _which_variable_error(describe(kind).lone_argument, found, candidates)
    only = candidates[0]
    if (
        describe(kind).layout.main[1:]
        and len(kind.axes[describe(kind).layout.main[1]]) == 2
        and not only.cells
    ):  # a square matrix, or its factor
        if len(only.long_axes) == 1 and len(only.shape) <= 2:
            return describe(kind).layout.main[1], only.name
        if len(only.shape) == 2 and only.shape[0] != only.shape[1]:
            square, factor = describe(kind).layout.main[:2]
            raise InputError(
                f"{square} must be square, unlike {only}; if it is the factor, say "
                f"--var {factor}={only.name}"
            )
    return describe(kind).lone_argument, only.name


def _match_other_spellings(
    kind: type[Problem], found: Found, names: dict[str, str]
) -> dict[str, str]:
    """Match matrices to variables whose names differ only in case and underscores, like h_r."""
    spellings = {name: name for name in kind.axes if len(kind.axes[name]) > 1} | describe(
        kind
    ).layout.other_names
    more: dict[str, str] = {}
    for spelling, argument in spellings.items():
        alike = [name for name in found if name.lower().replace("_", "") == spelling.lower()]
        if argument not in names and len(alike) == 1 and alike[0] not in names.values():
            more.setdefault(argument, alike[0])
    return more


def _match_remaining_array(
    kind: type[Problem], found: Found, names: dict[str, str]
) -> dict[str, str]:
    """Match the only array left to the forms of the main argument that have an extra axis."""
    left = [v for v in found.values() if v.is_matrix and v.name not in names.values()]
    matrices = {name for name in names if len(kind.axes[name]) > 1}
    if len(left) != 1 or not matrices or not matrices <= set(describe(kind).layout.user_columns):
        return {}
    forms = [
        name
        for name in describe(kind).main_in_forms
        if len(kind.axes[name]) > len(kind.axes[describe(kind).default_argument])
    ]
    if () in kind.argument_forms and not describe(kind).layout.expects_a_form:
        # The array may be anything, so it must have enough axes for the form.
        forms = [name for name in forms if len(left[0].shape) >= len(kind.axes[name])]
    return dict.fromkeys(forms, left[0].name)


def _require_one_source(kind: type[Problem], found: Found, taken: set[str]) -> None:
    """Raise InputError if several files hold a variable with the name of an argument."""
    for argument in kind.axes.keys() - taken:
        sources = [name for name in found if name.endswith(f".{argument}")]
        if len(sources) > 1:
            raise InputError(
                f"{argument} stands in several files; choose the variables with --var, as in "
                f"--var {argument}={sources[0]}. {_listing(found)}"
            )


def names_for(
    kind: type[Problem],
    found: Found,
    var: dict[str, str],
    settings: set[str],
    *,
    columns: bool = False,
    merged: bool = False,
) -> dict[str, str]:
    """Map each argument that is read to its `--var` value, with the main argument first.

    `merged` says that the variables come from several files.
    """
    if unknown_arguments := var.keys() - kind.axes.keys():
        raise unknown(f"{kind.name} argument", next(iter(unknown_arguments)), kind.axes)
    names = dict(var)
    if not var:
        names = {name: name for name in kind.axes if name in found and name not in settings}
        for name, argument in describe(kind).layout.other_names.items():
            if name in found and argument not in settings:
                names.setdefault(argument, name)
        if describe(kind).layout.user_columns and (
            columns or merged or describe(kind).layout.main[0] not in names
        ):
            names |= _match_other_spellings(kind, found, names)
            names |= _match_remaining_array(kind, found, names)
        if (
            describe(kind).layout.user_columns and describe(kind).layout.main[0] in names
        ):  # a workspace may hold both forms
            names = {
                a: name for a, name in names.items() if a not in describe(kind).main_in_forms[1:]
            }
        if merged:
            _require_one_source(kind, found, {*names, *settings})
    if not names.keys() & describe(kind).layout.main:
        if var:
            raise _which_variable_error(describe(kind).default_argument, found, [])
        main, only = _only_matrix(kind, found)
        names = {main: only} | {a: name for a, name in names.items() if name != only}
    return {name: names[name] for name in describe(kind).layout.main if name in names} | names


def _unnested(variable: Variable) -> Variable:
    """Take a cell of cells of arrays as all those arrays, like `H{:}{:}`."""
    inside = [
        one for one in paths.nested({"": variable}) if "." not in one.name[len(variable.name) :]
    ]
    return inside[0] if variable.cells and len(inside) == 1 else variable


def variables_for(found: Found, names: dict[str, str]) -> dict[str, Variable]:
    """Look up the variable of each argument, and check that it holds numbers."""
    chosen = {argument: _unnested(_resolve_var(found, text)) for argument, text in names.items()}
    for argument, variable in chosen.items():
        if not variable.numeric:
            raise InputError(
                f"{argument} cannot be read from {variable}; choose the variables with --var. "
                + _listing(found)
            )
    return chosen


def unused(found: Found, names: dict[str, str]) -> list[Variable]:
    """List the arrays that no argument was read from."""
    used = {name for text in names.values() for name in sources(found, text)}
    return [
        variable
        for variable in found.values()
        if variable.name not in used and variable.numeric and not variable.alternative
        if variable.long_axes and 0 not in variable.shape
    ]


def unused_paths(found: Found, names: dict[str, str]) -> list[str]:
    """Warn about matrices in nested cells, if the main argument was not chosen by its name."""
    main, name = next(iter(names.items()))
    nested = [one for one in paths.nested(found) if one.is_matrix and one.name != name]
    if not nested or name.lower().replace("_", "") == main.lower():
        return []
    lines = [f"warning: {main} is {name}, and nested cells are unused. If one is meant, give:"]
    return lines + [f"  --var {shlex.quote(f'{main}={one.name}')}  {one}" for one in nested[:6]]


def other_readings(found: Found, names: dict[str, str]) -> list[str]:
    """Warn about tables read without `--var` whose outer rows or columns may not be data."""
    lines = []
    for argument, name in names.items():
        if name in found and found[name].usual:
            file = "" if name == "table" or name.startswith("inner") else f"{name}."
            lines.append(
                f"warning: {argument} is {found[name]}. If that is not meant, give one of:"
            )
            others = [v for v in found.values() if v.alternative and not v.usual]
            others = [other for other in others if other.name.startswith(file)]
            lines += [f"  --var {argument}={other.name}  {other}" for other in others]
    return lines
