"""Writes a table as a CSV file in which users' text stays text."""

from __future__ import annotations

import csv
import io

from repairplan.models.errors import InputError
from repairplan.models.results.tables import Cell, Table

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(table: Table, separator: str = ",", decimal: str = ".") -> bytes:
    """Return the content of a CSV file, with the columns' keys as its header."""
    if (separator, decimal) not in ((",", "."), (";", ","), (";", ".")):
        raise InputError('a CSV file has the separator "," or ";", and the decimal mark "." or, with ";", ",".')
    other = ";" if separator == "," else ","

    def written(cell: Cell) -> Cell:
        if isinstance(cell, str):
            return other.join(map(_inert, cell.split(other)))  # a spreadsheet may split the line there too
        return repr(cell).replace(".", decimal) if isinstance(cell, float) else cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(written(column.key) for column in table.columns)
    writer.writerows(map(written, row) for row in table.rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel reads the local code page


def _inert(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{text}" if text.lstrip(' "').startswith(_FORMULA_MARKS) else text
