"""Finds the rows of totals and subtotals in a table, by their sums, their shape and their labels.

A row can equal the sum of its neighbours by chance, so a sum alone counts for as much as it is unlikely: more with
each column, digit and row that it covers. A row with too little against it stays data, and is reported as doubtful.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

_WORDS = (
    r"((grand|sub|sous|zwischen|del|väli|tussen)[ -]?)?(tota+l[sei]?t?|totaux|sum(me|ma|a)?)|σ|∑|overall|average|mean"
    r"|итого?|подытог|всего|сумма|среднее|разом|всього|усього|підсумок|сума|середнє|общо|укупно"
    r"|razem|ogółem|łącznie|podsuma|średnia|celkem|celkom|spolu|(mezi)?součet|ukupno|skupaj|összesen|toplam"
    r"|(ins)?gesamt(summe|ergebnis)?|ergebnis|somme|(iš )?viso|kopā|kokku|yhteensä|i alt|σύνολο|合计|小计|合計|小計"
)
_ONLY_WORD = re.compile(rf"\W*({_WORDS})\W*", re.IGNORECASE)
_WITH_WORD = re.compile(rf"^\W*({_WORDS})(?!\w)|(?<!\w)({_WORDS})\W*$", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")

_NEAR = 30  # further into a group, a total must exceed the sum of this many rows before it
_NESTING = 12  # the latest groups that a total may span, besides the whole table
_LEAST_AVERAGED = 3
_MEAN_SLACK = 0.01  # in standard deviations, so that about one row in a hundred comes as near by chance
_UNLIKELY = 7.0  # the surprise, roughly in digits, that chance does not explain
_ALL_BUT_IMPOSSIBLE = 12.0
_WHOLE_SLACK, _ROUNDED_SLACK = 1e-9, 1e-3  # as shares of a sum


@dataclass(frozen=True)
class Shape:
    """What a row shows apart from its numbers.

    Attributes
    ----------
    name
        The text that would name it as data.
    texts
        All its text.
    gaps
        How many cells it leaves empty that nearly all rows fill.
    unnamed
        One of those is its name.
    formula
        A formula in it adds up its own column.
    """

    name: str
    texts: tuple[str, ...]
    gaps: int
    unnamed: bool
    formula: bool


@dataclass(frozen=True)
class Finding:
    """A row that is or may be a total, and the first and last of the rows that it adds up, if it does."""

    verdict: Literal["total", "doubtful", "unsound"]
    span: tuple[int, int] | None = None
    operation: Literal["sum", "mean"] = "sum"


@dataclass(frozen=True)
class NumberRows:
    """A table as the search sees it. Rows are given by their index.

    Attributes
    ----------
    values
        A row of numbers for each row, with NaN where there is none.
    read
        Marks the columns that the caller uses. The others may bear a total out, but never speak against one.
    odd
        The rows that may be totals whatever their numbers are.
    groups
        The rows that follow a heading or a gap.
    kept
        The rows that are data, by the user's word.
    """

    values: Numbers
    read: NDArray[np.bool_]
    shape: Callable[[int], Shape]
    odd: Collection[int] = ()
    groups: Collection[int] = ()
    kept: Collection[int] = ()


@dataclass(frozen=True)
class _Match:
    """How a row compares with the sums of the rows from ``start`` up to it."""

    start: int
    rows: int
    agreeing: int
    differing: int
    surprise: float


def has_total_word(text: str) -> bool:
    """Tell whether text starts or ends with a word for a total."""
    return _WITH_WORD.search(text[:200]) is not None


def find_totals(sheet: NumberRows) -> dict[int, Finding]:
    """Return the rows that add up others above them or below them, or that say so."""
    count = len(sheet.values)
    found = _search(sheet, np.arange(count), sheet.groups)
    sure = {row: finding for row, finding in found.items() if finding.verdict == "total" and finding.span}
    rest = np.setdiff1d(np.arange(count), list(sure), assume_unique=True)
    ends = {row - 1 for row in (*sheet.groups, *sure)}
    for row, finding in _search(sheet, rest[::-1], ends).items():
        if row not in found or (finding.verdict == "total" and finding.span):
            found[row] = finding
    return dict(sorted((found | _means(sheet, found)).items()))


def _means(sheet: NumberRows, found: Mapping[int, Finding]) -> dict[int, Finding]:
    """Return the last row apart from the sums, if it holds the means of the others."""
    sums = [row for row, finding in found.items() if finding.verdict == "total"]
    rest = np.setdiff1d(np.arange(len(sheet.values)), sums, assume_unique=True)
    if len(rest) <= _LEAST_AVERAGED or rest[-1] in sheet.kept:
        return {}
    last = int(rest[-1])
    telling = 0
    for value, column in zip(sheet.values[last, sheet.read], sheet.values[rest[:-1]].T[sheet.read], strict=True):
        others = column[~np.isnan(column)]
        if np.isnan(value) or not len(others):
            continue
        error = abs(value - others.mean())
        is_close = error < _MEAN_SLACK * others.std()
        if not is_close and error > 0.5:  # it may be shown as a whole number
            return {}
        telling += bool(is_close and value not in others)
    span = int(rest[0]), int(rest[-2])
    if telling > 2 or (telling and any(map(has_total_word, sheet.shape(last).texts))):
        return {last: Finding("total", span, "mean")}
    return {last: Finding("doubtful", span, "mean")} if telling == 2 else {}


def _search(sheet: NumberRows, order: NDArray[np.intp], groups: Collection[int]) -> dict[int, Finding]:
    """Take each doubtful row as a total. If no later total bears that out, look again with it as data."""
    first = _Scan(sheet, order, groups).run()
    doubtful = {row: finding for row, finding in first.items() if finding.verdict == "doubtful"}
    return _Scan(sheet, order, groups, doubtful).run() | doubtful if doubtful else first


@dataclass
class _Scan:
    """One walk along the rows, which compares each with the sums since the start of each open group."""

    sheet: NumberRows
    order: NDArray[np.intp]
    groups: Collection[int]
    data: Collection[int] = ()
    found: dict[int, Finding] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._values = self.sheet.values[self.order]
        amounts = np.nan_to_num(self._values, nan=0.0)
        self._sums = np.cumsum(np.vstack([np.zeros(amounts.shape[1]), amounts]), axis=0)
        self._removed = np.zeros(amounts.shape[1])
        self._starts: dict[int, tuple[Numbers, int]] = {}
        self._pending: dict[int, int] = {}  # the doubtful rows, by their place
        recent = self._sums[:-1] - self._sums[np.maximum(np.arange(len(amounts)) - _NEAR, 0)]
        large = ((amounts >= 0.99 * recent) & (recent > 0)).sum(axis=1)
        self._large = (2 * large >= (amounts[:, self.sheet.read] > 0).sum(axis=1)) & (large > 0)

    def run(self) -> dict[int, Finding]:
        latest, odd = 0, self.sheet.odd
        for place, (row, large) in enumerate(zip(self.order.tolist(), self._large.tolist(), strict=True)):
            if place < 2 or row in self.groups:  # the first row may be a total of all the others
                self._open(latest := place)
            if row in self.data or row in self.sheet.kept or not (large or row in odd or place - latest <= _NEAR):
                continue
            if (finding := self._judge(place, row)) is not None:
                self.found[row] = finding
                self._removed = self._removed + np.nan_to_num(self._values[place])
                self._open(latest := place + 1)
        return self.found

    def _open(self, place: int) -> None:
        self._starts[place] = self._sums[place] - self._removed, place - len(self.found)
        if len(self._starts) > _NESTING + 2:
            del self._starts[list(self._starts)[2]]

    def _judge(self, place: int, row: int) -> Finding | None:
        match = self._best_match(place)
        if match is None and row not in self.sheet.odd:
            return None
        shape = self.sheet.shape(row)
        only_word = any(_ONLY_WORD.fullmatch(text[:200]) for text in (*shape.texts[:1], shape.name))
        labelled = any(map(has_total_word, shape.texts))
        if match is None:
            if shape.formula or (labelled and np.isnan(self._values[place, self.sheet.read]).all() and shape.gaps):
                return Finding("total")
            return Finding("unsound") if only_word else None
        ends = sorted((int(self.order[match.start]), int(self.order[place - 1])))
        span = ends[0], ends[1]
        clean = match.agreeing > 0 and match.differing == 0
        says_so = only_word or shape.formula or (labelled and match.agreeing > match.differing)
        if says_so or (clean and shape.unnamed and (match.rows > 1 or match.agreeing > 1)):
            return self._total(span, match)
        if match.rows < 2 or match.agreeing <= match.differing:
            repeats_a_label = any(self.sheet.shape(other).name == shape.name for other in list(self.found)[-1:])
            return self._total(span, match) if clean and repeats_a_label and shape.name else None
        if self._is_named_like_data(place, shape):
            return None
        if self._is_beyond_chance(place, match, shape):
            return self._total(span, match)
        if not clean or (match.agreeing < 2 and match.rows < 4):
            return None
        if self._pending and match.agreeing > 2:
            return self._total(span, match)
        self._pending[place] = row
        return Finding("doubtful", span)

    def _total(self, span: tuple[int, int], match: _Match) -> Finding:
        """Accept a total, and with it each doubtful row that it leaves out of its sum or that ends the group before."""
        for place in [place for place in self._pending if place >= match.start - 1]:
            row = self._pending.pop(place)
            self.found[row] = Finding("total", self.found[row].span)
        return Finding("total", span)

    def _is_beyond_chance(self, place: int, match: _Match, shape: Shape) -> bool:
        surprise = match.surprise + 2 * min(shape.gaps, 2) - 2 * match.differing
        is_last = place == len(self.order) - 1
        if match.rows > 2:
            return surprise >= _UNLIKELY or (is_last and match.agreeing > 1 and match.differing == 0)
        closes = is_last or bool(self.found) or shape.gaps > 0
        return match.differing == 0 and surprise >= (_UNLIKELY if closes else _ALL_BUT_IMPOSSIBLE)

    def _is_named_like_data(self, place: int, shape: Shape) -> bool:
        """Tell whether a full row is named like the one before it, as "pump 3" after "pump 2"."""
        before = self.sheet.shape(int(self.order[place - 1]))
        if int(self.order[place - 1]) in self.found or shape.gaps or not shape.name:
            return False
        return _DIGITS.sub("0", shape.name) == _DIGITS.sub("0", before.name)

    def _best_match(self, place: int) -> _Match | None:
        values = self._values[place]
        here = self._sums[place] - self._removed
        starts = list(self._starts)
        sums = here - np.array([base for base, _ in self._starts.values()])
        # A sheet shows rounded numbers, and adds up the exact ones.
        slack = np.where(sums == np.round(sums), _WHOLE_SLACK, _ROUNDED_SLACK) * np.abs(sums)
        equal = (np.abs(values - sums) <= slack) & (values != 0)
        matches = []
        for choice in np.flatnonzero(equal.any(axis=1)):
            rows = place - len(self.found) - self._starts[starts[choice]][1]
            if rows > 0:
                matches.append(self._match(place, starts[choice], rows, sums[choice], equal[choice]))
        return max(matches, key=lambda m: (m.agreeing - m.differing, m.surprise), default=None)

    def _match(self, place: int, start: int, rows: int, sums: Numbers, equal: NDArray[np.bool_]) -> _Match:
        values = self._values[place]
        is_mean = np.abs(values - sums / rows) <= 0.01 * np.abs(values)
        differing = self.sheet.read & ~equal & ~is_mean & ~np.isnan(values)
        # A number that merely repeats the only one above it is no sum.
        terms = (np.nan_to_num(self._values[max(start, place - _NEAR) : place]) != 0).sum(axis=0)
        telling = equal & ((terms > 1) | (place - start > _NEAR))
        digits = [len(f"{abs(value):.3e}".partition("e")[0].replace(".", "").rstrip("0")) for value in values[telling]]
        surprise = sum(digits) + np.clip(0.5 * (np.minimum(terms[telling], rows) - 2), 0, 4).sum()
        agreeing = equal if rows == 1 else telling
        return _Match(start, rows, int(agreeing.sum()), int(differing.sum()), float(surprise))
