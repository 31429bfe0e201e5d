"""Gives each heading of a record its role, and tells the kind of record from the roles."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.results.tables import listed
from repairplan.readers.table import as_key
from repairplan.readers.units import unit_in_heading

KINDS = {
    "lives": ("time", "failed", "count", "entry", "time_from", "machine", "unit", "equipment", "item"),
    "work_orders": ("machine", "meter", "date", "closed", "failed", "count", "unit", "equipment", "item"),
    "store_issues": ("item", "date", "quantity", "equipment"),
}
ROLES = tuple(dict.fromkeys(role for roles in KINDS.values() for role in roles))

_TYPO_LIKENESS = 0.75
_MEASURED = ("time", "entry", "time_from", "meter")
_ID = r"(_(no|nr|number|num|id|code|ref|ref_no|name))?"
_DATE = r"(date|datum|data|дата|fecha|datetime|timestamp)"
_ENDED = r"(clos|complet|finish|end|zako|zamk|закр|оконч|заверш|abschl|fin|cierre|clôt)"
_OPENED = re.compile(r"open|start|report|creat|fail|откр|відкр|начал|почат|otwar|zgłosz|beginn|début|inicio")
# The usual headings, as keys. The output always says which heading took which role.
_USUAL = {
    "time": r"life|lifetime|age|time_to_failure|ttf|hours|czas|zeit|час|время|наработка|напрацювання",
    "failed": r"failure|fail|awaria|ausfall|ausgefallen|отказ|відмова|panne|fallo|porucha",
    "count": r"n|counts|freq|frequency|qty|quantity|number|(number|no)_of_(units|machines)|anzahl|ilość|liczba|počet"
    r"|количество|кол_во|кількість|nombre|cantidad",
    "entry": r"entry_(age|time)|age_at_entry|entered",
    "time_from": r"last_inspection|last_seen_good|last_ok",
    "machine": rf"(machine|vehicle|asset|bus|truck|tail|aircraft|fleet|serial|registration|reg|vin){_ID}"
    r"|unit_(no|number|id)|equipment_(no|number|id)|pojazd|maszyna|nr_rej\w*|fahrzeug|maschine|kennzeichen|véhicule"
    r"|vehículo|máquina|vozidlo|stroj|машина|автомобил[ья]|автомобіль|автобус|(борт|гос|держ|гараж|инв|інв)\w*_?номер",
    "meter": r"(\w+_)?(odometer|odo|mileage|meter|hourmeter|przebieg|licznik\w*|kilometerstand|km_stand|tachostand"
    r"|zählerstand|kilométrage|kilometraje|пробег|пробіг|одометр\w*|спидометр\w*|спідометр\w*)(_\w+)?"
    r"|km|км|(engine|operating|running)_hours|smu|betriebsstunden|мото(часы|години)|motogodziny",
    "closed": rf"(\w+_)?{_DATE}_(\w+_)?{_ENDED}\w*|(\w+_)?{_ENDED}\w*_{_DATE}|(completed|finished|closed)(_on|_at)?",
    "date": rf"(\w+_)?{_DATE}(_\w+)?|(opened|reported|created|issued)(_on|_at)?|month|period|week|\w+datum",
    "item": rf"(item|part|component|assembly|material|sku|nsn|article|artikel|teil){_ID}|stock_(no|code|number)"
    r"|część|indeks|pièce|pieza|díl|деталь|запчаст\w+|агрегат|узел|вузол|номенклатура|артикул",
    "quantity": r"(qty|quantity|units)(_issued|_used)?|issued(_qty|_quantity)?|issues|demand|menge|anzahl|ilość"
    r"|množství|quantité|cantidad|количество|кол_во|кількість",
    "equipment": r"((bus|vehicle|machine|equipment)_)?(make|model)|(vehicle|machine|equipment)_type|marka|modell"
    r"|марка|модель",
    "unit": r"units|time_unit|meter_unit|uom|jednostka|einheit",
}
_PATTERNS = {role: re.compile(words) for role, words in _USUAL.items()}
_DISTANCE = re.compile(r"odo|mileage|przebieg|kilom|tacho|пробег|пробіг|одометр|спидометр|спідометр")
_NEEDS = (
    "Lives need time and failed. Work orders need machine, and meter or date. "
    "Issues from a store need item, and either a column for each period or date and quantity."
)


@dataclass
class Casting:
    """The kind of a record, the position of each role's column, and roles that other headings may be meant for."""

    kind: str
    positions: dict[str, int]
    hints: dict[str, str] = field(default_factory=dict)


def spelt(heading: str) -> str:
    """Spell a heading as a key, with the words of ``BscStartDate`` apart."""
    return as_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]))


@functools.lru_cache(maxsize=4096)
def named_role(heading: str) -> str | None:
    """Return the role that a heading names outright, with or without a unit."""
    key = as_key(heading)
    stem = key.rpartition("_")[0].removesuffix("_in")
    if key not in ROLES and stem in _MEASURED and unit_in_heading(heading):
        return stem
    return key if key in ROLES else None


@functools.lru_cache(maxsize=4096)
def likely_roles(heading: str) -> tuple[str, ...]:
    """Return the roles that usually go with a heading."""
    keys = {spelt(heading), as_key(heading)}
    if unit_in_heading(heading):
        keys.add(spelt(heading).rpartition("_")[0])
    roles = [role for role, pattern in _PATTERNS.items() if any(map(pattern.fullmatch, keys))]
    return tuple(role for role in roles if role != "date" or "closed" not in roles)


def is_distance(heading: str) -> bool:
    """Tell whether a heading that names no unit speaks of a distance."""
    return _DISTANCE.search(heading.casefold()) is not None


