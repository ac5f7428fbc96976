"""Messages about the other ways in which a file could be read."""

import shlex
from collections.abc import Sequence

from benchsuite.contract.description import describe
from benchsuite.errors import InputError
from benchsuite.files.arrangement import Arrangement
from benchsuite.files.readings import Reader, Reading

MAX_HINT_LINES = 6  # of a warning in all, and of readings in a question
IN_A_SUITE = "in a suite: axes, layout, var, columns"


def _shell_flags(reading: Reading) -> str:
    """Return the flags that select a reading, quoted for a shell."""
    return shlex.join(word for flag in reading.flags for word in flag.split(" ", 1))


def _listed(readings: Sequence[Reading]) -> list[str]:
    """Format one line for each reading: its flags, then the sizes that it gives."""
    width = min(max((len(_shell_flags(one)) for one in readings), default=0), 48)
    return [f"  {_shell_flags(one):<{width}}  {one.arrangement.meaning}" for one in readings]


def _left_out(readings: Sequence[Reading], most: int) -> str:
    """Return a remark that the list is cut short, if there are more than `most` readings."""
    if len(readings) <= most:
        return ""
    return f"; these are the likeliest of {len(readings)}, and --axes can name any other"


def _in_columns(reader: Reader, one: Arrangement) -> bool:
    """Tell whether this arrangement reads the main argument with a column for each user."""
    argument = one.first.argument
    column_arguments = describe(reader.kind).layout.user_columns
    return argument.name in column_arguments and not argument.in_rows(one.first.order)


def _columns_advice(
    reader: Reader, offered: Sequence[Reading], taken: Arrangement | None
) -> list[str]:
    """Return advice on `--columns`, if it may apply.

    Shapes cannot tell whether users in columns receive through the conjugate.
    """
    column_arguments = [
        name for name in describe(reader.kind).layout.user_columns if name in reader.variables
    ]
    by_hand = [reader.variables[name].name.endswith("'") for name in column_arguments]
    if reader.columns or all(by_hand):
        return []
    only_main_transposed = bool(
        taken
        and _in_columns(reader, taken)
        and not taken.first.argument.is_paged
        and len(reader.matrices) > len(reader.stated)
    )
    suggested = any("--columns" in one.flags for one in offered) or (
        len(reader.matrices) == 1
        and not reader.stated
        and bool(taken and not taken.first.argument.is_paged)
        and any(_in_columns(reader, one.arrangement) for one in offered)
    )
    if not (only_main_transposed or suggested or any(by_hand)):
        return []
    names = " and ".join(reader.variables[name].name for name in column_arguments)
    return [
        f"If user k has column k of {names}, and receives through its conjugate transpose, give "
        "--columns; for the plain transpose, add --no-conjugate"
    ]


def question(reader: Reader, readings: Sequence[Reading]) -> InputError:
    """Build the error that asks for the axes, when no convention decides them."""
    matrix = reader.variables[reader.main]
    if not readings:
        shapes = ", ".join(str(reader.variables[name]) for name in reader.matrices or [reader.main])
        how = "with a column for each user" if reader.columns else "in any order of their axes"
        return InputError(f"the shapes of {shapes} do not fit {reader.kind.name} {how}")
    ways = (
        "in several ways. Choose one" if readings[1:] else "in an unusual way. If it is meant, give"
    )
    opening = f"{matrix} can be read {ways} ({IN_A_SUITE}){_left_out(readings, MAX_HINT_LINES)}:"
    offered = readings[:MAX_HINT_LINES]
    return InputError(
        "\n".join([opening, *_listed(offered), *_columns_advice(reader, offered, None)])
    )


def remedies(reader: Reader, others: Sequence[Reading]) -> str:
    """List other readings, as text to append if the chosen reading is refused."""
    if not others:
        return ""
    offered = others[: MAX_HINT_LINES - 2]
    lines = [f"The file can also be read so{_left_out(others, len(offered))}:", *_listed(offered)]
    return "".join(f"\n{line}" for line in [*lines, *_columns_advice(reader, offered, None)])


def doubt(reader: Reader, taken: Arrangement, others: Sequence[Reading]) -> list[str]:
    """Return lines that say which reading was chosen, and which others are possible.

    They are a warning if convention chose, and a note if flags did or the matrix is plain.
    """
    closing = _columns_advice(reader, others[: MAX_HINT_LINES - 2], taken)
    if not others:
        return [f"warning: {line}" for line in closing]
    matrix = reader.variables[reader.main]
    plain = len(matrix.shape) == 2 and not matrix.cells and not closing
    level = "note" if plain or reader.stated or reader.columns else "warning"
    offered = others[: MAX_HINT_LINES - 1 - len(closing)]
    opening = (
        f"{level}: {matrix} is read as {taken.meaning}. If that is not meant ({IN_A_SUITE})"
        f"{_left_out(others, len(offered))}:"
    )
    return [opening, *_listed(offered), *closing]


def only_conjugated(reader: Reader, taken: Arrangement, others: Sequence[Reading]) -> list[str]:
    """Warn that `--columns` does not transpose, because `--axes` puts the users in rows."""
    offered = others[: MAX_HINT_LINES - 1]
    opening = (
        f"warning: --columns does not turn {reader.variables[reader.main]}, since --axes puts its "
        f"users in rows: it is read as {taken.meaning}."
    )
    if offered:
        opening += " With a column for each user, give instead:"
    return [opening, *_listed(offered)]
