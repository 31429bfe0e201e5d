"""Joins fitted rates onto a planner's parts list."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.fit.figures import Part, rounded
from repairplan.models.fit.result import DemandFit, JobFigures
from repairplan.models.results.tables import Table, counted, listed
from repairplan.models.schema.keys import MAX_COUNT, as_number, is_whole
from repairplan.readers.cells import Kind
from repairplan.readers.conventions import Conventions
from repairplan.readers.records import roles
from repairplan.readers.records.rates import NOTE, Row, as_table, keys_of, notes_of, own_heading, plain_values
from repairplan.readers.records.record import Record, as_text, open_table, placed_at_header
from repairplan.readers.table import as_key

PART_ROLES = ("item", "name", "equipment", "quantity")

_PER_MACHINE = re.compile(r"quantity|qty|(qty|quantity|number|no|fitted)_per_(?!year|month|week|day|pack|box|order)\w+")
_RATE_KEYS = ("mtbf_hours", "mtbf_days", "mtbf_km", "km_per_day", "use_hours_per_day", "demand_per_year")
_KINDS: dict[str, Kind] = dict.fromkeys(("item", "name", "equipment"), "text")


def join_parts(
    path: str | os.PathLike[str],
    fitted: Sequence[Part],
    columns: Mapping[str, str],
    machines: Mapping[str, int],
    conventions: Conventions,
) -> tuple[Table, list[str]]:
    """Return the parts list with the fitted keys in each row, and what the user should know about the join.

    A rate from work orders is a machine's. A row that has several on each machine gets that many times the mean.
    """
    items = {_folded(part.item or part.equipment or "") for part in fitted}
    if items == {""}:
        raise InputError("a parts list needs rates by item. Name that column of the record: --column item=HEADING.")
    listing = _open_list(path, items, columns, conventions)
    quantities = listing.floats("quantity", _as_quantity, 1.0)[listing.settle()]
    names, makes = listing.values["item"], listing.values.get("equipment", [None] * len(listing.numbers))
    by_name = {
        (_folded(part.equipment or "") if part.item else "", _folded(part.item or part.name)): part for part in fitted
    }
    matches = [_match(by_name, make, name) for make, name in zip(makes, names, strict=True)]
    if not any(matches):
        raise listing.refusal("no row names a fitted item on its equipment. Spell them as the record does.")
    fleets = _fleet_sizes(listing, matches, makes, machines)

    rows: list[Row] = []
    for index, (part, make) in enumerate(zip(matches, makes, strict=True)):
        row: Row = {"name": _name_of(listing, index)}
        if part is not None and isinstance(part.fit, DemandFit):
            row |= keys_of(part.fit) | {f"{NOTE}equipment": make}
        else:
            quantity = int(quantities[index])
            row |= {"equipment": make, "quantity": quantity}
            if make in fleets:
                row["installed"] = fleets[make] * quantity
            if part is not None:
                row |= _assembly_keys(part.fit, quantity)
        rows.append({key: value for key, value in row.items() if value is not None})
    _carry(listing, rows, matches, conventions)
    _report(listing, fitted, matches)
    return as_table(rows), listing.notices


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _match(by_name: Mapping[tuple[str, str], Part], make: str | None, name: str) -> Part | None:
    return by_name.get((_folded(make or ""), _folded(name))) or by_name.get(("", _folded(name)))


def _as_quantity(value: Any) -> float:
    if not is_whole(value, 1, MAX_COUNT):
        raise ValueError(f"{as_number(value):g} is not a quantity. Say how many each machine carries.")
    return value


def _open_list(
    path: str | os.PathLike[str], items: Collection[str], stated: Mapping[str, str], conventions: Conventions
) -> Record:
    """Read a parts list. Unless it is stated, the column of items is the one that holds most of the fitted names."""
    roles.check_roles(stated, PART_ROLES)
    typed = {as_key(heading): role for role, heading in stated.items()}

    def role_of(heading: str) -> str | None:
        key = as_key(heading)
        if key in typed or key in PART_ROLES:
            return typed.get(key, key)
        likely = [role for role in roles.likely_roles(heading) if role in ("item", "equipment")]
        return "quantity" if _PER_MACHINE.fullmatch(key) else next(iter(likely), None)

    listing = open_table(path, role_of, None, conventions)
    with placed_at_header(listing):
        listing.positions = {role: roles.position_of(heading, listing.headings) for role, heading in stated.items()}
    below = [cells for number, cells in listing.grid.rows.items() if number > listing.header]
    texts = {position: {_folded(as_text(cells.get(position))) for cells in below} for position in listing.headings}
    if "item" not in stated:
        best = max(texts, key=lambda position: len(texts[position].intersection(items)))
        if texts[best].isdisjoint(items):
            raise listing.refusal(f"no column holds the record's items, such as {quoted(min(items))}. Add one.")
        listing.positions["item"] = best
    for position, heading in listing.unused().items():
        role = role_of(heading)
        if role == "item" and len(texts[position]) > len(texts[listing.positions["item"]]):
            role = "name"  # a part number, where the record goes by descriptions
        if role is not None:
            listing.positions.setdefault(role, position)
    listing.read(_KINDS, conventions)
    for role in _KINDS:
        listing.require(role, "Fill it in.")
    return listing


def _name_of(listing: Record, index: int) -> str:
    if "name" in listing.values:
        return listing.values["name"][index]
    item = listing.values["item"][index]
    return f"{item} ({listing.values['equipment'][index]})" if "equipment" in listing.values else item


def _assembly_keys(fit: Any, quantity: int) -> Row:
    keys = keys_of(fit)
    keys.pop("repair_hours", None)  # the machine's wait, where the list has the part's own time
    if isinstance(fit, JobFigures):
        keys |= {key: rounded(as_number(mean) * quantity) for key, mean in keys.items() if key.startswith("mtbf_")}
    return keys


def _fleet_sizes(
    listing: Record, matches: Sequence[Part | None], makes: Sequence[str | None], stated: Mapping[str, int]
) -> dict[str | None, int]:
    """Return the machines of each make in the list: as stated, as in the record, or an even share of those."""
    listed_makes = list(dict.fromkeys(makes))
    sizes: dict[str | None, int] = {}
    for make, count in stated.items():
        if not is_whole(count, 0, MAX_COUNT):
            raise InputError(f"{quoted(count)} is not a number of machines. Write it as in --machines {make}=40.")
        if make not in listed_makes and listed_makes != [None]:
            raise listing.refusal(
                f"the list has no make {quoted(make)}. {suggestion(make, filter(None, listed_makes))}"
            )
        sizes[make if make in listed_makes else None] = count
    pooled = 0
    for part, make in zip(matches, makes, strict=True):
        if part is not None and isinstance(part.fit, JobFigures):
            if part.equipment is not None or len(listed_makes) == 1:
                sizes.setdefault(make, part.fit.machines)
            else:
                pooled = part.fit.machines
    if pooled:
        listing.notices.append("the record names no make, so a machine of every make is given the same rates.")
    if pooled and (unknown := [make for make in listed_makes if make not in sizes]):
        each, extra = divmod(max(pooled - sum(sizes.values()), 0), len(unknown))
        sizes |= {make: each + (place < extra) for place, make in enumerate(unknown)}
        shares = " ".join(f'--machines "{make}={sizes[make]}"' for make in unknown[:8])
        guess = f"the record's {counted(pooled, 'machine')} are shared evenly among the makes, which is a guess"
        listing.notices.append(f"{guess}. Give the true numbers in place of {shares}.")
    return sizes


def _carry(listing: Record, rows: Sequence[Row], matches: Sequence[Part | None], conventions: Conventions) -> None:
    """Add the list's other columns. A rate of its own stands only in the rows that have no fitted one."""
    ours = {as_key(key) for row in rows for key in row}
    carried = listing.unused()
    if "name" in listing.positions:
        carried = {listing.positions["item"]: listing.heading("item")} | carried
    for position, heading in carried.items():
        key = as_key(heading)
        name = own_heading(heading, ours | {key} if key in _RATE_KEYS else ours)
        values = plain_values(listing.cells(position), listing, conventions.decimal)
        for row, part, value in zip(rows, matches, values, strict=True):
            row[name] = value
            if value is not None and (key == "installed" or (key in _RATE_KEYS and part is None)):
                row[key] = value
    for row, part in zip(rows, matches, strict=True):
        row |= notes_of(part.fit) if part is not None else {f"{NOTE}basis": "not in the record"}


def _report(listing: Record, fitted: Sequence[Part], matches: Sequence[Part | None]) -> None:
    used = ", ".join(f"{quoted(listing.heading(role))} as {role}" for role in listing.positions)
    joined = [part for part in matches if part is not None]
    listing.notices.insert(0, f"{counted(len(joined), 'row')} of {listing.grid.origin} took a rate, with {used}.")
    if isinstance(joined[0].fit, JobFigures) and "quantity" not in listing.positions:
        listing.notices.append(
            "each machine is taken to carry one of each. If not, add --parts-column quantity=HEADING."
        )
    missing = [index for index, part in enumerate(matches) if part is None]
    listing.say_of_rows(
        missing, "an item of the parts list that the record never names has no fitted rate; give it one"
    )
    uses = [part.name for part in joined]
    if isinstance(joined[0].fit, DemandFit) and len(set(uses)) < len(uses):
        listing.notices.append("an item that the list repeats has its whole demand in every row. Keep one row of each.")
    if unlisted := sorted({part.name for part in fitted} - set(uses)):
        listing.notices.append(f"these items of the record are not in the parts list: {listed(unlisted)}.")
