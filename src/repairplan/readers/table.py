"""Finds the table in a CSV file or worksheet, and reads its rows as the values that its columns hold."""

from __future__ import annotations

import functools
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from repairplan.models.errors import Fault, quoted, suggestion
from repairplan.readers.cells import Cell, Grid, Kind, Merged, Unreadable, convert
from repairplan.readers.conventions import UNSTATED, Conventions
from repairplan.readers.delimited import read_csv
from repairplan.readers.files import (
    CSV_SUFFIXES,
    HEADER_ROWS,
    TABLE_LIMITS,
    WORKBOOK_SUFFIXES,
    Limits,
    refusal,
    too_many_rows,
)
from repairplan.readers.numbers import Notation, looks_numeric

MAX_TABLE_COLUMNS = 500
NOTE_MARKS = ("#", "№")

_NUMERIC = ("number", "ratio", "flag", "any")
_TOTAL = re.compile(r"(grand )?totals?|sum|итого|всего|разом|всього|усього|підсумок", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """The key that a column's cells are stored under, and the kind of value that they hold."""

    key: str
    kind: Kind


Columns = Callable[[str], Column | None]
"""Takes a heading as typed. Returns its column, or None to skip it, or raises ``ValueError`` saying what is wrong."""


@dataclass
class ParsedTable:
    """A table's rows, where each came from, and what is wrong with them.

    Attributes
    ----------
    header
        The number of the header's row in the file.
    rows
        Each row's values by key. An empty cell is left out, and one that is at fault holds an ``Unreadable``.
    numbers
        The number of each row in the file.
    faults
        Their paths are (row index, key), as far as these apply. Raise them before using the rows.
    notices
        What was left out or guessed, each with its place. Pass them on to the user.
    """

    origin: str
    header: int
    keys: tuple[str, ...] = ()
    rows: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def place(self, index: int | None = None) -> str:
        """Name the row with this index, or else the header, as the user's editor shows it."""
        return f"{self.origin}, row {self.header if index is None else self.numbers[index]}"


def as_key(heading: str) -> str:
    """Spell a heading as a key.

    >>> as_key(" MTBF (hours) ")
    'mtbf_hours'
    """
    return re.sub(r"[\W_]+", "_", heading[:200].casefold()).strip("_")


def read_table(
    path: str | os.PathLike[str],
    columns: Columns,
    *,
    sheet: str | None = None,
    conventions: Conventions = UNSTATED,
    limits: Limits = TABLE_LIMITS,
) -> ParsedTable:
    """Read the table in a CSV file or workbook.

    Parameters
    ----------
    columns
        Says what each heading means. The header is the row in which it accepts the most headings.
    sheet
        The worksheet to read. By default it is the only visible one that holds such a table.

    Raises
    ------
    InputError
        The file cannot be read or has no such table. Faults within the table are returned with it instead.
    """
    columns = functools.cache(columns)
    grid = read_grid(path, columns, sheet=sheet, conventions=conventions, limits=limits)
    return parse_table(grid, columns, conventions, limits)


def read_grid(
    path: str | os.PathLike[str],
    columns: Columns,
    *,
    sheet: str | None = None,
    conventions: Conventions = UNSTATED,
    limits: Limits = TABLE_LIMITS,
) -> Grid:
    """Read the cells of the file that ``read_table`` would, for a caller that must see them to choose its columns."""
    file = Path(path)
    if file.suffix.casefold() in WORKBOOK_SUFFIXES:
        return _choose_sheet(file, columns, sheet, limits)
    if file.suffix.casefold() not in CSV_SUFFIXES:
        raise refusal(file, "a table must be a .csv or .xlsx file. Save it as one of those.")
    return read_csv(file, functools.partial(header_score, columns), conventions.encoding, limits)


def parse_table(
    grid: Grid, columns: Columns, conventions: Conventions = UNSTATED, limits: Limits = TABLE_LIMITS
) -> ParsedTable:
    """Read the table in a grid."""
    table = find_table(grid, columns, limits)
    kinds = {column.key: column.kind for column in _known(columns, grid.rows[table.header])}
    texts = (cell for row in table.rows for key, cell in row.items() if kinds[key] in _NUMERIC and type(cell) is str)
    notation = Notation.of(texts, point_by_default=grid.widths is not None)
    if conventions.decimal:
        notation = Notation.stated(conventions.decimal)
    for index, row in enumerate(table.rows):
        for key, cell in row.items():
            if kinds[key] == "raw":
                continue
            try:
                row[key] = convert(cell, kinds[key], notation)
            except ValueError as error:
                row[key] = Unreadable(str(error))
                table.faults.append(Fault((index, key), str(error), origin=table.place(index)))
    table.faults += _false_rows(table)
    return table


def find_table(grid: Grid, columns: Columns, limits: Limits = TABLE_LIMITS) -> ParsedTable:
    """Return the table in a grid, with its cells as they are stored."""
    scores = {number: header_score(columns, cells) for number, cells in islice(grid.rows.items(), HEADER_ROWS)}
    if not scores:
        raise refusal(grid.origin, "there is no table here. Add a header row that names the columns.")
    table = ParsedTable(grid.origin, max(scores, key=scores.__getitem__), notices=list(grid.notices))
    header = _headings(grid.rows[table.header])
    if len(header) > MAX_TABLE_COLUMNS:
        raise refusal(table.place(), f"the table has {len(header):,} columns. Use at most {MAX_TABLE_COLUMNS}.")
    found = _read_header(table, header, columns)
    if not found:
        why = f" Here, {table.faults[0].message}" if table.faults else ""
        raise refusal(table.place(), f"no row near the top is a header that names the columns. Add one.{why}")
    if sum(number > table.header for number in grid.rows) > limits.rows:
        raise too_many_rows(grid.origin, limits.rows)
    table.keys = tuple(column.key for column in found.values())
    overlong = _overlong(grid, table.header)
    for number, cells in grid.rows.items():
        problem = None
        if number < table.header and _is_data(cells, found):
            problem = "this row of data is above the header. Move the header above it, or remove the row."
        elif number > table.header and not _is_note(cells, found):
            problem = _add_row(table, number, cells, found, header, number in overlong)
        if problem:
            table.faults.append(Fault((), problem, origin=grid.place(number)))
    return table


def header_score(columns: Columns, cells: dict[int, Cell]) -> int:
    """Count the different columns that a row names."""
    return len(set(_known(columns, cells)))


def _headings(cells: dict[int, Cell]) -> dict[int, Cell]:
    """Return a row as a header, in which a heading that is merged down from the row above counts too."""
    headings = {position: cell.above if isinstance(cell, Merged) else cell for position, cell in cells.items()}
    return {position: heading for position, heading in headings.items() if heading is not None}


def _known(columns: Columns, cells: dict[int, Cell]) -> Iterator[Column]:
    for cell in islice(_headings(cells).values(), MAX_TABLE_COLUMNS):
        with suppress(ValueError):
            if (column := _column(columns, cell)) is not None:
                yield column


def _column(columns: Columns, heading: Cell) -> Column | None:
    if isinstance(heading, Unreadable):
        raise ValueError(heading.why)
    if not isinstance(heading, str) or looks_numeric(heading):
        raise ValueError("a heading is not text. Name the column, or start its heading with # to skip it.")
    return None if heading.startswith(NOTE_MARKS) else columns(heading)


def _read_header(table: ParsedTable, header: dict[int, Cell], columns: Columns) -> dict[int, Column]:
    found: dict[int, Column] = {}
    for position, heading in header.items():
        try:
            if (column := _column(columns, heading)) is not None:
                if any(column.key == other.key for other in found.values()):
                    raise ValueError(f"the column {quoted(heading)} is a duplicate. Keep one of the two.")
                found[position] = column
        except ValueError as error:
            table.faults.append(Fault((), str(error), origin=table.place()))
    return found


def _add_row(
    table: ParsedTable,
    number: int,
    cells: dict[int, Cell],
    found: dict[int, Column],
    header: dict[int, Cell],
    overlong: bool,
) -> str | None:
    """Add a row to the table, unless it has only notes. Return what is wrong with its shape, if anything."""
    row = {found[position].key: cell for position, cell in cells.items() if position in found}
    if any(not isinstance(cell, Merged) for cell in row.values()):
        table.rows.append(row)
        table.numbers.append(number)
    if overlong:
        return "this row has more fields than the header. Put quotes around any number or name that holds a comma."
    for position in cells.keys() - found.keys():
        cell = cells[position]
        is_row_number = position < min(header) and str(cell).isdigit()  # as pandas writes its index
        if position not in header and not (isinstance(cell, Merged) or is_row_number):
            return f"column {position + 1} has a value but no heading. Name the column, or head it # to skip it."
    return None


def _overlong(grid: Grid, header: int) -> set[int]:
    """Return the rows in which a bare decimal comma may have pushed every later value one column on."""
    if grid.widths is None:
        return set()
    width = grid.widths[header]
    habit = all(other > width for number, other in grid.widths.items() if number > header)  # as a closing comma
    return {n for n, other in grid.widths.items() if other > width and (not habit or max(grid.rows[n]) >= width)}


def _is_note(cells: dict[int, Cell], found: dict[int, Column]) -> bool:
    first, *rest = cells.values()
    lone = isinstance(first, str) and first.startswith("#") and all(isinstance(cell, Merged) for cell in rest)
    return lone and (len(found) > 1 or str(first).startswith("# "))


def _is_data(cells: dict[int, Cell], found: dict[int, Column]) -> bool:
    """Tell a row that sorting has left above the header from a title."""
    filled = {position: cells[position] for position in found.keys() & cells.keys()}
    values = [cell for position, cell in filled.items() if found[position].kind in ("number", "ratio", "any")]
    numeric = (looks_numeric(c) if isinstance(c, str) else not isinstance(c, Merged | Unreadable) for c in values)
    return len(filled) >= min(2, len(found)) and bool(values) and all(numeric)


def _false_rows(table: ParsedTable) -> Iterator[Fault]:
    """Yield a fault for a row of column numbers or of totals, since either could pass for data."""
    if not table.rows:
        return
    first = [str(value) for value in table.rows[0].values()]
    numberings = ([str(start + step) for step in range(len(table.keys))] for start in (1, 2))  # 2 after a № column
    if len(first) > 3 and first in numberings:
        yield Fault((), "this row seems to number the columns. Remove it.", origin=table.place(0))
    *body, last = table.rows
    if any(isinstance(value, str) and _TOTAL.fullmatch(value.rstrip(":")) for value in last.values()):
        for key, value in last.items():
            total = sum(row[key] for row in body if isinstance(row.get(key), int | float))
            if isinstance(value, int | float) and total and math.isclose(value, total, rel_tol=1e-3):
                yield Fault((), "this row holds totals. Remove it.", origin=table.place(len(body)))
                return


def _choose_sheet(path: Path, columns: Columns, name: str | None, limits: Limits) -> Grid:
    from repairplan.readers.workbook import Workbook

    book = Workbook(path, limits)
    if name is not None:
        sheets = {sheet.name.casefold(): sheet for sheet in book.sheets}
        if name.casefold() not in sheets:
            raise refusal(path, f"there is no sheet {quoted(name)}. {suggestion(name, sheets)}")
        return book.grid(sheets[name.casefold()])
    grids = {sheet.name: book.grid(sheet) for sheet in book.sheets if not sheet.hidden and sheet.name[:1] != "#"}
    scores = {title: best_score(grid, columns) for title, grid in grids.items() if grid.rows}
    if not scores:
        raise refusal(path, "no visible sheet holds a table. Add one.")
    tables = [title for title, score in scores.items() if score >= min(2, max(scores.values()))]
    if len(tables) > 1 and scores[tables[0]] > 0:
        remedy = "Keep one, or start the names of the others with #."
        raise refusal(path, f"the sheets {quoted(tables[0])} and {quoted(tables[1])} both hold such a table. {remedy}")
    return grids[tables[0]]


def best_score(grid: Grid, columns: Columns) -> int:
    """Count the columns that the most likely header of a grid names."""
    return max((header_score(columns, cells) for cells in islice(grid.rows.values(), HEADER_ROWS)), default=0)
