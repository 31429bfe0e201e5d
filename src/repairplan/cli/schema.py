"""``repairplan schema``."""

from typing import Annotated

import typer

from repairplan.cli.common import say_json


def schema(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the format reference made from it.")] = False,
) -> None:
    """Print the JSON Schema of an instance file."""
    from repairplan.writers.reference import format_reference, json_schema

    if markdown:
        typer.echo(format_reference().encode(), nl=False)  # UTF-8 on every system, for the Greek symbols
    else:
        say_json(json_schema())
