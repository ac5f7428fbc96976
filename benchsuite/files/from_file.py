"""From a file's variables to a problem's arguments, one set for each draw."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from benchsuite.contract.argument import ANY_LENGTH
from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.contract.settings import defaults as settings_of
from benchsuite.contract.validation import MAX_DENSE
from benchsuite.errors import InputError, abridged, counted
from benchsuite.files import choice, edge_list, formats, text
from benchsuite.files.arrangement import Arrangement, Variables
from benchsuite.files.axes import DRAW, Layout
from benchsuite.files.choice import SEED
from benchsuite.files.selection import Chosen, Selection, choose, in_its_form
from benchsuite.files.stacks import FileArgument
from benchsuite.files.variable import Variable, reading
from benchsuite.model.sparse import dense

MAX_DRAWS = 1_000_000


@dataclass(frozen=True)
class Contents:
    """What was read from a file.

    Each argument holds one value for every draw that was taken, or one that all share.
    """

    arguments: dict[str, list[Any]]
    draws: range
    total: int  # the number of draws in the file, taken or not
    seed: int
    axes: str  # how the main argument was read
    description: str
    terms: dict[str, str]  # each argument in the file's own names, such as hrᴴ
    remedies: str  # other readings, to show if this one is refused

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for position in range(len(self.draws)):
            yield {name: values[position % len(values)] for name, values in self.arguments.items()}


def stamp(paths: Sequence[Path]) -> str:
    """Hash the files.

    Above 64 MB, only 64 pieces of a file are read, since only some draws may be wanted.
    """
    piece = 2**20
    digest = hashlib.sha256()
    for path in paths:
        size = path.stat().st_size
        digest.update(str(size).encode())
        with path.open("rb") as file:
            for start in range(0, size, max(piece, size // 64)):
                file.seek(start)
                digest.update(file.read(piece))
    return digest.hexdigest()[:12]


def _draws(wanted: str | None, total: int) -> range:
    """Parse `--draws FIRST:STOP` into a range of the file's `total` draws."""
    taken = range(total)
    if wanted is not None:
        found = re.fullmatch(r"(\d{0,12})(:?)(\d{0,12})", wanted.replace(" ", ""))
        if found is None or not wanted.strip():
            raise InputError(f"cannot read --draws {wanted}: write FIRST:STOP, as in 0:10")
        first = int(found[1] or 0)
        stop = int(found[3] or total) if found[2] else first + 1
        taken = taken[first:stop]
        if not taken:
            raise InputError(f"--draws {wanted} takes none of the draws 0 to {total - 1}")
    if len(taken) > MAX_DRAWS:
        raise InputError(f"it has {len(taken)} draws; the limit is {MAX_DRAWS}. Use --draws")
    return taken


def _largest_table(kind: type[Problem], selection: Selection) -> text.Largest:
    """Return the size limits of a text file, given what its rows and columns stand for."""
    main = next(
        (name for name in describe(kind).layout.main if name in selection.var),
        describe(kind).default_argument,
    )
    layout = Layout.of(kind, main)
    order = FileArgument(kind, main, selection.columns).usual_order
    if selection.axes_of:
        order = []
    elif selection.axes is not None:
        try:
            order = layout.parse(selection.axes)
        except InputError:  # they may be the axes of another form, which is chosen later
            order = []
    if len(order) != 2 or not set(order) <= {*layout.own, DRAW}:
        return text.Largest(text.Limit(MAX_DRAWS, DRAW), text.Limit(MAX_DRAWS, DRAW))
    most = (MAX_DENSE,) * 2 if layout.square else describe(kind).arguments[main].limits
    limits = dict(zip(layout.own, most, strict=True))
    limits[DRAW] = MAX_DRAWS
    return text.Largest(*(text.Limit(limits[name], name) for name in order))


