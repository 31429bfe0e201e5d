"""``repairplan fit``."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from repairplan.cli.common import AsJson, DateOrder, DecimalMark, Encoding, pairs, save_all, say, say_json

_STORE, _PARTS = "Issues from a store", "Joining onto a parts list"
_OUTPUT = "Write a table for an instance (.csv, .xlsx), a report (.html) or the figures (.json). May be repeated."
_COLUMN = (
    "Give a heading its role: time, failed, censored, count, entry, time_from, machine, meter, date, closed, year, "
    "item, quantity, equipment or unit. May be repeated."
)
_KEEP = "Read this row as data, though it looks like a total."
_ONLY = "Count only the rows with this value, such as a kind of job or of movement. May be repeated."


def _option(flag: str, metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


def fit(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A .csv or .xlsx file of lives, work orders or issues from a store.")
    ],
    as_json: AsJson = False,
    unit: Annotated[
        Literal["hours", "days", "km", "miles"] | None,
        typer.Option(help="The unit of time or meter, if the log names none. By default, hours."),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="LEVEL", help="The level of the intervals and the test.")] = 0.95,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet, if several hold a log.")] = None,
    output: Annotated[list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT)] = None,
    column: Annotated[list[str] | None, _option("--column", "ROLE=HEADING", _COLUMN)] = None,
    skip: Annotated[list[str] | None, _option("--skip", "HEADING", "Give a heading no role. May be repeated.")] = None,
    only: Annotated[list[str] | None, _option("--only", "HEADING=VALUE", _ONLY)] = None,
    keep: Annotated[list[str] | None, _option("--keep", "NAME", _KEEP)] = None,
    from_new: Annotated[bool, typer.Option("--from-new", help="Watch each machine from a meter of 0.")] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Go on without a few bad rows, and list them.")
    ] = False,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    period: Annotated[
        str | None, _option("--period", "LENGTH", "A period is a day, week, month, quarter or year.", _STORE)
    ] = None,
    periods: Annotated[int | None, _option("--periods", "N", "Fit only the first N periods.", _STORE)] = None,
    parts: Annotated[
        Path | None, _option("--parts", "LIST", "Write this parts list to --output, with the rates filled in.", _PARTS)
    ] = None,
    parts_column: Annotated[
        list[str] | None,
        _option("--parts-column", "ROLE=HEADING", "The list's item, name, equipment or quantity.", _PARTS),
    ] = None,
    machines: Annotated[
        list[str] | None, _option("--machines", "MAKE=N", "The machines of a make in the list.", _PARTS)
    ] = None,
) -> None:
    """Fit rates to a record of lives, work orders or issues from a store."""
    from repairplan.models.fit.figures import SUFFIXES
    from repairplan.models.instance import FORMAT
    from repairplan.readers.log import fit_log
    from repairplan.writers.destination import check_destination

    for path in output or ():
        check_destination(path, SUFFIXES, [log, parts or log])
    counts: dict[str, Any] = pairs(machines, "--machines")
    wanted: dict[str, list[str]] = {}
    for pair in only or ():
        [(heading, value)] = pairs([pair], "--only").items()
        wanted.setdefault(heading, []).append(value)
    fitted = fit_log(
        log,
        unit=unit,
        confidence=confidence,
        sheet=sheet,
        columns=pairs(column, "--column"),
        skip=skip or (),
        only=wanted,
        keep=keep or (),
        from_new=from_new,
        period=period,
        periods=periods,
        skip_bad_rows=skip_bad_rows,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        parts=parts,
        parts_columns=pairs(parts_column, "--parts-column"),
        machines={make: int(count[:20]) if count.isdecimal() else count for make, count in counts.items()},
    )
    try:
        if as_json:
            say_json({"format": FORMAT} | fitted.to_dict())
        else:
            say(fitted)
            for table in fitted.tables():
                if table.key == "keys" and table.detail and not output:  # it is what the user came for
                    say(f"\n{table.to_text(None)}")
            if not output:
                say("\nAdd --output rates.csv for a table that an instance can use, or --output report.html.")
    finally:
        save_all(fitted, output or ())
    tables = [path for path in output or () if path.suffix.casefold() in (".csv", ".xlsx")]
    if tables and not as_json:
        _say_next_step(fitted, tables[0])


def _say_next_step(fitted: Any, path: Path) -> None:
    """Offer the command that turns a table of items into stocks."""
    from repairplan.readers.likely import as_options, likely_columns
    from repairplan.readers.table import as_key

    [headings] = [[column.key for column in table.columns] for table in fitted.tables() if table.key == "rates"]
    present = set(map(as_key, headings))
    if not any(part.item for part in fitted.parts()) or present.isdisjoint(("installed", "demand_per_year")):
        return
    wanted = {"unit_cost", "held", "repair_days"} | ({"purchase_days"} if "repairable" in present else set())
    columns = likely_columns([heading for heading in headings if as_key(heading) not in wanted], wanted - present)
    options = as_options(columns)
    if {*present, *columns}.isdisjoint(("repair_hours", "repair_days")):
        options += " --set repair_days=DAYS"
    say(f'\nTo size the stock: repairplan solve "{path}" --set min_fill_rate=0.95 {options.strip()}'.rstrip())
