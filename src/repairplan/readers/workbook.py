"""Reads the worksheets of an ``.xlsx`` file into grids.

openpyxl's own loader is not used, as it cannot serve a strict reader: it gives a formula or its stored value but
never both, it either loses merged ranges or builds every cell that they cover, and it warns about harmless features.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.escape import unescape

from repairplan.models.errors import quoted
from repairplan.readers.archive import Archive
from repairplan.readers.cells import NOT_A_DATE, Cell, Dated, Formatted, Grid, Merged, Unreadable, clean
from repairplan.readers.files import (
    HEADER_ROWS,
    MAX_COLUMNS,
    MAX_LINES,
    MAX_SHEETS,
    TABLE_LIMITS,
    Limits,
    Source,
    refusal,
    shown,
)
from repairplan.readers.formats import NumberFormat
from repairplan.readers.numbers import tidy

_NO_VALUE = Unreadable(
    "the cell holds a formula with no stored value. Open the workbook in a spreadsheet program, "
    "recalculate and save it, or type the value."
)
_REGIONAL_DATES = dict.fromkeys([*range(27, 37), *range(50, 59)], "d")  # built in, but not listed by openpyxl
_CLOCK = re.compile(r"(\[\$[^\]]*\])?\[?hh?\]?:mm(:ss)?(;@)?", re.IGNORECASE)
_COLUMN_SUM = re.compile(r"(?:SUM\(|SUBTOTAL\(\d+, ?)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")

Style = NumberFormat | Literal["date", "clock"]


@dataclass(frozen=True)
class Sheet:
    """A worksheet's entry in its workbook."""

    name: str
    hidden: bool
    origin: str
    part: str


