"""One matrix in a table of text, without the headings, labels, numbering and totals around it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchsuite.errors import InputError
from benchsuite.files import text
from benchsuite.files.text import Row, number
from benchsuite.files.variable import Variable
from benchsuite.model.arrays import Array

_MISSING = re.compile(r"n/?a|null|none|-+|#.*", re.IGNORECASE)
_TOTAL = re.compile(
    r"(grand |sub)?(total|sum|summe|gesamt|mean|average|avg|std)s?\W*", re.IGNORECASE
)
_INDEX = re.compile(r"(user|ue|row|index|idx|id|no|nr|num|number|k|n|#)\W*", re.IGNORECASE)
_PART = re.compile(r"real|imag(?:inary)?|(?<![a-z])(?:re|im|i|q)(?![a-z])", re.IGNORECASE)
_POLAR = re.compile(r"(?<![a-z])(phase|angle|arg)(?![a-z])", re.IGNORECASE)
_NUMBERING = "without the first {}, which counts"
_FOOTER = "without the last {}, which may be a total"


@dataclass(frozen=True)
class _Table:
    values: Array
    fields: list[list[str]]  # as they were written
    labels: list[str]  # of the rows, if they have any
    header: list[str]  # of the columns, if they have any
    notes: tuple[str, ...]

    @property
    def T(self) -> "_Table":
        fields = [list(column) for column in zip(*self.fields, strict=True)]
        return _Table(self.values.T, fields, self.header, self.labels, self.notes)

    def rows(self, kept: slice, note: str) -> "_Table":
        notes = (*self.notes, note)
        return _Table(self.values[kept], self.fields[kept], self.labels[kept], self.header, notes)


def _is_number(field: str) -> bool:
    return number(field) is not None and field.lower() != "i"


def _is_label(field: str) -> bool:
    """Tell whether a field is a word, in any alphabet or code page, and no mistyped number."""
    if number(field) is not None or _MISSING.fullmatch(field):
        return False
    return field[:1].isalpha() or bool(re.match(r"\d*[^\x00-\x7f–—]", field))


def _stem(label: str) -> str:
    """Replace each number in a label by #, so that user1 and user2 compare equal."""
    return re.sub(r"\d+", "#", label)


def _is_data(fields: list[str]) -> bool:
    """Tell whether a row holds numbers, perhaps with a label at either end."""
    rest = [field for field in fields[1:] if field]
    if rest and _is_label(rest[-1]):
        rest.pop()
    return all(number(field) is not None for field in rest) and bool(rest or _is_number(fields[0]))


def _is_heading(fields: list[str], following: list[str], width: int) -> bool:
    """Tell whether a row is a title or a header, and not data with a mistake in it."""
    filled = [field for field in fields if field]
    has_numbers = any(map(_is_number, filled))
    if _is_number(filled[0]):
        return not fields[0] and _is_numbering(filled)  # pandas: a gap, then the column numbers
    if has_numbers and len(filled) < width == len(fields):
        return False  # data with an empty cell
    if has_numbers and "#" in _stem(fields[0]) and _stem(fields[0]) == _stem(following[0]):
        return False  # labelled like the next row
    if len(filled) != width:
        return True
    return not has_numbers and not any(map(_MISSING.fullmatch, filled))


def _is_numbering(fields: list[str]) -> bool:
    """Tell whether the fields are 0, 1, 2, … or 1, 2, 3, …."""
    return any(fields == [str(i + first) for i in range(len(fields))] for first in (0, 1))


