"""Writes cells and headings, for the workbook of a result and for the one to fill in."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from typing import Any

from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

TEXT_FORMAT = "@"
WRAPPED = Alignment(wrap_text=True, vertical="top")

_HEADING = PatternFill("solid", fgColor="D5E3F3")
_ESCAPE_LIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def font(**changes: Any) -> Any:
    """Return the cells' own font with some changes. A bare ``Font`` has no name, so programs would pick another."""
    return Font(**{"name": "Calibri", "size": 11} | changes)


def write_cell(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Write a value and return its cell. Text stays text: never a formula or an error code, whatever it starts with."""
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    cell = sheet.cell(row, column, _ESCAPE_LIKE.sub("_x005F_", _NOT_XML.sub("\ufffd", value)))
    cell.data_type = "s"
    return cell


def write_header(sheet: Any, row: int, widths: Iterable[tuple[str, int]], first: int = 1) -> None:
    """Write a row of headings, and give each one's column its width in characters."""
    for position, (name, width) in enumerate(widths, first):
        cell = write_cell(sheet, row, position, name)
        cell.font, cell.fill = font(bold=True), _HEADING
        sheet.column_dimensions[get_column_letter(position)].width = width


def as_bytes(book: Any) -> bytes:
    """Return a workbook as the content of an ``.xlsx`` file."""
    book.save(stream := io.BytesIO())
    return stream.getvalue()
