"""Sets the values that a user gives beside a file, such as a target or what a parts list lacks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.instance import Instance
from repairplan.models.schema.failing import USE_KEYS
from repairplan.models.schema.keys import as_number
from repairplan.readers.cells import clean
from repairplan.readers.draft import Draft
from repairplan.readers.layout import Key, key_for, keys_of, sheets, values_of
from repairplan.readers.numbers import Notation
from repairplan.readers.parsed import InputColumn
from repairplan.readers.units import factor
from repairplan.readers.values import CellReader

MACHINES = "machines"
"""Stands for ``installed``, which is the machines times each one's ``quantity``. ``machines.MAKE`` is for one make."""
REMOVED = "none"
"""Takes a section's value away, such as a target that a budget is to replace."""

Path = tuple[str, ...]
_LIVES = {use: {life, life.replace("_hours", "_days")} for life, use in USE_KEYS.items()}


def set_values(draft: Draft, values: Mapping[str, Any], origin: str, within: Path = ()) -> None:
    """Replace sections' values, and fill tables' empty cells. Only the keys below ``within`` are looked at."""
    places = {path: place for path, place in _places(draft).items() if path[: len(within)] == within}
    for name, value in sorted(values.items(), key=lambda pair: (pair[0].startswith(MACHINES), pair[0] == MACHINES)):
        try:
            if name.partition(".")[0] == MACHINES:
                _set_machines(draft, places, name.partition(".")[2], value, origin)
                continue
            path, spelt = _find(name, places)
            key, is_column = places[path]
            is_removed = not is_column and key.kind != "text" and value in (None, REMOVED)
            value = None if is_removed else _read(draft, key, spelt, value)
        except ValueError as error:
            raise InputError([Fault((name,), str(error), origin=origin)]) from None
        draft.origins[path] = origin
        if is_column:
            _fill(draft, path, key, value)
        else:
            draft.put(path, value)
            if key.twin is not None:
                draft.put((*path[:-1], key.twin), None)


def _places(draft: Draft) -> dict[Path, tuple[Key, bool]]:
    """Return each key that the draft has a place for, and whether it is a table's column."""
    places: dict[Path, tuple[Key, bool]] = {("name",): (keys_of(Instance)["name"], False)}
    for path, part in sheets():
        section = draft.data.get(path[0]) if path else None
        if not isinstance(section, dict):
            continue
        if not part.is_table:
            places |= {(*path, *name.split(".")): (key, False) for name, key in values_of(part.type).items()}
        elif isinstance(section.get(path[1]), list):
            places |= {(*path, name): (key, True) for name, key in keys_of(part.type).items()}
    return places


def _find(name: str, places: Mapping[Path, tuple[Key, bool]]) -> tuple[Path, str]:
    """Return the place that a dotted name ends, and its last part. A section's own value comes before a column."""
    *parents, spelt = name.split(".")
    keys = {path[-1]: key for path, (key, _) in places.items()}
    key = key_for(spelt, keys)
    found = [path for path in places if key and path[-1] == key.name and set(parents) <= set(path[:-1])]
    if not found:
        hint = "Check its section and table." if key else suggestion(spelt, [*keys, MACHINES])
        raise ValueError(f"there is no such key here. {hint}")
    if len({path[0] for path in found}) == 1 or name == "name":
        found = [path for path in found if not places[path][1]] or found
    if len(found) > 1:
        raise ValueError(f"several places have this key. Write one of: {', '.join(map('.'.join, found))}.")
    return found[0], spelt


def _read(draft: Draft, key: Key, spelt: str, value: Any) -> Any:
    scale = factor(spelt, key.name) if spelt != key.name else None
    if not isinstance(value, str):
        return value if scale is None else as_number(value) * scale
    decimal = draft.reading.conventions.decimal
    column = InputColumn(key.name, key.kind, money=key.unit.startswith("money"), scale=scale)
    return CellReader(column, Notation.stated(decimal) if decimal else Notation()).read(clean(value))


def _rows(draft: Draft, path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    return ((index, row) for index, row in enumerate(draft.data[path[0]][path[1]]) if isinstance(row, dict))


def _fill(draft: Draft, path: Path, key: Key, value: Any) -> None:
    rows = [(index, row) for index, row in _rows(draft, path) if row.get(key.name) is None and key.twin not in row]
    if key.name in _LIVES:  # a daily use goes only with a life in its own unit
        rows = [(index, row) for index, row in rows if _LIVES[key.name] & row.keys()] or rows
    for index, row in rows:
        row[key.name] = value
        draft.filled.add((*path[:2], index, key.name))
    if not rows:
        draft.notices.append((path[0], f"{draft.origins[path]} {key.name} changes nothing: every row has its own."))


def _set_machines(draft: Draft, places: Mapping[Path, tuple[Key, bool]], make: str, value: Any, origin: str) -> None:
    path, _ = _find("installed", places)
    machines = as_number(_read(draft, places[path][0], "installed", value))
    rows = list(_rows(draft, path))
    makes = dict.fromkeys(str(row["equipment"]) for _, row in rows if "equipment" in row)
    if make and make not in makes:
        hint = suggestion(make, makes) if makes else "Say which column holds the make: --column equipment=HEADING."
        raise ValueError(f"no row has the equipment {quoted(make)}. {hint}")
    draft.origins[path] = origin
    for index, row in rows:
        quantity = row.get("quantity", 1)
        if make in ("", str(row.get("equipment"))) and not row.keys() & {"installed", "demand_per_year"}:
            row["installed"] = machines * (quantity if isinstance(quantity, int | float) else 1)
            draft.filled.add((*path[:2], index, "installed"))
