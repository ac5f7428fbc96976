"""Where results were made. Nothing here names a host, a user or a path."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_info

from benchsuite import shipped
from benchsuite.harness.fingerprint import dependencies, digest
from benchsuite.harness.registry import Registry

DISTRIBUTION = "isac-benchsuite"


def scrub(text: str) -> str:
    """Text with each absolute path cut down to its last part."""
    text = text.replace(f"{Path.home()}/", "/~/") if len(Path.home().parts) > 1 else text
    quoted = re.sub(r"(['\"])/[^'\"\n]*/", r"\1", text)  # may hold spaces
    plain = re.sub(r"(?<![\w.\])/])/(?:[^\s/'\"]+/)+", "", quoted)
    return plain.encode(errors="replace").decode()


def _output(*command: str) -> str:
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
    return ""


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1].strip()
    return _output("sysctl", "-n", "machdep.cpu.brand_string") or platform.machine()


def _commit() -> str | None:
    """Of the checkout that the package runs from, or of the git URL it was installed from."""
    if ((root := shipped.PACKAGE.parent) / ".git").exists():
        git = "git", "-C", str(root)
        edited = _output(*git, "status", "--porcelain", "benchsuite", "solvers", "problems")
        return (
            _output(*git, "rev-parse", "--verify", "-q", "HEAD") + "-dirty" * bool(edited) or None
        )
    origin = json.loads(metadata.distribution(DISTRIBUTION).read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id")


def machine() -> dict[str, Any]:
    return {
        "cpu": _cpu(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
    }


def environment(registry: Registry) -> dict[str, Any]:
    """This machine, its libraries, and a fingerprint of every solver that it knows."""
    solvers, libraries, known = {}, dict[str, str](), {}
    for name, solver in registry.solvers.items():
        if (key := (solver.file, solver.requires)) not in known:
            found = dependencies(solver)
            libraries |= found.libraries
            source = digest(solver.file.read_bytes())
            known[key] = {
                "file": solver.file.name,
                "source": source,
                "fingerprint": found.fingerprint,
            }
        solvers[name] = known[key]
    blas: dict[str, Any] = next((lib for lib in threadpool_info() if lib["user_api"] == "blas"), {})
    return {
        "machine": machine(),
        "threads": 1,
        "blas": " ".join(
            str(blas[k]) for k in ("internal_api", "version", "architecture") if k in blas
        ),
        "python": platform.python_version(),
        "benchsuite": metadata.version(DISTRIBUTION),
        "commit": _commit(),
        "libraries": dict(sorted(libraries.items())),
        "solvers": solvers,
    }
