"""``repairplan example``."""

from pathlib import Path
from typing import Annotated

import typer

import repairplan
from repairplan.cli.common import say
from repairplan.examples import example_path, example_paths
from repairplan.models.errors import InputError
from repairplan.writers.atomic import write_atomically
from repairplan.writers.destination import check_destination


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave out to list the examples.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .toml, .json or .xlsx file; else print TOML."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """List the examples, or write one out as a commented starter file."""
    if name is None and output is not None:
        raise InputError(f"say which example to write. Use one of: {', '.join(example_paths())}.")
    if name is None:
        for known, path in example_paths().items():
            say(f"{known:<10} {path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        say("\nWrite one out with: repairplan example NAME --output plan.toml (or plan.xlsx)")
    elif output is None:
        say(example_path(name).read_text(encoding="utf-8").rstrip())
    else:
        suffix = check_destination(output, (".toml", ".json", ".xlsx"), [example_path(name)])
        if output.exists() and not force:
            raise InputError(f"{output} exists already. Choose another name, or add --force to replace it.")
        write_atomically(output, _content(name, suffix))
        say(f"Wrote {output}. Solve it with: repairplan solve {output}")


def _content(name: str, suffix: str) -> bytes:
    if suffix == ".toml":
        return example_path(name).read_bytes()
    if suffix == ".json":
        from repairplan.writers.saving import json_bytes

        return json_bytes(repairplan.example(name).to_dict())
    from repairplan.writers.template import write_template

    return write_template(repairplan.example(name))
