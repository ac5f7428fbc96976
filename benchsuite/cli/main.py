"""The `benchsuite` command."""

import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from benchsuite import early_interrupts, package_data
from benchsuite.cli import adapters, plotting, proving, publishing, running, solving
from benchsuite.errors import InputError, describe_failure
from benchsuite.system import current as system
from benchsuite.workflow.words import say

app = typer.Typer(
    help="Verified, timed solver comparisons for phase design, beamforming and your own problems.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(adapters.list_everything)
app.command()(running.run)
app.command()(solving.solve)
app.command()(proving.prove)
app.command()(publishing.export)
app.command()(publishing.score)
app.command()(publishing.report)
app.command()(plotting.plot)
app.command()(plotting.table)
app.command()(publishing.verify)
app.command()(publishing.leaderboard)
app.command()(adapters.new_solver)
app.command()(adapters.new_problem)
app.command()(adapters.check)
app.command()(running.paper)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"benchsuite {package_data.VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Declare the options that stand before a command."""


def _write_any_text() -> None:
    """Piped output is UTF-8, where Windows would choose cp1252, unless the user has chosen."""
    chosen = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if stream.isatty() else chosen, errors="backslashreplace"
            )


def main() -> None:
    signal.signal(system.STOP_SIGNAL, signal.default_int_handler)
    _write_any_text()
    try:
        early_interrupts.end()
        app(prog_name="benchsuite")
    except KeyboardInterrupt:  # before a command has begun
        sys.exit(130)
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        say(f"error: {describe_failure(error)}")
        sys.exit(2)
    finally:
        gc.freeze()  # spares Python a last collection as it exits
