"""A table, and its Markdown, HTML, LaTeX and CSV forms. Every cell is text, whatever it holds."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from benchsuite.report.formats import BLANK

if TYPE_CHECKING:
    import pandas as pd

ROWS_TO_A_PAGE = 36
COLUMN_CHARACTERS = 62  # in small type, across 3.5 inches
HEADING_CHARACTERS = 12  # in one line of a stacked heading
SQUEEZE = 1.3  # how much too wide a stacked table may be, and be scaled down rather than split
_MARKDOWN_MATH = {
    **{"|": r"\vert ", r"\|": r"\Vert ", "<": r"\lt ", ">": r"\gt ", r"\>": r"\: "},
    **{"&": r"\&", "*": r"\ast ", "`": r"\text{'}", "](": "]{}("},
}


class Cell(NamedTuple):
    text: str
    value: float | None = None  # what it sorts by, if not by its text
    bold: bool = False
    link: str | None = None  # an address in which all special characters are quoted


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    labels: int = 1  # leading columns of text; the others are aligned to the right
    math: bool = False  # whether its texts may hold $…$
    stacked: bool = False  # whether its headings are long, and take several lines in LaTeX


def without_math(text: str, math: bool) -> str:
    """Protect a text that joins others which may hold $…$."""
    return text.replace("$", r"\$") if math else text


def _around_math(
    text: str, escaped: Callable[[str], str], formula: Callable[[str], str], math: bool
) -> str:
    """Escape a text. If it may hold mathematics, `formula` treats each $…$ instead."""
    if not math:
        return escaped(text)
    parts = re.split(r"((?<!\\)\$.*?(?<!\\)\$)", _one_line(text))
    return "".join(
        formula(part) if place % 2 else escaped(part.replace(r"\$", "$"))
        for place, part in enumerate(parts)
    )


def _markdown_formula(formula: str) -> str:
    """Spell out the signs that would end a cell, or begin HTML, a link or emphasis."""
    signs = r"\\.|\]\(|."
    return re.sub(signs, lambda sign: _MARKDOWN_MATH.get(sign[0], sign[0]), formula)


def _latex_formula(formula: str) -> str:
    """Escape the signs that would end a cell or a line, and those that pdflatex cannot set."""

    def safe(sign: str) -> str:
        if not sign.isascii():
            return rf"\mbox{{{latex_text(sign)}}}"
        return rf"\{sign}" if sign in ("&", "%", "#") else sign

    return "".join(map(safe, re.findall(r"\\.|.", formula)))


def _latex_label(text: str, table: Table) -> str:
    return _around_math(text, latex_text, _latex_formula, table.math)


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def markdown_text(text: str) -> str:
    plain = _one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*_|~$#\[\]]", r"\\\g<0>", plain)


def markdown_cell(cell: Cell, math: bool = False) -> str:
    text = _around_math(cell.text, markdown_text, _markdown_formula, math)
    if cell.link:
        text = f"[{text}]({cell.link.replace('&', '&amp;')})"
    return f"**{text}**" if cell.bold else text


def markdown(table: Table) -> str:
    def line(cells: Sequence[Cell]) -> str:
        return f"| {' | '.join(markdown_cell(cell, table.math) for cell in cells)} |"

    rule = "|" + "---|" * table.labels + "--:|" * (len(table.header) - table.labels)
    lines = [line([Cell(text) for text in table.header]), rule, *map(line, table.rows)]
    if table.note:
        lines += ["", markdown_text(table.note)]
    return "\n".join([*lines, ""])


def markdown_with_title(table: Table) -> str:
    return f"{markdown_cell(Cell(table.title), table.math)}\n\n{markdown(table)}"


def html_page(table: Table) -> str:
    """Make a page that holds just this table, and loads nothing. Mathematics stays as typed."""
    import jinja2

    template = Path(__file__).with_name("table.html.jinja").read_text(encoding="utf-8")

    def text(label: str) -> str:
        return _around_math(label, str, str, table.math)

    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        table=table, text=text
    )


_LATEX = (
    {c: rf"\{c}" for c in "#$%&_{}"}
    | {c: f"{{{c}}}" for c in "[]*`'"}  # these have a meaning after \\, or make ligatures
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"–": "--", "†": r"\dag{}", "‡": r"\ddag{}", "ß": r"\ss{}", "ø": r"\o{}", "ł": r"\l{}"}
    | {"§": r"\S{}", "¶": r"\P{}", "−": "$-$"}
    | {"±": r"$\pm$", "×": r"$\times$", "µ": r"$\mu$", "∞": r"$\infty$", "°": r"$^\circ$"}
    | {"≤": r"$\leq$", "≥": r"$\geq$", "κ": r"$\kappa$", "θ": r"$\theta$", "…": r"\dots{}"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def latex_text(text: str) -> str:
    """Escape a text for plain pdflatex. A character that it cannot set shows as its code point."""

    def character(c: str) -> str:
        if c in _LATEX or c.isascii():
            return _LATEX.get(c, c)
        base, *marks = list(unicodedata.normalize("NFD", c))
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
        return f"(U+{ord(c):04X})"

    unjoined = re.split(r"(?<=-)(?=-)", unicodedata.normalize("NFC", _one_line(text)))
    return "{}".join("".join(map(character, part)) for part in unjoined)


def _tabular(table: Table, rows: Sequence[Sequence[Cell]]) -> Iterator[str]:
    """Yield the lines of a tabular.

    To save width, headings take two lines and the first of several labels heads its rows.
    """
    skip = int(table.labels > 1)
    header = [latex_text(name).rsplit(" ", 2 if name.endswith("%") else 1) for name in table.header]
    stacked = (
        rf"\shortstack{{{top}\\{{}}{' '.join(rest)}}}" if rest else top
        for top, *rest in header[skip:]
    )
    columns = ("l" * table.labels).ljust(len(header), "r")[skip:]
    yield rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}\toprule"
    yield " & ".join(stacked) + r" \\"
    for heading, part in groupby(rows, lambda row: row[0].text if skip else ""):
        yield r"\midrule"
        if heading not in ("", BLANK):
            yield rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{latex_text(heading)}}}}} \\"
        for row in part:
            texts = (
                rf"\textbf{{{latex_text(c.text)}}}" if c.bold else latex_text(c.text) for c in row
            )
            yield " & ".join(list(texts)[skip:]) + r" \\"
    yield r"\bottomrule\end{tabular}"


def latex(table: Table) -> Iterator[str]:
    """Make floats across both columns, none longer than a page. They need only booktabs.

    A table that is too wide is scaled down if graphicx is loaded, and set in tiny type if not.
    """
    for first in range(0, len(table.rows), ROWS_TO_A_PAGE):
        title = f"{table.title} (continued)" if first else table.title
        lines = [
            r"\begin{table*}[tp]\centering\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{latex_text(title)}}}\smallskip",
            r"\def\benchsuitetable{%",
            "\n".join(_tabular(table, table.rows[first : first + ROWS_TO_A_PAGE])) + "}",
            r"\sbox0{\benchsuitetable}\ifdim\wd0>\textwidth\ifdefined\resizebox",
            r"\sbox0{\resizebox{\textwidth}{!}{\usebox0}}\else\sbox0{\tiny\benchsuitetable}\fi\fi",
            rf"\usebox0\par\smallskip {latex_text(table.note)}",
        ]
        yield "\n".join([*lines, "\\end{table*}\n"])


def _heading_lines(heading: str, table: Table) -> list[str]:
    """Break a stacked heading between words, but not inside mathematics or before a lone letter."""
    if not table.stacked:
        return [heading]
    lines: list[str] = []
    for word in re.findall(r"(?:(?<!\\)\$.*?(?<!\\)\$|\S)+(?: \S$)?", heading):
        if lines and len(lines[-1]) + len(word) < HEADING_CHARACTERS and word[0] != "(":
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def _bands(table: Table) -> Iterator[range]:
    """Split the columns of numbers into runs that fit beside the first into the page's column."""
    widths = [
        max(*map(len, _heading_lines(heading, table)), *(len(row[n].text) for row in table.rows))
        for n, heading in enumerate(table.header)
    ]
    count = len(table.header) - 1
    if table.stacked and sum(widths) + 2 * count <= SQUEEZE * COLUMN_CHARACTERS:
        return iter([range(1, count + 1)])
    room = COLUMN_CHARACTERS - min(widths[0], COLUMN_CHARACTERS // 2)
    widest = max(widths[1:]) + 2
    size = ceil(count / ceil(count / max(room // widest, 1)))
    return (range(first, min(first + size, count + 1)) for first in range(1, count + 1, size))


def latex_column(table: Table, stem: str) -> str:
    """Make a float that is one column wide, with the label `tab:stem`. It needs only booktabs.

    What does not fit continues below. Should that not be enough, as with long names, it is scaled
    down if graphicx is loaded, and set in smaller type if not.
    """

    def line(cells: Sequence[Cell], band: range) -> str:
        own = [cells[0], *(cells[n] for n in band)]
        plain = ((_latex_label(c.text, table), c.bold) for c in own)
        return " & ".join(rf"\textbf{{{text}}}" if bold else text for text, bold in plain) + r" \\"

    def heading(text: str, side: str) -> str:
        lines = [_latex_label(line, table) for line in _heading_lines(text, table)]
        stack = r"\\".join(lines)
        return (
            rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"
            if lines[1:]
            else stack
        )

    bands = list(_bands(table))
    # IEEE's captions are in small capitals, in which ms would read as MS.
    name, unit = re.findall(r"(?s)^(.*?)((?: \([^()$]*\))?)$", table.title)[0]
    caption = _latex_label(name, table) + rf"\textnormal{{{latex_text(unit)}}}"
    body: list[str] = []
    for band in bands:
        headings = [heading(table.header[0], "l"), *(heading(table.header[n], "r") for n in band)]
        body += [r"\midrule" if body else r"\toprule", " & ".join(headings) + r" \\"]
        body += [r"\midrule", *(line(row, band) for row in table.rows)]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}[t]\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{caption}}}\label{{tab:{re.sub(r'[^A-Za-z0-9_.:+-]', '-', stem)}}}",
        rf"\def\benchsuitetable{{\begin{{tabular}}{{@{{}}l{'r' * len(bands[0])}@{{}}}}",
        *body,
        r"\bottomrule\end{tabular}}",
        r"\sbox0{\benchsuitetable}\ifdim\wd0>\columnwidth\ifdefined\resizebox",
        r"\sbox0{\resizebox{\columnwidth}{!}{\usebox0}}\else\sbox0{\scriptsize\benchsuitetable}",
        r"\ifdim\wd0>\columnwidth\sbox0{\tiny\benchsuitetable}\fi\fi\fi",
        rf"\usebox0\par\smallskip{{\scriptsize {latex_text(table.note)}\par}}",
    ]
    return "\n".join([*lines, "\\end{table}\n"])


def latex_file(tables: Sequence[Table]) -> str:
    floats = [text for table in tables for text in latex(table)]
    lines = ["% Needs \\usepackage{booktabs}."]
    for count, text in enumerate(floats, 1):
        lines.append(text)
        if count % 12 == 0:  # LaTeX holds few floats at once
            lines.append("\\clearpage")
    return "\n".join(lines)


def inert(value: object) -> object:
    """Put an apostrophe before a text that a spreadsheet would run."""
    if isinstance(value, str) and re.match(r"\s*[=+@-]|[\t\r]", value):
        return f"'{value}"
    return value


def write_csv(frame: "pd.DataFrame", path: Path | IO[bytes]) -> None:
    """Write a frame as CSV, with inert texts."""
    frame.map(inert).rename(columns=inert).to_csv(
        path, index=False, float_format="%.9g", encoding="utf-8", lineterminator="\n"
    )
