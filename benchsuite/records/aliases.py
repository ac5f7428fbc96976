"""Reusing an earlier release's hash for unchanged code, so that a folder's records still count."""

from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any

from benchsuite.contract.catalog import Catalog
from benchsuite.plugins import earlier_hashes, fingerprint
from benchsuite.records.provenance import Environment
from benchsuite.records.store import Store


def _hash_in_folder(
    runs: list[Environment], keys: list[str], today: str, earlier: list[str]
) -> str:
    """Return the hash that the latest run stored under `keys`, among `today` and `earlier`.

    If no run stored any of them, return `today`.
    """
    for run in reversed(runs):
        with suppress(KeyError, TypeError):
            stored: Any = reduce(getitem, keys, run)
            if stored == today or stored in earlier:
                return stored
    return today


def _definitions(
    runs: list[Environment], today: dict[str, str], earlier: dict[str, str]
) -> dict[str, str]:
    """Choose for each problem or family the hash that the folder uses."""
    return {
        key: _hash_in_folder(runs, ["definitions", key], today[key], [earlier[key]])
        for key in today
    }


def stored_definitions(store: Store, catalog: Catalog) -> dict[str, str]:
    """Hash the user's problems and families as this folder knows them."""
    runs = [line.facts for line in store.provenance]
    today = fingerprint.definitions(catalog)
    return _definitions(runs, today, earlier_hashes.of_definitions(catalog, today))


def with_folder_hashes(store: Store, environment: Environment) -> Environment:
    """Give an environment the hashes by which this folder knows the user's code."""
    runs = [line.facts for line in store.provenance]
    stored = dict(environment)
    earlier = stored.pop("earlier")
    stored["definitions"] = _definitions(runs, stored["definitions"], earlier["definitions"])
    stored["solvers"] = {name: dict(facts) for name, facts in stored["solvers"].items()}
    for name, hashes in earlier["solvers"].items():
        facts = stored["solvers"][name]
        for kind, others in hashes.items():
            facts[kind] = _hash_in_folder(runs, ["solvers", name, kind], facts[kind], others)
    return stored
