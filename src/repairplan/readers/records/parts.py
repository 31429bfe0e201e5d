"""Joins fitted rates onto a planner's parts list."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.fit.figures import Part, rounded
from repairplan.models.fit.likelihood import Floats
from repairplan.models.fit.result import DemandFit, JobFigures
from repairplan.models.fit.unseen import unseen_fit
from repairplan.models.results.tables import Table, counted, listed, number
from repairplan.models.schema.keys import MAX_COUNT, as_number, is_whole
from repairplan.models.spelling import appearance
from repairplan.readers.cells import Kind
from repairplan.readers.conventions import Conventions
from repairplan.readers.fleets import GUESSED
from repairplan.readers.likely import likely_columns
from repairplan.readers.records import roles
from repairplan.readers.records.opening import open_table, placed_at_header
from repairplan.readers.records.rates import NOTE, Row, as_table, keys_of, notes_of, own_heading, plain_values
from repairplan.readers.records.record import Logbook, as_text
from repairplan.readers.table import as_key
from repairplan.readers.units import factor

PART_ROLES = ("item", "name", "equipment", "quantity")

_PER_MACHINE = re.compile(r"quantity|qty|(qty|quantity|number|no|fitted)_per_(?!year|month|week|day|pack|box|order)\w+")
_RATE_KEYS = ("mtbf_hours", "mtbf_days", "mtbf_km", "demand_per_year")
_USE_KEYS = ("km_per_day", "use_hours_per_day")
_FAR_APART = 3  # as a ratio of two rates
_KINDS: dict[str, Kind] = dict.fromkeys(("item", "name", "equipment"), "text")


def join_parts(
    path: str | os.PathLike[str],
    fitted: Sequence[Part],
    columns: Mapping[str, str],
    machines: Mapping[str, int],
    conventions: Conventions,
) -> tuple[Table, Logbook]:
    """Return the parts list with the fitted keys in each row, and as it was read, with notices about the join.

    A rate from work orders is a machine's. A row that has several on each machine gets that many times the mean.
    """
    items = {appearance(part.item or part.equipment or "") for part in fitted}
    if items == {""}:
        raise InputError("a parts list needs rates by item. Name that column of the record: --column item=HEADING.")
    listing = _open_list(path, items, columns, conventions)
    quantities = listing.floats("quantity", _as_quantity, 1.0)[listing.settle()]
    names, makes = listing.values["item"], listing.values.get("equipment", [None] * len(listing.numbers))
    by_name = {
        (appearance(part.equipment or "") if part.item else "", spelling(part.item or part.name)): part
        for spelling in (appearance, str)
        for part in fitted
    }
    matches = [_match(by_name, make, name) for make, name in zip(makes, names, strict=True)]
    if not any(matches):
        raise listing.refusal("no row names a fitted item on its equipment. Spell them as the record does.")
    own_rates = _own_rates(listing, conventions)
    _report(listing, fitted, matches)
    unseen = _unseen(listing, fitted, matches, makes)
    _report_unseen(listing, matches, unseen, own_rates)
    matches = [part or other for part, other in zip(matches, unseen, strict=True)]
    _report_disagreement(listing, matches, unseen, own_rates, quantities)
    fleets, guessed = _fleet_sizes(listing, matches, makes, machines)
    row_names = _row_names(listing)

    rows: list[Row] = []
    for index, (part, make) in enumerate(zip(matches, makes, strict=True)):
        row: Row = {"name": row_names[index]}
        if part is not None and isinstance(part.fit, DemandFit):
            row |= keys_of(part.fit) | {f"{NOTE}equipment": make}
        else:
            quantity = int(quantities[index])
            row |= {"equipment": make, "quantity": quantity}
            if make in fleets:
                row["installed"] = fleets[make] * quantity
            if make in guessed and "installed" not in map(as_key, listing.headings.values()):
                row[GUESSED] = "the number of machines of each make"
            if part is not None:
                row |= _assembly_keys(part.fit, quantity)
        row |= notes_of(part.fit) if part is not None else {f"{NOTE}basis": "not in the record"}
        if own_rates[index] and (part is None or unseen[index] is not None):
            row = _with_own_rate(row, own_rates[index])
        rows.append({key: value for key, value in row.items() if value is not None})
    _carry(listing, rows, conventions)
    return as_table(rows), listing


def _match(by_name: Mapping[tuple[str, str], Part], make: str | None, name: str) -> Part | None:
    """Find a row's fit. Of items that look alike but were counted apart, it is the one that is spelt the same."""
    keys = [(group, spelt) for group in (appearance(make or ""), "") for spelt in (name, appearance(name))]
    return next((by_name[key] for key in keys if key in by_name), None)


