"""The names of groups as tables show them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from benchsuite.contract.catalog import Catalog
from benchsuite.suites.instance import label


class Member(NamedTuple):
    problem: str
    family: str
    parameters: dict[str, Any]


def shown_parameters(
    members: Iterable[Member], catalog: Catalog
) -> dict[tuple[str, str], dict[str, Any]]:
    """Return the parameters to show for each problem and group.

    They are the group's own, and the defaults of those that another group of its family sets.
    """
    groups = {(m.problem, label(m.family, m.parameters)): m for m in members}
    named: dict[tuple[str, str], set[str]] = {}
    for member in groups.values():
        named.setdefault((member.problem, member.family), set()).update(member.parameters)
    shown = {}
    for key, (problem, name, parameters) in groups.items():
        family = catalog.find_family(problem, name)
        defaults = family.completed(parameters) | family.settings if family else {}
        swept = {k: value for k, value in defaults.items() if k in named[problem, name]}
        sizes = {k: value for k, value in swept.items() if k.isupper()}
        shown[key] = sizes | swept | parameters
    return shown
