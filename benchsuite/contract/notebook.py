"""How problems and results show in a notebook."""

from html import escape
from typing import Any


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_text(part)}" for name, part in value.items())
    if getattr(value, "shape", ()):
        kind = "complex" if value.dtype.kind == "c" else "real"
        return f"{' × '.join(map(str, value.shape))}, {kind}"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def html_table(title: str, facts: dict[str, Any]) -> str:
    """Make a table of facts. An array shows as its shape, and None not at all."""
    rows = [
        f'<tr><th>{escape(name)}</th><td style="text-align:left">{escape(_text(value))}</td></tr>'
        for name, value in facts.items()
        if value is not None
    ]
    head = f'<tr><th colspan="2" style="text-align:left">{escape(title)}</th></tr>'
    return f'<table class="tex2jax_ignore"><thead>{head}</thead>{"".join(rows)}</table>'
