"""Messages about the other ways in which a file could be read."""

import shlex
from collections.abc import Sequence

from benchsuite.contract.description import describe
from benchsuite.errors import InputError
from benchsuite.files.arrangement import Arrangement
from benchsuite.files.readings import Reader, Reading

MAX_HINT_LINES = 6  # of a warning in all, and of readings in a question
MAX_LINES_OF_PARTS = 10
IN_A_SUITE = "in a suite: axes, layout, var, columns"


def _shell_flags(reading: Reading) -> str:
    """Return the flags that select a reading, quoted for a shell."""
    return shlex.join(word for flag in reading.flags for word in flag.split(" ", 1))


def _meaning(one: Arrangement) -> str:
    """Describe a reading's sizes, and say if its order of axes conjugates the channel."""
    conjugates = not one.columns and one.is_adjoint(one.first.argument.name)
    return one.meaning + ("; conjugated, unless with --no-conjugate" if conjugates else "")


def _listed(readings: Sequence[Reading]) -> list[str]:
    """Format one line for each reading: its flags, then the sizes that it gives."""
    width = min(max((len(_shell_flags(one)) for one in readings), default=0), 48)
    return [f"  {_shell_flags(one):<{width}}  {_meaning(one.arrangement)}" for one in readings]


def _left_out(readings: Sequence[Reading], most: int) -> str:
    """Return a remark that the list is cut short, if there are more than `most` readings."""
    if len(readings) <= most:
        return ""
    return f"; these are the likeliest of {len(readings)}, and --axes can name any other"


def _is_transposed_alone(one: Arrangement) -> bool:
    """Tell whether an arrangement transposes one of the users' links without conjugating it."""
    links = [name for name in describe(one.kind).layout.user_columns if name in one.stacks]
    return any(one.is_transposed(name) and not one.is_adjoint(name) for name in links)


def _columns_advice(
    reader: Reader, offered: Sequence[Reading], taken: Arrangement | None
) -> list[str]:
    """Return advice on `--columns`, if a reading has a column for each user.

    Shapes cannot tell whether those users receive through the conjugate.
    """
    links = describe(reader.kind).layout.user_columns
    names = [variable.name for name, variable in reader.variables.items() if name in links]
    by_hand = [name.endswith("'") for name in names]
    if reader.columns or all(by_hand):
        return []
    shown = [taken] if taken else [one.arrangement for one in offered]
    is_offered = any("--columns" in one.flags for one in offered)
    if not (is_offered or any(by_hand) or any(map(_is_transposed_alone, shown))):
        return []
    return [
        f"If user k has column k of {' and '.join(names)}, and receives through its conjugate "
        "transpose, give --columns; for the plain transpose, add --no-conjugate"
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
        return [f"{'note' if reader.is_stated else 'warning'}: {line}" for line in closing]
    matrix = reader.variables[reader.main]
    plain = len(matrix.shape) == 2 and not matrix.cells and not closing
    level = "note" if plain or reader.stated or reader.columns else "warning"
    offered = others[: MAX_HINT_LINES - 1 - len(closing)]
    opening = (
        f"{level}: {matrix} is read as {taken.meaning}. If that is not meant ({IN_A_SUITE})"
        f"{_left_out(others, len(offered))}:"
    )
    return [opening, *_listed(offered), *closing]


def real_channel(reader: Reader, taken: Arrangement, real: list[str]) -> list[str]:
    """Warn that these channels are real, and offer readings that find their imaginary parts."""
    named = " and ".join(str(reader.variables[name]) for name in real)
    what = "are read as real channels" if real[1:] else "is read as a real channel"
    opening = f"warning: {named} {what}, which is unusual"
    offered = reader.with_parts(taken, real)[:MAX_LINES_OF_PARTS]
    if not offered:
        return [f"{opening}. If another variable holds its imaginary parts, give --var NAME=RE,IM"]
    if reader.variables[reader.main].usual and not reader.stated:  # its edges are in doubt too
        flags = " or ".join(map(_shell_flags, offered[:2]))
        return [f"{opening}. If it holds real and imaginary parts, give {flags}"]
    advice = "If it holds real and imaginary parts, side by side (part+…) or in turn (…+part), give"
    return [f"{opening}. {advice}:", *_listed(offered)]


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
