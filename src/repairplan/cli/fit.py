"""``repairplan fit``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from repairplan.cli.common import AsJson, say, say_json


def fit(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A .csv or .xlsx file with time, failed and optionally equipment.")
    ],
    as_json: AsJson = False,
    unit: Annotated[Literal["hours", "days", "km"], typer.Option(help="The unit of the log's times.")] = "hours",
    confidence: Annotated[float, typer.Option(metavar="LEVEL", help="The level of the intervals and the test.")] = 0.95,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet, if several hold a log.")] = None,
) -> None:
    """Fit exponential and Weibull lives to a failure log."""
    from repairplan.models.instance import FORMAT
    from repairplan.readers.log import fit_log

    fitted = fit_log(log, unit=unit, confidence=confidence, sheet=sheet)
    if as_json:
        say_json({"format": FORMAT} | fitted.to_dict())
    else:
        say(fitted)
        if (keys := fitted.table("keys")).detail:  # too long for a summary, but it is what the user came for
            say(f"\n{keys.to_text(None)}")