def _as_quantity(value: Any) -> float:
    if not is_whole(value, 1, MAX_COUNT):
        raise ValueError(f"{as_number(value):g} is not a quantity. Say how many each machine carries.")
    return value


def _open_list(
    path: str | os.PathLike[str], items: Collection[str], stated: Mapping[str, str], conventions: Conventions
) -> Logbook:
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
    below = listing.body().values()
    texts = {position: {appearance(as_text(cells.get(position))) for cells in below} for position in listing.headings}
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


def _row_names(listing: Logbook) -> list[str]:
    """Name the rows. One that stands under several makes has its make added."""
    names = listing.values.get("name", listing.values["item"])
    uses = Counter(names)
    makes = listing.values.get("equipment", [None] * len(names))
    return [f"{name} ({make})" if make and uses[name] > 1 else name for name, make in zip(names, makes, strict=True)]


def _own_rates(listing: Logbook, conventions: Conventions) -> list[Row]:
    """Return the keys of the rate that each row of the list gives itself, if it does."""
    positions = {heading: position for position, heading in listing.unused().items()}
    headings = {as_key(heading): heading for heading in positions if as_key(heading) in (*_RATE_KEYS, *_USE_KEYS)}
    if headings.keys().isdisjoint(_RATE_KEYS):
        headings |= dict(islice(likely_columns(positions, _RATE_KEYS).items(), 1))
    rates: list[Row] = [{} for _ in listing.numbers]
    for key, heading in headings.items():
        scale = 1.0 if as_key(heading) == key else factor(heading, key) or 1.0
        values = plain_values(listing.cells(positions[heading]), listing, conventions.decimal)
        for rate, value in zip(rates, values, strict=True):
            if isinstance(value, int | float):
                rate[key] = value * scale
    return [rate if rate.keys() & _RATE_KEYS else {} for rate in rates]


def _with_own_rate(row: Row, rate: Row) -> Row:
    """Put the list's own rate in place of one that rests on no event. The fitted daily use stays where it applies."""
    gone = {*_RATE_KEYS, "variance_ratio", "use_hours_per_day" if "mtbf_km" in rate else "km_per_day"}
    if "demand_per_year" in rate:
        gone |= {*_USE_KEYS, "installed"}
    return {key: value for key, value in row.items() if key not in gone} | rate | {f"{NOTE}basis": "the list's own"}


def _unseen(
    listing: Logbook, fitted: Sequence[Part], matches: Sequence[Part | None], makes: Sequence[str | None]
) -> list[Part | None]:
    """Return a fit for each row that the record never names, from the fitted items of its make."""
    peers: dict[str, list[Part]] = defaultdict(list)
    for part in fitted:
        if part.item is not None:
            peers[appearance(part.equipment or "")].append(part)
    lacking: dict[str, list[int]] = defaultdict(list)
    for index, (match, make) in enumerate(zip(matches, makes, strict=True)):
        if match is None:
            lacking["" if "" in peers else appearance(make or "")].append(index)
    unseen: list[Part | None] = [None] * len(matches)
    for group, indices in lacking.items():
        distinct = len({listing.values["item"][index] for index in indices})
        if (fit := unseen_fit([part.fit for part in peers.get(group, ())], distinct)) is not None:
            for index in indices:
                unseen[index] = Part(peers[group][0].equipment, listing.values["item"][index], fit)
    return unseen


def _assembly_keys(fit: Any, quantity: int) -> Row:
    keys = keys_of(fit)
    keys.pop("repair_hours", None)  # the machine's wait, where the list has the part's own time
    if isinstance(fit, JobFigures):
        keys |= {key: rounded(as_number(mean) * quantity) for key, mean in keys.items() if key.startswith("mtbf_")}
    return keys


