"""A table's columns, and the table as it is read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from repairplan.models.errors import Fault
from repairplan.readers.cells import Kind

NUMERIC = ("number", "ratio", "flag", "any")
_MOST_LISTED = 10


@dataclass(frozen=True)
class InputColumn:
    """The key that a column's cells are stored under, and the kind of value that they hold.

    Attributes
    ----------
    needed
        A row of data cannot do without it.
    money
        Its numbers may have a currency's sign.
    scale
        What turns its numbers into the key's unit. None if nothing says which unit they are in.
    claimed
        It is read although its heading starts like that of a column to skip, as "№ of part" does.
    """

    key: str
    kind: Kind
    needed: bool = False
    money: bool = False
    scale: float | None = None
    claimed: bool = False


Columns = Callable[[str], InputColumn | None]
"""Takes a heading as typed. Returns its column, or None to skip it, or raises ``ValueError`` saying what is wrong."""


@dataclass
class ParsedTable:
    """A table's rows, where each came from, and what is wrong with them.

    Attributes
    ----------
    header
        The number of the header's row in the file.
    columns, headings
        The columns that are read by their position, and their headings by key.
    rows
        Each row's values by key. An empty cell is left out, and one that is at fault holds an ``Unreadable``.
    numbers
        The number of each row in the file.
    faults
        Their paths are (row index, key), as far as these apply. Raise them before using the rows.
    notices
        What was left out or guessed, each with its place. Pass them on to the user.
    misspelt
        The keys that a heading at fault seems meant for, which need no second fault for being missing.
    unasked
        The headings of the columns that are carried although the user did not ask for that.
    """

    origin: str
    header: int
    columns: dict[int, InputColumn] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    misspelt: set[str] = field(default_factory=set)
    unasked: list[str] = field(default_factory=list)

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys of the columns that are read."""
        return tuple(column.key for column in self.columns.values())

    def place(self, index: int | None = None) -> str:
        """Name the row with this index, or else the header, as the user's editor shows it."""
        return f"{self.origin}, row {self.header if index is None else self.numbers[index]}"

    def say(self, message: str) -> None:
        """Add a notice about this table."""
        self.notices.append(f"{self.origin}: {message}")

    def say_of_rows(self, message: str, rows: Sequence[str], remedy: str = "") -> None:
        """Add one notice that lists some rows, if there are any."""
        if len(rows) == 1:
            self.say(f"{message}: {rows[0]}. {remedy}".rstrip())
        elif rows:
            rest = f"; and {len(rows) - _MOST_LISTED:,} more" if len(rows) > _MOST_LISTED else ""
            self.say(f"{message}, {len(rows):,} rows: {'; '.join(rows[:_MOST_LISTED])}{rest}. {remedy}".rstrip())

    def remove(self, indices: Collection[int]) -> None:
        """Take rows out, with the faults of their shape. No fault of a cell may be recorded yet."""
        if indices:
            places = {self.place(index) for index in indices}
            self.faults = [fault for fault in self.faults if fault.origin not in places]
            self.rows = [row for index, row in enumerate(self.rows) if index not in indices]
            self.numbers = [number for index, number in enumerate(self.numbers) if index not in indices]
