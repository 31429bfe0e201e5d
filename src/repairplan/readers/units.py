"""Finds units of time and distance in headings and cells, and converts them to the unit in a key's name."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from repairplan.models.errors import quoted

_HOURS = {"minutes": 1 / 60, "hours": 1, "days": 24, "weeks": 168, "months": 730, "years": 8760}
_KM = {"km": 1, "miles": 1.609344}
_SIZES: dict[str, float] = _HOURS | _KM

# Whole words. "год" is an hour in Ukrainian and a year in Russian.
_WORDS = {
    "minutes": r"minut\w*|mins|минут\w*|хв|хвилин\w*",
    "hours": r"hours?|hrs?|hourly|ч|час|час(ы|а|ов|ах)|мото(час|год)\w*|год|годин\w*|godz\w*|mth|std|stunden?"
    r"|betriebsstunden|heures?|horas?|hod|hodin\w*|valand\w*|stund(as|ās)|tundi|óra|uur|timm?[ae]r",
    "days": r"days?|daily|дн|дн(и|і|ей|ів|я|ях)|день|сут|сут(ки|ок|ках)|діб|доб(а|и|у|ах)|dni|dniach|dzień|dziennie"
    r"|dn[yůí]|tag|tagen?|täglich|jours?|d[ií]as?|giorn[oi]|dien(a|as|ās|os|ų|omis)|päeva?|nap|zile|dag(en|ar|e)",
    "weeks": r"weeks?|wks?|weekly|нед|недел\w+|тиж|тижн\w+|тиждень|tyg|tygodni\w*|tydzień|týd\w+|týžd\w+|wochen?"
    r"|semaines?|semanas?|settiman[ae]|savai\w+|nedēļ\w+|nädal\w*|hét|weken|veckor",
    "months": r"months?|mos|mths?|monthly|мес|месяц\w*|міс|місяц\w+|mies|miesi[ąę]\w+|měs\w*|mesiac\w*|monat\w*"
    r"|mois|mes|meses|mes[ei]|mėn\w*|mēne\w+|kuud|hónap|luni|maand\w*|månad\w*",
    "years": r"years?|yrs?|yearly|annual\w*|annum|год|год(а|ы|ах)|лет|рік|рок(и|ів|ах)|rok|roku|lat|lata|latach"
    r"|roczn\w+|jahre?n?|jährlich|ans|années?|años?|ann[oi]|met(ai|ų|us)|gad(i|ā|os)|aasta\w*|év|jaar|år",
    "km": r"kms?|kilomet\w+|км|к[иі]лометр\w*",
    "miles": r"miles?|mil[ья]|миль|meilen",
}
# These could be anything within a longer text, so they count only alone, in brackets or after a comma.
_SHORT = {"h": "hours", "d": "days", "w": "weeks", "y": "years", "mo": "months", "mi": "miles", "val": "hours"}
_SHORT |= {"min": "minutes", "мин": "minutes", "sav": "weeks"}
_SET_APART = re.compile(r"(?:^|[(\[,/] ?|\bin )(\w+)\.?[)\]]?$")
_PATTERNS = {unit: re.compile(words) for unit, words in _WORDS.items()}
_THOUSAND = re.compile(r"thousands?|k|1000|000|тыс\w*|тис\w*|tys|tis|tsd|tausend|tūkst")
_PER = ("per", "pro", "each", "every")
_EVERY = ("hourly", "daily", "weekly", "monthly", "yearly", "annual", "annually")
_IN_KEYS = {word: unit for unit in _SIZES for word in (unit, unit.removesuffix("s"))}
_PIECES = re.compile(r"(pcs?|ea|each|units?|шт|од|ед|szt|stk|stück|ks|vnt|gab|db|buc|tk)\.?")
_CURRENCY = re.compile(r"\w{0,2}[$€£¥₴₽₹]|(usd|eur|gbp|chf|cad|aud|pln|czk|uah|rub|sek|nok|dkk|zł|kč|kr|грн|руб|р)\.?")


@dataclass(frozen=True)
class _Mention:
    """A word that names a unit: what it may mean, how many it is of, and whether it is the period of a rate."""

    units: frozenset[str]
    count: int
    is_period: bool

    def size(self, wanted: str, text: str) -> float:
        """Return how many of the wanted unit this is."""
        if wanted in self.units:
            return self.count
        if len(self.units) > 1:
            readings = " or ".join(sorted(self.units))
            raise ValueError(f"{quoted(text)} may mean {readings}. Write the unit out in the heading.")
        [unit] = self.units
        return self.count * _SIZES[unit] / _SIZES[wanted]

    def measures(self, unit: str) -> bool:
        """Tell whether this and the unit are both times or both distances."""
        return self.units.isdisjoint(_KM) == (unit not in _KM)


def unit_in_heading(heading: str) -> str | None:
    """Return the one unit that a heading names, if it names just one.

    >>> unit_in_heading("Lead Time (months)"), unit_in_heading("Пробег, км"), unit_in_heading("Price")
    ('months', 'km', None)
    """
    units = {unit for mention in _mentions(heading) for unit in mention.units}
    return units.pop() if len(units) == 1 else None


def is_unit(text: str) -> bool:
    """Tell whether text names a unit of time, distance, money or count."""
    return bool(_mentions(text)) or is_currency(text) or is_pieces(text) or text == "%"


def is_currency(text: str) -> bool:
    """Tell whether text is the sign or code of a currency."""
    return _CURRENCY.fullmatch(text.casefold()) is not None


def is_pieces(text: str) -> bool:
    """Tell whether text only says that a number is a count."""
    return _PIECES.fullmatch(text.casefold()) is not None


def is_time_or_distance(word: str) -> bool:
    """Tell whether a cell's unit is one word for a time or a distance, so that nothing else in it is passed over."""
    return len(word.split()) == 1 and bool(_mentions(word))


