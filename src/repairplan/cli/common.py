"""What the subcommands share: options, printing, the progress bar and exit codes."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from repairplan.models.fit.figures import Fitted
    from repairplan.models.instance import Instance
    from repairplan.optim.control import Progress, ProgressCallback
    from repairplan.result import Result
    from repairplan.whatif.study import Study

EXIT_INVALID = 2
EXIT_INTERRUPTED = 130
EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "timeout": 4}

InstanceFile = Annotated[Path, typer.Argument(metavar="FILE", help="An instance: .toml, .json or .xlsx.")]
InstanceOrList = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="An instance (.toml, .json or .xlsx), a parts list (.csv or .xlsx), or - for standard input.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]
Full = Annotated[bool, typer.Option("--full", help="Print every section's tables after the brief.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same input and seed give the same result.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="The time limit of each section.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The encoding of text files, such as windows-1250, if not UTF-8.")
]
DecimalMark = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help="The decimal mark in tables: point or comma.")
]
DateOrder = Annotated[str | None, typer.Option(metavar="ORDER", help="The order within dates: dmy, mdy or ymd.")]
ColumnPairs = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="KEY=HEADING", help="Read a column of yours as this key. May be repeated."),
]
ValuePairs = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Set a section's value (none removes it), or fill a column's gaps."
    ),
]
Carry = Annotated[
    list[str] | None, typer.Option(metavar="HEADING", help="Only pass this column on, though it looks like a key.")
]
Keep = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Read this row as data, though it looks like a total.")
]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet that holds the parts list.")]
ResultFiles = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write a .json, .xlsx or .html file. May be repeated."),
]


def pairs(typed: Iterable[str] | None, flag: str) -> dict[str, str]:
    """Return what a repeated option such as ``--column KEY=HEADING`` says."""
    from repairplan.models.errors import InputError, quoted

    found: dict[str, str] = {}
    for pair in typed or ():
        key, _, value = (part.strip() for part in pair.partition("="))
        if not key or not value:
            raise InputError(f"{flag} takes a key, = and what goes with it, but got {quoted(pair)}.")
        if found.setdefault(key, value) != value:
            raise InputError(f"{flag} gives {quoted(key)} twice. Keep one of the two.")
    return found


def read_instance(
    file: Path, column: list[str] | None = None, set_: list[str] | None = None, **options: Any
) -> tuple[Instance, tuple[Path, ...]]:
    """Load an instance as the options say, from standard input if the file is ``-``. Return the files read too."""
    from repairplan.readers.instance import load_with_sources
    from repairplan.readers.reading import Reading
    from repairplan.readers.sources import as_source

    reading = Reading.of({"columns": pairs(column, "--column"), "values": pairs(set_, "--set"), **options})
    if str(file) == "-":
        return load_with_sources(as_source(getattr(sys.stdin, "buffer", sys.stdin), "standard input"), reading)
    return load_with_sources(file, reading)


def say(text: object, *, aside: bool = False) -> None:
    """Print text as it is, with no markup. An aside goes to stderr, so that stdout holds only the answer."""
    print(text, file=sys.stderr if aside else sys.stdout, flush=True)


def say_json(data: Any) -> None:
    """Print strict JSON. It is all ASCII, so it survives any code page."""
    say(json.dumps(data, allow_nan=False, indent=1))


def say_result(result: Result, full: bool) -> None:
    """Print the brief and any simulation, or else everything."""
    if full:
        say(result)
        return
    say(result.brief())
    if result.simulation is not None:
        say(f"\n{result.simulation}")
    say("\nFor every table, add --full. For a report or a workbook, add --output plan.html or plan.xlsx.")


@contextlib.contextmanager
def progress_bar() -> Iterator[ProgressCallback | None]:
    """Yield a callback that draws a bar on stderr, or None if that is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    words = progress.TextColumn("{task.description}", markup=False)
    note = progress.TextColumn("{task.fields[note]}", markup=False)
    columns = words, progress.BarColumn(), progress.TimeElapsedColumn(), note
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=1.0, note="")

        def show(step: Progress) -> None:
            bar.update(task, description=step.section, completed=min(step.fraction, 0.999), note=step.message)

        yield show


def check_result_files(outputs: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Refuse a bad ``--output`` before the work starts."""
    from repairplan.writers.destination import check_destination
    from repairplan.writers.saving import RENDERERS

    for path in outputs:
        check_destination(path, RENDERERS, inputs)


def hand_over(result: Result, as_json: bool, outputs: Iterable[Path], full: bool) -> None:
    """Print the result, save it, and exit with its status's code. Neither step's failure cancels the other."""
    try:
        if as_json:
            say_json(result.to_dict())
        else:
            say_result(result, full)
    finally:
        save_all(result, outputs)
    raise typer.Exit(EXIT_CODES[result.status])


def save_all(result: Result | Study | Fitted, outputs: Iterable[Path], **options: Any) -> None:
    """Write every file that can be written, then report those that could not."""
    from repairplan.models.errors import Fault, InputError

    faults: list[Fault] = []
    for path in outputs:
        try:
            result.save(path, **options)
        except InputError as error:
            faults += error.faults
        else:
            say(f"Wrote {path}", aside=True)
    if faults:
        raise InputError(faults)
