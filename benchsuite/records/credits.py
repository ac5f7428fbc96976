"""Who made a folder's solvers or answers, as its `credit.toml` says."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from benchsuite.contract.specs import name_of
from benchsuite.errors import InputError, unknown
from benchsuite.files.text import read_toml

FILE = "credit.toml"
_TEXTS = "authors", "reference", "url"


@dataclass(frozen=True)
class Credit:
    authors: str = ""
    reference: str = ""
    url: str = ""
    solvers: "dict[str, Credit]" = field(default_factory=dict)  # that have their own, by name

    def of_solver(self, spec: str) -> "Credit":
        """Give the credit of a solver: that of its name with its options, or without, or this."""
        return self.solvers.get(spec) or self.solvers.get(name_of(spec)) or self

    def require_known(self, specs: Iterable[str], folder: Path) -> None:
        """Raise InputError if it credits a solver that is not among these."""
        known = {name for spec in specs for name in (spec, name_of(spec))}
        for name in self.solvers.keys() - known:
            raise InputError(f"{folder / FILE}: {unknown('solver', name, known)}")

    @property
    def link(self) -> str | None:
        """The address, made safe for Markdown and HTML, or None unless it is http or https."""
        try:
            parts = urlsplit(self.url)
        except ValueError:
            return None
        if parts.scheme not in ("http", "https") or not parts.netloc:
            return None
        return quote(parts.geturl(), safe=":/?#@&=+,;%")

    @property
    def text(self) -> str:
        """The authors and the reference, and an address that is no link."""
        shown = self.authors, self.reference, "" if self.link else self.url
        return ", ".join(filter(None, shown))


def _parsed(table: Any, further: tuple[str, ...] = ()) -> Credit:
    if not isinstance(table, dict):
        raise InputError('a solver\'s credit is a table, such as rga = {authors = "…"}')
    for key in table.keys() - {*_TEXTS, *further}:
        raise unknown("key", key, (*_TEXTS, *further))
    texts = {key: table.get(key, "") for key in _TEXTS}
    for key, text in texts.items():
        if not isinstance(text, str):
            raise InputError(f"{key} must be one text in quotes")
    authors, reference, url = (text.strip() for text in texts.values())
    if not (authors or reference or table.get("solvers")):
        raise InputError("it names neither authors nor a reference")
    solvers = table.get("solvers", {})
    if not isinstance(solvers, dict):
        raise InputError("solvers must be a table, with a credit for each name")
    return Credit(authors, reference, url, {name: _parsed(one) for name, one in solvers.items()})


def credit_of(folder: Path) -> Credit | None:
    """Read the folder's credit, or return None if it has none."""
    if not (folder / FILE).is_file():
        return None
    try:
        return _parsed(read_toml(folder / FILE), ("solvers",))
    except InputError as error:
        raise InputError(f"{folder / FILE}: {error}") from None
