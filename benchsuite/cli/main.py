"""The `benchsuite` command."""

import signal
import sys

import typer

from benchsuite.cli import adapters, publishing, running, solving
from benchsuite.cli.common import say
from benchsuite.errors import InputError

app = typer.Typer(
    help="Verified, timed solver comparisons for unit-modulus phase design and WMMSE beamforming.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(adapters.list_everything)
for command in (
    *(running.run, solving.solve, publishing.export, publishing.score, publishing.report),
    *(publishing.verify, adapters.new_solver, adapters.check, running.paper),
):
    app.command()(command)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's stop is a Ctrl-C
    try:
        app(prog_name="benchsuite")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(2)
