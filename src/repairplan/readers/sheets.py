"""Gathers an instance from the sheets of one workbook."""

from __future__ import annotations

from repairplan.models.errors import Fault, InputError, nearest, quoted, suggestion
from repairplan.models.schema.base import Schema
from repairplan.readers.cells import Cell, Grid, convert
from repairplan.readers.draft import Draft
from repairplan.readers.files import refusal
from repairplan.readers.headings import Headings, read_rows
from repairplan.readers.layout import (
    PARTS_LIST,
    ROOT_SHEET,
    SETTINGS_SHEET,
    Key,
    keys_of,
    setting_label,
    sheet_name,
    sheets,
    values_of,
)
from repairplan.readers.numbers import Notation
from repairplan.readers.table import InputColumn, as_key, best_score, find_table
from repairplan.readers.values import CellReader
from repairplan.readers.workbook import Sheet, Workbook

Part = tuple[tuple[str, ...], Key]


def read_sheets(draft: Draft) -> bool:
    """Fill a draft from its workbook. If that is not laid out as an instance, do nothing and return False."""
    book = Workbook(draft.sources[0])
    found, faults = _match_sheets(book)
    tables = [path for path, key in found if key.is_table]
    has_values = any(_has_values(book.grid(sheet)) for (_, key), sheet in found.items() if not key.is_table)
    is_named_so = any("." in sheet.name or as_key(sheet.name) == ROOT_SHEET for sheet in found.values())
    if not has_values and (tables == [PARTS_LIST] or not is_named_so):
        return False
    draft.faults += faults
    empty: list[Part] = []
    for (path, key), sheet in found.items():
        draft.origins[path or ("format",)] = sheet.origin
        if not (grid := book.grid(sheet)).rows:
            continue
        try:
            if not key.is_table:
                _read_values(draft, path, key.type, grid)
                continue
            table = read_rows(grid, key.type, draft.reading_of(path, key.type, grid=grid))
            if table.rows or table.faults:
                draft.put_table(path, table, key.type)
            else:
                empty.append((path, key))
        except InputError as error:
            stand_in = draft.unreadable(path or ("format",), error.faults)
            if key.is_table:
                draft.put(path, stand_in)
    # A header alone stands for a table that is left out, wherever leaving it out is valid.
    for path, key in empty:
        if path[0] in draft.data and key.required and not (key.derived and "fleet" in draft.data):
            draft.put(path, [])
    return True


def _match_sheets(book: Workbook) -> tuple[dict[Part, Sheet], list[Fault]]:
    """Return the sheet for each part of the instance, and faults for those that seem meant for one but match none."""
    parts = {as_key(sheet_name(path)): (path, key) for path, key in sheets()}
    names = {as_key(sheet.name) for sheet in book.sheets if not sheet.name.lstrip().startswith("#")}
    sections = {parts[name][0][:1] for name in names & parts.keys()}
    if ROOT_SHEET not in names:
        parts[SETTINGS_SHEET] = parts[ROOT_SHEET]
    found: dict[Part, Sheet] = {}
    faults = []
    for sheet in book.sheets:
        problem = None
        if sheet.name.lstrip().startswith("#"):
            continue
        if (part := parts.get(as_key(sheet.name)) or _table_for(book, sheet, sections)) is not None:
            if found.setdefault(part, sheet) is not sheet:
                problem = f"this sheet is a duplicate of {quoted(found[part].name)}. Keep one of the two."
        elif not sheet.hidden and _seems_input(sheet.name, book.top(sheet)):
            hint = suggestion(sheet.name, (sheet_name(path) for path, _ in sheets()))
            problem = f"unknown sheet. {hint} To keep a sheet of your own, start its name with #."
        if problem:
            faults.append(Fault((), problem, origin=sheet.origin))
    return {part: found[part] for part in sheets() if part in found}, faults


def _table_for(book: Workbook, sheet: Sheet, sections: set[tuple[str, ...]]) -> Part | None:
    """Return the table that a short name such as ``items`` stands for, by its headings and the other sheets."""
    owners = [(path, key) for path, key in sheets() if key.is_table and key.name == as_key(sheet.name)]
    if len(owners) < 2:
        return next(iter(owners), None)
    grid = book.grid(sheet)
    fits = [(best_score(grid, Headings(key.type, {}).column), path[:1] in sections) for path, key in owners]
    return owners[fits.index(max(fits))] if fits.count(max(fits)) == 1 else None


