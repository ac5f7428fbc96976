"""Supervised runs of the cases that asv asks for, which keep a hung solver from being timed.

asv runs this file against old commits, so it uses only the command and the public names.
"""

import ast
import hashlib
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .best_known import is_pinned
from .sweeps import ADAPTERS, Sweep, name_of, solvers_in

TIMEOUT = 30.0  # seconds for one solve
Record = dict[str, Any]


def _command(folder: Path, *words: str) -> "subprocess.CompletedProcess[str]":
    command = [sys.executable, "-m", "benchsuite", *words]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if ran.returncode not in (0, 1):  # 1: a solver has failed, which its records tell
        raise RuntimeError(ran.stderr)
    return ran


def _installed_adapters() -> Path:
    spec = find_spec("benchsuite")
    assert spec is not None and spec.origin is not None
    package = Path(spec.origin).parent
    return package / "_data/solvers" if (package / "_data").is_dir() else package.parent / "solvers"


def _adapters_named_in(solver: str) -> list[str]:
    """List the working tree's adapters in a text such as `us-ago-r[phase=admm]`."""
    words = [name_of(solver), *re.findall(r"""=[\s"']*([^\s"',\[\]]+)""", solver)]
    return [name for name, _ in solvers_in(ADAPTERS) if name in words]


def _size_in(instance: str, axis: str) -> Any:
    """Read an axis's value from an instance's name, such as `wishart[M=16]/v1/0`."""
    found = re.search(rf"[\[,]{axis}=([^,\]]*)", instance)
    if found is None:
        return None
    try:
        return ast.literal_eval(found[1])
    except (ValueError, SyntaxError):  # a word
        return found[1]


@dataclass(frozen=True)
class Survey:
    """Each benchmark is a process of its own, so they share what they have run through `folder`."""

    folder: Path
    listed: dict[str, str]  # the solvers that load at this commit, with their options
    warnings: str
    settings: str  # those that its problems have
    has_shortcuts: bool  # whether it can leave out bounds and repeats, as from 0.3.0 on

    @classmethod
    def begin(cls, folder: Path) -> "Survey":
        ran = _command(folder, "list")
        listed = dict(re.findall(r"^  (\S+).*(?:\n {3,}(\[.*))?", ran.stdout, re.MULTILINE))
        settings = " ".join(re.findall(r"^  settings: (.*)", ran.stdout, re.MULTILINE))
        has_shortcuts = "--no-bounds" in _command(folder, "run", "--help").stdout
        return cls(folder, listed, ran.stderr, settings, has_shortcuts)

    def has(self, sweep: Sweep, solver: str) -> bool:
        """Tell whether this commit has the solver and any inside it. Raise if one is broken."""
        absent = [name for name in _adapters_named_in(solver) if name not in self.listed]
        if not absent:
            return not sweep.setting or sweep.axis in self.settings
        for name, _ in solvers_in(_installed_adapters()):
            if name in absent:
                raise RuntimeError(f"{name} does not load: {self.warnings}")
        return False

    def solve_takes(self, solver: str, keyword: str) -> bool:
        """Tell whether `solve` has `bounds` or `repeats`. A solver's option of that name wins."""
        options = self.listed.get(name_of(solver), "")
        return self.has_shortcuts and not re.search(rf"[\[,]{keyword}\b", options)

    def _file(self, sweep: Sweep, solver: str, size: int) -> Path:
        name = hashlib.sha256(f"{sweep.case(size)} {solver}".encode()).hexdigest()[:16]
        return self.folder / f"{name}.json"

    def _stored(self, sweep: Sweep, solver: str, size: int) -> list[Record]:
        file = self._file(sweep, solver, size)
        return json.loads(file.read_text()) if file.exists() else []

    def _run(self, sweep: Sweep, solver: str, sizes: list[int], seeds: int) -> None:
        """Run into one result folder, so that an instance is built and bounded only once."""
        entry = {"problem": sweep.problem, "family": sweep.family, sweep.axis: sizes, **sweep.set}
        entry |= {"solvers": [solver], "seeds": seeds, "timeout": TIMEOUT, "stop_on_timeout": True}
        lines = [f"{key} = {json.dumps(value)}" for key, value in entry.items()]
        (self.folder / "survey.toml").write_text("\n".join(["[[instances]]", *lines]))
        flags = ["--out", sweep.problem, "--json"]
        # A bound that `solve` cannot skip is compiled here, where it adds to no peak memory.
        if self.solve_takes(solver, "bounds") and all(is_pinned(sweep, s) for s in sweep.sizes):
            flags.append("--no-bounds")
        ran = _command(self.folder, "run", "survey.toml", *flags)
        records = [json.loads(line) for line in ran.stdout.splitlines()]
        named = [_size_in(record["instance"], sweep.axis) for record in records]
        for size in sizes:
            wanted = size if size in named else None  # a name leaves out a default
            own = [record for record, one in zip(records, named, strict=True) if one == wanted]
            if not own:
                raise RuntimeError(f"{solver} has no record at {sweep.axis} = {size}: {ran.stderr}")
            self._file(sweep, solver, size).write_text(json.dumps(own))

    def prepare(self, sweep: Sweep, solver: str, sizes: list[int], seeds: int) -> None:
        """Run those of these sizes that have not been run, all in one command."""
        missing = [size for size in sizes if len(self._stored(sweep, solver, size)) < seeds]
        if missing:
            self._run(sweep, solver, missing, seeds)

    def records(
        self, sweep: Sweep, solver: str, sizes: list[int], seeds: int
    ) -> dict[int, list[Record]]:
        """Give the records of each size that the solver does not decline.

        Any other failure raises, a timeout too: asv reports a failed case, but hides a skipped one.
        """
        self.prepare(sweep, solver, sizes, seeds)
        found = {size: self._stored(sweep, solver, size)[:seeds] for size in sizes}
        for record in (record for records in found.values() for record in records):
            if record["status"] not in ("ok", "skipped"):
                raise RuntimeError(f"{solver}: {record['status']}: {record['message']}")
        return {size: own for size, own in found.items() if all(r["status"] == "ok" for r in own)}
