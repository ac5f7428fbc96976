"""One matrix as delimited text, the way MATLAB, NumPy, pandas and spreadsheets write it."""

import codecs
import csv
import re
from functools import partial
from pathlib import Path

import numpy as np

from benchsuite.errors import InputError
from benchsuite.formulations.validation import MAX_DENSE
from benchsuite.instances.files.variable import Variable
from benchsuite.model.arrays import Array

MAX_BYTES = 2**30  # a dense complex matrix at the size limit, written in full precision
Row = tuple[int, list[str]]  # the line's number and its fields

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans(
    {"−": "-", "\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}
)
_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?(?:{_REAL}|(?:{_REAL}[+-])?(?:{_REAL}[ij]|i)|{_REAL}[+-]j)")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.,e+-]*[ij])", re.IGNORECASE)  # 1 + 2i
_MISSING = re.compile(r"n/?a|null|none|-+|#.*", re.IGNORECASE)
_PART = re.compile(r"(.*[^a-z])?(re|real|im|imag|imaginary)([^a-z]|$)", re.IGNORECASE)
_DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}


def decode(data: bytes) -> str:
    """Text in any Unicode encoding. In a legacy code page only letters differ, not numbers."""
    encoding = next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    if not encoding and data[:2].count(0) == 1 and data[2:4].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding:
        return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def read_text(path: Path) -> str:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{size / 1e9:.3g} GB of text; the limit is {MAX_BYTES / 1e9:.3g} GB")
    return decode(path.read_bytes())


def number(field: str) -> complex | None:
    """`1.5`, `1,5`, `1+2i`, `(1+2j)`, `1+-2j` or `-i` as a number; None for anything else."""
    text = field.lower().replace("+-", "-").replace("*", "")
    text = re.sub(r" *([+-]) *", r"\1", text) if " " in text else text
    if text.startswith("(") and text.endswith("j)"):
        text = text[1:-1].strip()
    text = re.sub(r"(?<=\d),(?=\d)", ".", text) if "," in text else text
    if not _NUMBER.fullmatch(text):
        return None
    return complex(text[:-1] + "j" if text.endswith("i") else text)


def _split(line: str, delimiter: str) -> list[str]:
    line = _SPACED_SIGN.sub(r"\1", line.strip() if delimiter == " " else line)
    fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in fields]


