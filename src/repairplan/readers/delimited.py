"""Reads a CSV file into a grid of text, whichever separator it uses."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from repairplan.models.errors import InputError
from repairplan.readers.cells import Cell, Grid, clean
from repairplan.readers.encoding import read_text
from repairplan.readers.files import HEADER_ROWS, Limits, Source, refusal, shown, too_many_rows
from repairplan.readers.numbers import looks_numeric

MAX_LINE_LENGTH = 100_000
# On a tie, as in a table of one column, the first wins: then a comma in a number is not a separator.
_SEPARATORS = ";\t,|"
_DECLARATION = re.compile(r'"?sep=([;\t,|])"?[;\t,| ]*(?=\n)', re.IGNORECASE)
_LONG_LINE = re.compile(rf"^.{{{MAX_LINE_LENGTH + 1}}}", re.MULTILINE)
_END = "\0"  # a last line that no file holds; an unclosed quote swallows it

_DITTO = "If they stand for the same as above, write the values out. Otherwise remove them."

Line = tuple[int, dict[int, Cell], int]


def read_csv(path: Source, score: Callable[[dict[int, Cell]], int], encoding: str | None, limits: Limits) -> Grid:
    """Read a CSV file, with the separator that gives one of its first rows the best ``score``."""
    notices: list[str] = []
    text = read_text(path, limits.file_bytes, encoding=encoding, notices=notices)
    if text.count("\n") > limits.lines:
        raise refusal(path, f"the file has more than {limits.lines:,} lines, which is the limit. Check its rows.")
    if long := _LONG_LINE.search(text):
        line = text.count("\n", 0, long.start()) + 1
        raise refusal(f"{path}, row {line}", f"the line is past the limit of {MAX_LINE_LENGTH:,} characters.")

    def best_header(separator: str) -> int:
        best = 0
        with suppress(InputError):  # quotes that are sound with the right separator may not be with this one
            for _, cells, _ in islice(_lines(path, text[: 10 * MAX_LINE_LENGTH], separator), HEADER_ROWS):
                best = max(best, score(cells))
        return best

    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=best_header)
    rows, widths, filled = {}, {}, 0
    for number, cells, width in _lines(path, text, separator):
        rows[number], widths[number] = cells, width
        if len(rows) > limits.rows + HEADER_ROWS:
            raise too_many_rows(path, limits.rows)
        if (filled := filled + len(cells)) > limits.cells:
            raise refusal(path, f"the file has more than {limits.cells:,} filled cells, which is the limit.")
    return Grid(shown(path), rows, widths if separator == "," else None, notices)


def _lines(path: Source, text: str, separator: str) -> Iterator[Line]:
    """Yield each filled row's number, its cells and its count of fields."""
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):  # a field longer than any line, so an unclosed quote
        for fields in reader:
            if fields == [_END]:
                return
            if fields and fields[-1].endswith(_END):
                break
            if reader.line_num > number and _joins_rows(fields, separator):
                problem = (
                    f'a quote (") opens here and closes in row {reader.line_num}, which joins those rows into one.'
                )
                raise refusal(f"{path}, row {number}", f"{problem} {_DITTO}")
            if separator in fields and separator != ",":
                problem = 'two quotes (") join the cells that hold them into one.'
                raise refusal(f"{path}, row {number}", f"{problem} {_DITTO}")
            cells: dict[int, Cell] = {i: cell for i, field in enumerate(fields) if field and (cell := clean(field))}
            if cells:
                yield number, cells, len(fields)
            number = reader.line_num + 1
    raise refusal(f"{path}, row {number}", 'a quote (") opens here and never closes. Close it or remove it.')


def _joins_rows(fields: list[str], separator: str) -> bool:
    """Tell rows that lie between two stray quotes from a note of several lines."""
    lines = [line.split(separator) for line in separator.join(fields).split("\n")]
    later = [len(line) >= len(fields) and any(looks_numeric(part.strip()) for part in line) for line in lines[1:]]
    return len(fields) > 1 and (any(later[:-1]) or (len(lines[0]) >= len(fields) and any(later)))
