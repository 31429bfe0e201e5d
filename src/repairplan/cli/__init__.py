"""The ``repairplan`` command. Each subcommand imports what it needs only when it runs."""

from __future__ import annotations

import functools
import gc
import io
import os
import sys
from typing import Annotated

import typer

from repairplan import __version__
from repairplan.cli import check, example, export, fit, report, schema, simulate, solve, sweep
from repairplan.cli.common import EXIT_CODES, EXIT_INTERRUPTED, EXIT_INVALID, say
from repairplan.models.errors import InputError, RepairplanError, TimeLimitError, by_cause
from repairplan.models.numerics.compiling import on_compiling

_OBJECTS_BETWEEN_COLLECTIONS = 10_000  # at Python's 700, a tenth of compiling goes on looking for garbage

app = typer.Typer(
    help="Plan the repair of a fleet: demand, spares, repair departments, echelons and readiness against cost.",
    epilog="Exit codes: 0 solved, 2 invalid input, 3 infeasible, 4 no plan found in time.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve.solve,
    simulate.simulate,
    sweep.sweep,
    check.check,
    example.example,
    report.report,
    export.export,
    fit.fit,
    schema.schema,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"repairplan {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Hold the options that belong to no subcommand."""


def _say_compiling(message: str) -> None:
    say(f"repairplan is {message}.", aside=True)


def main() -> None:
    """Run the command, turning every failure into a message and an exit code."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page cannot hold every name
            stream.reconfigure(errors="backslashreplace")
    try:
        with on_compiling(functools.cache(_say_compiling)):  # once, however many kernels follow
            app(prog_name="repairplan", windows_expand_args=False)  # or plan[1].toml would mean plan1.toml
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except RepairplanError as error:
        count = len(by_cause(error.faults)) if isinstance(error, InputError) else 1
        say(f"Error: {error}" if count == 1 else f"The input has {count:,} faults:\n{error}", aside=True)
        sys.exit(EXIT_CODES["timeout"] if isinstance(error, TimeLimitError) else EXIT_INVALID)
    except Exception as error:
        if os.environ.get("REPAIRPLAN_TRACEBACK"):
            raise
        say(f"repairplan failed: {error!r}. Set REPAIRPLAN_TRACEBACK=1 to see where.", aside=True)
        sys.exit(1)
