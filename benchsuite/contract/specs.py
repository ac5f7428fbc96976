"""A solver with its options as text: `name[option=value,...]`."""

from typing import Any

from benchsuite.errors import InputError

MAX_DEPTH = 16
MAX_LENGTH = 10_000


def _parts(text: str) -> list[str] | None:
    """Cut the text at the commas outside brackets. Give None if its brackets do not pair up."""
    parts = [""]
    depth = 0
    for character in text:
        if character == "[":
            depth += 1
        elif character == "]":
            depth -= 1
        if depth < 0:
            return None
        if depth >= MAX_DEPTH:
            raise InputError(f"a solver's options may nest {MAX_DEPTH} deep, and no more")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts if depth == 0 else None


def split(spec: str) -> tuple[str, dict[str, str]]:
    """Split a solver into its name and its options. They may nest: `a[phase=b[x=1,y=2]]`."""
    if len(spec) > MAX_LENGTH:
        raise InputError(f"the solver '{spec:.40}…' is past the limit of {MAX_LENGTH} characters")
    malformed = InputError(
        f"cannot read the solver '{spec:.200}': write name or name[option=value,...]"
    )
    name, bracket, rest = spec.strip().partition("[")
    parts = _parts(rest.removesuffix("]"))
    if not name or "]" in name or parts is None or (bracket and not rest.endswith("]")):
        raise malformed
    options: dict[str, str] = {}
    for part in filter(str.strip, parts):
        key, _, value = (text.strip() for text in part.partition("="))
        if not key or not value:
            raise malformed
        if key in options:
            raise InputError(f"'{spec}' sets the option '{key}' twice")
        options[key] = value
    return name.strip(), options


def name_of(spec: str) -> str:
    return spec.partition("[")[0].strip()


def join(name: str, options: dict[str, Any]) -> str:
    if not options:
        return name
    settings = ",".join(f"{key}={value}" for key, value in options.items())
    return f"{name}[{settings}]"
