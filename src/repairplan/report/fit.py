"""The files of a fit: its table for an instance, its report and its figures."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

import repairplan
from repairplan.models.errors import InputError
from repairplan.models.fit.figures import SUFFIXES, Fitted
from repairplan.models.instance import FORMAT
from repairplan.models.results.tables import Table
from repairplan.writers.atomic import write_atomically
from repairplan.writers.delimited import csv_bytes
from repairplan.writers.destination import PathLike, check_destination
from repairplan.writers.saving import json_bytes

_MEASURED_ROWS = 500
_WIDEST_COLUMN = 50


def save_fit(fit: Fitted, path: PathLike, sources: Sequence[str]) -> None:
    """Write the kind of file that the extension names, but never over the ``sources`` of the fit."""
    renderers: dict[str, Callable[[], bytes]] = {
        ".csv": lambda: csv_bytes(_rates(fit)),
        ".xlsx": lambda: _workbook(_rates(fit)),
        ".html": lambda: _page(fit, sources),
        ".json": lambda: json_bytes({"format": FORMAT} | fit.to_dict()),
    }
    write_atomically(path, renderers[check_destination(path, SUFFIXES, sources)]())


def _rates(fit: Fitted) -> Table:
    for table in fit.tables():
        if table.key == "rates":
            return table
    raise InputError("only a fit of a file has a table for an instance. Use fit_log, or take this fit's keys.")


def _workbook(table: Table) -> bytes:
    from openpyxl import Workbook

    from repairplan.writers.spreadsheet import as_bytes, write_cell, write_header

    book = Workbook()
    book.properties.creator = "repairplan"
    sheet = book.active
    sheet.title = table.key
    lines = [[column.key for column in table.columns], *table.shown(_MEASURED_ROWS)]
    widths = [min(max(map(len, texts)) + 3, _WIDEST_COLUMN) for texts in zip(*lines, strict=True)]
    write_header(sheet, 1, zip(lines[0], widths, strict=True))
    for line, row in enumerate(table.rows, 2):
        for position, value in enumerate(row, 1):
            if value is not None:
                write_cell(sheet, line, position, value)
    sheet.freeze_panes = "B2"
    return as_bytes(book)


def _page(fit: Fitted, sources: Sequence[str]) -> bytes:
    from repairplan.plot.fit import cumulative_failures, demand, item_failures
    from repairplan.plot.style import NothingToDraw
    from repairplan.report.document import render_document

    figures = []
    for draw in (cumulative_failures, item_failures, demand):
        with contextlib.suppress(NothingToDraw):
            figures.append(draw(fit))
    names = [Path(source).name for source in sources]
    facts = {"Read from": ", ".join(names) or "a program", "Versions": f"repairplan {repairplan.__version__}"}
    return render_document(f"Rates from {names[0]}" if names else "Rates", {"fit": fit}, {"fit": figures}, facts)
