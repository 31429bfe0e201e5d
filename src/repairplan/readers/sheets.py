"""Gathers an instance from the sheets of one workbook."""

from __future__ import annotations

from collections import Counter

from repairplan.models.errors import Fault, InputError, nearest, quoted, suggestion
from repairplan.models.schema.base import Schema
from repairplan.readers.cells import Grid
from repairplan.readers.draft import Draft
from repairplan.readers.files import HEADER_ROWS, refusal
from repairplan.readers.layout import Key, columns_of, keys_of, sheet_name, sheets, values_of
from repairplan.readers.numbers import Notation
from repairplan.readers.table import Column, as_key, best_score, find_table, parse_table
from repairplan.readers.workbook import Sheet, Workbook

Part = tuple[tuple[str, ...], Key]


def read_sheets(draft: Draft) -> None:
    """Fill a draft from its workbook."""
    book = Workbook(draft.sources[0])
    found = _match_sheets(book, draft)
    if not found:
        remedy = "Start from the workbook that repairplan example NAME --output plan.xlsx writes."
        raise InputError([*draft.faults, *refusal(draft.sources[0], f"no sheet holds an instance. {remedy}").faults])
    empty: list[Part] = []
    for (path, key), sheet in found.items():
        draft.origins[path or ("format",)] = sheet.origin
        if not (grid := book.grid(sheet)).rows:
            continue
        try:
            if not key.is_table:
                _read_values(draft, path, key.type, grid)
            elif (table := parse_table(grid, columns_of(key.type))).rows or table.faults:
                draft.put_table(path, table)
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


def _match_sheets(book: Workbook, draft: Draft) -> dict[Part, Sheet]:
    """Return the sheet for each part of the instance, and record those that seem meant for one but match none."""
    parts = {as_key(sheet_name(path)): (path, key) for path, key in sheets()}
    uses = Counter(key.name for _, key in parts.values())
    parts |= {key.name: (path, key) for path, key in parts.values() if uses[key.name] == 1}  # such as plain "items"
    found: dict[Part, Sheet] = {}
    for sheet in book.sheets:
        problem = None
        if sheet.name.lstrip().startswith("#"):
            continue
        if (part := parts.get(as_key(sheet.name))) is not None:
            if found.setdefault(part, sheet) is not sheet:
                problem = f"this sheet is a duplicate of {quoted(found[part].name)}. Keep one of the two."
        elif not sheet.hidden and _seems_input(sheet.name, book.grid(sheet, HEADER_ROWS)):
            hint = suggestion(sheet.name, (sheet_name(path) for path, _ in sheets()))
            problem = f"unknown sheet. {hint} To keep a sheet of your own, start its name with #."
        if problem:
            draft.faults.append(Fault((), problem, origin=sheet.origin))
    return {part: found[part] for part in sheets() if part in found}


def _seems_input(name: str, grid: Grid) -> bool:
    """Tell a misnamed sheet of the instance from the user's own notes and workings."""
    if grid.rows and nearest(name, (sheet_name(path) for path, _ in sheets() if path)):
        return True
    keys = {name for _, key in sheets() if key.is_table for name in keys_of(key.type)}
    keys |= {"key", "value"}
    return best_score(grid, lambda heading: Column(key, "any") if (key := as_key(heading)) in keys else None) >= 2


def _key_or_value(heading: str) -> Column | None:
    if (name := as_key(heading)) in ("key", "value"):
        return Column(name, "text")
    if name in ("unit", "meaning"):
        return None
    raise ValueError(f"the column {quoted(heading)} is unknown. Use key and value, or start its heading with #.")


def _read_values(draft: Draft, section: tuple[str, ...], schema: type[Schema], grid: Grid) -> None:
    """Read a sheet that has a key and its value in each row."""
    table = find_table(grid, _key_or_value)
    if len(table.keys) < 2:
        raise refusal(table.place(), "this sheet needs the two columns key and value. Add the missing one.")
    draft.faults += table.faults
    values = values_of(schema)
    names = {as_key(name): name for name in values}
    for number, cells in grid.rows.items():
        if number < table.header and any(cell in values for cell in list(cells.values())[:-1]):
            message = "this key is above the header. Move the header above it."
            draft.faults.append(Fault(section, message, origin=grid.place(number)))
    texts = (row["value"] for row in table.rows if isinstance(row.get("value"), str))
    notation = Notation.of(texts, point_by_default=False)
    given = set()
    for index, row in enumerate(table.rows):
        typed = row.get("key")
        if isinstance(typed, str) and typed.startswith("#"):
            continue
        name = names.get(as_key(typed)) if isinstance(typed, str) else None
        if name is not None and name not in given:
            path = (*section, *name.split("."))
            draft.origins[path] = table.place(index)
            if "value" in row:
                given.add(name)
                draft.put(path, draft.value(path, row["value"], values[name].kind, notation))
        elif "value" in row:
            draft.faults.append(Fault(section, _key_problem(typed, name, values), origin=table.place(index)))


def _key_problem(typed: object, name: str | None, values: dict[str, Key]) -> str:
    if name is not None:
        return f"the key {name} is a duplicate. Keep one of the two."
    if not isinstance(typed, str):
        return "this value has no key. Type its key beside it, or remove it."
    return f"unknown key {quoted(typed)}. {suggestion(as_key(typed), values)}"
