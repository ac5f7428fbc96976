"""Text as MATLAB, NumPy, pandas and spreadsheets write it: encodings, fields and numbers."""

import csv
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from benchsuite.contract.validation import MAX_DENSE, MAX_FACTORED
from benchsuite.errors import InputError

MAX_BYTES = 2**30  # a dense complex matrix at the size limit, written in full precision
DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
MAX_NON_DATA = 3  # rows or columns beside the data: numbering, labels, totals

# Other code pages are read as one of these. Their letters then come out wrong, but no number does.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "gb18030", "cp949", "cp932", "big5"),
)
_PLAIN = {"−": "-", "\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}
_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?(?:{_REAL}|(?:{_REAL}[+-])?(?:{_REAL}[ij]|i)|{_REAL}[+-]j)")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.,e+-]*[ij])", re.IGNORECASE)  # 1 + 2i
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/0]+[!?]|N/A)|sep=.)")  # but no spreadsheet's #DIV/0!
_ENDS_IN_A_NUMBER = re.compile(r"\d[ijIJ)\"\s,;|]*$")


class Row(NamedTuple):
    line: int
    fields: list[str]


class Limit(NamedTuple):
    length: int
    axis: str  # what the rows or the columns of a table stand for


class Largest(NamedTuple):
    rows: Limit
    columns: Limit


ANY_TABLE = Largest(Limit(MAX_FACTORED, "row"), Limit(MAX_FACTORED, "column"))


class Fields(NamedTuple):
    rows: list[Row]  # those that hold anything, without the columns that hold nothing
    delimiter: str
    comment: Row | None  # the last comment above the rows, which may be a header


def decode(data: bytes) -> str:
    """Decode text in the encoding that chardet finds. Binary data stays full of control codes."""
    import chardet  # late, as it takes long to import

    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=MAX_BYTES)
    return data.decode(found["encoding"] or "utf-8", "replace")


def read_text(path: Path) -> str:
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise InputError(f"{size / 1e9:.3g} GB of text; the limit is {MAX_BYTES / 1e9:.3g} GB")
    return decode(path.read_bytes())


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None


def number(field: str) -> complex | None:
    """Parse `1.5`, `1,5`, `1+2i`, `(1+2j)`, `1+-2j` or `-i`. Return None for a non-number."""
    text = field.lower().replace("+-", "-").replace("*", "")
    if " " in text:
        text = re.sub(r" ?([+-]) ?", r"\1", " ".join(text.split()))
    if text.startswith("(") and text.endswith("j)"):
        text = text[1:-1].strip()
    if "," in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if not _NUMBER.fullmatch(text):
        return None
    return complex(text[:-1] + "j" if text.endswith("i") else text)


def _split(line: str, delimiter: str) -> list[str]:
    """Split a line into fields, keeping `1 + 2i` together."""
    if delimiter != ";":
        line = line.rstrip("; ")
    if delimiter == " ":
        line = line.strip()
    if " " in line:
        line = _SPACED_SIGN.sub(r"\1", line)
    fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in fields]


def _delimiter_of(line: str) -> str | None:
    """Find the first delimiter that cuts the line into numbers, apart from labels at its ends."""
    unquoted = re.sub(r'"[^"]*"', "0", line).strip().rstrip(";")
    cuts = {d: [f for f in _split(line, d)[1:1000] if f] for d in DELIMITERS if d in unquoted}
    for delimiter, fields in cuts.items():
        if all(number(field) is not None for field in fields):
            return delimiter
    for delimiter, fields in cuts.items():
        numbers = fields[:-1] or _split(line, delimiter)[:1]
        if fields[-1][0].isalpha() and all(number(field) is not None for field in numbers):
            return delimiter
    return None


def _delimiter(lines: list[str]) -> str:
    """Find the delimiter from the last line, or the one above if the last is a footer or short."""
    last = lines[-1]
    found = _delimiter_of(last)
    above = _delimiter_of(lines[-2]) if len(lines) > 1 else None
    if above is not None and above not in last:
        fields_above = _split(lines[-2], above)
        if len(fields_above) > 2 or number(fields_above[0]) is not None:
            return above
    if found is not None:
        return found
    unquoted = re.sub(r'"[^"]*"', "0", last).strip().rstrip(";")
    for delimiter in DELIMITERS:
        if delimiter in unquoted:
            return delimiter
    return ";" if ";" in last else "\t"


def _check_size(lines: list[str], largest: Largest) -> None:
    """Raise InputError if the table is too large.

    Only the count of lines and the last line are used, since parsing the rest takes long.
    """
    rows = sum(1 for line in lines if _ENDS_IN_A_NUMBER.search(line[-40:]))
    if rows > largest.rows.length + MAX_NON_DATA:
        limit, axis = largest.rows
        raise InputError(f"the table has {rows} lines, one for each {axis}; the limit is {limit}")
    columns = len(_split(lines[-1], _delimiter(lines[-2:])))
    # Real and imaginary parts may take two columns each.
    if columns > 2 * largest.columns.length + MAX_NON_DATA:
        limit, axis = largest.columns
        raise InputError(
            f"the table has {columns} columns, one for each {axis}; the limit is {limit}"
        )
    if rows * columns > 1.01 * MAX_DENSE**2:
        raise InputError(f"{rows} lines of {columns} entries; the limit is {MAX_DENSE}² entries")


def fields(text: str, largest: Largest) -> Fields:
    """Split text into rows of fields, without comments, empty rows and empty columns."""
    if text.startswith("# Created by Octave"):
        raise InputError("Octave's own text format is not read; use save -v7")
    if not text.isascii() or "\x1a" in text:
        for character, plain in _PLAIN.items():
            text = text.replace(character, plain)
    lines: dict[int, str] = {}
    comment = None
    for count, line in enumerate(text.splitlines(), 1):
        if _COMMENT.match(line):
            if not lines:
                comment = count, line.lstrip("#% \t")
        elif line.strip(' \t,;|"'):
            lines[count] = line
    if not lines:
        raise InputError("the file holds no numbers")
    _check_size(list(lines.values()), largest)
    delimiter = _delimiter(list(lines.values()))
    rows = [Row(count, _split(line, delimiter)) for count, line in lines.items()]
    used = sorted({i for row in rows for i, field in enumerate(row.fields) if field})
    rows = [Row(row.line, [row.fields[i] for i in used if i < len(row.fields)]) for row in rows]
    if comment is None or not comment[1].strip():
        return Fields(rows, delimiter, None)
    return Fields(rows, delimiter, Row(comment[0], _split(comment[1], delimiter)))