@functools.lru_cache(maxsize=1024)
def units_of_key(key: str) -> tuple[str | None, str | None]:
    """Return the unit of a key's amount and that of its period, as far as its name has them.

    >>> units_of_key("km_per_day"), units_of_key("demand_per_year"), units_of_key("repair_hours")
    (('km', 'days'), (None, 'years'), ('hours', None))
    """
    amount, _, period = key.partition("_per_")
    last = amount.rpartition("_")[2]
    return (last if last in _SIZES else None), _IN_KEYS.get(period)


def key_in_other_unit(name: str, keys: Iterable[str]) -> str | None:
    """Return the key that differs from a name such as ``repair_weeks`` or ``demand_per_month`` only in its units."""
    amount, period = units_of_key(name)
    for key in keys:
        if _without_units(key) == _without_units(name) and units_of_key(key) != (amount, period):
            return key
    return None


@functools.lru_cache(maxsize=1024)
def factor(text: str, key: str) -> float | None:
    """Return what turns a number in the unit that a text names into the key's unit, or None if it names none.

    >>> factor("Lead time (weeks)", "repair_days"), factor("Issues a month", "demand_per_year")
    (7.0, 12.0)

    Raises
    ------
    ValueError
        The text names a unit that cannot be converted, or that has two meanings.
    """
    amount, period = units_of_key(key)
    mentions = list(_mentions(text))
    if not mentions or not (amount or period):
        return None
    scale = 1.0
    if period:
        periods = [m for m in mentions if m.measures(period) and (m.is_period or amount not in m.units)]
        if periods:
            chosen = max(reversed(periods), key=lambda mention: mention.is_period)
            mentions.remove(chosen)
            scale /= chosen.size(period, text)
        elif any(mention.is_period for mention in mentions):
            raise ValueError(f"{quoted(text)} is not a rate in {period}, as {key} is. Use a key in its own unit.")
    if amount and mentions:
        scale *= _amount_size(mentions, amount, text, key)
    return scale


def _amount_size(mentions: list[_Mention], unit: str, text: str, key: str) -> float:
    fitting = [mention for mention in mentions if mention.measures(unit) and not mention.is_period]
    if not fitting:
        named = " or ".join(sorted(mentions[0].units))
        what = "a rate" if mentions[0].is_period else f"in {named}"
        raise ValueError(f"{quoted(text)} is {what}, but {key} is in {unit}. Use a key in its own unit.")
    sizes = {mention.size(unit, text) for mention in fitting}
    if len(sizes) > 1:
        raise ValueError(f"{quoted(text)} names more than one unit. Leave only that of its numbers.")
    return sizes.pop()


def _without_units(key: str) -> str:
    amount, period = units_of_key(key)
    stem = key.partition("_per_")[0].removesuffix(amount) if amount else key.partition("_per_")[0]
    kinds = [unit and ("distance" if unit in _KM else "time") for unit in (amount, period)]
    return f"{stem} {kinds}" if amount or period else key


@functools.lru_cache(maxsize=1024)
def _mentions(text: str) -> tuple[_Mention, ...]:
    text = text[:200].casefold()
    words = re.findall(r"\d+|[^\W\d_]+", text)
    apart = _SET_APART.search(text)
    found = []
    for place, word in enumerate(words):
        units = {unit for unit, pattern in _PATTERNS.items() if pattern.fullmatch(word)}
        if apart and place == len(words) - 1 and apart[1] in _SHORT:
            units = {_SHORT[apart[1]]}
        if word == "час" and place == 0 and len(words) > 1:  # Ukrainian for "time"
            continue
        if units:
            before = ["", "", *words[:place]]
            count = _count(before[-1])
            is_period = word in _EVERY or before[-1 if count == 1 else -2] in _PER
            found.append(_Mention(frozenset(units), count, is_period))
    return tuple(found)


def _count(word: str) -> int:
    """Read the word before a unit, as in "thousand km" or "last 12 months". A larger number is likelier a year."""
    if _THOUSAND.fullmatch(word):
        return 1000
    return int(word) if word.isdecimal() and len(word) < 4 and int(word) > 0 else 1
