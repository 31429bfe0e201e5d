"""``repairplan report``."""

from pathlib import Path
from typing import Annotated

import typer

import repairplan
from repairplan.cli import common


def report(
    file: Annotated[Path, typer.Argument(metavar="RESULT", help="A result that was saved as .json.")],
    output: common.ResultFiles = None,
    full: common.Full = False,
) -> None:
    """Print a saved result, or turn it into a report or workbook."""
    result = repairplan.load_result(file)
    if output:
        common.check_result_files(output, [file])
        common.save_all(result, output)
    else:
        common.say_result(result, full)
