"""A `.m` file with the marker line as a solver."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from math import prod
from pathlib import Path
from time import thread_time
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.context import TRACE_GROWTH, WHOLE_TRACE, Context
from benchsuite.contract.options import literal
from benchsuite.contract.problem import Problem
from benchsuite.contract.solvers import Solver
from benchsuite.errors import InputError, unknown
from benchsuite.plugins.matlab import exchange, interpreter
from benchsuite.plugins.matlab.helpers import Helpers, SearchPath
from benchsuite.plugins.matlab.interpreter import as_cell, to_bytes
from benchsuite.plugins.matlab.sources import MARKER, text_of
from benchsuite.system import current as system

MAX_SIZE_TO_DERIVE_ALL = 128  # up to this size, every derived attribute is always sent
TRACE_BYTES = 2e7  # above this many bytes of iterates, the interpreter keeps ever fewer
_OPTION = re.compile(r"""[\s,;]*(\w+)\s*=\s*(?:'((?:[^']|'')*)'|"([^"]*)"|([^\s,;]+))[\s,;]*""")
_KEYS = count()
Reply = dict[str, Any]


def _defaults(text: str) -> dict[str, Any]:
    """Parse the `name=default` options of a marker line."""
    defaults: dict[str, Any] = {}
    text = text.strip()
    while text and not text.startswith("%"):
        found = _OPTION.match(text)
        if found is None or not exchange.NAME.fullmatch(found[1]):
            raise InputError(f"cannot read '{text:.40}' on its marker line: write name=default")
        name, single_quoted, double_quoted, bare = found.groups()
        if single_quoted is not None:
            defaults[name] = single_quoted.replace("''", "'")
        else:
            defaults[name] = literal(bare) if double_quoted is None else double_quoted
        text = text[found.end() :]
    return defaults


