"""An instance's data as it is gathered from files, with the place that each part came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from repairplan.models.errors import Fault, InputError, KeyPath
from repairplan.models.instance import FORMAT, Instance
from repairplan.models.schema.base import KEY_MISSING, with_row_name
from repairplan.readers.cells import Cell, Kind, Unreadable, Value, convert
from repairplan.readers.files import shown
from repairplan.readers.numbers import Notation
from repairplan.readers.table import ParsedTable

_EARLIER_ROW = re.compile(r"(.* duplicate of row )(\d+)(\. [\w ]+\.)")


@dataclass
class Draft:
    """Data that is not validated yet. Reading goes on past a fault, so that all of them are listed together.

    Attributes
    ----------
    sources
        The files that were read, starting with the instance's own.
    origins
        Where a key or a group of keys was typed, if not just in the instance's file.
    """

    sources: list[Path]
    data: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    origins: dict[KeyPath, str] = field(default_factory=dict)
    _tables: dict[KeyPath, ParsedTable] = field(default_factory=dict)
    _unread: set[KeyPath] = field(default_factory=set)

    def put(self, path: tuple[str, ...], value: Any) -> None:
        """Set a key, and make the groups that lead to it."""
        group = self.data
        for name in path[:-1]:
            group = group.setdefault(name, {})
        group[path[-1]] = value

    def put_table(self, path: tuple[str, ...], table: ParsedTable) -> None:
        """Set a table that was read from a CSV file or worksheet."""
        self.put(path, table.rows)
        self._tables[path] = table
        self.faults += [fault.under(*path) for fault in table.faults]
        self._unread.update((*path, *fault.path) for fault in table.faults if fault.path)

    def value(self, path: KeyPath, cell: Cell, kind: Kind, notation: Notation) -> Value | Unreadable:
        """Return a cell as the kind of value wanted, or else record why it is not one."""
        try:
            return convert(cell, kind, notation)
        except ValueError as error:
            return self.unreadable(path, [Fault((), str(error))])

    def unreadable(self, path: KeyPath, faults: Iterable[Fault]) -> Unreadable:
        """Record why a key could not be read, and return a stand-in that keeps it from counting as missing."""
        self.faults += [fault.under(*path) for fault in faults]
        self._unread.add(path)
        return Unreadable("")

    def validate(self) -> Instance:
        """Return the instance, or raise every fault with its origin."""
        if self.data.get("format") is None:
            self.faults.append(Fault(("format",), f"{KEY_MISSING}. Add format = {FORMAT}."))
        found: Iterable[Fault] = ()
        try:
            instance = Instance.from_dict(self.data)
        except InputError as error:
            found = (fault for fault in error.faults if not self._follows_from_unread(fault.path))
        else:
            if not self.faults:
                return instance
        raise InputError(map(self._placed, (*map(self._named, self.faults), *self._in_file_terms(found))))

    def _follows_from_unread(self, path: KeyPath) -> bool:
        return any(path[:length] in self._unread for length in range(1, len(path) + 1))

    def _in_file_terms(self, faults: Iterable[Fault]) -> Iterator[Fault]:
        """Report a missing column once rather than in every row, and count the rows in a message as the file does."""
        for fault in faults:
            if (table := self._tables.get(fault.path[:2])) is None or len(fault.path) < 4:
                yield fault
            elif KEY_MISSING in fault.message and fault.path[3] not in table.keys:
                message = fault.message.replace(KEY_MISSING, f"the column {fault.path[3]} is missing")
                yield Fault(fault.path[:2], message)
            elif earlier := _EARLIER_ROW.fullmatch(fault.message):
                yield replace(fault, message=f"{earlier[1]}{table.numbers[int(earlier[2]) - 1]}{earlier[3]}")
            else:
                message = fault.message.replace(f"{KEY_MISSING}. Add it", "the cell is empty. Fill it in")
                yield replace(fault, message=message)

    def _named(self, fault: Fault) -> Fault:
        if len(fault.path) < 3:
            return fault
        section = str(fault.path[0])
        return with_row_name(replace(fault, path=fault.path[1:]), self.data.get(section, {})).under(section)

    def _placed(self, fault: Fault) -> Fault:
        return Fault(fault.path, fault.message, fault.row_name, fault.origin or self._origin(fault.path))

    def _origin(self, path: KeyPath) -> str:
        if (table := self._tables.get(path[:2])) is not None:
            index = path[2] if len(path) > 2 else None
            return table.place(index) if isinstance(index, int) and index < len(table.rows) else table.origin
        known = (self.origins.get(path[:length]) for length in range(len(path), 0, -1))
        return next(filter(None, known), shown(self.sources[0]))
