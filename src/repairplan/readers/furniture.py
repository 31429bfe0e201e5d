"""Takes out the rows of a table that are not data: units, column numbers, headings and totals. Each is reported."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np

from repairplan.models.errors import Fault, quoted
from repairplan.readers.cells import Cell, Dated, Formatted, Grid, Merged, Unreadable
from repairplan.readers.numbers import Notation, looks_numeric
from repairplan.readers.parsed import NUMERIC, ParsedTable
from repairplan.readers.totals import NumberRows, Shape, find_totals, has_total_word
from repairplan.readers.units import factor, is_unit, unit_in_heading

_TOP_ROWS = 3  # units and column numbers stand this near the header
_COLUMN_NUMBER = re.compile(r"(?:гр\.? ?|col\.? ?)?[(\[-]?(\d{1,3})[)\].-]?(?: ?[=(].*)?", re.IGNORECASE)
_ROMAN = "I II III IV V VI VII VIII IX X XI XII XIII XIV XV XVI XVII XVIII XIX XX"
_DASHES = ("-", "–", "—")
_USUALLY = 0.6
_KEEP = "To have a row read as data, name it with --keep."


def remove_headings(table: ParsedTable, grid: Grid, keep: Collection[str]) -> None:
    """Take out the rows of units and of column numbers, the repeats of the header, and the headings of groups."""
    header = grid.rows[table.header]
    reasons: dict[int, str] = {}
    repeats = [header]
    for index, number in enumerate(table.numbers[: min(_TOP_ROWS, len(table.rows) - 1)]):
        if _is_kept(table.rows[index], keep):
            break
        if _numbers_the_columns(table, grid.rows[number]):
            reasons[index] = "the columns' numbers"
        elif _names_units(table, table.rows[index]):
            reasons[index] = "units"
            _take_units(table, index)
        else:
            break
        repeats.append(grid.rows[number])
    needed = {column.key for column in table.columns.values() if column.needed}
    read = {column.key for column in table.columns.values() if column.kind != "carried"}
    for index, (number, row) in enumerate(zip(table.numbers, table.rows, strict=True)):
        cells = grid.rows[number]
        if index in reasons or (keep and _is_kept(row, keep)):
            continue
        if len(header) > 1 and cells in repeats:
            reasons[index] = "a repeat of the header"
        elif _is_heading(cells, len(header), lacks_a_need=not needed <= row.keys()) or read.isdisjoint(row):
            reasons[index] = "a heading or remark"
    reasons = dict.fromkeys(_footer(table, keep), "a footer") | reasons
    if len(reasons) == len(table.rows):  # they are all that there is, so their faults say more
        return
    for reason in dict.fromkeys(reasons.values()):
        rows = [_described(grid, table.numbers[index]) for index in sorted(reasons) if reasons[index] == reason]
        table.say_of_rows(f"left out as {reason}", rows)
    table.remove(reasons)


def _footer(table: ParsedTable, keep: Collection[str]) -> list[int]:
    """Return the last rows that stand apart and have words in place of figures, as signatures do."""
    figures = [column for column in table.columns.values() if column.kind in ("number", "raw")]
    footer: list[int] = []
    worded = []
    for index in reversed(range(1, len(table.rows))):
        row = table.rows[index]
        filled = [column for column in figures if column.key in row and not isinstance(row[column.key], Merged)]
        if _is_kept(row, keep) or any(_is_figure(row[column.key], column.kind) for column in filled):
            break
        if filled:
            worded.append(index)
        if table.numbers[index] > table.numbers[index - 1] + 1:
            footer = worded.copy()
    return footer


def _is_figure(cell: Cell, kind: str) -> bool:
    if isinstance(cell, str):
        return any(map(str.isdigit, cell)) or looks_numeric(cell)
    return kind == "raw" or not isinstance(cell, Dated) or cell.hours is not None


def remove_totals(table: ParsedTable, grid: Grid, keep: Collection[str]) -> None:
    """Take out the totals of a table whose cells are converted, and report the rows that may be totals."""
    if len(table.rows) < 2 or not any(column.kind in NUMERIC for column in table.columns.values()):
        return
    listed: dict[str, list[str]] = {"total": [], "doubtful": []}
    found = find_totals(_as_sheet(table, grid, keep))
    gone = {index for index, finding in found.items() if finding.verdict != "doubtful"}
    faults = []
    for index, finding in found.items():
        row = _described(grid, table.numbers[index])
        if finding.verdict == "unsound":
            message = "this row seems to hold totals, but they are not the sums of the rows above or below it."
            remedy = "Check that no row is missing, and remove this one."
            faults.append(Fault((), f"{message} {remedy} {_KEEP}", origin=table.place(index)))
        elif finding.span is None:
            listed[finding.verdict].append(row)
        else:
            first, last = (table.numbers[end] for end in finding.span)
            summed = f"rows {first} to {last}" if first < last else f"row {first}"
            listed[finding.verdict].append(f"{row}, the {finding.operation} of {summed}")
    table.say_of_rows("left out as totals", listed["total"], _KEEP)
    table.say_of_rows("read as data, but may be totals", listed["doubtful"], "Remove any row that is a total.")
    table.remove(gone)
    table.faults += faults


def units_below(grid: Grid, header: int) -> dict[int, str]:
    """Return, by position, the times and distances that a row of units gives to headings that name none."""
    numbers = (number for number in grid.rows if number > header)
    for number in islice(numbers, _TOP_ROWS - 1):
        cells = {position: cell for position, cell in grid.rows[number].items() if not isinstance(cell, Merged)}
        words = {position: cell for position, cell in cells.items() if isinstance(cell, str)}
        if len(words) == len(cells) and not any(map(_starts_with_number, words.values())):
            units = {position: word.strip("()[] ") for position, word in words.items() if len(word.split()) < 3}
            bare = [position for position in units if not unit_in_heading(str(grid.rows[header].get(position)))]
            return {position: units[position] for position in bare if unit_in_heading(units[position])}
    return {}


def _as_sheet(table: ParsedTable, grid: Grid, keep: Collection[str]) -> NumberRows:
    rows, numbers = table.rows, table.numbers
    summed = [column for column in table.columns.values() if column.kind in (*NUMERIC, "carried")]
    values = np.empty((len(rows), len(summed)))
    unread: set[int] = set()
    for place, column in enumerate(summed):
        cells = [row.get(column.key, math.nan) for row in rows]
        if column.kind in NUMERIC:
            unread.update(index for index, cell in enumerate(cells) if type(cell) is Unreadable)
        values[:, place] = [cell if type(cell) in (int, float, bool) else _leniently(cell) for cell in cells]
    for index in unread:  # such as a count of failures, in a column of yes and no
        for position, column in table.columns.items():
            if column.kind == "flag" and type(rows[index].get(column.key)) is Unreadable:
                values[index, summed.index(column)] = _leniently(grid.rows[numbers[index]][position])
    values[~(np.abs(values) < 1e100)] = math.nan

    filled = Counter(chain.from_iterable(rows))
    usual = {key for key, count in filled.items() if count > _USUALLY * len(rows)}
    name = _name_key(table)
    labels = {text for text in {row.get(name) for row in rows} if isinstance(text, str) and has_total_word(text)}

    def shape(index: int) -> Shape:
        row, cells = rows[index], grid.rows[numbers[index]]
        texts = tuple(cell for cell in cells.values() if isinstance(cell, str) and not looks_numeric(cell))
        own = row.get(name)
        gaps = sum(key not in row or type(row[key]) is Unreadable for key in usual)
        unnamed = name in usual and not isinstance(own, str)
        return Shape(own if isinstance(own, str) else "", texts, gaps, unnamed, numbers[index] in grid.summing)

    ends = {0, len(rows) - 1}
    short = {index for index, row in enumerate(rows) if not usual <= row.keys() or row.get(name) in labels}
    adding = {index for index, number in enumerate(numbers) if number in grid.summing}
    odd = {index for index in short | unread if _is_marked(shape(index))} | ends | adding
    gaps = {index for index, (above, number) in enumerate(pairwise(numbers), 1) if number > above + 1}
    kept = {index for index, row in enumerate(rows) if keep and _is_kept(row, keep)}
    read = np.array([column.kind != "carried" for column in summed])
    return NumberRows(values, read, shape, odd, gaps if 2 * len(gaps) < len(rows) else (), kept)


def _is_marked(shape: Shape) -> bool:
    return shape.unnamed or any(map(has_total_word, shape.texts))


def _leniently(cell: Any) -> float:
    """Return the number in a cell that is not read as one, or NaN."""
    if isinstance(cell, Formatted):
        return cell.number
    if isinstance(cell, str) and cell[:1].isdigit():
        with suppress(ValueError):
            return Notation().parse(cell)
    return cell if isinstance(cell, int | float) else math.nan


def _name_key(table: ParsedTable) -> str:
    texts = [column.key for column in table.columns.values() if column.kind == "text"]
    return "name" if "name" in texts else next(iter(texts), "")


def _is_kept(row: dict[str, Any], keep: Collection[str]) -> bool:
    return any(str(cell) in keep for key, cell in row.items() if isinstance(cell, str) or key == "name")


def _described(grid: Grid, number: int) -> str:
    texts = (cell for cell in grid.rows[number].values() if isinstance(cell, str) and not looks_numeric(cell))
    label = next(texts, None)
    return f"row {number}" if label is None else f"row {number} ({quoted(label)})"


def _numbers_the_columns(table: ParsedTable, cells: dict[int, Cell]) -> bool:
    """Tell a row such as 1, 2, 3, 4, or A, B, 1, 2, 3, in which the columns of names have letters."""
    marks = [str(cell) for cell in cells.values() if not isinstance(cell, Merged)]
    if len(marks) < 3 or len(marks) < len(table.columns):
        return False
    if [mark.upper() for mark in marks] == _ROMAN.split()[: len(marks)]:
        return True
    letters = 0
    while letters < len(marks) and len(marks[letters]) == 1 and marks[letters].isalpha():
        letters += 1
    if letters == len(marks):
        return all(0 < ord(after) - ord(before) <= 2 for before, after in pairwise(marks))
    found = [_COLUMN_NUMBER.fullmatch(mark) for mark in marks[letters:]]
    counted = [int(match[1]) for match in found if match]
    if len(counted) < len(found) or len(counted) < 3 or counted[0] > letters + 2:
        return False
    return len(marks) > 3 and counted == list(range(counted[0], counted[0] + len(counted)))


def _names_units(table: ParsedTable, row: dict[str, Any]) -> bool:
    """Tell a row with words in place of all its numbers, and with no name or with words that are known as units."""
    cells = [row[column.key] for column in table.columns.values() if column.kind in NUMERIC and column.key in row]
    words = [cell for cell in cells if not isinstance(cell, Merged)]
    if not words or not all(isinstance(word, str) and not _starts_with_number(word) for word in words):
        return False
    name = _name_key(table)
    unnamed = bool(name) and (name not in row or isinstance(row[name], Merged))
    named = [word.strip("()[] ") for word in words if word not in _DASHES]
    if not named:
        return not name or unnamed or row[name] in _DASHES
    return unnamed or 2 * sum(map(is_unit, named)) >= len(named)


def _starts_with_number(text: str) -> bool:
    return looks_numeric(text) or (re.match(r"\W*\d", text) is not None and not text.startswith("1000 "))


def _take_units(table: ParsedTable, index: int) -> None:
    """Give each column the unit in a row of units, unless its heading names another."""
    for position, column in table.columns.items():
        word = table.rows[index].get(column.key)
        if column.kind not in NUMERIC or not isinstance(word, str):
            continue
        heading = quoted(table.headings[column.key])
        try:
            scale = factor(word, column.key)
            if scale is not None and column.scale is not None and not math.isclose(scale, column.scale):
                raise ValueError(f"the row of units says {quoted(word)} under {heading}. Correct one of the two.")
        except ValueError as error:
            table.faults.append(Fault((), str(error), origin=table.place()))
            continue
        if column.scale is None and scale not in (None, 1):
            table.columns[position] = replace(column, scale=scale)
            table.say(f"{heading} is in {quoted(word)}, so it is multiplied by {scale:.6g} to give {column.key}.")


def _is_heading(cells: dict[int, Cell], width: int, *, lacks_a_need: bool) -> bool:
    """Tell a row of one text that is merged across the table, or that leaves a wide table's needs unmet."""
    if not lacks_a_need and len(cells) > 1 and type(cells[max(cells)]) is not Merged:
        return False
    filled = [cell for cell in cells.values() if not isinstance(cell, Merged) or cell.above is not None]
    if len(filled) != 1 or not isinstance(filled[0], str) or looks_numeric(filled[0]):
        return False
    return len(cells) > 2 or (lacks_a_need and width > 3)
