"""Where results were made. Nothing here names a host, a user or a path."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from math import isfinite
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_info

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog, is_ours, key_of
from benchsuite.contract.solvers import Solver
from benchsuite.package_data import is_built_in
from benchsuite.plugins import earlier_hashes, fingerprint
from benchsuite.plugins.fingerprint import code_digest, digest, file_digest
from benchsuite.records.lines import Provenance
from benchsuite.records.store import Store
from benchsuite.system import current as system

DISTRIBUTION = "isac-benchsuite"
Environment = dict[str, Any]


def _without_windows_paths(text: str) -> str:
    """Cut each absolute Windows path in the text down to its last part.

    These are C:\\…, C:/… and \\\\server\\…, also with the doubled backslashes of `repr`. They may
    hold spaces.
    """
    start, slash = r"(?:(?<!\w)[A-Za-z]:[\\/]+|(?<![\w\\])\\{2,}(?=\w))", r"[\\/]+"
    home = re.escape(Path.home().name)
    text = re.sub(rf"(?i){start}Users{slash}{home}(?![\w.-])", "C:/~", text)
    return re.sub(rf"{start}(?:[^\\/:*?'\"<>|\n]+{slash})*", "", text)


def scrub(text: str) -> str:
    """Cut each absolute path in the text down to its last part."""
    if "/" in text and len(Path.home().parts) > 1:
        text = text.replace(f"{Path.home()}/", "/~/")
    if "\\" in text or ":/" in text:
        text = _without_windows_paths(text)
    quoted = re.sub(r"(['\"])/[^'\"\n]*/", r"\1", text)  # may hold spaces
    plain = re.sub(r"(?<![\w.\])/])/(?:[^\s/'\"]+/)+", "", quoted)
    return plain.encode(errors="replace").decode()


def public_word(value: object) -> str:
    """Make a word of a command safe to store.

    A path that leaves the working folder is cut to its name.
    """
    path = Path(str(value))
    return path.name if path.anchor or ".." in path.parts else str(value).replace(os.sep, "/")


def _output(*command: str) -> str:
    """Run a command and return its output, or "" if it cannot be run."""
    with suppress(OSError, subprocess.SubprocessError):
        output = subprocess.run(command, capture_output=True, timeout=10).stdout
        return output.decode(errors="replace").strip()
    return ""


def _commit() -> str | None:
    """Return the commit of the package's checkout, or of the git URL it was installed from."""
    root = package_data.PACKAGE.parent
    if not (root / ".git").exists():
        origin = None
        with suppress(metadata.PackageNotFoundError):  # a copy of the source, on the path
            origin = metadata.distribution(DISTRIBUTION).read_text("direct_url.json")
        return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")
    git = "git", "-C", str(root)
    commit = _output(*git, "rev-parse", "--verify", "-q", "HEAD")
    if commit and _output(*git, "status", "--porcelain", "benchsuite", "solvers", "problems"):
        return f"{commit}-dirty"
    return commit or None


def machine() -> dict[str, Any]:
    return {
        "cpu": system.processor_name(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
    }


def machine_name(provenance: Provenance | None) -> str:
    with suppress(KeyError, TypeError):
        if provenance is not None:
            facts = provenance.facts["machine"]
            return "{cpu}, {cores} cores, {memory_gb} GB, {system}".format(**facts)
    return "unknown"


def _blas() -> str:
    for library in threadpool_info():
        if library["user_api"] == "blas":
            parts = (library.get(key) for key in ("internal_api", "version", "architecture"))
            return " ".join(str(part) for part in parts if part)
    return ""


def _plain_defaults(solver: Solver) -> dict[str, Any]:
    """Return the solver's defaults that are numbers or words. A path may reveal a user's name."""
    return {
        name: value
        for name, value in solver.defaults().items()
        if type(value) in (bool, int)
        or (type(value) is float and isfinite(value))
        or (type(value) is str and re.fullmatch(r"[\w.+-]{1,40}", value))
    }


def _code_hash(sources: dict[str, str], files: dict[str, Path]) -> str:
    """Hash the user's own code among a solver's sources, without its comments."""
    without_a_file = {module: text for module, text in sources.items() if module not in files}
    own = {module: code_digest(path) for module, path in files.items() if not is_built_in(path)}
    return digest(without_a_file | own)


def environment(catalog: Catalog) -> Environment:
    """Describe this machine, its libraries, and every definition that it knows.

    "earlier" holds the hashes that earlier releases gave the user's code. It is not stored.
    """
    libraries: dict[str, str] = {}
    solvers = {}
    earlier = {}
    hash_of = cache(file_digest)  # most files serve several solvers
    for name, solver in catalog.solvers.items():
        content = catalog.contents.get(solver)
        found = fingerprint.of_solver(solver, content)
        libraries |= found.libraries
        sources = {module: hash_of(path) for module, path in found.sources.items()}
        if content is not None:
            sources[""] = content.digest
        if key_of(solver) in catalog.changes:
            sources["changes in the program"] = catalog.changes[key_of(solver)]
        facts: dict[str, Any] = {
            "file": solver.file.name if content is None else f"{name}, in a notebook or script",
            "source": sources[""],
            "fingerprint": digest([sources, found.libraries]),
            "defaults": _plain_defaults(solver),
        }
        solvers[name] = facts
        if not is_ours(solver):
            facts["code"] = _code_hash(sources, found.sources)
            before = sources if content is None else sources | {"": content.earlier_digest}
            fingerprints = earlier_hashes.of_solver(solver, content, before, found.libraries)
            earlier[name] = {
                "fingerprint": list(fingerprints),
                "code": [] if content is None else [_code_hash(before, found.sources)],
            }
    definitions = fingerprint.definitions(catalog)
    libraries.pop("interpreter", None)  # a hash; a record's provenance gets its proper name
    return {
        "machine": machine(),
        "threads": 1,
        "blas": _blas(),
        "python": platform.python_version(),
        "benchsuite": package_data.VERSION,
        "commit": _commit(),
        "libraries": dict(sorted(libraries.items())),
        "solvers": solvers,
        "definitions": definitions,
        "earlier": {
            "solvers": earlier,
            "definitions": earlier_hashes.of_definitions(catalog, definitions),
        },
    } | ({"left_behind": catalog.left_behind} if catalog.left_behind else {})


def note_run(store: Store, command: str, environment: Environment) -> str:
    """Store where and how records were made, and return the id by which they point to that."""
    facts = {"date": datetime.now(UTC).date().isoformat(), "command": command} | environment
    line = Provenance(digest(facts), facts)
    if store.provenance.get(line.id) != line:
        store.provenance.append(line)
    return line.id