def _rows_as_columns(kind: type[Problem], arguments: dict[str, list[Any]]) -> None:
    """Turn a factor given as one row into a column, unless another argument has one row too."""
    factors = [name for name in arguments if kind.axes[name][1:] == (ANY_LENGTH,)]
    single_rows = {
        kind.axes[name][0]
        for name, values in arguments.items()
        if name not in factors and len(kind.axes[name]) == 2 and np.shape(values[0])[:1] == (1,)
    }
    for name in factors:
        if name not in describe(kind).layout.main and kind.axes[name][0] not in single_rows:
            arguments[name] = [
                v.T if np.ndim(v) == 2 and len(v) == 1 else v for v in arguments[name]
            ]


def _term(name: str, transposed: bool, conjugated: bool) -> str:
    """Write a variable as it appears in a formula, such as hrᴴ or conj(G)."""
    if name.endswith("'"):  # transposed by --var
        transposed = not transposed
        conjugated = conjugated == name.endswith(".'")
        name = name.removesuffix("'").removesuffix(".")
    if " " in name:
        name = f"({name})"
    if transposed:
        return name + ("ᴴ" if conjugated else "ᵀ")
    return f"conj({name})" if conjugated else name


def _describe_reading(arranged: Arrangement, selection: Selection) -> str:
    """Describe how the main argument is read.

    Result folders store this text, to tell two readings apart.
    """
    first = arranged.first
    lengths = zip(first.order, first.variable.shape, strict=True)
    order = [name for name, length in lengths if name != DRAW or length > 1]
    how = " × ".join(order)
    turn = ", conjugate-transposed" if selection.conjugate else ", transposed"
    if selection.columns:
        how += ", users in columns"
    if selection.columns or arranged.is_adjoint(first.argument.name):
        how += turn
    for name, names in selection.axes_of.items():
        how += f", {name} as {names.replace(',', ' × ')}"
    return how


def _load_draws(chosen: Chosen, variables: Variables, draws: range) -> dict[str, list[Any]]:
    """Load the chosen draws of every argument. An argument that all share is loaded once."""
    arranged = chosen.arrangement
    total = arranged.main.count
    arguments = {}
    for name, stack in arranged.stacks.items():
        if stack.count not in (1, total):
            raise InputError(
                f"{variables[name]} does not match the {total} draws of "
                f"{arranged.first.argument.name}; choose the variables with --var{chosen.remedies}"
            )
        arguments[name] = stack.take(draws if stack.count > 1 else range(1))
    return arguments


def _as_exported_stack(
    kind: type[Problem], variables: Variables, selection: Selection, draws: int
) -> Selection:
    """Name the axes of a file written by `export --stack`, unless the user has named any.

    Such a file has a seed for each draw, and the draws as every array's first axis.
    """
    own = {name: Layout.of(kind, name).own for name in variables if kind.axes[name]}
    fits = all(variables[n].shape[: -len(axes)] == (draws,) for n, axes in own.items())
    if not fits or selection.axes or selection.axes_of or selection.layout or selection.columns:
        return selection
    return replace(selection, axes_of={n: ",".join([DRAW, *axes]) for n, axes in own.items()})


def _graph(kind: type[Problem], paths: Sequence[Path]) -> dict[str, Variable]:
    """Read an edge list as a file's only array."""
    if len(paths) > 1 or not Layout.of(kind, describe(kind).default_argument).square:
        raise InputError(f"--layout {edge_list.LAYOUT} is for one file, and a square matrix")
    with reading(paths[0]):
        return {"array": edge_list.quarter_laplacian(paths[0])}


def _is_real_channel(kind: type[Problem], name: str, draws: list[Any]) -> bool:
    """Tell whether an argument is a channel that may be complex, and none of its entries is."""
    described = describe(kind)
    is_channel = name in described.channels or name in described.layout.structure
    if not (is_channel and FileArgument(kind, name).may_be_complex):
        return False
    is_zero = not any(np.any(dense(draw)) for draw in draws)
    return not is_zero and not any(np.imag(dense(draw)).any() for draw in draws)


