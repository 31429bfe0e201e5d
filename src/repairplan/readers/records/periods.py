"""Finds the columns of a wide table that each hold a period: months, quarters, weeks, years, dates or numerals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from repairplan.readers.cells import Cell, Dated, Formatted
from repairplan.readers.dates import UnclearOrder, full_year, month_of, read_dates, readings
from repairplan.readers.records import vocabulary

LEAST_PERIODS = 2

_DAYS = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (365, 366)}
_WORDS = {
    "day": "d day день tag dzień",
    "week": "w wk cw kw week woche нед неделя тиж тиждень tydz tydzień semaine semana",
    "month": "m mo month monat мес месяц міс місяць miesiąc mois mes",
    "quarter": "q qtr quarter quartal кв квартал kwartał trim trimestre",
    "year": "y yr fy year jahr год рік rok année año",
    "": "p t per period periode период період okres",
}
_LENGTH_OF = {word: length for length, words in _WORDS.items() for word in words.split()}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_QUANTITY = f"(?:{vocabulary.HEADINGS['quantity']})"
_SAYS_QUANTITY = re.compile(rf"^{_QUANTITY}[ _.:,-]+|[ _]{_QUANTITY}$", re.IGNORECASE)
_TOKEN = re.compile(r"[0-9]{1,8}|[^\W\d_]+")


@dataclass(frozen=True)
class Periods:
    """The ``positions`` of the periods, earliest first.

    Their ``length`` is None if the headings do not show it. Those that name no year are ``is_cyclic``.
    """

    positions: list[int]
    length: str | None
    is_cyclic: bool


def find_periods(header: Mapping[int, Cell], date_order: str | None = None) -> Periods | None:
    """Return the columns that are periods, if any are. Of months and their yearly totals, only the months count.

    Raises
    ------
    UnclearOrder
        The headings are dates whose day and month could be swapped.
    """
    header = {position: _without_quantity(cell) for position, cell in header.items()}
    labels = {position: label for position, cell in header.items() if (label := _label(cell)) is not None}
    if len(labels) < LEAST_PERIODS:
        return None
    kind = Counter(kind for kind, _ in labels.values()).most_common(1)[0][0]
    ranks = {position: rank for position, (other, rank) in labels.items() if other == kind}
    length = kind or None
    if kind == "date":
        ranks, length = _dated({position: header[position] for position in ranks}, date_order)
    elif not kind and any(abs(late - early) != 1 for early, late in pairwise(ranks.values())):
        return None
    if len(ranks) < LEAST_PERIODS:
        return None
    is_cyclic = len(set(ranks.values())) < len(ranks) or max(ranks.values()) < 100  # no year tells their order
    return Periods(list(ranks) if is_cyclic else sorted(ranks, key=ranks.__getitem__), length, is_cyclic)


def is_period(cell: Cell) -> bool:
    """Tell whether a heading may name a period."""
    return _label(_without_quantity(cell)) is not None


def _without_quantity(cell: Cell) -> Cell:
    """Leave only the period of a heading such as "Qty 01/2024"."""
    return _SAYS_QUANTITY.sub("", cell[:200]) if isinstance(cell, str) else cell


def spacing(days: Sequence[float]) -> str | None:
    """Return the period that lies between most of some sorted dates, if none lie closer."""
    gaps = [int(late) - int(early) for early, late in pairwise(days)]
    for length, (least, most) in _DAYS.items():
        if gaps and min(gaps) >= least and 2 * sum(gap <= most for gap in gaps) > len(gaps):
            return length
    return None


def _dated(cells: dict[int, Cell], date_order: str | None) -> tuple[dict[int, float], str | None]:
    def read(order: str | None) -> tuple[dict[int, float], str | None]:
        days = read_dates(cells.values(), order)
        ranks = {position: day for position, cell in cells.items() if isinstance(day := days[cell], int | float)}
        return ranks, spacing(sorted(ranks.values()))

    try:
        return read(date_order)
    except UnclearOrder:
        # Periods follow one another with no gap, which may leave only one reading.
        for ranks, length in sorted(map(read, ("dmy", "mdy")), key=lambda reading: reading[1] == "day"):
            days = sorted(ranks.values())
            if length not in (None, "day") and len(days) > 12:
                return ranks, length
        raise


def _label(cell: Cell) -> tuple[str, float] | None:
    """Return the length of the period that a heading names (empty if unknown, or ``date``), and its rank in time."""
    if isinstance(cell, Dated):
        return "date", 0
    if isinstance(cell, Formatted):
        cell = cell.number
    if not isinstance(cell, str | int) or len(str(cell)) > 40:
        return None
    tokens = _TOKEN.findall(str(cell).casefold())
    if len(tokens) > 1 and _LENGTH_OF.get(tokens[1]) == "quarter":
        tokens[0] = _ROMAN.get(tokens[0], tokens[0])
    numbers = sorted((token for token in tokens if token.isdecimal()), key=len)
    words = [token for token in tokens if not token.isdecimal()]
    with suppress(ValueError):
        if len(numbers) == 1 and not words:
            return _bare_number(numbers[0])
        if len(words) == 1 and words[0] in _LENGTH_OF and 0 < len(numbers) < 3:
            year = full_year(numbers[1]) if len(numbers) == 2 else 0
            return _LENGTH_OF[words[0]], 400 * year + int(numbers[0])
        if len(words) == 1 and not numbers and len(words[0]) > 2 and (month := month_of(words[0])):
            return "month", month
        if numbers:
            found = readings(cell)
            is_month = len(numbers) + any(map(month_of, words)) == 2
            return ("month", found[""]) if is_month and "" in found else ("date", 0)
    return None


def _bare_number(digits: str) -> tuple[str, float]:
    if len(digits) == 4:
        return "year", full_year(digits)
    if len(digits) == 6:
        return "month", date(full_year(digits[:4]), int(digits[4:]), 1).toordinal()
    if len(digits) > 4:
        readings(digits)
        return "date", 0
    return "", int(digits)
