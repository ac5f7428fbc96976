"""The hash of a definition that has changed in a way that no hash of its code can see."""

from benchsuite.records.lines import StoredInstance
from benchsuite.records.store import Store
from benchsuite.suites.instance import definition_key


def stored_renewals(store: Store) -> dict[str, int]:
    """Return how often each of the user's definitions has been renewed in this folder."""
    return {key: count for plan in store.plans for key, count in (plan.renewals or {}).items()}


def renewed(hashes: dict[str, str], renewals: dict[str, int]) -> dict[str, str]:
    """Append "+count" to the hash of each definition that has been renewed."""
    return {k: f"{text}+{renewals[k]}" if k in renewals else text for k, text in hashes.items()}


def is_edited(line: StoredInstance, definitions: dict[str, str]) -> bool:
    """Tell whether the code of the instance's problem or family has changed since it was stored."""
    today = definitions.get(
        definition_key(line.problem, None if line.version is None else line.family)
    )
    return (line.definition and line.definition.partition("+")[0]) != today
