"""Writes an instance as a workbook to fill in, with every key explained."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.hyperlink import Hyperlink

from repairplan.models.carried import CARRIED
from repairplan.models.instance import Instance
from repairplan.models.results.carrying import NOTE
from repairplan.models.results.tables import number
from repairplan.models.schema.base import Schema
from repairplan.readers.layout import (
    SETTINGS_SHEET,
    Key,
    column_heading,
    keys_of,
    setting_label,
    sheet_name,
    sheets,
    values_of,
)
from repairplan.writers.spreadsheet import TEXT_FORMAT, WRAPPED, as_bytes, font, write_cell, write_header

_GUIDE = (
    "Put your own figures in place of these, on the sheets listed below. Point at a heading to see what it means.",
    "Check the workbook with: repairplan check FILE. Solve it with: repairplan solve FILE.",
    "Columns and settings that few need are folded away. Click a + in the margin to show them.",
    "To give a time in another unit, change its heading: (hours) to (days). A share may be 0.95 or 95%.",
    "Add columns of your own, such as a part number or notes. Beside a name, they are copied to the result.",
    "A sheet or column whose name starts with # is not read. To drop a section, delete its sheets and its settings.",
)
_OFTEN_NEEDED = ("unit_cost", "equipment", "quantity", "held", "parent", "min_fill_rate")
_MEANING_WIDTH = 90
_FLAG_FORMAT = '"TRUE";"TRUE";"FALSE"'  # or LibreOffice shows 1 beside a number
_LINE_POINTS = 15
_UNUSED = PatternFill("solid", fgColor="EDEDED")
_TO_FILL = PatternFill("solid", fgColor="FFF9E5")
_RULE = Border(top=Side("thin", color="999999"))

Path = tuple[str, ...]


def write_template(instance: Instance) -> bytes:
    """Return an ``.xlsx`` workbook that loads as this instance, and has a place for every other key of its sections.

    The guide comes first, then every section's values on one sheet, then the tables. Those not in use are hidden.
    """
    data = instance.to_dict()
    book = Workbook()
    book.properties.creator = "repairplan"
    book.active.title = "#guide"
    parts = [(path, key) for path, key in sheets() if not path or path[0] in data]
    _write_settings(book.create_sheet(SETTINGS_SHEET), [part for part in parts if not part[1].is_table], data)
    tables = []
    for path, key in parts:
        rows = _at(data, path)
        if key.is_table and (rows is not None or not key.derived):  # one left to the fleet section needs no sheet
            sheet = book.create_sheet(sheet_name(path))
            sheet.sheet_state = "visible" if rows else "hidden"
            tables.append((sheet, key, _write_table(sheet, key.type, rows or [])))
    _write_guide(book.active, instance.name, tables)
    for sheet in book:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return as_bytes(book)


def _at(data: Any, path: Iterable[str]) -> Any:
    for name in path:
        data = None if data is None else data.get(name)
    return data


def _offered(keys: Mapping[str, Key], given: set[str]) -> dict[str, Key]:
    """Return the keys to show, with each duration in the unit that the instance uses, or else in its first."""
    shown: dict[str, Key] = {}
    for name, key in keys.items():
        twin = key.twin and name.removesuffix(key.name) + key.twin
        if name in given or not (twin in given or twin in shown):
            shown[name] = key
    return shown


def _meaning(key: Key) -> str:
    choices = f" One of: {', '.join(map(str, key.choices))}." if len(key.choices) > 1 else ""
    if key.name == "format" or key.required:
        need = "Required, unless the fleet sheets or rate_from supply it." if key.derived else "Required."
    elif key.default is None:
        need = "Optional."
    else:
        need = f"Default: {number(key.default) if isinstance(key.default, float) else key.default}."
    return f"{key.description}{choices} {need}"


def _write_settings(sheet: Any, parts: Iterable[tuple[Path, Key]], data: Mapping[str, Any]) -> None:
    write_header(sheet, 1, {"Section": 16, "Setting": 34, "Value": 24, "Unit": 12, "Meaning": _MEANING_WIDTH}.items())
    row = 2
    for path, part in parts:
        keys = values_of(part.type)
        values = {name: value for name in keys if (value := _at(data, (*path, *name.split(".")))) is not None}
        offered = _offered(keys, set(values))
        folded = [
            name for name in offered if name not in values and (name in ("method", "horizon_years") or "." in name)
        ]
        top = row
        for name in sorted(offered, key=folded.__contains__):
            key = offered[name]
            group = f"Only if you use a {name.partition('.')[0]}. " if "." in name else ""
            section = " ".join(path).replace("_", " ").capitalize() or None
            unit = "" if key.unit in setting_label(name, key) or "_per_" in name else key.unit
            _write_row(sheet, row, (section, setting_label(name, key), values.get(name), unit, group + _meaning(key)))
            _prepare_value(sheet, sheet.cell(row, 3), key)
            if name in folded:
                sheet.row_dimensions[row].outlineLevel, sheet.row_dimensions[row].hidden = 1, True
            row += 1
        for cell in sheet[top]:
            cell.border = _RULE
    sheet.freeze_panes = "A2"


def _prepare_value(sheet: Any, cell: Any, key: Key) -> None:
    cell.alignment, cell.fill = Alignment(horizontal="left", vertical="top", wrap_text=True), _TO_FILL
    if key.kind == "text":
        cell.number_format = TEXT_FORMAT
        lines = math.ceil(len(cell.value or "") / 22)
        sheet.row_dimensions[cell.row].height = max(sheet.row_dimensions[cell.row].height, _LINE_POINTS * lines + 2)
    if len(key.choices) > 1:
        choices = DataValidation("list", formula1=f'"{",".join(map(str, key.choices))}"', allow_blank=True)
        choices.add(cell)
        sheet.add_data_validation(choices)


def _write_table(sheet: Any, schema: type[Schema], rows: Sequence[Mapping[str, Any]]) -> list[Key]:
    """Write the columns in use, the user's own, and then the others, folded away. Return our keys in that order."""
    given = {name for row in rows for name in row}
    keys = sorted(_offered(keys_of(schema), given).values(), key=lambda key: _place(key, given))
    folded = [key for key in keys if rows and key.name not in given and key.name not in _OFTEN_NEEDED]
    shown = [key for key in keys if key not in folded]
    notes = list(dict.fromkeys(heading for row in rows for heading in row.get(CARRIED, ())))
    for position, key in enumerate(shown, 1):
        _write_column(sheet, position, key, [row.get(key.name) for row in rows])
    for position, heading in enumerate(notes, len(shown) + 1):
        _write_cells(sheet, position, NOTE + heading, [row.get(CARRIED, {}).get(heading) for row in rows])
    first = len(shown) + len(notes) + 1
    for position, key in enumerate(folded, first):
        _write_column(sheet, position, key, [None])
        column = sheet.column_dimensions[get_column_letter(position)]
        column.outlineLevel, column.hidden = 1, True
    if folded:
        sheet.column_dimensions[get_column_letter(first + len(folded))].collapsed = True
    sheet.row_dimensions[1].height = 2.6 * _LINE_POINTS
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    return shown + folded


