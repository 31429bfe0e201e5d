"""Gives each heading of a record its role, and tells the kind of record from the roles."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.results.tables import listed
from repairplan.readers.records import vocabulary
from repairplan.readers.table import as_key
from repairplan.readers.units import unit_in_heading

KINDS = {
    "lives": ("time", "failed", "censored", "count", "entry", "time_from", "machine", "unit", "equipment", "item"),
    "work_orders": ("machine", "meter", "date", "closed", "failed", "count", "unit", "equipment", "item"),
    "store_issues": ("item", "date", "year", "quantity", "equipment"),
}
ROLES = tuple(dict.fromkeys(role for roles in KINDS.values() for role in roles))

MEASURED = ("time", "entry", "time_from", "meter")

_TYPO_LIKENESS = 0.75
_PATTERNS = {role: re.compile(words) for role, words in vocabulary.HEADINGS.items()}
_NEEDS = (
    "Lives need time and failed. Work orders need machine, and meter or date. "
    "Issues from a store need item, and either a column for each period or date and quantity."
)


class MissingRole(ValueError):
    """The headings are not enough for any kind of record. ``found`` holds the positions of the roles that they give."""

    def __init__(self, message: str, found: Mapping[str, int]) -> None:
        super().__init__(message)
        self.found = found


@dataclass
class Casting:
    """The kind of a record, the position of each role's column, and what to say of the other headings."""

    kind: str
    positions: dict[str, int]
    notices: list[str] = field(default_factory=list)


def spelt(heading: str) -> str:
    """Spell a heading as a key, with the words of ``BscStartDate`` or ``PMType`` apart."""
    return as_key(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", heading[:200]).replace("#", " no"))


@functools.lru_cache(maxsize=4096)
def named_role(heading: str) -> str | None:
    """Return the role that a heading names outright, with or without a unit."""
    key = as_key(heading.replace("#", " no"))
    stem = key.rpartition("_")[0].removesuffix("_in")
    if key not in ROLES and stem in MEASURED and unit_in_heading(heading):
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
    return vocabulary.DISTANCE.search(heading.casefold()) is not None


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


def cast(headings: Mapping[int, str], stated: Mapping[str, int], has_periods: bool, statuses: Sequence[int]) -> Casting:
    """Give out the roles: first those ``stated``, then those named outright, then the likely ones.

    Where the user has stated enough to fit work orders or issues, a likely role is only hinted at.
    ``statuses`` are the positions of columns whose words say which lives failed.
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
    if statuses and likely.get("failed") == []:
        likely["failed"] = list(statuses)
    guesses = {role: found[0] for role, found in likely.items() if len(found) == 1}
    _refuse_typo(rest, sure)
    if "failed" in stated and "censored" in likely_roles(heading := headings.get(stated["failed"], "")):
        raise InputError(f'{quoted(heading)} marks the lives that did not fail. Use --column "censored={heading}".')

    kind = _kind_of(sure, stated, has_periods)
    is_enough = kind is not None and bool(stated)
    if kind is None or not stated:
        kind = _kind_of(guesses | sure, sure, has_periods)
    if kind is None:
        raise MissingRole(_what_is_missing(headings, guesses | sure, likely), guesses | sure)
    notices = []
    if kind == "work_orders" and _is_likelier_a_store(guesses | sure, stated):
        kind = "store_issues"
        remedy = f'--column "machine={headings[(guesses | sure)["machine"]]}"'
        notices.append(f"the rows have quantities, so they are read as issues. To read work orders, add {remedy}.")
    roles = ("item", "year", "equipment") if kind == "store_issues" and has_periods else KINDS[kind]
    for role in stated:
        if role not in roles:
            words = kind.replace("_", " ")
            raise InputError(f"this record holds {words}, which have no role {role}. They take: {', '.join(roles)}.")

    casting = Casting(kind, {role: sure[role] for role in roles if role in sure}, notices)
    for role in roles:
        if role in guesses and guesses[role] not in casting.positions.values():
            if _is_safe_guess(kind, role, is_enough):
                casting.positions[role] = guesses[role]
            else:
                heading = headings[guesses[role]]
                notices.append(f'{quoted(heading)} is not used. If it is the {role}, add --column "{role}={heading}".')
    if {"failed", "censored"} <= casting.positions.keys():
        del casting.positions["failed" if "censored" in stated else "censored"]
    casting.positions = dict(sorted(casting.positions.items(), key=lambda pair: pair[1]))
    return casting


def _is_likelier_a_store(found: Mapping[str, int], stated: Mapping[str, int]) -> bool:
    """Tell issues that name the machine which they went to from work orders."""
    has_all = {"item", "date", "quantity"} <= found.keys()
    return (
        has_all and found.keys().isdisjoint(("meter", "closed", "failed")) and not stated.keys() & {"machine", "count"}
    )


def _is_safe_guess(kind: str, role: str, is_enough: bool) -> bool:
    if kind == "lives":
        return role not in ("equipment", "item")  # a split changes the shape of the result
    if kind == "work_orders" and role == "count":
        return False  # a quantity on an order may be litres or hours
    return role == "year" or not is_enough


def _likeliest(role: str, headings: Mapping[int, str]) -> list[int]:
    found = [position for position, heading in headings.items() if role in likely_roles(heading)]
    if role == "date":
        return [position for position in found if vocabulary.OPENED.search(headings[position].casefold())] or found
    return found[:1] if role in ("machine", "item") else found  # a number and a name tell the same things apart


def _kind_of(roles: Mapping[str, int], surer: Mapping[str, int], has_periods: bool) -> str | None:
    """Return the kind that the roles are enough for. If there are several, it is the one with most ``surer`` roles."""
    needs: dict[str, list[tuple[str, ...]]] = {
        "lives": [("time", "failed"), ("time", "censored")],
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
    missing = _first_missing(found.keys() | {role for role in ("date", "meter") if likely.get(role)}, found)
    if missing is None:
        return f"the kind of record is unclear. {shown} Give them roles with --column ROLE=HEADING. {_NEEDS}"
    problem = f"the column {missing} is missing. {shown}"
    remedy = f"Name it with --column {missing}=HEADING."
    if rivals := likely.get(missing):
        problem = f"{' or '.join(quoted(headings[position]) for position in rivals)} could each be the {missing}."
    elif missing == "failed":
        remedy += " If there is none, add it: 1 for a failure, and 0 for a machine still running."
    elif missing == "machine" and (other := found.get("equipment", found.get("unit"))) is not None:
        remedy += (
            f' If {quoted(headings[other])} tells single machines apart, add --column "machine={headings[other]}".'
        )
    elif missing == "machine":
        remedy += " If every row is of one machine, add a column with its name."
    return f"{problem} {remedy} {_NEEDS}"


def _first_missing(present: Collection[str], found: Collection[str]) -> str | None:
    """Return the role to ask for. Those ``present`` may have several columns, and those ``found`` have one."""
    if "time" in found:
        return "failed"
    if "machine" in found:
        return "meter" if "meter" in present else "date"
    if "meter" in present or "closed" in found:
        return "machine"
    if "item" in found and "date" in present:
        return "date" if "quantity" in found else "quantity"
    if "date" in present:
        return "item" if "quantity" in found else "machine"
    return "time" if "failed" in found or "censored" in found else None