def _rows(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, without the columns that hold nothing, and the delimiter."""
    if text.startswith("# Created by Octave"):
        raise InputError("Octave's own text format is not read; use save -v7")
    lines = [
        (count, line)
        for count, line in enumerate(text.translate(_PLAIN).splitlines(), 1)
        if line.strip(' \t,;|"') and not re.match(r"\s*(%|#(?![A-Z/0]+[!?]|N/A)|sep=.)", line)
    ]
    if not lines:
        raise InputError("the file holds no numbers")
    last = re.sub(r'"[^"]*"', "0", lines[-1][1]).strip().rstrip(";")
    delimiter = max(
        (d for d in _DELIMITERS if d in last),
        key=lambda d: all(number(f) is not None for f in _split(lines[-1][1], d)[1:] if f),
        default=";" if ";" in lines[-1][1] else "\t",
    )
    width = len(_split(lines[-1][1], delimiter))
    if len(lines) * width > 1.01 * MAX_DENSE**2:  # with room for headings and labels
        raise InputError(
            f"{len(lines)} lines of {width} entries; the limit is {MAX_DENSE}² entries"
        )
    rows = [
        (n, _split(line if delimiter == ";" else line.rstrip("; "), delimiter)) for n, line in lines
    ]
    used = sorted({i for _, fields in rows for i, field in enumerate(fields) if field})
    return [(n, [fields[i] for i in used if i < len(fields)]) for n, fields in rows], delimiter


def _is_heading(fields: list[str], width: int) -> bool:
    """A title or a header, as opposed to a row of data with a mistake in it."""
    filled = [field for field in fields if field]
    numbers = sum(number(field) is not None and field != "i" for field in filled)
    if number(filled[0]) is not None and filled[0] != "i":
        return not fields[0] and _counts(filled)  # pandas: a gap, then the column numbers
    if len(filled) < width == len(fields) and numbers:
        return False  # data with an empty cell
    return len(filled) != width or not (numbers or any(map(_MISSING.fullmatch, filled)))


def _counts(fields: list[str]) -> bool:
    return any(fields == [str(i + first) for i in range(len(fields))] for first in (0, 1))


def _numbered(edge: list[str], rest: list[list[str]]) -> bool:
    """Whether an edge of the table counts 0, 1, 2, … while nothing else is a whole number."""
    whole = any(field.lstrip("-").isdigit() for fields in rest for field in fields)
    return len(edge) > 1 and any(rest) and _counts(edge) and not whole


def _matrix(rows: list[Row], delimiter: str) -> Array:
    values = np.empty((len(rows), len(rows[0][1])), complex)
    for i, (line, fields) in enumerate(rows):
        for j, field in enumerate(fields):
            if (value := number(field)) is None:
                raise InputError(f"line {line}, column {j + 1}: '{field:.40}' is not a number")
            values[i, j] = value
    if commas := [(line, field) for line, fields in rows for field in fields if "," in field]:
        grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", field) for _, field in commas)
        if (grouped and delimiter != ";") or any("." in f for _, fields in rows for f in fields):
            raise InputError(
                f"line {commas[0][0]}: the comma in '{commas[0][1]}' may mark decimals or "
                "thousands; save the file with one decimal mark and no thousands separator"
            )
    return values


def _variable(name: str, rows: list[Row], delimiter: str, notes: list[str]) -> Variable:
    shape = len(rows), len(rows[0][1])
    return Variable(name, shape, partial(_matrix, rows, delimiter), note=", ".join(notes))


def _without_first_column(rows: list[Row]) -> list[Row]:
    return [(line, fields[1:]) for line, fields in rows]


def _body(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The headings, and the rows below them."""
    width, headings = sum(map(bool, rows[-1][1])), []
    while rows and _is_heading(rows[0][1], width):
        headings.append(rows.pop(0))
    if not rows:
        raise InputError("the file holds no rows of numbers")
    for line, fields in headings:
        if sum(bool(_PART.match(field)) for field in fields) > 1:
            raise InputError(f"line {line} names real and imaginary columns; write entries as 1+2i")
    for line, fields in rows:
        if len(fields) != len(rows[0][1]):
            first = f"line {rows[0][0]} has {len(rows[0][1])}"
            raise InputError(f"line {line} has {len(fields)} entries, but {first}")
    return headings, rows


def delimited(path: Path) -> list[Variable]:
    """The matrix as `table`; and as `inner` too if its first row or column may be numbering."""
    rows, delimiter = _rows(read_text(path))
    headings, rows = _body(rows)
    notes = [f"split at {_DELIMITERS[delimiter]}"]
    notes += [f"line {line} taken as a heading" for line, _ in headings]
    header, labels = headings[-1][1] if headings else [], [fields[0] for _, fields in rows]
    indexed = len(header) == len(rows[0][1]) and not header[0] and all(header[1:])
    named = all(number(x) is None and x[:1].isalpha() and not _MISSING.fullmatch(x) for x in labels)
    if len(rows[0][1]) > 1 and (indexed or named or not any(labels)):
        notes.append("column 1 taken as labels")
        return [_variable("table", _without_first_column(rows), delimiter, notes)]
    found, inner = [_variable("table", rows, delimiter, notes)], _without_first_column(rows)
    if headings and _numbered(labels, [fields for _, fields in inner]):
        found.append(_variable("inner", inner, delimiter, ["without the column that counts"]))
    elif not headings and labels[0] == "0" and _numbered(rows[0][1], [f for _, f in rows[1:]]):
        found.append(_variable("inner", rows[1:], delimiter, ["without the row that counts"]))
    return found
