"""A result folder as a DataFrame."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchsuite.errors import InputError
from benchsuite.harness.store import Line, Store
from benchsuite.instances.instance import label

_NUMBERS = ["objective", "bound", "gap", "time_s"]
_REQUIRED = ["format", "problem", "instance", "solver", "status", *_NUMBERS, "metrics", "message"]
_ADDED = ["family", "group", "parameters", "seed", "machine", "jobs", "self_reported"]


def machine_name(provenance: Line | None) -> str:
    machine = (provenance or {}).get("machine")
    return (
        "{cpu}, {cores} cores, {memory_gb} GB, {system}".format(**machine) if machine else "unknown"
    )


def results_table(folder: Path) -> pd.DataFrame:
    """The record's keys, then the instance's, then a column for each parameter and metric."""
    rows: list[dict[str, Any]] = []
    with Store(folder) as store:
        machines = {line["id"]: machine_name(line) for line in store.provenance}
        for record, instance in store.current():
            if missing := [name for name in _REQUIRED if name not in record]:
                raise InputError(f"{folder}: the record of {record['instance']} lacks {missing[0]}")
            parameters = instance["parameters"]
            described = {
                "family": instance["family"],
                "group": label(instance["family"], parameters),
                "parameters": parameters,
                "seed": instance["seed"],
                "machine": machines.get(record.get("provenance"), "unknown"),
                "self_reported": record.get("self_reported", False),
            }
            sizes = instance.get("sizes", {})
            rows.append(parameters | sizes | record["metrics"] | described | record)
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*_REQUIRED, *_ADDED, *table])))
    return table.astype(dict.fromkeys(_NUMBERS, float))
