"""Which definitions a command loads."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from benchsuite.contract.catalog import Catalog
from benchsuite.plugins import discovery
from benchsuite.plugins.parcels import with_contents
from benchsuite.workflow.words import say

if TYPE_CHECKING:
    from benchsuite.records.store import Store


def find_definitions(paths: Sequence[Path] | None, *, local: bool = True) -> Catalog:
    catalog = with_contents(discovery.afresh(paths or (), local=local))
    for fault in catalog.faults:
        say(f"warning: {fault}")
    return catalog


def catalog_for(stores: "Sequence[Store]", paths: Sequence[Path] | None) -> Catalog:
    """Load the definitions that these folders need.

    Users' code runs only if they need it, and never code that lies inside them.
    """
    from benchsuite.records.verify import needs_plugins

    catalog = discovery.built_in()
    if not any(needs_plugins(store, catalog) for store in stores):
        return catalog
    local = discovery.LOCAL_FOLDER.resolve()
    came_along = any(local.is_relative_to(store.folder.resolve()) for store in stores)
    if came_along and local.is_dir() and not paths:
        say("./solvers lies in a result folder, so it is run only with --solver-path.")
    return find_definitions(paths, local=not came_along)