class Workbook:
    """An opened workbook. A sheet gives either its ``top`` or its ``grid``, since no part is read twice."""

    def __init__(self, path: Source, limits: Limits = TABLE_LIMITS) -> None:
        self.path = path
        self.sheets: list[Sheet] = []
        self._archive = archive = Archive(path, limits.file_bytes)
        self._limits = limits
        self._cells_left = limits.cells
        self._day_zero = datetime(1899, 12, 30)
        self._uncalculated = False
        self._grids: dict[Sheet, Grid] = {}
        with archive.reading():
            book = dict(archive.links("").values())["officeDocument"]
            links = archive.links(book)
            self._list_sheets(book, links)
            parts = dict(links.values())
            self._strings = self._read_strings(parts["sharedStrings"]) if "sharedStrings" in parts else []
            self._formats = self._read_formats(parts["styles"]) if "styles" in parts else {}

    def grid(self, sheet: Sheet) -> Grid:
        """Return a sheet's filled rows, hidden ones too, up to more than any table may have."""
        if sheet not in self._grids:
            self._grids[sheet] = self._read_sheet(sheet, self._limits.rows + HEADER_ROWS + 1)
        return self._grids[sheet]

    def top(self, sheet: Sheet) -> Grid:
        """Return the rows of a sheet among which a header may be."""
        return self._grids.get(sheet) or self._read_sheet(sheet, HEADER_ROWS)

    def _read_sheet(self, sheet: Sheet, most_rows: int) -> Grid:
        """Read a sheet's first filled rows. Its declared size is not used, as it is often wrong."""
        rows: dict[int, dict[int, Cell]] = {}
        cells: dict[int, Cell] = {}
        merges: list[str] = []
        summing, adds_up = set(), False
        number, column, address, stored, formula = 0, -1, "", None, False
        summed = None
        with self._archive.reading():
            for parent, tag, attributes, text in self._archive.elements(sheet.part):
                if tag == "v" or (tag == "t" and parent != "rPh"):  # rPh is a guide to pronunciation
                    stored = (stored or "") + text if tag == "t" else stored or text
                elif tag == "f":
                    formula, summed = True, _COLUMN_SUM.fullmatch(text)
                elif tag == "c":
                    address = attributes.get("r", "")
                    column = column_index_from_string(address.rstrip("0123456789")) - 1 if address else column + 1
                    if column >= MAX_COLUMNS:
                        raise refusal(sheet.origin, f"the sheet has more than {MAX_COLUMNS:,} columns, the limit.")
                    if (stored or formula) and (cell := self._cell(attributes, stored, formula)) != "":
                        cells[column] = cell
                    adds_up = adds_up or (summed is not None and summed[1] == address.rstrip("0123456789"))
                    stored, formula, summed = None, False, None
                elif tag == "row" and parent == "sheetData":
                    number = int(attributes.get("r", number + 1))
                    if not 0 < number <= MAX_LINES:
                        raise refusal(sheet.origin, f"the sheet has a row past the limit of {MAX_LINES:,}.")
                    if cells:
                        self._count(len(cells))
                        rows.setdefault(number, {}).update(cells)
                    if adds_up:
                        summing.add(number)
                    cells, column, adds_up = {}, -1, False
                    if len(rows) >= most_rows:
                        break
                elif tag == "mergeCell":
                    merges.append(attributes["ref"])
            rows = dict(sorted(rows.items()))
            self._mark_merged(rows, merges)
        return Grid(sheet.origin, rows, summing=frozenset(summing))

    def _list_sheets(self, book: str, links: dict[str, tuple[str, str]]) -> None:
        path = self._archive.path
        for _, tag, attributes, _ in self._archive.elements(book):
            if tag == "calcPr":
                self._uncalculated = attributes.get("fullCalcOnLoad") in ("1", "true")
            elif tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self._day_zero = datetime(1904, 1, 1)
            elif tag == "sheet":
                kind, part = links[{name.rpartition(":")[2]: value for name, value in attributes.items()}["id"]]
                name, hidden = attributes["name"], attributes.get("state", "visible") != "visible"
                if kind == "worksheet":
                    self.sheets.append(Sheet(name, hidden, f"{shown(path)}, sheet {shown(name[:100])}", part))
                if len(self.sheets) > MAX_SHEETS:
                    raise refusal(path, f"the workbook has more than {MAX_SHEETS} sheets, which is the limit.")

    def _read_strings(self, part: str) -> list[str]:
        strings, runs = [], []
        for parent, tag, _, text in self._archive.elements(part):
            if tag == "t" and parent != "rPh":
                runs.append(text)
            elif tag == "si":
                self._count(1)
                strings.append(clean(unescape("".join(runs))))
                runs.clear()
        return strings

    def _read_formats(self, part: str) -> dict[str, Style]:
        """Return the number formats that bear on a value's meaning, by the number of the cell style."""
        codes: dict[int, str] = BUILTIN_FORMATS | _REGIONAL_DATES
        used = []
        for parent, tag, attributes, _ in self._archive.elements(part):
            if (parent, tag) == ("numFmts", "numFmt"):
                codes[int(attributes["numFmtId"])] = attributes["formatCode"][:255]
            elif (parent, tag) == ("cellXfs", "xf"):
                used.append(int(attributes.get("numFmtId", 0)))
        telling: dict[int, Style] = {}
        for number in codes.keys() & used:
            if is_date_format(codes[number]):
                telling[number] = "clock" if _CLOCK.fullmatch(codes[number].replace("\\", "")) else "date"
            elif (shown_as := NumberFormat.of(codes[number])).is_telling:
                telling[number] = shown_as
        return {str(style): telling[number] for style, number in enumerate(used) if number in telling}

    def _cell(self, attributes: dict[str, str], stored: str | None, formula: bool) -> Cell:
        kind = attributes.get("t", "n")
        if not stored:
            return "" if stored == "" and kind == "str" else _NO_VALUE
        if formula and self._uncalculated and stored == "0":  # what some programs store in place of the value
            return _NO_VALUE
        if kind == "n":
            number, code = tidy(float(f"{float(stored):.15g}")), self._formats.get(attributes.get("s", "0"))
            if isinstance(code, str):
                return self._date(number, 24 * number if code == "clock" else None)
            return number if code is None else Formatted(number, code)
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return stored in ("1", "true")
        if kind == "e":
            return Unreadable(f"the cell holds the error {quoted(stored)}. Correct its formula, or type the value.")
        if kind == "d":
            return self._date(stored)
        return clean(unescape(stored))

    def _date(self, stored: float | str, hours: float | None = None) -> Cell:
        try:
            if isinstance(stored, str):
                return Dated(datetime.fromisoformat(stored).replace(tzinfo=None))
            return Dated(self._day_zero + timedelta(seconds=round(stored * 86_400)), hours and round(hours, 9))
        except (ValueError, OverflowError):
            return Unreadable(NOT_A_DATE)

    def _mark_merged(self, rows: dict[int, dict[int, Cell]], merges: list[str]) -> None:
        numbers = list(rows)
        width = max((max(cells) + 1 for cells in rows.values()), default=0) if merges else 0
        for merge in merges:
            left, top, right, bottom = range_boundaries(merge)
            left, top = (left or 1) - 1, top or 1  # a range of whole rows or columns has open sides
            if (anchor := rows.get(top, {}).get(left)) is None:
                continue
            covered = numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom or MAX_LINES)]
            columns = range(left, min(right or width, width))
            self._count(len(covered) * max(len(columns), 1))
            marks = dict.fromkeys(columns, Merged(None)) | {
                left: Merged(None if isinstance(anchor, Merged) else anchor)
            }
            for number in covered:
                rows[number].update(marks)
            rows[top][left] = anchor

    def _count(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            most = self._limits.cells
            raise refusal(self._archive.path, f"the workbook has more than {most:,} filled cells, the limit.")
