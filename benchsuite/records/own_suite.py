"""The suite that made a result folder. Its plans hold it, and `suite.toml` is a copy to read."""

from contextlib import suppress
from typing import Any

from benchsuite.errors import InputError
from benchsuite.files.writing import replacing
from benchsuite.plugins.fingerprint import digest
from benchsuite.records.lines import OWN_SUITE, Plan
from benchsuite.records.store import Store
from benchsuite.suites.writing import FORMAT, as_toml

_HEADING = "# `benchsuite run` on this folder runs this suite. Edit a copy of it. {}\n"


def _current_plans(store: Store) -> list[Plan]:
    """Return the last plan of each suite, and every plan that had no suite."""
    plans = {plan.suite or plan.id: plan for plan in store.plans if plan.suite != OWN_SUITE}
    return list(plans.values())


def legend_names(store: Store) -> dict[str, str]:
    """Return the labels that the folder's suites give their solvers."""
    return {
        spec: text for plan in _current_plans(store) for spec, text in (plan.labels or {}).items()
    }


def _instances_hash(entry: dict[str, Any]) -> str:
    """Hash a suite entry, apart from its solvers, timeout and bounds."""
    return digest({key: entry[key] for key in entry.keys() - {"solvers", "timeout", "bounds"}})


def suite_of(store: Store) -> dict[str, Any]:
    """Rebuild the folder's suite. Each entry has every solver that was run on it."""
    solvers: dict[str, dict[str, None]] = {}
    for entry in (entry for plan in store.plans for entry in plan.tables or ()):
        solvers.setdefault(_instances_hash(entry), {}).update(
            dict.fromkeys(entry.get("solvers", ()))
        )
    entries = {
        _instances_hash(entry): entry
        for plan in _current_plans(store)
        for entry in plan.tables or ()
    }
    every = [entry | {"solvers": list(solvers[key])} for key, entry in entries.items()]
    labels = legend_names(store)
    top = {"format": FORMAT} | ({"labels": labels} if labels else {})
    return top | {"instances": [entry for entry in every if entry["solvers"]] or every}


def _with_hash_heading(body: bytes) -> bytes:
    """Put a heading with the body's hash before the body, so that an edit shows."""
    return _HEADING.format(digest(body)).encode() + body


def write_copy(store: Store) -> None:
    """Write the folder's `suite.toml`, unless the user has made or edited that file."""
    path = store.folder / "suite.toml"
    if path.exists():
        held = path.read_bytes() if path.is_file() else b""
        if held != _with_hash_heading(held.partition(b"\n")[2]):
            return
    # Windows does not replace a file that an editor has open. The plans hold the suite anyway.
    with suppress(InputError), replacing(path) as file:
        file.write(_with_hash_heading(as_toml(suite_of(store)).encode(errors="replace")))
