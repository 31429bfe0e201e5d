"""``repairplan example``."""

from pathlib import Path
from typing import Annotated

import typer

import repairplan
from repairplan.cli.common import say
from repairplan.examples import example_path, example_paths, record_paths
from repairplan.models.errors import InputError
from repairplan.writers.atomic import write_atomically
from repairplan.writers.destination import check_destination


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave out to list the examples.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .toml, .json or .xlsx file, or a record's .csv."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """List the examples, or write one out as a commented starter file."""
    if name is None and output is not None:
        raise InputError(f"say which example to write. Use one of: {', '.join(example_paths() | record_paths())}.")
    if name is None:
        _list(example_paths())
        say("\nWrite one out with: repairplan example NAME --output plan.toml (or plan.xlsx)\n")
        _list(record_paths())
        say("\nThose are records for repairplan fit. Write one out with: repairplan example NAME --output NAME.csv")
        return
    record = record_paths().get(name.removesuffix(".csv"))
    source = record or example_path(name)
    if output is None:
        say(source.read_text(encoding="utf-8").rstrip())
        return
    suffix = check_destination(output, (".csv",) if record else (".toml", ".json", ".xlsx"), [source])
    if output.exists() and not force:
        raise InputError(f"{output} exists already. Choose another name, or add --force to replace it.")
    if record:
        write_atomically(output, record.read_bytes())
        say(f"Wrote {output}.")
    else:
        write_atomically(output, _content(name, suffix))
        say(f"Wrote {output}. Solve it with: repairplan solve {output}")


def _list(paths: dict[str, Path]) -> None:
    width = max(map(len, paths))
    for name, path in paths.items():
        say(f"{name:<{width}}  {path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")


def _content(name: str, suffix: str) -> bytes:
    if suffix == ".toml":
        return example_path(name).read_bytes()
    if suffix == ".json":
        from repairplan.writers.saving import json_bytes

        return json_bytes(repairplan.example(name).to_dict())
    from repairplan.writers.template import write_template

    return write_template(repairplan.example(name))
