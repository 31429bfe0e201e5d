"""The user's own columns, which any named row may carry past the models to the result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from repairplan.models.errors import Fault, quoted
from repairplan.models.results.carrying import Carried
from repairplan.models.schema.base import name_in

CARRIED = "carried"
"""The key of a row that holds its own cells, by heading."""


def split_carried(data: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[str, Carried], list[Fault]]:
    """Return an instance's data less its carried cells, those cells by section, and their faults."""
    rest = dict(data)
    carried: dict[str, Carried] = {}
    faults = []
    for section, keys in data.items():
        for table, rows in keys.items() if isinstance(keys, Mapping) else ():
            if not isinstance(rows, list | tuple) or not any(map(_carries, rows)):
                continue
            rest[section] = {**rest[section], table: [_without_carried(row) for row in rows]}
            for index, row in enumerate(rows):
                if not _carries(row) or row[CARRIED] is None:
                    continue
                name = name_in(row, "name")
                if not _is_sound(row[CARRIED]):
                    message = f'{quoted(row[CARRIED])} is not headings with text or numbers, like {{ Shelf = "A4" }}.'
                    faults.append(Fault((section, table, index, CARRIED), message, name or ""))
                elif name is not None:
                    carried.setdefault(section, {}).setdefault(table, {})[name] = dict(row[CARRIED])
    return rest, carried, faults


def _carries(row: Any) -> bool:
    return isinstance(row, Mapping) and CARRIED in row and "name" in row


def _without_carried(row: Any) -> Any:
    return {key: cell for key, cell in row.items() if key != CARRIED} if _carries(row) else row


def _is_sound(cells: Any) -> bool:
    if not isinstance(cells, Mapping):
        return False
    return all(isinstance(heading, str) and _is_cell(heading) and _is_cell(cell) for heading, cell in cells.items())


def _is_cell(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.isprintable() or " ".join(cell.split()).isprintable()
    return (isinstance(cell, int) and abs(cell) < 10**100) or (isinstance(cell, float) and math.isfinite(cell))
