"""Finds the table in a CSV file or worksheet, and reads its rows as the values that its columns hold."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from repairplan.models.errors import Fault, quoted, suggestion
from repairplan.models.results.tables import listed
from repairplan.readers.cells import Cell, Grid, Merged, Unreadable, convert
from repairplan.readers.conventions import UNSTATED, Conventions
from repairplan.readers.delimited import read_csv
from repairplan.readers.files import (
    CSV_SUFFIXES,
    HEADER_ROWS,
    TABLE_LIMITS,
    WORKBOOK_SUFFIXES,
    Limits,
    Upload,
    refusal,
    too_many_rows,
)
from repairplan.readers.furniture import remove_headings, remove_totals
from repairplan.readers.numbers import Notation, looks_numeric
from repairplan.readers.parsed import Columns as Columns
from repairplan.readers.parsed import InputColumn as InputColumn
from repairplan.readers.parsed import ParsedTable as ParsedTable
from repairplan.readers.values import convert_cells

if TYPE_CHECKING:
    from repairplan.readers.workbook import Workbook

MAX_TABLE_COLUMNS = 500
NOTE_MARKS = ("#", "№")


def as_key(heading: str) -> str:
    """Spell a heading as a key.

    >>> as_key(" MTBF (hours) ")
    'mtbf_hours'
    """
    return re.sub(r"[\W_]+", "_", heading[:200].casefold()).strip("_")


def read_table(
    path: str | os.PathLike[str] | Upload,
    columns: Columns,
    *,
    sheet: str | None = None,
    conventions: Conventions = UNSTATED,
    limits: Limits = TABLE_LIMITS,
    every_row: bool = False,
) -> ParsedTable:
    """Read the table in a CSV file or workbook.

    Parameters
    ----------
    columns
        Says what each heading means. The header is the row in which it accepts the most headings.
    sheet
        The worksheet to read. By default it is the only visible one that holds such a table.
    every_row
        Look for no totals, units or headings among the rows.

    Raises
    ------
    InputError
        The file cannot be read or has no such table. Faults within the table are returned with it instead.
    """
    columns = functools.cache(columns)
    grid = read_grid(path, columns, sheet=sheet, conventions=conventions, limits=limits)
    return parse_table(grid, columns, conventions, limits, every_row=every_row)


def read_grid(
    path: str | os.PathLike[str] | Upload,
    columns: Columns,
    *,
    sheet: str | None = None,
    conventions: Conventions = UNSTATED,
    limits: Limits = TABLE_LIMITS,
) -> Grid:
    """Read the cells of the file that ``read_table`` would, for a caller that must see them to choose its columns."""
    file = path if isinstance(path, Upload) else Path(path)
    if file.suffix.casefold() in WORKBOOK_SUFFIXES:
        from repairplan.readers.workbook import Workbook

        return choose_sheet(Workbook(file, limits), columns, sheet)
    if file.suffix.casefold() not in CSV_SUFFIXES:
        raise refusal(file, "a table must be a .csv or .xlsx file. Save it as one of those.")
    return read_csv(file, functools.partial(_rank, columns), conventions.encoding, limits)


def parse_table(
    grid: Grid,
    columns: Columns,
    conventions: Conventions = UNSTATED,
    limits: Limits = TABLE_LIMITS,
    *,
    keep: Collection[str] = (),
    every_row: bool = False,
) -> ParsedTable:
    """Read the table in a grid. Totals, units and headings are left out, but for the rows with a name in ``keep``."""
    table = find_table(grid, columns, limits)
    if not every_row:
        remove_headings(table, grid, keep)
    convert_cells(table, conventions.decimal, comma_separated=grid.widths is not None)
    if not every_row:
        remove_totals(table, grid, keep)
    raw = {column.key for column in table.columns.values() if column.kind == "raw"}
    for index, row in enumerate(table.rows):
        for key, cell in row.items():
            if type(cell) is Unreadable and key not in raw:
                table.faults.append(Fault((index, key), cell.why, origin=table.place(index)))
    return table


def find_header(grid: Grid, columns: Columns) -> int:
    """Return the number of the row that names the most columns. Of rows that name as many, it is the widest."""
    ranks = {number: _rank(columns, cells) for number, cells in islice(grid.rows.items(), HEADER_ROWS)}
    if not ranks:
        raise refusal(grid.origin, "there is no table here. Add a header row that names the columns.")
    return max(ranks, key=ranks.__getitem__)


def find_table(grid: Grid, columns: Columns, limits: Limits = TABLE_LIMITS) -> ParsedTable:
    """Return the table in a grid, with its cells as they are stored."""
    table = ParsedTable(grid.origin, find_header(grid, columns), notices=list(grid.notices))
    header = headings_in(grid.rows[table.header])
    if len(header) > MAX_TABLE_COLUMNS:
        raise refusal(table.place(), f"the table has {len(header):,} columns. Use at most {MAX_TABLE_COLUMNS}.")
    found = _read_header(table, header, columns)
    if all(column.kind == "carried" for column in found.values()):
        why = f" Here, {table.faults[0].message}" if table.faults else ""
        raise refusal(table.place(), f"no row near the top is a header that names the columns. Add one.{why}")
    if sum(number > table.header for number in grid.rows) > limits.rows:
        raise too_many_rows(grid.origin, limits.rows)
    table.columns = found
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
    return len({column.key for column in _known(columns, cells) if column.kind != "carried"})


def _rank(columns: Columns, cells: dict[int, Cell]) -> int:
    words = sum(isinstance(cell, str) and not looks_numeric(cell) for cell in islice(cells.values(), MAX_TABLE_COLUMNS))
    return header_score(columns, cells) * (MAX_TABLE_COLUMNS + 1) + words


def headings_in(cells: dict[int, Cell]) -> dict[int, Cell]:
    """Return a row as a header, in which a heading that is merged down from the row above counts too."""
    headings = {position: cell.above if isinstance(cell, Merged) else cell for position, cell in cells.items()}
    return {position: heading for position, heading in headings.items() if heading is not None}


def _known(columns: Columns, cells: dict[int, Cell]) -> Iterator[InputColumn]:
    for cell in islice(headings_in(cells).values(), MAX_TABLE_COLUMNS):
        with suppress(ValueError):
            if (column := _column(columns, cell)) is not None:
                yield column


def _column(columns: Columns, heading: Cell) -> InputColumn | None:
    if isinstance(heading, Unreadable):
        raise ValueError(heading.why)
    if not isinstance(heading, str) or looks_numeric(heading):
        raise ValueError("a heading is not text. Name the column, or start its heading with # to skip it.")
    if not heading.startswith(NOTE_MARKS):
        return columns(heading)
    with suppress(ValueError):
        if (column := columns(heading)) is not None and column.claimed:
            return column
    return None


def _carried_column(columns: Columns, heading: Cell) -> InputColumn | None:
    """Return the column under a heading such as a year or a date, if the table carries those that it does not know."""
    with suppress(ValueError):
        text = str(convert(heading, "carried", Notation()))
        if text and (column := columns(text)) is not None and column.kind == "carried" and text[0] not in NOTE_MARKS:
            return column
    return None


def _read_header(table: ParsedTable, header: dict[int, Cell], columns: Columns) -> dict[int, InputColumn]:
    found: dict[int, InputColumn] = {}
    for position, heading in header.items():
        try:
            if (column := _carried_column(columns, heading) or _column(columns, heading)) is None:
                continue
            if column.key in table.headings and column.kind == "carried":
                column = replace(column, key=f"{column.key} (column {position + 1})")
            elif column.key in table.headings:
                raise ValueError(f"the column {quoted(heading)} is a duplicate. Keep one of the two.")
            found[position] = column
            table.headings[column.key] = str(convert(heading, "carried", Notation()))
        except ValueError as error:
            table.faults.append(Fault((), str(error), origin=table.place()))
    return found


def _add_row(
    table: ParsedTable,
    number: int,
    cells: dict[int, Cell],
    found: dict[int, InputColumn],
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


def _is_note(cells: dict[int, Cell], found: dict[int, InputColumn]) -> bool:
    first, *rest = cells.values()
    lone = isinstance(first, str) and first.startswith("#") and all(isinstance(cell, Merged) for cell in rest)
    return lone and (len(found) > 1 or str(first).startswith("# "))


def _is_data(cells: dict[int, Cell], found: dict[int, InputColumn]) -> bool:
    """Tell a row that sorting has left above the header from a title."""
    found = {position: column for position, column in found.items() if column.kind != "carried"}
    filled = {position: cells[position] for position in found.keys() & cells.keys()}
    values = [cell for position, cell in filled.items() if found[position].kind in ("number", "ratio", "any")]
    numeric = (looks_numeric(c) if isinstance(c, str) else not isinstance(c, Merged | Unreadable) for c in values)
    return len(filled) >= min(2, len(found)) and bool(values) and all(numeric)


def choose_sheet(book: Workbook, columns: Columns, name: str | None) -> Grid:
    """Return the sheet with this name, or else the only visible one that holds such a table."""
    path = book.path
    if name is not None:
        sheets = {sheet.name.casefold(): sheet for sheet in book.sheets}
        if name.casefold() not in sheets:
            raise refusal(path, f"there is no sheet {quoted(name)}. {suggestion(name, sheets)}")
        return book.grid(sheets[name.casefold()])
    grids = {sheet.name: book.grid(sheet) for sheet in book.sheets if not sheet.hidden and sheet.name[:1] != "#"}
    scores = {title: best_score(grid, columns) for title, grid in grids.items() if grid.rows}
    if not scores:
        raise refusal(path, "no visible sheet holds a table. Add one.")
    tables = [title for title, score in scores.items() if score >= 2]
    if len(tables) > 1:
        remedy = "Choose one with --sheet, or start the names of the others with #."
        raise refusal(path, f"the sheets {quoted(tables[0])} and {quoted(tables[1])} both hold such a table. {remedy}")
    chosen = max(tables or scores, key=lambda title: sum(map(len, grids[title].rows.values())))
    others = [quoted(title) for title in scores if title != chosen]
    notice = f"{grids[chosen].origin}: this sheet is read, and not {listed(others)}. To read another, use --sheet."
    return replace(grids[chosen], notices=[notice] if others else [])


def best_score(grid: Grid, columns: Columns) -> int:
    """Count the columns that the most likely header of a grid names."""
    return max((header_score(columns, cells) for cells in islice(grid.rows.values(), HEADER_ROWS)), default=0)