def _split_headings(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Split the rows into the headings and the data below them."""
    # A short last row must not set the width, or every row above it would pass for a title.
    last_rows = [row.fields for row in rows[-20:-1] if _is_data(row.fields)] + [rows[-1].fields]
    width = max(sum(1 for field in fields if field) for fields in last_rows[-10:])
    first = 0
    following = [row.fields for row in rows[1:]] + [[""]]
    while _is_heading(rows[first].fields, following[first], width):
        first += 1
        if first == len(rows):
            raise InputError("the file holds no rows of numbers")
    top = rows[first]
    for row in rows[first:]:
        if len(row.fields) != len(top.fields):
            may_be_edges = (len(top.fields), len(row.fields)) == (2, 3)
            advice = ". For a graph's edge list, give --layout maxcut" if may_be_edges else ""
            raise InputError(
                f"line {row.line} has {len(row.fields)} entries, but line {top.line} has "
                f"{len(top.fields)}{advice}"
            )
    return rows[:first], rows[first:]


def _matrix(rows: list[Row], skipped: int, delimiter: str) -> Array:
    """Parse the rows into a complex matrix, without the first `skipped` columns."""
    values = np.empty((len(rows), len(rows[0].fields) - skipped), complex)
    commas = []
    points = False
    for i, row in enumerate(rows):
        for j, field in enumerate(row.fields[skipped:]):
            value = number(field)
            if value is None:
                place = f"line {row.line}, column {skipped + j + 1}"
                raise InputError(f"{place}: '{field:.40}' is not a number")
            values[i, j] = value
            points = points or "." in field
            if "," in field:
                commas.append((row.line, field))
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", field) for _, field in commas)
    if commas and (points or (grouped and delimiter != ";")):
        raise InputError(
            f"line {commas[0][0]}: the comma in '{commas[0][1]}' may mark decimals or "
            "thousands; save the file with one decimal mark and no thousands separator"
        )
    return values


def _part(name: str) -> tuple[str, str]:
    """Split `h1_im` into ("imaginary", "h1_"). The part is empty if the name holds none."""
    found = _PART.search(name)
    if found is None:
        return "", name
    word = found[0].lower()
    part = "real" if word in ("re", "real", "i") else "imaginary"
    return part, name[: found.start()] + name[found.end() :]


def _names_parts(names: list[str]) -> bool:
    """Tell whether these labels name real and imaginary parts.

    A lone I or Q may mean anything, so those count only where both occur, and often.
    """
    words = [found[0].lower() for found in map(_PART.search, names) if found]
    letters = [word for word in words if word in ("i", "q")]
    return len(words) - len(letters) > 1 or (len(set(letters)) == 2 and 2 * len(words) > len(names))


def _with_parts_joined(table: _Table, edge: str) -> _Table:
    """Join rows that are labelled as real and imaginary parts into complex rows."""
    if any(map(_POLAR.search, table.labels)):
        raise InputError(f"its {edge}s hold magnitudes and phases; write entries as 1+2i")
    if not _names_parts(table.labels):
        return table
    parts = [_part(label) for label in table.labels]
    real = [n for n, (part, _) in enumerate(parts) if part == "real"]
    imaginary = [n for n, (part, _) in enumerate(parts) if part == "imaginary"]
    numbers = [re.findall(r"\d{1,9}", name) for _, name in parts]
    if all(numbers):  # they say which is which, whatever their order
        real.sort(key=lambda n: list(map(int, numbers[n])))
        imaginary.sort(key=lambda n: list(map(int, numbers[n])))
    paired = [parts[n][1] for n in real] == [parts[n][1] for n in imaginary]
    if not paired or 2 * len(real) != len(parts) or table.values.imag.any():
        raise InputError(
            f"its {edge}s name real and imaginary parts, but do not pair up; write entries as 1+2i"
        )
    return _Table(
        table.values[real] + 1j * table.values[imaginary],
        [["a+bi"] * len(table.fields[0])] * len(real),
        [parts[n][1] for n in real],
        table.header,
        (*table.notes, f"{edge}s paired as real and imaginary parts"),
    )


def _starts_with_numbering(table: _Table) -> bool:
    """Tell whether the first row counts 0, 1, 2, … or 1, 2, 3, …, and the rest looks unlike it."""
    first, rest = table.values[0], table.values[1:]
    if not len(rest) or len(first) < 2 or first[0] not in (0, 1) or (np.diff(first) != 1).any():
        return False
    if table.labels and _INDEX.fullmatch(table.labels[0]):
        return True
    if len(first) == 2 and not _is_numbering(table.fields[0]):
        return False
    written_whole = all(field.lstrip("-").isdigit() for row in table.fields[1:] for field in row)
    return (
        not written_whole if _is_numbering(table.fields[0]) else bool((rest != rest.round()).any())
    )


def _ends_with_a_footer(table: _Table) -> bool:
    """Tell whether the last row may be a total or a remark, by its label or its numbers."""
    above, last = table.values[:-1], table.values[-1]
    if not len(above):
        return False
    if table.labels:
        stems = set(map(_stem, table.labels[:-1]))
        numbered_alike = len(above) > 1 and len(stems) == 1 and "#" in next(iter(stems))
        if _TOTAL.fullmatch(table.labels[-1]):
            return True
        if numbered_alike and "#" not in _stem(table.labels[-1]):
            return True
    whole = not (table.values != table.values.round()).any()
    if len(above) < 2 or len(last) < 2 or (whole and not table.labels and above.size < 9):
        return False
    return bool(np.abs(above.sum(axis=0) - last).max() < 2e-3 * np.abs(last).max())


def _read(path: Path, largest: text.Largest) -> _Table:
    """Read a text file as a table, and separate its headings and labels from its numbers."""
    rows, delimiter, comment = text.fields(text.read_text(path), largest)
    headings, rows = _split_headings(rows)
    notes = [f"split at {text.DELIMITERS[delimiter]}"]
    notes += [f"line {row.line} taken as a heading" for row in headings]
    header = headings[-1].fields if headings else comment.fields if comment else []
    last = [row.fields[-1] for row in rows]
    labelled_behind = len(rows[0].fields) > 1 and all(map(_is_label, last))
    if labelled_behind:
        notes.append("the last column taken as labels")
        header = header[:-1] if len(header) == len(rows[0].fields) else header
        rows = [Row(row.line, row.fields[:-1]) for row in rows]
    width = len(rows[0].fields)
    labels = [row.fields[0] for row in rows]
    indexed = bool(headings) and len(header) == width and not header[0] and all(header[1:])
    skipped = 0
    if width > 1 and (indexed or all(map(_is_label, labels)) or not any(labels)):
        notes.append("column 1 taken as labels")
        skipped = 1
    fits = len(header) in (width, width - skipped)
    header = header[skipped - width :] if fits else []
    for row in headings:
        if _names_parts(row.fields) and not _names_parts(header):
            raise InputError(f"line {row.line} names real and imaginary parts; write them as 1+2i")
    values = _matrix(rows, skipped, delimiter)
    fields = [row.fields[skipped:] for row in rows]
    if not skipped:
        labels = last if labelled_behind else []
    return _Table(values, fields, labels, header, tuple(notes))


def _inner_readings(table: _Table) -> list[_Table]:
    """List the table without each combination of the edges that may not be data.

    An edge is a first or last row or column. The table without all of them comes first.
    """
    readings = [table]
    # Where both edges are numbered, the corner belongs to neither.
    framed = min(table.values.shape) > 2 and all(
        _starts_with_numbering(oriented.rows(slice(1, None), "").T) for oriented in (table, table.T)
    )
    for edge, transposed in (("row", False), ("column", True)):
        oriented = table.T if transposed else table
        cuts = []
        if framed or _starts_with_numbering(oriented):
            cuts.append((slice(1, None), _NUMBERING.format(edge)))
        if _ends_with_a_footer(oriented):
            cuts.append((slice(None, -1), _FOOTER.format(edge)))
        for kept, note in cuts:
            readings += [
                r.T.rows(kept, note).T if transposed else r.rows(kept, note) for r in readings
            ]
    return [reading for reading in readings[:0:-1] if reading.values.size]


def _is_plainly_numbered(table: _Table) -> bool:
    """Tell whether the table is numbered as pandas and spreadsheets do it.

    Nothing but the numbering may be written as a whole number.
    """
    has_heading = any(note.endswith("heading") for note in table.notes)
    first, *rest = (table.T if has_heading else table).fields
    whole = any(field.lstrip("-").isdigit() for row in rest for field in row)
    counts = len(first) > 1 and _is_numbering(first) and (has_heading or first[0] == "0")
    return counts and bool(rest) and not whole and not table.labels


def _usual_reading(readings: dict[str, _Table]) -> str | None:
    """Name the default reading: the table without the edges whose labels say they are no data.

    Return None if the user must choose.

    Numbers that merely count or add up may be data, and stored suites have taken them so.
    """
    table = readings["table"]
    if _is_plainly_numbered(table):
        return None
    wanted = table.notes
    for edge, names in (("row", table.labels), ("column", table.header)):
        oriented = table if edge == "row" else table.T
        if names and _INDEX.fullmatch(names[0]) and _starts_with_numbering(oriented):
            wanted += (_NUMBERING.format(edge),)
        if names and _TOTAL.fullmatch(names[-1]):
            wanted += (_FOOTER.format(edge),)
    return next((name for name, reading in readings.items() if reading.notes == wanted), "table")


def delimited(path: Path, largest: text.Largest) -> list[Variable]:
    """Read a text file as the variable `table`.

    If some of its edges may not be data, add `inner`, `inner2`, … without them.
    """
    table = _read(path, largest)
    only_parts_follow = _names_parts(table.header) and not _part(table.header[0])[0]
    if only_parts_follow and _starts_with_numbering(table.T):
        table = table.T.rows(slice(1, None), "column 1 taken as labels").T
    table = _with_parts_joined(_with_parts_joined(table, "row").T, "column").T
    readings = {"table": table}
    for count, inner in enumerate(_inner_readings(table), 1):
        readings["inner" if count == 1 else f"inner{count}"] = inner
    usual = _usual_reading(readings) if len(readings) > 1 else None
    return [
        Variable(
            name,
            reading.values.shape,
            reading.values.copy,
            note=", ".join(reading.notes),
            real=False,
            alternative=len(readings) > 1,
            usual=name == usual,
        )
        for name, reading in readings.items()
    ]
