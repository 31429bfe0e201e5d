"""Reads dates as people and spreadsheets write them, and refuses a day and month that could be swapped.

A date is a number of days, as ``date.toordinal`` counts them, with the time of day as its fraction.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime

from repairplan.models.errors import quoted
from repairplan.readers.cells import Cell, Dated, Formatted, Merged, Unreadable

_ENGLISH = "january february march april may june july august september october november december"
# Where two languages give one word to different months, the earlier wins.
_LANGUAGES = "uk ru pl de de_AT fr es it pt nl cs sk lt lv et ro hu bg be sv da nb fi tr el sl"
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii"
_FILLERS = frozenset(("r", "р", "г", "року", "года", "de", "of", "st", "nd", "rd", "th", "er", "年", "月", "日"))
_CLOCK = re.compile(
    r"(?:[ ,t]+|^)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?(?= |$)"
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_SERIAL = re.compile(r"[0-9]{5}([.,][0-9]+)?")
_SERIALS = range(10_000, 80_000)  # 1927 to 2119
_DAY_ZERO = date(1899, 12, 30).toordinal()
_YEARS = range(1920, 2120)
_CENTURY_TURNS = 69  # as POSIX reads a year of two digits
_LEAST_SWAPPED = 5  # so many of each kind fall that way by chance about once in a thousand times
_REMEDY = "Write it as 2024-01-31."

Readings = dict[str, float]
"""What a date means in each order that it is valid in. One that can be read in only one way has the order ``""``."""


class UnclearOrder(ValueError):
    """The dates do not show the order of day, month and year. ``cell`` is one that has two readings."""

    def __init__(self, cell: Cell, message: str) -> None:
        super().__init__(message)
        self.cell = cell


def read_dates(cells: Iterable[Cell], order: str | None = None) -> dict[Cell, float | Unreadable]:
    """Return the date of each distinct cell, in the stated ``order`` or else in the one that fits them all.

    >>> [date.fromordinal(int(day)).isoformat() for day in read_dates(["01.02.2024", "13.02.2024"]).values()]
    ['2024-02-01', '2024-02-13']
    """
    days: dict[Cell, float | Unreadable] = {}
    unsettled: dict[Cell, Readings] = {}
    for cell in dict.fromkeys(cells):
        try:
            found = readings(cell)
        except ValueError as error:
            days[cell] = Unreadable(str(error))
            continue
        if "" in found:
            days[cell] = found[""]
        else:
            unsettled[cell] = found
    if swapped := _swapped_by_a_spreadsheet(days, unsettled):
        if order is None:
            raise _half_converted(next(iter(swapped)), unsettled)
        days |= swapped
    order = order or _order_of(unsettled)
    for cell, found in unsettled.items():
        days[cell] = found.get(order) or Unreadable(f"{quoted(cell)} is not a date in the order {order}. {_REMEDY}")
    return days


def _swapped_by_a_spreadsheet(cells: Iterable[Cell], texts: dict[Cell, Readings]) -> dict[Cell, float | Unreadable]:
    """Return the true days of the date cells, if a spreadsheet opened the file with day and month the other way round.

    It then makes a wrong date of every day up to 12, and leaves the later days as text.
    """
    stored = [cell for cell in cells if isinstance(cell, Dated) and cell.moment.year in _YEARS]
    if len({cell.moment.date() for cell in stored}) < _LEAST_SWAPPED or len(texts) < _LEAST_SWAPPED:
        return {}
    if any(cell.moment.day > 12 for cell in stored) or any({"dmy", "mdy"} <= found.keys() for found in texts.values()):
        return {}
    return {cell: _day_of(cell.moment.replace(month=cell.moment.day, day=cell.moment.month)) for cell in stored}


def _half_converted(cell: Cell, texts: dict[Cell, Readings]) -> UnclearOrder:
    problem = "the dates up to the 12th of a month are date cells, and the later ones are text"
    cause = "so a spreadsheet seems to have swapped their day and month"
    remedy = f"Fit the file as it was exported, or add --date-order {_order_of(texts)} to swap them back."
    return UnclearOrder(cell, f"{problem}, {cause}. {remedy}")


def _order_of(unsettled: dict[Cell, Readings]) -> str:
    fits = {order: sum(order in found for found in unsettled.values()) for order in ("dmy", "mdy", "ymd")}
    if not any("-" in str(cell) for cell in unsettled):
        fits["ymd"] -= 1  # a short year seldom comes first without hyphens, so it loses a tie
    best = max(fits, key=fits.__getitem__)
    remedy = "State the order: --date-order dmy, mdy or ymd."
    for cell, found in unsettled.items():
        rivals = [order for order in found if fits[order] == fits[best] and found[order] != found.get(best)]
        if best not in found and found.keys() & {"dmy", "mdy"} and best != "ymd":
            raise UnclearOrder(cell, f"{quoted(cell)} is not in the order {best}, as other dates are. {remedy}")
        if rivals and best in found:
            both = " or ".join(in_words(found[order]) for order in (best, rivals[0]))
            raise UnclearOrder(cell, f"{quoted(cell)} is ambiguous: it may be {both}, and no date settles it. {remedy}")
    return best


def in_words(day: float) -> str:
    """Write a date so that it has one reading."""
    moment = date.fromordinal(int(day))
    return f"{moment.day} {_ENGLISH.split()[moment.month - 1].title()} {moment.year}"


def readings(cell: Cell) -> Readings:
    """Return what a cell may mean as a date, or raise ``ValueError``. A month alone is its first day."""
    if isinstance(cell, Merged) and cell.above is not None:
        return readings(cell.above)
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    found: Readings = {}
    if isinstance(cell, Dated):
        found = {"": _day_of(cell.moment)} if cell.moment.year in _YEARS else {}
        cell = str(cell.moment)
    elif not isinstance(cell, Merged):
        cell = str(cell.number if isinstance(cell, Formatted) else cell)
        with suppress(ValueError, OverflowError):
            found = _read_text(cell[:80])
    if not found:
        raise ValueError(f"{quoted(cell)} is not a date. {_REMEDY}")
    return found


def _day_of(moment: datetime) -> float:
    shift = moment.utcoffset()
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second - (shift.total_seconds() if shift else 0)
    return moment.toordinal() + seconds / 86_400


def _read_text(text: str) -> Readings:
    if _SERIAL.fullmatch(text):
        serial = float(text.replace(",", "."))
        return {"": _DAY_ZERO + serial} if int(serial) in _SERIALS else {}
    if text[:2] in ("19", "20"):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return {"": _day_of(moment)} if moment.year in _YEARS else {}
    text, fraction = text.casefold(), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if hour > 24 or minute > 59:
            return {}
        if clock[4]:
            hour = hour % 12 + 12 * (clock[4] == "p")
        text, fraction = text.replace(clock[0], " "), (3600 * hour + 60 * minute + second) / 86_400
    return {order: day + fraction for order, day in _read_day(text).items()}


@functools.lru_cache(maxsize=50_000)
def _read_day(text: str) -> Readings:
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if len(words) > 2 or not numbers:
        return {}
    month = month_of(words[-1]) if words else None  # an earlier word is the weekday
    if month is None and len(words) == 2:
        month = month_of(words[0])
    if month is not None:
        return _with_month(numbers, str(month))
    if len(numbers) == 2 and not words:
        year, month_digits = sorted(numbers, key=len, reverse=True)
        return _valid({"": (year, month_digits, "1")}) if len(year) == 4 else {}
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:2], numbers[0][2:4], numbers[0][4:]]
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _valid({"": (first, second, third)})
    return _valid({"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)})


def _with_month(numbers: list[str], month: str) -> Readings:
    if len(numbers) == 1:
        return _valid({"": (numbers[0], month, "1")})
    if len(numbers) != 2:
        return {}
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _valid({"": (year, month, day)})


def _valid(candidates: dict[str, tuple[str, str, str]]) -> Readings:
    found: Readings = {}
    for order, (year, month, day) in candidates.items():
        with suppress(ValueError):
            if len(day) <= 2:
                found[order] = date(full_year(year), int(month), int(day)).toordinal()
    return found


def full_year(digits: str) -> int:
    """Return a year of two or four digits, or raise ``ValueError``."""
    year = int(digits)
    if len(digits) == 2:
        return year + (1900 if year >= _CENTURY_TURNS else 2000)
    if year not in _YEARS:
        raise ValueError(f"{digits} is not a year")
    return year


@functools.lru_cache(maxsize=1024)
def month_of(word: str) -> int | None:
    """Return the month that a word in lower case names or abbreviates, in any of some two dozen languages.

    >>> month_of("sept"), month_of("mär"), month_of("січня"), month_of("xii"), month_of("bus")
    (9, 3, 1, 12, None)
    """
    if word in _ROMAN.split():
        return _ROMAN.split().index(word) + 1
    if len(word) < 3:
        return None
    for month, name in enumerate(_ENGLISH.split(), 1):
        if name.startswith(word):
            return month
    names = _month_names()
    if word in names:
        return names[word]
    months = {month for name, month in names.items() if name.startswith(word)}
    return months.pop() if len(months) == 1 else None


@functools.cache
def _month_names() -> dict[str, int]:
    from babel import Locale

    names = {"mrz": 3}  # as Windows writes March in German
    for language in _LANGUAGES.split():
        months = Locale.parse(language).months
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for month, name in months[context][width].items():
                    names.setdefault(name.casefold().rstrip("."), month)
    return names