def _has_values(grid: Grid) -> bool:
    return best_score(grid, _key_or_value) >= 2


def _seems_input(name: str, grid: Grid) -> bool:
    """Tell a misnamed sheet of the instance from the user's own notes and workings."""
    if grid.rows and nearest(name, (sheet_name(path) for path, _ in sheets() if path)):
        return True
    keys = {name for _, key in sheets() if key.is_table for name in keys_of(key.type)}
    keys |= {"key", "value"}
    return best_score(grid, lambda heading: InputColumn(key, "any") if (key := as_key(heading)) in keys else None) >= 2


def _key_or_value(heading: str) -> InputColumn | None:
    if (name := as_key(heading)) in ("section", "key", "value"):
        return InputColumn(name, "text")
    if name == "setting":
        return InputColumn("key", "text")
    if name in ("unit", "meaning"):
        return None
    raise ValueError(f"the column {quoted(heading)} is unknown. Use key and value, or start its heading with #.")


def _read_values(draft: Draft, section: tuple[str, ...], schema: type[Schema], grid: Grid) -> None:
    """Read a sheet that has a key and its value in each row. On the root's sheet, a row may name its section."""
    table = find_table(grid, _key_or_value)
    if not {"key", "value"} <= set(table.keys):
        raise refusal(table.place(), "this sheet needs the two columns key and value. Add the missing one.")
    draft.faults += table.faults
    for number, cells in grid.rows.items():
        if number < table.header and any(cell in values_of(schema) for cell in list(cells.values())[:-1]):
            message = "this key is above the header. Move the header above it."
            draft.faults.append(Fault(section, message, origin=grid.place(number)))
    texts = (row["value"] for row in table.rows if isinstance(row.get("value"), str))
    decimal = draft.reading.conventions.decimal
    notation = Notation.stated(decimal) if decimal else Notation.of(texts, point_by_default=False)
    owners = {"": (section, schema)}
    if not section:
        owners |= {path[0]: (path, key.type) for path, key in sheets() if len(path) == 1}
    for index, row in enumerate(table.rows):
        owner = as_key(str(convert(row.get("section", ""), "carried", notation)))
        if isinstance(row.get("key"), str) and row["key"].startswith("#"):
            continue
        if owner in owners:
            _read_value(draft, *owners[owner], row, notation, table.place(index))
        elif "value" in row:
            message = f"there is no section {quoted(owner)} here. {suggestion(owner, filter(None, owners))}"
            draft.faults.append(Fault(section, message, origin=table.place(index)))


def _read_value(
    draft: Draft, section: tuple[str, ...], schema: type[Schema], row: dict[str, Cell], notation: Notation, place: str
) -> None:
    values = values_of(schema)
    names = {as_key(spelling): name for name, key in values.items() for spelling in (setting_label(name, key), name)}
    typed = row.get("key")
    name = names.get(as_key(typed)) if isinstance(typed, str) else None
    path = (*section, *(name or "").split("."))
    if name is None or draft.has(path):
        if "value" in row:
            draft.faults.append(Fault(section, _key_problem(typed, name, values), origin=place))
        return
    draft.origins[path] = place
    if "value" not in row:
        return
    key = values[name]
    reader = CellReader(InputColumn(key.name, key.kind, money=key.unit.startswith("money")), notation)
    try:
        draft.put(path, reader.read(row["value"]))
    except ValueError as error:
        draft.put(path, draft.unreadable(path, [Fault((), str(error))]))
    for unit in reader.converted:
        draft.notices.append((path[0], f"{place}: the cell shows its own unit ({unit}), and is converted to {name}."))


def _key_problem(typed: object, name: str | None, values: dict[str, Key]) -> str:
    if name is not None:
        return f"the key {name} is a duplicate. Keep one of the two."
    if not isinstance(typed, str):
        return "this value has no key. Type its key beside it, or remove it."
    return f"unknown key {quoted(typed)}. {suggestion(as_key(typed), values)}"
