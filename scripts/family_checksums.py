"""Add the checksums of new families to tests/formulations/checksums.json. It changes no other.

Usage: python scripts/family_checksums.py
"""

import json
from pathlib import Path

from benchsuite import generate
from benchsuite.plugins.discovery import built_in
from benchsuite.suites.instance import checksum

PINNED = Path(__file__).parents[1] / "tests/formulations/checksums.json"


def checksums(problem: str, family: str) -> list[float]:
    """Give the checksums of a family's default instance, and of a small one."""
    size = {"M" if "M" in built_in().families[problem, family].parameters else "N": 9}
    return [checksum(generate(problem, family, 0)), checksum(generate(problem, family, 7, **size))]


def main() -> None:
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))
    for problem, family in built_in().families:
        if (name := f"{problem} {family}") not in pinned:
            pinned[name] = checksums(problem, family)
            print(f"added {name}")
    lines = [f"  {json.dumps(name)}: {json.dumps(values)}" for name, values in pinned.items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
