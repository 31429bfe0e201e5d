"""Takes the fleets of the section ``support`` from its list of items, where that describes them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from repairplan.models.carried import CARRIED
from repairplan.models.results.carrying import NOTE
from repairplan.models.results.tables import listed
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.readers.cells import convert
from repairplan.readers.numbers import Notation

FLEET_COLUMNS = ("installed", "km_per_day", "use_hours_per_day")
"""What ``fit`` writes beside each item, and the section ``support`` holds for each fleet."""

GUESSED = f"{NOTE}guessed"
"""The column in which ``fit`` says what it had to guess, so that a plan made from its table says so too."""

_ONLY_MAKE = "machine"


def describe_fleets(data: dict[str, Any]) -> list[str]:
    """Fill in the fleets of ``support`` from the ``FLEET_COLUMNS`` of its items. Return what was taken."""
    support = data.get("support")
    if not isinstance(support, dict) or not (makes := _makes(_rows(support, "items"))):
        return []
    notices = []
    is_one_store = "fleet" not in data and len(_rows(support, "sites")) < 2
    if "fleets" not in support and is_one_store and all("count" in facts for facts in makes.values()):
        names = {make: make or _ONLY_MAKE for make in makes}
        support["fleets"] = [
            {"unit": name, "equipment": name, "count": makes[make]["count"]} for make, name in names.items()
        ]
        sizes = listed([f"{name} {makes[make]['count']:g}" for make, name in names.items()])
        notices.append(f"there is no table fleets, so the machines are counted from the items' installed: {sizes}.")
    for key in FLEET_COLUMNS[1:]:
        taken = {}
        for fleet in _rows(support, "fleets"):
            facts = makes.get(str(fleet.get("equipment"))) or makes.get("", {})
            if key in facts and fleet.get(key) is None:
                fleet[key] = taken[str(fleet.get("equipment"))] = facts[key]
        if taken:
            uses = listed([f"{make} {use:g}" for make, use in taken.items()])
            notices.append(f"a fleet with no {key} takes that of its items: {uses}.")
        elif "fleets" not in support and any(key in facts for facts in makes.values()):
            notices.append(f"the items' {key} is not used. Give it in the table fleets.")
    return notices


def _makes(items: Iterable[dict[str, Any]]) -> dict[str, dict[str, float]]:
    """Return what the items say of each make. One that is in use all day has its life marked as calendar time."""
    makes: dict[str, dict[str, float]] = defaultdict(dict)
    for item in items:
        carried = item.get(CARRIED)
        for key in carried.keys() & FLEET_COLUMNS if isinstance(carried, dict) else ():
            with suppress(ValueError, TypeError, ZeroDivisionError):
                value, make = _number(item[CARRIED][key]), str(item.get("part_of", ""))
                if key == "installed":
                    makes[make]["count"] = max(makes[make].get("count", 0), value // item.get("quantity", 1))
                elif key == "use_hours_per_day" and value == HOURS_PER_DAY:
                    item.setdefault("calendar_time", True)
                else:
                    makes[make].setdefault(key, value)
    return makes


def _rows(section: dict[str, Any], table: str) -> list[dict[str, Any]]:
    rows = section.get(table)
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []


def _number(cell: Any) -> float:
    return float(convert(cell, "number", Notation()))
