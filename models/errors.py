"""The errors that the package raises, and the faults that an input error lists."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from repairplan.models.spelling import appearance, difference, in_each_unit
from repairplan.models.spelling import nearest as nearest

KeyPath = tuple[str | int, ...]

_ROW_OF_FILE = re.compile(r", row \d+$")
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_FIGURE = re.compile(r"-?\d[\d.,]*(?:e[+-]?\d+)?")
_MOST_ROWS_LISTED = 10


class RepairplanError(Exception):
    """Base of every error that the package raises on purpose."""


class TimeLimitError(RepairplanError):
    """A forecast cannot end within the time limit. A search says that with its status instead."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input.

    Attributes
    ----------
    path
        The section, table, row (counted from 0) and key, as far as they apply.
    message
        What is wrong, and the remedy.
    row_name
        The name in the row at fault, if it has one.
    origin
        The place as the user's editor shows it, such as ``plan.xlsx, sheet items, row 7``.
    """

    path: KeyPath
    message: str
    row_name: str = ""
    origin: str = ""

    def under(self, *parents: str | int) -> Fault:
        """Return the same fault as seen from further out."""
        return Fault((*parents, *self.path), self.message, self.row_name, self.origin)

    @property
    def place(self) -> str:
        """The path in words, with rows counted from 1. The row's number gives way to one in ``origin``."""
        words, numbered = "", _ROW_OF_FILE.search(self.origin) is None
        for before, part in zip((None, *self.path), self.path, strict=False):
            if isinstance(part, int):
                words += (f", row {part + 1}" if numbered else "") + (f" ({self.row_name})" if self.row_name else "")
            else:
                words += part if before is None else f", key {part}" if isinstance(before, int) else f".{part}"
        return words.removeprefix(", ")

    def __str__(self) -> str:
        return ": ".join(part for part in (self.origin, self.place, self.message) if part)


class InputError(RepairplanError, ValueError):
    """The input is invalid. ``faults`` lists everything that is wrong with it."""

    def __init__(self, faults: Iterable[Fault] | str) -> None:
        self.faults = (Fault((), faults),) if isinstance(faults, str) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(by_cause(self.faults))


class MissingExtraError(RepairplanError, ImportError):
    """An optional dependency is not installed. The message says what to install."""


def by_cause(faults: Iterable[Fault]) -> list[str]:
    """Return one message for each cause: its first fault in full, then a count and a list of its other rows."""
    causes: dict[object, list[Fault]] = {}
    for fault in faults:
        causes.setdefault(_cause(fault), []).append(fault)
    return [f"{first}{_other_rows(first, others)}" for first, *others in causes.values()]


def _cause(fault: Fault) -> object:
    """Return what the faults of one column have in common if they differ only in their rows and values."""
    if _row(fault) is None or fault.message.startswith("the column "):  # those are all in the header's row
        return fault
    keys = tuple(part for part in fault.path if isinstance(part, str))
    problem, hint, meant = fault.message.partition("Did you mean")
    return _ROW_OF_FILE.sub("", fault.origin), keys, _FIGURE.sub("0", _QUOTED.sub("", problem)), hint + meant


def _row(fault: Fault) -> str | None:
    if in_file := _ROW_OF_FILE.search(fault.origin):
        return in_file[0].removeprefix(", ")
    return next((f"row {part + 1}" for part in fault.path if isinstance(part, int)), None)


def _other_rows(first: Fault, others: Sequence[Fault]) -> str:
    if not others:
        return ""
    rows = []
    for fault in others[:_MOST_ROWS_LISTED]:
        value = _QUOTED.search(fault.message) or _FIGURE.match(fault.message)
        details = dict.fromkeys([fault.row_name, value[0] if value and fault.message != first.message else ""])
        shown = ": ".join(filter(None, details))
        rows.append(f"{_row(fault)} ({shown})" if shown else f"{_row(fault)}")
    rest = f" and {len(others) - len(rows):,} more" if len(others) > len(rows) else ""
    return f" {len(others) + 1:,} rows have this fault: also {', '.join(rows)}{rest}."


def quoted(value: object) -> str:
    """Show a user's value in a message, cut short if it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # thousands of digits, or of nested lists
        return "a value too large to show"
    return text if len(text) <= 60 else text[:57] + "..."


def listed(parts: Sequence[str], most: int = 6) -> str:
    """Join phrases with commas, and count those that do not fit."""
    rest = f" and {len(parts) - most:,} more" if len(parts) > most else ""
    return ", ".join(parts[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid name, or else lists the first few."""
    names = list(choices)
    if len(units := in_each_unit(word, names)) > 1:
        return f"Did you mean {' or '.join(map(quoted, units))}? Choose by the unit of your numbers."
    if (close := nearest(word, names)) is not None:
        if appearance(close) == appearance(word) and close.casefold().split() != word.casefold().split():
            return f"Did you mean {quoted(close)}? The two look alike, but {difference(word, close)}."
        return f"Did you mean {quoted(close)}?"
    if not names:
        return "There are none to choose from."
    return f"Use one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"


def check_time_limit(seconds: object) -> float:
    """Return the limit in seconds, infinite for None, or raise ``InputError``."""
    if seconds is None:
        return math.inf
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise InputError(f"the time limit {quoted(seconds)} is not valid. Use a number of seconds above 0.")
    return float(seconds)
