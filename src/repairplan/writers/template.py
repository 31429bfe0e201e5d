"""Writes an instance as a workbook to fill in, with every key explained."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from repairplan.models.instance import Instance
from repairplan.models.results.tables import number
from repairplan.models.schema.base import Schema
from repairplan.readers.layout import Key, keys_of, sheet_name, sheets, values_of
from repairplan.writers.spreadsheet import TEXT_FORMAT, WRAPPED, as_bytes, write_cell, write_header

_GUIDE = (
    "Each section has a sheet of keys and values, and a sheet for each table. Delete its sheets to drop a section.",
    "Point at a heading to see what the column means. Grey columns are unused so far, and may be left empty.",
    "Give a duration in either unit: rename repair_hours to repair_days, or the reverse.",
    "A share may be 0.95 or 95%. Type inf for a life or capacity without end. Formulas are fine.",
    "A sheet or column whose name starts with # is not read, so use those for your own notes.",
    "Check the workbook with: repairplan check FILE. Solve it with: repairplan solve FILE.",
)
_MEANING_WIDTH = 100
_UNUSED = PatternFill("solid", fgColor="EDEDED")


def write_template(instance: Instance) -> bytes:
    """Return an ``.xlsx`` workbook that loads as this instance, and has a place for every other key of its sections."""
    data = instance.to_dict()
    book = Workbook()
    book.remove(book.active)
    explained = []
    for path, key in sheets():
        if path and path[0] not in data:
            continue
        name, content = sheet_name(path), _at(data, path)
        if not key.is_table:
            _write_values(book.create_sheet(name), key.type, content)
        elif content is not None or not key.derived:  # a table that is left to the fleet section needs no sheet
            columns = _write_table(book.create_sheet(name), key.type, content or [])
            explained += [(name, column.name, column.unit, _meaning(column)) for column in columns]
    _write_guide(book.create_sheet("#guide"), explained)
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


def _write_values(sheet: Any, schema: type[Schema], data: Mapping[str, Any]) -> None:
    keys = values_of(schema)
    values = {name: value for name in keys if (value := _at(data, name.split("."))) is not None}
    write_header(sheet, 1, {"key": 28, "value": 26, "unit": 16, "meaning": _MEANING_WIDTH}.items())
    for row, (name, key) in enumerate(_offered(keys, set(values)).items(), 2):
        group = f"Only if you use a {name.partition('.')[0]}. " if "." in name else ""
        _write_row(sheet, row, (name, values.get(name), key.unit, group + _meaning(key)))
        sheet.cell(row, 2).alignment = Alignment(horizontal="left", vertical="top")
        if key.kind == "text":
            sheet.cell(row, 2).number_format = TEXT_FORMAT
    sheet.freeze_panes = "A2"


def _write_table(sheet: Any, schema: type[Schema], rows: Sequence[Mapping[str, Any]]) -> list[Key]:
    given = {name for row in rows for name in row}
    offered = _offered(keys_of(schema), given).values()
    columns = sorted(offered, key=lambda key: (key.name not in given, key.kind != "text" or not key.required))
    longest = {key.name: max((len(str(row.get(key.name, ""))) for row in rows), default=0) for key in columns}
    write_header(sheet, 1, {name: min(max(len(name), length) + 3, 50) for name, length in longest.items()}.items())
    for position, key in enumerate(columns, 1):
        heading = sheet.cell(1, position)
        unit = f" Unit: {key.unit}." if key.unit else ""
        heading.comment = Comment(_meaning(key) + unit, "repairplan", height=130, width=340)
        if rows and key.name not in given:
            heading.fill = _UNUSED
        if key.kind == "text":  # or a spreadsheet would turn the name 007 into 7, and 1-2 into a date
            sheet.column_dimensions[get_column_letter(position)].number_format = TEXT_FORMAT
        else:
            heading.alignment = Alignment(horizontal="right")
        for line, row in enumerate(rows, 2):
            if key.name in row:
                cell = _write_cell(sheet, line, position, str(row[key.name]) if key.kind == "text" else row[key.name])
                if key.kind == "text":
                    cell.number_format = TEXT_FORMAT
    sheet.freeze_panes = "B2"
    return columns


def _write_guide(sheet: Any, explained: Iterable[Sequence[str]]) -> None:
    _write_cell(sheet, 1, 1, "How to fill in this workbook").font = Font("Calibri", 13, bold=True)
    for row, line in enumerate(_GUIDE, 2):
        _write_cell(sheet, row, 1, line)
    top = len(_GUIDE) + 3
    write_header(sheet, top, {"sheet": 30, "column": 28, "unit": 20, "meaning": _MEANING_WIDTH}.items())
    for row, cells in enumerate(explained, top + 1):
        _write_row(sheet, row, cells)


def _write_row(sheet: Any, row: int, values: Sequence[Any]) -> None:
    sheet.row_dimensions[row].height = 15 * math.ceil(len(values[-1]) / _MEANING_WIDTH) + 2
    for position, value in enumerate(values, 1):
        _write_cell(sheet, row, position, value).alignment = WRAPPED


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> Any:
    if isinstance(value, float) and not (math.isfinite(value) and float(f"{value:.15g}") == value):
        value = repr(value)  # a spreadsheet would keep only 15 digits of a number
    return write_cell(sheet, row, column, value)
