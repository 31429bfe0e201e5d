"""Offers the keys that a user's own headings are likely to stand for."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

from repairplan.readers.units import factor, unit_in_heading, units_of_key

_LEAD_TIME = r"lead ?time|lieferzeit|czas dostawy|срок поставки|термін постачання"
# Only ever offered, since a wrong match would give a wrong plan with no fault.
_LIKELY = {
    "name": r"^(part|item|stock)[ _]?(no|number|#|code|ref\w*)\b|^(part|item|sku|nsn)$|наимен|наймен|назва|nazwa",
    "equipment": r"\b(model|make)\b",
    "part_of": r"\b(model|make)\b",
    "quantity": r"\b(qty|quantity|number|fitted) per (?!year|month|week|day|pack|box|order)",
    "unit_cost": r"price|^cost\b(?!.*\bper\b)|цена|ціна|cena|preis|prix",
    "mtbf_km": r"between failures|mtbf|mdbf|наработка|напрацювання",
    "mtbf_hours": r"between failures|mtbf|наработка|напрацювання",
    "repair_days": rf"{_LEAD_TIME}|turn ?around|repair time|mttr",
    "purchase_days": _LEAD_TIME,
    "demand_per_year": r"demand|usage|consumption|расход|витрата|zużycie|verbrauch",
    "held": r"on hand|in stock",
}


def likely_columns(headings: Iterable[str], keys: Collection[str]) -> dict[str, str]:
    """Return, for some of the keys, a heading whose words and unit point to it."""
    found: dict[str, str] = {}
    for heading in headings:
        for name, words in _LIKELY.items():
            if name in keys and name not in found and re.search(words, heading.casefold()) and _fits(heading, name):
                found[name] = heading
                break
    return found


def as_options(columns: Mapping[str, str]) -> str:
    """Write headings by key as they are typed on the command line."""
    return " ".join(f'--column "{name}={" ".join(heading.split())}"' for name, heading in columns.items())


def likely_keys(headings: Iterable[str], keys: Collection[str]) -> str:
    """Return a sentence that offers the ``likely_columns``, if there are any."""
    offers = as_options(likely_columns(headings, keys))
    return f"These look likely: {offers}." if offers else ""


def _fits(heading: str, key: str) -> bool:
    """Tell whether a heading names a unit that the key can take, or neither has any."""
    if units_of_key(key) == (None, None):
        return unit_in_heading(heading) is None
    with suppress(ValueError):
        return factor(heading, key) is not None
    return False
