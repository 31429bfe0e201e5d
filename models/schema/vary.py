"""Changes some inputs in an instance's data as it was typed, so that all that follows from them is derived afresh."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.schema.base import Schema
from repairplan.models.schema.paths import Input, Inputs, replaced_by, spellings_of

T = TypeVar("T")

_FACTOR = re.compile(r"[x×*] ?(\d{1,15}(?:[.,]\d*)?(?:e[+-]?\d{1,2})?|[.,]\d+)", re.IGNORECASE)


def varied(instance: Schema, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return an instance's data with the changes made in order. It is not validated yet."""
    if not isinstance(changes, Mapping):
        raise InputError(f"expected paths with values, like {{'demand.road_factor': 0.7}}, but got {quoted(changes)}.")
    data = instance.to_dict()
    for found, value in zip(find_all(instance, changes), changes.values(), strict=True):
        factor = None if found.is_text else factor_in(value)
        values = dict.fromkeys(found.rows, value) if factor is None else _scaled(found, factor)
        rows = _typed_rows(data, found)
        for row, new in values.items():
            _set(rows[row], found, new, found.place.rows[row])
    return data


def find_all(instance: Schema, paths: Iterable[object]) -> list[Input]:
    """Return the input that each path names, or raise ``InputError`` with every path that cannot be varied."""
    inputs = Inputs(instance)
    return for_each(lambda path: variable(inputs, path), paths)


def for_each(check: Callable[[Any], T], items: Iterable[object]) -> list[T]:
    """Return the answer for each item, or raise one ``InputError`` with the faults of them all."""
    found: list[T] = []
    faults: list[Fault] = []
    for item in items:
        try:
            found.append(check(item))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return found


def variable(inputs: Inputs, path: object) -> Input:
    """Return the input that a path names, unless it has to be varied elsewhere."""
    found = inputs.find(path)
    if found.place.typed is None and found.place.path[-1] == "fleets":
        remedy = f"Vary fleet.holdings or fleet.equipment instead, as in fleet.holdings.*.count, not {found.path}."
        raise InputError(f"the table {'.'.join(found.place.path)} is made from the fleet section. {remedy}")
    return found


def factor_in(value: object) -> float | None:
    """Return the factor in a value such as ``"x1.2"``, or None if it is no such value."""
    match = _FACTOR.fullmatch(value.strip()) if isinstance(value, str) else None
    return float(match[1].replace(",", ".")) if match else None


def check_scalable(found: Input) -> None:
    """Raise ``InputError`` unless the input has a present value to multiply."""
    rows = [row for row, value in zip(found.rows, found.values(), strict=True) if value is not None]
    if not rows:
        raise InputError(f"{found.path} has no value to multiply. Give it one.")
    typed = found.place.typed
    if found.field in ("mtbf_hours", "mtbf_km") and (typed is None or any("rate_from" in typed[row] for row in rows)):
        remedy = "Vary rate_share, the forecast or the fleet section instead, or give a plain number."
        raise InputError(f"{found.path} is derived, so it cannot be multiplied. {remedy}")


def _scaled(found: Input, factor: float) -> dict[int, float]:
    """Return the new value by row. A cell that is absent, 0 or infinite stays as it was typed, or left out."""
    check_scalable(found)

    def times(value: float) -> float:
        product = float(f"{value * factor:.15g}")  # so that 0.1 × 3 is the 0.3 that a user would type
        return math.floor(product + 0.5) if isinstance(value, int) else product

    present = zip(found.rows, found.values(), strict=True)
    return {row: times(value) for row, value in present if value not in (None, 0, math.inf)}


def _typed_rows(data: dict[str, Any], found: Input) -> list[dict[str, Any]]:
    """Return the rows to change in place, first writing out a table or group that was left out."""
    place = found.place
    section = data[place.path[0]]
    if len(place.path) == 1:
        return [section]
    if not place.is_table:
        return [section.setdefault(place.path[1], {})]
    if place.path[1] not in section:
        rows = [row.to_dict() for row in place.rows if row is not None]
        # With its name alone, a make still takes every other cell from the fleet section.
        section[place.path[1]] = [{"name": row["name"]} for row in rows] if place.path[1] == "equipment" else rows
    return list(section[place.path[1]])


def _set(row: dict[str, Any], found: Input, value: Any, before: Schema | None) -> None:
    replaced = () if value is None else replaced_by(found.place.schema, found.field)
    if "rate_from" in replaced and "rate_from" in row:  # which may have given the make and its machines too
        for column in ("installed", "count", "equipment"):
            if hasattr(before, column):
                row.setdefault(column, getattr(before, column))
    for key in (found.key, *replaced):
        for spelling in spellings_of(found.place.schema, key):
            row.pop(spelling, None)
    if value is not None:
        row[found.key] = value