def _fleet_sizes(
    listing: Logbook, matches: Sequence[Part | None], makes: Sequence[str | None], stated: Mapping[str, int]
) -> tuple[dict[str | None, int], list[str | None]]:
    """Return the machines of each make, as stated or as in the record, and the makes that only have an even share."""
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
    for part, own_make in zip(matches, makes, strict=True):
        if part is not None and isinstance(part.fit, JobFigures):
            if part.equipment is not None or len(listed_makes) == 1:
                sizes.setdefault(own_make, part.fit.machines)
            else:
                pooled = part.fit.machines
    if pooled:
        listing.notices.append("the record names no make, so a machine of every make is given the same rates.")
    unknown = [make for make in listed_makes if pooled and make not in sizes]
    if unknown:
        each, extra = divmod(max(pooled - sum(sizes.values()), 0), len(unknown))
        sizes |= {make: each + (place < extra) for place, make in enumerate(unknown)}
        shares = " ".join(f'--machines "{make}={sizes[make]}"' for make in unknown[:8])
        guess = f"the record's {counted(pooled, 'machine')} are shared evenly among the makes, which is a guess"
        listing.notices.append(f"{guess}. Give the true numbers in place of {shares}.")
    return sizes, unknown


def _carry(listing: Logbook, rows: Sequence[Row], conventions: Conventions) -> None:
    """Add the list's other columns. Its own count of the assemblies installed stands."""
    ours = {as_key(key) for row in rows for key in row} | {*_RATE_KEYS, *_USE_KEYS}
    carried = listing.unused()
    if "name" in listing.positions:
        carried = {listing.positions["item"]: listing.heading("item")} | carried
    for position, heading in carried.items():
        name = own_heading(heading, ours)
        values = plain_values(listing.cells(position), listing, conventions.decimal)
        for row, value in zip(rows, values, strict=True):
            row[name] = value
            if value is not None and as_key(heading) == "installed":
                row["installed"] = value


def _report(listing: Logbook, fitted: Sequence[Part], matches: Sequence[Part | None]) -> None:
    joined = [part for part in matches if part is not None]
    if isinstance(joined[0].fit, JobFigures) and "quantity" not in listing.positions:
        listing.notices.append(
            "each machine is taken to carry one of each. If not, add --parts-column quantity=HEADING."
        )
    uses = [part.name for part in joined]
    if isinstance(joined[0].fit, DemandFit) and len(set(uses)) < len(uses):
        listing.notices.append("an item that the list repeats has its whole demand in every row. Keep one row of each.")
    if unlisted := sorted({part.name for part in fitted} - set(uses)):
        listing.notices.append(f"these items of the record are not in the parts list: {listed(unlisted)}.")


def _report_disagreement(
    listing: Logbook,
    matches: Sequence[Part | None],
    unseen: Sequence[Part | None],
    own_rates: Sequence[Row],
    quantities: Floats,
) -> None:
    """Name the rows whose own rate is far from the fitted one that replaces it."""
    apart: dict[int, tuple[float, str]] = {}
    for index, (part, own) in enumerate(zip(matches, own_rates, strict=True)):
        if part is None or unseen[index] is not None:
            continue
        fitted = _assembly_keys(part.fit, int(quantities[index]))
        for key in fitted.keys() & own.keys() & set(_RATE_KEYS):
            low, high = sorted((as_number(fitted[key]), as_number(own[key])))
            if high > _FAR_APART * low > 0:
                figures = f"{key} {number(as_number(fitted[key]))} for its {number(as_number(own[key]))}"
                apart[index] = high / low, f"{quoted(listing.values['item'][index])} has {figures}"
    if apart:
        message = (
            f"the record's rates replace the list's own, which differ over {_FAR_APART} times in "
            f"{counted(len(apart), 'row')}. {max(apart.values())[1]}. Check that the record holds every use of a part"
        )
        if any(part is not None and isinstance(part.fit, JobFigures) for part in matches):
            message += ". If a job may use several, name their number with --column count=HEADING"
        listing.say_of_rows(apart, message)


def _report_unseen(
    listing: Logbook, matches: Sequence[Part | None], unseen: Sequence[Part | None], own_rates: Sequence[Row]
) -> None:
    fates: dict[str, list[int]] = defaultdict(list)
    for index in (index for index, part in enumerate(matches) if part is None):
        if own_rates[index]:
            fates["keeps the list's own rate"].append(index)
        elif unseen[index] is not None:
            fates["is planned as one that was watched and never needed, so check its spelling"].append(index)
        else:
            fates["has no rate; give it one"].append(index)
    for fate, indices in fates.items():
        listing.say_of_rows(indices, f"an item of the parts list that the record never names {fate}")