class MatlabFunction:
    """A solver that calls a MATLAB function.

    The call is timed inside the interpreter, and the solve's own clock is set to that time.
    """

    def __init__(
        self, helpers: Helpers, needs: list[str] | None, defaults: dict[str, Any], summary: str
    ) -> None:
        self._file = helpers.file
        self._helpers = helpers
        self._sources = [self._file, *(path for path in helpers.files if path.suffix == ".m")]
        self._needs = needs  # the derived attributes that its marker line names, if it does
        self._defaults = defaults
        self._key = next(_KEYS)
        self._search_path: SearchPath | None = None
        self._asks_for_derived: set[object] = set()  # the forms on which it fails without them
        self.__doc__ = summary
        kind = inspect.Parameter.POSITIONAL_ONLY  # the one kind that may be called `lambda`
        fixed = [inspect.Parameter(name, kind) for name in ("_problem", "_ctx")]
        named = [inspect.Parameter(name, kind, default=value) for name, value in defaults.items()]
        self.__signature__ = inspect.Signature([*fixed, *named])

    def _ask(
        self, fields: dict[str, Any], ctx: Context, seed: int, options: dict[str, Any]
    ) -> dict[str, Any]:
        """Run the function once in the interpreter, and return the reply."""
        context = exchange.as_struct(
            {
                "seed": seed,
                "memory_limit": ctx.memory_limit,
                "csi_error": ctx.csi_error,
                "start": None,
            }
        )
        context["tracing"] = np.bool_(ctx.tracing)
        if ctx.start is not None:
            context["start"] = exchange.as_struct(ctx.start.arrays())
        answer_bytes = 16 * sum(abs(prod(shape)) for shape in ctx._problem.answer_shapes.values())
        with interpreter.LOCK:
            running = interpreter.shared(ctx._session.preparing)
            ctx._session.interpreter = running.name
            if self._search_path is None:
                with ctx._session.preparing():
                    built_in = running.built_in(self._helpers.names(), self._file)
                    self._search_path = self._helpers.search_path(built_in)
            first, last, doubts = self._search_path
            ctx._session.notes.update(dict.fromkeys(doubts))
            root = self._helpers.root
            found = running.searchable(root, self._key)
            leading = [*(found / folder.relative_to(root) for folder in first), *running.stand_ins]
            folders = [*leading, *(found / folder.relative_to(root) for folder in last)]
            request = {
                "key": float(self._key),
                "name": to_bytes(self._file.stem),
                "folders": as_cell([to_bytes(str(folder)) for folder in folders]),
                "leading": float(len(leading)),
                "working_folder": to_bytes(str(Path.cwd())),
                "whole": min(float(WHOLE_TRACE), TRACE_BYTES / max(answer_bytes, 1)),
                "growth": TRACE_GROWTH,
                "problem": exchange.as_struct(fields),
                "ctx": context,
                "options": exchange.as_options(self._defaults | options),
            }
            before = system.queued_by_thread(running.process.pid)
            reply = running.ask(request, self._file)
            after = system.queued_by_thread(running.process.pid)
        return reply | {"queued": sum(after[thread] - before.get(thread, 0.0) for thread in after)}

    @cached_property
    def _mentioned(self) -> set[str]:
        """Return the names that follow a dot anywhere in the solver's code."""
        return {name for file in self._sources for name in re.findall(r"\.(\w+)", text_of(file))}

    def _ask_by_guess(
        self, problem: Problem, fields: dict[str, Any], ask: Callable[[Reply], Reply]
    ) -> tuple[Reply, float]:
        """Run the function, guessing which derived attributes it needs.

        This is for a marker line that does not list them. Return the reply, and the seconds spent
        on deriving them.
        """
        derived = [name for name in exchange.derived_names(type(problem)) if name not in fields]
        used = [name for name in derived if name in self._mentioned]
        small = max(problem.sizes.values(), default=0) <= MAX_SIZE_TO_DERIVE_ALL
        may_do_without = used and not small and problem.form() not in self._asks_for_derived
        if may_do_without:
            reply = ask(fields)
            if "seconds" in reply:
                return reply, 0.0
        values, derive_seconds = exchange.derive(problem, used)
        for name in derived if small else ():
            with suppress(Exception):
                values[name] = getattr(problem, name)
        reply = ask(fields | values)
        if may_do_without and "seconds" in reply:
            self._asks_for_derived.add(problem.form())
        return reply, derive_seconds

    def __call__(self, problem: Problem, ctx: Context, /, **options: Any) -> Answer:
        """Solve the problem in MATLAB or Octave.

        The time includes what the problem derives for the function, such as C from F.
        """
        watch = ctx._session.watch
        entered, cpu_entered = watch.elapsed(), thread_time()
        ask = partial(self._ask, ctx=ctx, seed=int(ctx.rng.integers(2**32)), options=options)
        fields = problem.sizes | vars(problem) | problem.arguments()
        if self._needs is None:
            reply, derive_seconds = self._ask_by_guess(problem, fields, ask)
        else:
            values, derive_seconds = exchange.derive(
                problem, [n for n in self._needs if n not in fields]
            )
            reply = ask(fields | values)
        if "seconds" not in reply:
            watch.set_to(entered)
            raise exchange.as_failure(reply, self._file, {file.name for file in self._sources})
        answer = exchange.as_answer(reply, problem, self._file)
        for number, seconds, iterate in exchange.iterates(reply, problem, self._file):
            ctx._keep(number, entered + derive_seconds + seconds, iterate)
        seconds = max(float(reply["seconds"].item()), 1e-6)  # the resolution of its clock
        cpu = float(reply["cpu"].item())
        watch.elsewhere += seconds
        watch.cpu_elsewhere += cpu
        watch.queued_elsewhere += min(reply["queued"], max(seconds - cpu, 0.0))
        watch.cpu_excluded += max(thread_time() - cpu_entered - derive_seconds, 0.0)
        watch.set_to(entered + derive_seconds + seconds)
        return answer


def _needs(kind: type[Problem], listed: str | None) -> list[str] | None:
    """Check the derived attributes that a marker line lists. Return None if it has no list."""
    if listed is None:
        return None
    names = listed.replace(",", " ").split()
    if unknown_names := set(names) - {*kind.axes, *exchange.derived_names(kind)}:
        raise unknown("derived attribute", next(iter(unknown_names)), exchange.derived_names(kind))
    return names


def read_adapter(file: Path, catalog: Catalog) -> list[Solver]:
    """Read a `.m` file as a list of one solver. The list is empty without the marker line."""
    marker = MARKER.search(text_of(file))
    if marker is None:
        return []
    if not exchange.NAME.fullmatch(file.stem):
        raise InputError(
            "MATLAB calls a file by its name, which may hold only letters, digits and _"
        )
    problem, listed, options, summary = marker.groups()
    if problem not in catalog.problems:
        raise unknown("problem", problem, catalog.problems)
    kind = catalog.problems[problem]
    roots = [root for root in catalog.roots if file.is_relative_to(root)]
    helpers = Helpers(file, max(roots, default=file.parent), Path.cwd())
    summary = (summary or "").strip() or "In MATLAB."
    function = MatlabFunction(helpers, _needs(kind, listed), _defaults(options), summary)
    name = file.stem.replace("_", "-")
    return [Solver(name, kind, function, file, (), tuple(helpers.files), interpreter.obstacle)]
