"""The cells of a CSV file or worksheet, and how each becomes the kind of value that its column holds."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from repairplan.models.errors import quoted
from repairplan.readers.formats import NumberFormat
from repairplan.readers.numbers import Notation, looks_numeric

Kind = Literal["text", "choice", "number", "ratio", "flag", "any", "raw", "carried"]
"""A ``choice`` is text in any case, a ``ratio`` may be a percentage, and ``any`` is a number if it looks like one.

A table leaves a ``raw`` column's cells as they are stored, for its caller to read. A ``carried`` cell is only
passed on, so it is never at fault.
"""
Value = str | int | float | bool

_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_WRAPS = re.compile(r" *[\t\r\n][\t\r\n ]*")  # in a name that was wrapped by hand
_YES = "1 true yes y failed так да істина истина tak prawda ja wahr oui vrai sí si sim ano áno taip jā jah"
_YES += " igen da evet kyllä"
_NO = "0 false no n running censored ні нет хибність ложь nie fałsz nein falsch non faux não ne nē ei"
_NO += " nem nu nej nee hayır"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
NOT_A_DATE = (
    "the cell holds a date or time. A spreadsheet makes one of an entry such as 1.5 or 3-4. "
    "Format the cell as a number or as text, and type the value again."
)


@dataclass(frozen=True, slots=True)
class Formatted:
    """A worksheet's number whose format changes what it seems to be: a percentage, an exponent, padding or text."""

    number: int | float
    format: NumberFormat


@dataclass(frozen=True, slots=True)
class Dated:
    """A worksheet's date, with its time of day. If the cell shows no day, ``hours`` is the length of time."""

    moment: datetime
    hours: float | None = None


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that holds no usable value. It is a fault only if it is needed."""

    why: str


@dataclass(frozen=True, slots=True)
class Merged:
    """A cell that a merged one covers. ``above`` is that cell, if the two are in one column."""

    above: Cell | None


Cell = Value | Formatted | Dated | Unreadable | Merged


@dataclass(frozen=True)
class Grid:
    """The filled cells of a CSV file or worksheet.

    Attributes
    ----------
    origin
        The file and the sheet, for messages.
    rows
        The cells by row, counted from 1, and by column, counted from 0. Empty rows and cells are left out.
    widths
        The number of fields in each row, if commas separate them.
    notices
        What was guessed in reading the file.
    summing
        The rows with a formula that adds up its own column.
    """

    origin: str
    rows: dict[int, dict[int, Cell]]
    widths: dict[int, int] | None = None
    notices: list[str] = field(default_factory=list)
    summing: frozenset[int] = frozenset()

    def place(self, row: int) -> str:
        """Name a row as the user's editor shows it."""
        return f"{self.origin}, row {row}"


def clean(text: str) -> str:
    """Trim text, and give one spelling to what looks the same on a screen."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def convert(cell: Cell, kind: Kind, notation: Notation) -> Value:
    """Return a cell as the kind of value wanted.

    Raises
    ------
    ValueError
        Says why it is not one, and the remedy.
    """
    if kind == "carried":
        return _as_shown(cell)
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    if isinstance(cell, Dated):
        raise ValueError(NOT_A_DATE)
    if isinstance(cell, Merged):
        # A name beside several rows belongs to each. A number there might be their sum.
        if cell.above is None or kind != "text":
            raise ValueError("this cell is merged with another. Unmerge them, and give each its own value.")
        return convert(cell.above, kind, notation)
    if kind == "text":
        return _as_text(cell)
    if kind == "choice":
        return _as_text(cell).casefold()
    if kind == "flag":
        return _as_flag(cell, notation)
    if kind == "ratio" and isinstance(cell, str | bool) and str(cell).casefold() in _FLAGS:
        return int(_FLAGS[str(cell).casefold()])  # all of it or none, as under "Repairable"
    if isinstance(cell, str):
        return cell if kind == "any" and not looks_numeric(cell) else notation.parse(cell, percent=kind != "number")
    if isinstance(cell, Formatted):
        if "%" in cell.format.signs and kind == "number":
            remedy = "Format it as a number, and check its value."
            raise ValueError(f"the cell shows {100 * cell.number:g}%, but this key is not a share. {remedy}")
        return cell.number
    if isinstance(cell, bool) and kind != "any":
        raise ValueError(f"{_as_text(cell)} is not a number. Write a plain number, such as 12.5.")
    return cell


def _as_text(cell: Value | Formatted) -> str:
    if isinstance(cell, str):
        return cell if cell.isprintable() else _WRAPS.sub(" ", cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    number = cell.number if isinstance(cell, Formatted) else cell
    if abs(number) < 1e15:  # a spreadsheet keeps 15 digits
        if not isinstance(cell, Formatted):
            return f"{number:.15g}"
        if "%" not in cell.format.signs and not cell.format.has_exponent:
            return cell.format.show(number)
    raise ValueError(f"the spreadsheet made this name the number {number:g}. Format the cell as text, and retype it.")


def _as_shown(cell: Cell) -> Value:
    if isinstance(cell, Merged):
        return "" if cell.above is None else _as_shown(cell.above)
    if isinstance(cell, Unreadable):
        return ""
    if isinstance(cell, Dated):
        if cell.hours is not None:
            return "{}:{:02}".format(*divmod(round(60 * cell.hours), 60))
        return cell.moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, Formatted):
        if "%" in cell.format.signs:
            return f"{100 * cell.number:g}%"
        return cell.format.show(cell.number) if cell.format.is_for_codes else _as_shown(cell.number)
    if isinstance(cell, str):
        return cell if cell.isprintable() else " ".join("".join(c if c.isprintable() else " " for c in cell).split())
    return cell if math.isfinite(cell) else str(cell)


def _as_flag(cell: Value | Formatted, notation: Notation) -> bool:
    if isinstance(cell, Formatted) or (isinstance(cell, str) and looks_numeric(cell)):
        cell = convert(cell, "number", notation)
    if (flag := _FLAGS.get(str(cell).casefold())) is None:
        raise ValueError(f"{quoted(cell)} is neither yes nor no. Write 1 for yes and 0 for no.")
    return flag
