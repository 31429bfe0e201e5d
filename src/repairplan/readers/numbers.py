"""Reads numbers as people type them, and refuses those that have two readings."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from repairplan.models.errors import quoted

_PLAIN_FORMS = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2007": " ", "’": "'", "−": "-"})
_PLAIN_FORMS |= dict(zip(map(ord, "０１２３４５６７８９．，"), "0123456789.,", strict=True))
_NUMBER = re.compile(
    r"""(?P<sign>[+-]?)(?=[.,]?\d)
    (?P<whole>[1-9]\d{0,2}(?P<group>[ '.,])\d{3}(?:(?P=group)\d{3})*|\d*+)
    (?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d*+))?
    (?:[eE](?P<exponent>[+-]?\d{1,4}))?
    \ ?(?P<percent>%)?""",
    re.VERBOSE | re.ASCII,
)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?P<suffix>[eE][+-]?\d+| ?%)?", re.ASCII)
_DATE = re.compile(r"\d{1,4}([./-])\d{1,2}\1\d{1,4}.*|\d{1,2}[ ./-][^\W\d]{3}\.?|[^\W\d]{3}[./-]\d{2}|\d+:\d\d(:\d\d)?")
_WITH_UNIT = re.compile(r"([^\d\s.,+-]{0,4}) ?([+-]?\d(?:[\d .,']*\d)?) ?((?:[^\d\s.,%][^\d]{0,19})?)")
_INFINITY = ("inf", "+inf", "infinity", "∞")
_NO_VALUE = ("-", "–", "—", "?", "n/a", "na", "nan", "null", "none")
_LONGEST = 400
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Notation:
    """How one table uses the point and the comma. It matters only for a number such as ``1,234`` or ``1.234``.

    Attributes
    ----------
    decimal, grouping
        The marks that its other numbers use for decimals and for thousands.
    """

    decimal: frozenset[str] = frozenset(".")
    grouping: frozenset[str] = frozenset()

    @classmethod
    def stated(cls, mark: str) -> Notation:
        """Return the notation with this decimal mark."""
        return cls(frozenset(mark), frozenset(_OTHER_MARK[mark]))

    @classmethod
    def of(cls, texts: Iterable[str], *, point_by_default: bool) -> Notation:
        """Learn from the numbers that have only one reading, such as ``12,5`` or ``1,234.5``."""
        decimal, grouping = set(), set()
        for text in {_bare(text) for text in texts if "," in text or "." in text}:
            if (parts := _NUMBER.fullmatch(text)) and not _TWO_READINGS.fullmatch(text):
                decimal.add(parts["mark"])
                grouping.add(parts["group"])
        if point_by_default and "," not in decimal:
            decimal.add(".")
        return cls(frozenset(decimal - {None}), frozenset(grouping - {None}))

    def for_column(self, texts: Iterable[str], *, comma_separated: bool) -> tuple[Notation, str | None]:
        """Return the notation of one column of this table, and one of its numbers if that is only a guess.

        Lists are pasted together from several sources, so the other columns' decimal marks prove little.
        """
        numbers = {_bare(text) for text in texts}
        matches = (_TWO_READINGS.fullmatch(number) for number in numbers if len(number) > 4)
        unclear = sorted(match[0] for match in matches if match and not match["suffix"])
        marks = {number[-4] for number in unclear}
        if not unclear or self.grouping & set(_OTHER_MARK):
            return self, None
        if len(marks) > 1 or len(self.decimal) > 1:
            return _UNSETTLED, None
        [mark] = marks
        # Whatever writes four as 4.000 gives the column's other numbers three decimals too.
        padded = [number for number in unclear if number.endswith("0")]
        is_odd = bool(padded) and any(looks_numeric(number) and number[-4:-3] != mark for number in numbers)
        if mark in Notation.of(numbers, point_by_default=False).decimal:
            return Notation.stated(mark), padded[0] if is_odd else None
        if _OTHER_MARK[mark] in self.decimal and not self.grouping and (mark == "." or comma_separated):
            return Notation.stated(_OTHER_MARK[mark]), unclear[0]
        is_usual = comma_separated and "," not in self.decimal if mark == "." else "," in self.decimal
        if is_usual and not is_odd:
            return Notation.stated(mark), unclear[0]
        return _UNSETTLED, None

    def parse(self, text: str, *, percent: bool = False) -> int | float:
        """Return the number in ``text``, which may be a percentage if ``percent`` is set.

        Raises
        ------
        ValueError
            Says why it is not a number, or not clearly one.
        """
        if len(text) < 16 and text.isascii() and text.isdigit():
            return int(text)
        plain = _plain(text)
        if plain.casefold() in _INFINITY:
            return math.inf
        if unclear := _TWO_READINGS.fullmatch(plain):
            plain = self._settle(plain, unclear[1], bool(unclear["suffix"]))
        if not (parts := _NUMBER.fullmatch(plain)):
            if _DATE.fullmatch(plain):
                raise ValueError(f"{quoted(text)} is a date or time, not a number. Type the number again.")
            remedy = "Write a plain number with no unit, such as 12.5."
            if plain.casefold() in _NO_VALUE:
                remedy += " If none is known, leave it empty."
            raise ValueError(f"{quoted(text)} is not a number. {remedy}")
        if parts["percent"] and not percent:
            raise ValueError(f"{quoted(text)} is a percentage, but this key is not a share. Write a plain number.")
        whole = parts["sign"] + parts["whole"].replace(parts["group"] or " ", "")
        # Shifting the exponent makes 99.9% exactly the float 0.999, which dividing by 100 would not.
        exponent = int(parts["exponent"] or 0) - (2 if parts["percent"] else 0)
        return tidy(float(f"{whole}.{parts['fraction'] or 0}e{exponent}"))

    def _settle(self, text: str, mark: str, has_suffix: bool) -> str:
        """Rewrite a number such as ``1,234`` so that it has one reading."""
        whole, _, rest = text.partition(mark)
        is_decimal = mark in self.decimal or _OTHER_MARK[mark] in self.grouping
        if has_suffix or (is_decimal and mark not in self.grouping and len(self.decimal) < 2):
            return f"{whole}.{rest[:3]}0{rest[3:]}"
        if mark in self.grouping and not is_decimal:
            return whole + rest
        readings = f"{whole}{rest} or {float(f'{whole}.{rest}'):g}"
        thousands, decimals = (_MARK_NAMES[sign] for sign in (_OTHER_MARK[mark], mark))
        remedy = f"State --decimal {thousands} for the first or --decimal {decimals} for the second"
        remedy += f", or write {whole}{rest} or {text}0."
        raise ValueError(f"{quoted(text)} is ambiguous: it may mean {readings}. {remedy}")


_UNSETTLED = Notation(decimal=frozenset())


def split_unit(text: str) -> tuple[str, str]:
    """Return the number in text such as ``$1,200`` or ``5 days``, and the sign or word that goes with it."""
    parts = _WITH_UNIT.fullmatch(_plain(text))
    if parts is None or bool(parts[1]) == bool(parts[3]):
        return text, ""
    return parts[2], parts[1] or parts[3]


def looks_numeric(text: str) -> bool:
    """Tell whether text is a number in some notation."""
    plain = _plain(text)
    return plain.casefold() in _INFINITY or _NUMBER.fullmatch(plain) is not None


def tidy(number: float) -> int | float:
    """Return a whole number as an ``int``, so that messages and saved inputs show it as it was typed."""
    return int(number) if abs(number) < 1e15 and number.is_integer() else number


def _bare(text: str) -> str:
    return _plain(text if text[-1:].isdigit() and text[0].isdigit() else split_unit(text)[0])


def _plain(text: str) -> str:
    plain = text.translate(_PLAIN_FORMS) if len(text) <= _LONGEST else ""
    has_sign_last = plain.endswith("-") and plain[-2:-1].isdigit()  # as accounting systems write it
    return f"-{plain[:-1]}" if has_sign_last else plain
