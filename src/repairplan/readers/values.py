"""Converts the cells of a table, a column at a time, into its keys' kinds and units."""

from __future__ import annotations

import re
from typing import Any

from repairplan.models.errors import quoted
from repairplan.readers.cells import Cell, Dated, Formatted, Unreadable, convert
from repairplan.readers.numbers import Notation, split_unit, tidy
from repairplan.readers.parsed import NUMERIC, InputColumn, ParsedTable
from repairplan.readers.units import factor, is_currency, is_pieces, is_time_or_distance, units_of_key

_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def convert_cells(table: ParsedTable, decimal: str | None, *, comma_separated: bool) -> None:
    """Replace each cell by its value, or else by an ``Unreadable`` that says why it has none."""
    texts = {
        column.key: {cell for row in table.rows if type(cell := row.get(column.key)) is str}
        for column in table.columns.values()
        if column.kind in NUMERIC
    }
    whole = Notation.of((text for column in texts.values() for text in column), point_by_default=False)
    guessed = []
    for column in table.columns.values():
        if column.kind == "raw":
            continue
        notation, example = Notation.stated(decimal or "."), None
        if decimal is None:
            notation, example = whole.for_column(texts.get(column.key, ()), comma_separated=comma_separated)
        if example is not None:
            guessed.append(f"{quoted(example)} under {quoted(table.headings[column.key])} as {notation.parse(example)}")
        _convert_column(table, column, notation)
    if guessed:
        remedy = "If that is wrong, state the decimal mark: --decimal point, or --decimal comma."
        table.say(f"some numbers have two readings. Read {', '.join(guessed)}. {remedy}")


def _convert_column(table: ParsedTable, column: InputColumn, notation: Notation) -> None:
    reader = CellReader(column, notation)
    key = column.key
    known: dict[str, Any] = {}
    for row in table.rows:
        cell = row.get(key)
        if cell is None:
            continue
        if type(cell) is str and cell in known:
            row[key] = known[cell]
            continue
        try:
            row[key] = reader.read(cell)
        except ValueError as error:
            row[key] = Unreadable(str(error))
        if type(cell) is str:
            known[cell] = row[key]
    if reader.converted:
        units = ", ".join(sorted(reader.converted)[:5])
        table.say(
            f"cells under {quoted(table.headings[key])} show their own unit ({units}), and are converted to {key}."
        )


class CellReader:
    """Reads the cells of one column. A unit that a cell shows overrules that of the column."""

    def __init__(self, column: InputColumn, notation: Notation) -> None:
        self.converted: set[str] = set()
        self._column, self._notation = column, notation
        self._currency: str | None = None

    def read(self, cell: Cell) -> Any:
        """Return a cell's value, or raise ``ValueError`` with the cause and the remedy."""
        column = self._column
        if column.kind not in ("number", "ratio"):
            return convert(cell, column.kind, self._notation)
        cell, unit = self._apart(cell)
        value = convert(cell, column.kind, self._notation)
        scale = column.scale or 1
        own = factor("hours" if unit == "h:mm" else unit, column.key) if unit else None
        if own is not None and (own != scale or unit == "h:mm"):
            self.converted.add(unit)
            scale = own
        return value if scale == 1 else tidy(float(f"{float(value) * scale:.15g}"))

    def _apart(self, cell: Cell) -> tuple[Cell, str]:
        """Return a cell's number and the unit that it shows, if that is one that the key can take."""
        amount = units_of_key(self._column.key)[0]
        is_duration = amount in ("hours", "days")
        if isinstance(cell, Dated) and cell.hours is not None and is_duration:
            return cell.hours, "h:mm"
        if isinstance(cell, Formatted):
            return cell, cell.format.words if amount else ""
        if not isinstance(cell, str) or cell.isdigit():
            return cell, ""
        if is_duration and (clock := _CLOCK.fullmatch(cell)):
            return sum(int(part or 0) / 60**place for place, part in enumerate(clock.groups())), "h:mm"
        number, unit = split_unit(cell)
        if self._column.money and is_currency(unit):
            self._currency = self._currency or unit
            if unit.casefold() != self._currency.casefold():
                raise ValueError(f"{quoted(cell)} is not in {self._currency}, as those above are. Use one currency.")
            return number, ""
        if amount and is_time_or_distance(unit):
            return number, unit
        return (number if is_pieces(unit) and not amount else cell), ""
