"""The errors that the package raises, and the faults that an input error lists."""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass

KeyPath = tuple[str | int, ...]

_ROW_OF_FILE = re.compile(r", row \d+$")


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
        return "\n".join(map(str, self.faults))


class MissingExtraError(RepairplanError, ImportError):
    """An optional dependency is not installed. The message says what to install."""


def quoted(value: object) -> str:
    """Show a user's value in a message, cut short if it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # thousands of digits, or of nested lists
        return "a value too large to show"
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the valid name that ``word`` is most likely a typo of, if any is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word[:200].casefold(), folded, n=1)
    return folded[close[0]] if close else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid name, or else lists the first few."""
    names = list(choices)
    if (close := nearest(word, names)) is not None:
        return f"Did you mean {quoted(close)}?"
    if not names:
        return "There are none to choose from."
    return f"Use one of: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def check_time_limit(seconds: object) -> float:
    """Return the limit in seconds, infinite for None, or raise ``InputError``."""
    if seconds is None:
        return math.inf
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise InputError(f"the time limit {quoted(seconds)} is not valid. Use a number of seconds above 0.")
    return float(seconds)
