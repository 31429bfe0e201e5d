"""The options that say where a command's jobs run."""

from typing import Annotated

import typer

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="The number of processes; by default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler: tcp://host:8786.")
]