def position_of(heading: str, headings: Mapping[int, str]) -> int:
    """Find a heading that the user typed, whatever its case and punctuation, or raise ``InputError``."""
    for spelling in (str.strip, str.casefold, as_key):
        found = [position for position, other in headings.items() if spelling(other) == spelling(heading)]
        if len(found) > 1:
            raise InputError(f"two columns are headed {quoted(heading)}. Rename one of them.")
        if found:
            return found[0]
    raise InputError(f"there is no column {quoted(heading)}. {suggestion(heading, headings.values())}")


def check_roles(stated: Iterable[str], roles: Iterable[str] = ROLES) -> None:
    """Raise ``InputError`` for a role that does not exist."""
    roles = list(roles)
    for role in stated:
        if role not in roles:
            raise InputError(f"{quoted(role)} is not a role. {suggestion(str(role), roles)}")


def cast(headings: Mapping[int, str], stated: Mapping[str, int], has_periods: bool) -> Casting:
    """Give out the roles: first those ``stated``, then those named outright, then the likely ones.

    Where the user has stated enough to fit work orders or issues, a likely role is only hinted at.
    """
    sure = dict(stated)
    for position, heading in headings.items():
        role = named_role(heading)
        if role is None or role in stated or position in stated.values():
            continue
        if sure.setdefault(role, position) != position:
            raise InputError(f"the column {quoted(heading)} is a duplicate. Keep one of the two.")
    rest = {position: heading for position, heading in headings.items() if position not in sure.values()}
    likely = {role: _likeliest(role, rest) for role in ROLES if role not in sure}
    if "quantity" in sure and "quantity" not in stated and "count" not in sure:
        likely["count"] = [sure["quantity"]]
    guesses = {role: found[0] for role, found in likely.items() if len(found) == 1}
    _refuse_typo(rest, sure)

    kind = _kind_of(sure, stated, has_periods)
    is_enough = kind is not None and bool(stated)
    if kind is None or not stated:
        kind = _kind_of(guesses | sure, sure, has_periods)
    if kind is None:
        raise InputError(_what_is_missing(headings, guesses | sure, likely))
    roles = ("item", "equipment") if kind == "store_issues" and has_periods else KINDS[kind]
    for role in stated:
        if role not in roles:
            words = kind.replace("_", " ")
            raise InputError(f"this record holds {words}, which have no role {role}. They take: {', '.join(roles)}.")

    casting = Casting(kind, {role: sure[role] for role in roles if role in sure})
    for role in roles:
        if role in guesses and guesses[role] not in casting.positions.values():
            if _is_safe_guess(kind, role, is_enough):
                casting.positions[role] = guesses[role]
            else:
                casting.hints[role] = headings[guesses[role]]
    casting.positions = dict(sorted(casting.positions.items(), key=lambda pair: pair[1]))
    return casting


def _is_safe_guess(kind: str, role: str, is_enough: bool) -> bool:
    if kind == "lives":
        return role not in ("equipment", "item")  # a split changes the shape of the result
    if kind == "work_orders" and role == "count":
        return False  # a quantity on an order may be litres or hours
    return not is_enough


def _likeliest(role: str, headings: Mapping[int, str]) -> list[int]:
    found = [position for position, heading in headings.items() if role in likely_roles(heading)]
    if role == "date":
        return [position for position in found if _OPENED.search(headings[position].casefold())] or found
    return found[:1] if role in ("machine", "item") else found  # a number and a name tell the same things apart


def _kind_of(roles: Mapping[str, int], surer: Mapping[str, int], has_periods: bool) -> str | None:
    """Return the kind that the roles are enough for. If there are several, it is the one with most ``surer`` roles."""
    needs = {
        "lives": [("time", "failed")],
        "work_orders": [("machine", "meter"), ("machine", "date")],
        "store_issues": [("item", "date", "quantity")],
    }
    scores: dict[str, float] = {}
    for kind, choices in needs.items():
        for needed in choices:
            if all(role in roles for role in needed):
                scores[kind] = max(scores.get(kind, 0), sum(role in surer for role in needed) / len(needed))
    if has_periods and not scores:
        return "store_issues"
    return max(scores, key=scores.__getitem__, default=None)


def _refuse_typo(rest: Mapping[int, str], sure: Mapping[str, int]) -> None:
    """Refuse a misspelt ``equipment``, since skipping it would pool unlike machines."""
    for heading in rest.values() if "equipment" not in sure else ():
        key = as_key(heading)
        if "_" not in key and SequenceMatcher(None, key, "equipment").ratio() > _TYPO_LIKENESS:
            raise InputError(f"the column {quoted(heading)} is unknown. Did you mean 'equipment'? If not, --skip it.")


def _what_is_missing(headings: Mapping[int, str], found: Mapping[str, int], likely: Mapping[str, list[int]]) -> str:
    shown = f"The headings are {listed([*map(quoted, headings.values())], 20)}."
    missing = None
    if "time" in found:
        missing = "failed"
    elif "machine" in found:
        missing = "meter" if likely.get("meter") else "date"
    elif "item" in found and "date" in found:
        missing = "quantity"
    elif "meter" in found or "date" in found:
        missing = "machine"
    elif "failed" in found:
        missing = "time"
    if missing is None:
        return f"no heading has a known role. {shown} Give them roles with --column ROLE=HEADING. {_NEEDS}"
    problem = f"the column {missing} is missing. {shown}"
    if rivals := likely.get(missing):
        problem = f"{' or '.join(quoted(headings[position]) for position in rivals)} could each be the {missing}."
    return f"{problem} Name it with --column {missing}=HEADING. {_NEEDS}"
