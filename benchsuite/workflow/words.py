"""What a command says as it goes, and how records name it."""

import shlex
import sys
from functools import cache
from typing import Any

from benchsuite.errors import UNCACHED


def say(text: str) -> None:
    print(text, file=sys.stderr)


@cache
def say_compiling(uncached: bool) -> None:
    if uncached:
        say(f"warning: {UNCACHED}")
    else:
        say("compiling, which happens once after installing and is off the clock")


def words_of(**options: Any) -> list[str]:
    """Turn keywords into the flags of a command."""
    from benchsuite.records.provenance import public_word

    words = []
    for name, value in options.items():
        flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif isinstance(value, list):
            words += [word for one in value for word in (flag, public_word(one))]
        elif value is not None and value is not False and value != "":
            words += [flag, public_word(value)]
    return words


def command_line(*arguments: object, **options: Any) -> str:
    """Write a command for records and reports, with absolute paths cut to their names."""
    from benchsuite.records.provenance import public_word

    return shlex.join(["benchsuite", *map(public_word, arguments), *words_of(**options)])