def _place(key: Key, given: set[str]) -> tuple[bool, bool, bool]:
    return key.name not in given and bool(given), key.kind != "text", not key.required


def _write_column(sheet: Any, position: int, key: Key, values: Sequence[Any]) -> None:
    is_text = key.kind == "text"
    cells = [str(value) if is_text and value is not None else value for value in values]
    heading = _write_cells(sheet, position, column_heading(key), cells)
    heading.comment = Comment(f"{_meaning(key)} Key: {key.name}.", "repairplan", height=130, width=340)
    if values and all(value is None for value in values):
        heading.fill = _UNUSED
    if is_text:  # or a spreadsheet would turn the name 007 into 7, and 1-2 into a date
        sheet.column_dimensions[get_column_letter(position)].number_format = TEXT_FORMAT
        for line in range(2, len(values) + 2):
            sheet.cell(line, position).number_format = TEXT_FORMAT
    else:
        heading.alignment = Alignment(horizontal="right", vertical="center", wrap_text=True)


def _write_cells(sheet: Any, position: int, heading: str, values: Sequence[Any]) -> Any:
    """Write a column that is wide enough for its cells, and for its heading on two lines. Return the heading."""
    longest = max([*(len(str(value)) for value in values if value is not None), *map(len, heading.split())])
    width = min(max(longest, math.ceil(len(heading) / 2), 8) + 4, 50)
    write_header(sheet, 1, [(heading, width)], first=position)
    for line, value in enumerate(values, 2):
        if value is not None:
            _write_cell(sheet, line, position, value)
    cell = sheet.cell(1, position)
    cell.alignment = Alignment(vertical="center", wrap_text=True)
    return cell


def _write_guide(sheet: Any, title: str | None, tables: Sequence[tuple[Any, Key, list[Key]]]) -> None:
    sheet.sheet_view.showGridLines = False
    _write_cell(sheet, 1, 1, title or "How to fill in this workbook").font = font(size=14, bold=True)
    for row, line in enumerate(_GUIDE, 2):
        _write_cell(sheet, row, 1, line)
    row = len(_GUIDE) + 3
    write_header(sheet, row, {"Sheet": 30, "Holds": 44, "": _MEANING_WIDTH}.items())
    contents = [(SETTINGS_SHEET, "Targets, budgets and other single values.")]
    contents += [(table.title, key.description) for table, key, _ in tables if table.sheet_state == "visible"]
    for name, holds in contents:
        row += 1
        link = _write_cell(sheet, row, 1, name)
        link.hyperlink = Hyperlink(link.coordinate, location=f"'{name}'!A1")
        link.font = font(color="1F4E9E", underline="single")
        _write_cell(sheet, row, 2, holds)
    hidden = [(table.title, key.description) for table, key, _ in tables if table.sheet_state != "visible"]
    if hidden:
        row += 2
        _write_cell(sheet, row, 1, "Optional sheets, hidden: right-click a tab and choose Unhide.").font = font(
            bold=True
        )
    for name, holds in hidden:
        row += 1
        _write_cell(sheet, row, 1, name)
        _write_cell(sheet, row, 2, holds)
    row += 2
    _write_cell(sheet, row, 1, "What every column means: click the + in the margin.").font = font(bold=True)
    sheet.sheet_properties.outlinePr.summaryBelow = False
    sheet.row_dimensions[row].collapsed = True
    for table, _, keys in tables:
        for key in keys:
            row += 1
            _write_row(sheet, row, (table.title, column_heading(key), _meaning(key)))
            sheet.row_dimensions[row].outlineLevel, sheet.row_dimensions[row].hidden = 1, True


def _write_row(sheet: Any, row: int, values: Sequence[Any]) -> None:
    sheet.row_dimensions[row].height = _LINE_POINTS * math.ceil(len(values[-1]) / _MEANING_WIDTH) + 2
    for position, value in enumerate(values, 1):
        _write_cell(sheet, row, position, value).alignment = WRAPPED


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> Any:
    if isinstance(value, float) and not (math.isfinite(value) and float(f"{value:.15g}") == value):
        value = repr(value)  # a spreadsheet would keep only 15 digits of a number
    cell = write_cell(sheet, row, column, value)
    if isinstance(value, bool):
        cell.number_format = _FLAG_FORMAT
    return cell
