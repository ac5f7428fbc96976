"""Batches as the entries of a suite, and a suite as TOML."""

import json
import re
from math import inf
from typing import Any

from benchsuite.suites.batch import Batch, Generated, has_own_bounds

FORMAT = 1


def _for_json(value: Any) -> Any:
    """Write minus infinity as text, since JSON has no such number."""
    return "-inf" if value == -inf else value


def entry_of(batch: Batch) -> dict[str, Any]:
    """Describe a batch as an entry of a suite.

    The entry needs no other file: a file's numbers are named as the result folder stores them.
    """
    entry: dict[str, Any] = {"problem": batch.problem.name}
    source = batch.source
    if isinstance(source, Generated):
        finite = {name: list(map(_for_json, values)) for name, values in source.sweep.items()}
        sweep = {name: v if len(v) > 1 else v[0] for name, v in finite.items()}
        entry["family"] = source.name
        if sweep:
            entry["set"] = sweep  # where no parameter can be taken for one of the entry's keys
        entry["seeds"] = len(source.seeds) if isinstance(source.seeds, range) else source.seeds
    else:
        entry["stored"] = [group.prefix for group in source.groups()]
    for name in ("timeout", "repeats", "precision", "stop_on_timeout"):
        if getattr(batch, name) != getattr(Batch, name):
            entry[name] = getattr(batch, name)
    family = source.family if isinstance(source, Generated) else None
    if not batch.bounds and not has_own_bounds(batch.problem, family):
        entry["bounds"] = False
    return entry | {"solvers": list(batch.solvers)}


def _value(value: Any) -> str:
    """Format a value as TOML."""
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _pairs(table: dict[str, Any]) -> list[str]:
    """Format a table as TOML's `key = value` pairs."""
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"
        for key, value in table.items()
    ]


def as_toml(suite: dict[str, Any]) -> str:
    """Format a suite as TOML.

    Numbers, texts and their lists are written as JSON, which is the same for them.
    """
    top = {key: value for key, value in suite.items() if key != "instances"}
    tables = ["\n".join([*_pairs(table), ""]) for table in (top, *suite["instances"])]
    return "\n[[instances]]\n".join(tables)