def read(
    kind: type[Problem], files: Path | Sequence[Path], selection: Selection, settings: set[str]
) -> Contents:
    """Read the arguments other than `settings`, and say what was read and how."""
    if selection.columns and not describe(kind).layout.user_columns:
        raise InputError(f"{kind.name} has no use for --columns; name the axes with --axes")
    paths = [files] if isinstance(files, Path) else files
    where = ", ".join(map(str, paths))
    if (selection.layout or "").lower() == edge_list.LAYOUT:
        found, selection = _graph(kind, paths), replace(selection, layout=None)
    else:
        found = formats.by_name(paths, _largest_table(kind, selection))
    with reading(where):
        exported = SEED in found and found[SEED].numeric
        # In a workspace, a variable with the name of a setting may mean anything.
        ignored_settings = set() if exported else settings_of(kind).keys() & kind.axes.keys()
        names = choice.names_for(
            kind,
            found,
            selection.var,
            settings | ignored_settings,
            columns=selection.columns,
            merged=len(paths) > 1,
        )
        variables = choice.variables_for(found, names)
        if not selection.var:
            variables = in_its_form(kind, variables, selection)
            names = dict(zip(variables, names.values(), strict=True))
        (main, matrix), *others = variables.items()
        layout = Layout.of(kind, main)
        exact = FileArgument(kind, main).is_paged or len(matrix.shape) == len(layout.own)
        if exported and len(matrix.shape) > len(layout.own):
            selection = _as_exported_stack(kind, variables, selection, prod(found[SEED].shape))
        chosen = choose(kind, variables, selection, exported and exact)
        arranged = chosen.arrangement
        total = arranged.main.count
        if total == 0:
            raise InputError(f"{matrix} holds no draws")
        draws = _draws(selection.draws, total)
        arguments = _load_draws(chosen, variables, draws)
        terms = {name: name for name in settings}
        conjugates = [n for n in variables if selection.conjugate and arranged.is_adjoint(n)]
        for name, variable in variables.items():
            conjugated = name in conjugates
            terms[name] = _term(variable.name, arranged.is_transposed(name), conjugated)
            if conjugated:
                arguments[name] = [value.conj() for value in arguments[name]]
        if not exported:
            _rows_as_columns(kind, arguments)
        seed = int(np.ravel(found[SEED].values())[0]) if exported else 0
        notes = describe(kind).layout.completed(arguments, terms)

    how = _describe_reading(arranged, selection)
    origins = [f"{main} from {matrix} as {how}"]
    for name, variable in others:
        is_said = name not in conjugates or selection.columns
        origins.append(f"{name} from {variable}{'' if is_said else ', conjugate-transposed'}")
    meaning = layout.meaning([DRAW, *layout.own], (total, *np.shape(arguments[main][0])))
    if len(draws) < total:
        meaning += f", of which {draws[0]} to {draws[-1]} are taken"
    lines = [f"read {where}: {'; '.join(origins)}; {meaning}; {counted(len(draws), 'instance')}"]
    lines += notes + chosen.doubts
    real = [name for name in arranged.matrices if _is_real_channel(kind, name, arguments[name])]
    on_parts = chosen.if_real(real) if real and chosen.if_real and not exported else []
    lines += on_parts
    if not selection.var:
        lines += choice.other_readings(found, names) + choice.unused_paths(found, names)
    for name in (ignored_settings & found.keys()) - settings - names.keys():
        lines.append(f"warning: {found[name]} is not read; for that setting, give --set {name}=…")
    left = choice.unused(found, names)
    if left:
        lines.append(f"warning: unused in {where}: {abridged(map(str, left), 12)}")
    remedies = "\n".join([chosen.remedies, *on_parts])
    return Contents(arguments, draws, total, seed, how, "\n".join(lines), terms, remedies)
