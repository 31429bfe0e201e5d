"""An instance's data as it is gathered from files, with the place that each part came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from repairplan.models.errors import Fault, InputError, KeyPath, quoted, suggestion
from repairplan.models.instance import FORMAT, Instance, with_notices
from repairplan.models.results.tables import listed
from repairplan.models.schema.base import KEY_MISSING, Schema, with_row_name
from repairplan.readers.cells import Cell, Grid, Kind, Unreadable, Value, convert
from repairplan.readers.files import Source, shown
from repairplan.readers.headings import absent_keys, find_heading, say_what_is_unused, unused_headings
from repairplan.readers.layout import key_for, keys_of
from repairplan.readers.likely import likely_keys
from repairplan.readers.numbers import Notation
from repairplan.readers.reading import Reading
from repairplan.readers.table import ParsedTable, as_key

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
    reading
        What the caller says about all the tables.
    notices
        What was left out or guessed, each after the name of its section, if it has one.
    filled
        The cells that took a value which was given for their whole column.
    """

    sources: list[Source]
    reading: Reading
    data: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    origins: dict[KeyPath, str] = field(default_factory=dict)
    notices: list[tuple[str, str]] = field(default_factory=list)
    filled: set[KeyPath] = field(default_factory=set)
    _rows: dict[KeyPath, type[Schema]] = field(default_factory=dict)
    _tables: dict[KeyPath, ParsedTable] = field(default_factory=dict)
    _unread: set[KeyPath] = field(default_factory=set)

    def put(self, path: tuple[str, ...], value: Any) -> None:
        """Set a key, and make the groups that lead to it."""
        group = self.data
        for name in path[:-1]:
            if not isinstance(group.get(name), dict):
                group[name] = {}
            group = group[name]
        group[path[-1]] = value

    def has(self, path: tuple[str, ...]) -> bool:
        """Tell whether a key is set."""
        found: Any = self.data
        for name in path:
            found = found.get(name) if isinstance(found, dict) else None
        return found is not None

    def reading_of(
        self, path: tuple[str, ...], row: type[Schema], own: Reading | None = None, grid: Grid | None = None
    ) -> Reading:
        """Return a table's own options, with those of the caller's that fit its keys and its grid's headings."""
        own = own or replace(self.reading, columns={}, carry=(), keep=())
        columns = dict(own.columns)
        for name, heading in self.reading.columns.items():
            *parents, key = name.split(".")
            fits = set(parents) <= set(path) and key_for(key, keys_of(row)) is not None
            if fits and (grid is None or find_heading(grid, heading)):
                columns[key] = heading
        return replace(own, columns=columns, carry=own.carry + self.reading.carry, keep=own.keep + self.reading.keep)

    def check_options_were_used(self) -> None:
        """Refuse a column that the caller maps, but that no table has."""
        keys = {name: key for row in self._rows.values() for name, key in keys_of(row).items()}
        headings = [heading for table in self._tables.values() for heading in table.headings.values()]
        for name, heading in self.reading.columns.items():
            key = key_for(name.rpartition(".")[2], keys)
            if not self._tables:
                problem = "no table is read from a CSV file or worksheet, so none has headings."
            elif key is None:
                problem = f"there is no such key. {suggestion(name, keys)}"
            elif not any(
                as_key(table.headings.get(key.name, "")) == as_key(heading) for table in self._tables.values()
            ):
                problem = f"no table with this key has the column {quoted(heading)}. {suggestion(heading, headings)}"
            else:
                continue
            raise InputError([*map(self._placed, self.faults), Fault((name,), problem, origin="--column")])

    def put_table(self, path: tuple[str, ...], table: ParsedTable, row: type[Schema]) -> None:
        """Set a table that was read from a CSV file or worksheet."""
        self.put(path, table.rows)
        self._tables[path], self._rows[path] = table, row
        self.notices += [(path[0], notice) for notice in table.notices]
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
                return with_notices(instance, [*self.notices, *self._unused_columns()])
        raise InputError(map(self._placed, (*map(self._named, self.faults), *self._in_file_terms(found))))

    def _unused_columns(self) -> Iterator[tuple[str, str]]:
        """Name the columns that have no key, once for a list that several tables are read from."""
        readings: dict[str, list[KeyPath]] = {}
        for path, table in self._tables.items():
            readings.setdefault(table.origin, []).append(path)
        for first, *others in readings.values():
            table = self._tables[first]
            unused = [name for name in table.unasked if all(name in self._tables[path].unasked for path in others)]
            if unused:
                yield str(first[0]), say_what_is_unused(table, self._rows[first], unused)

    def _follows_from_unread(self, path: KeyPath) -> bool:
        return any(path[:length] in self._unread for length in range(1, len(path) + 1))

    def _in_file_terms(self, faults: Iterable[Fault]) -> Iterator[Fault]:
        """Report a missing column once rather than in every row, and count the rows in a message as the file does."""
        missing: dict[KeyPath, dict[str, str]] = {}
        for fault in faults:
            table = self._tables.get(fault.path[:2])
            column = (*fault.path[:2], *fault.path[3:])
            if fault.path in self.filled:
                yield Fault(column, fault.message, origin=self.origins[column])
            elif table is None or len(fault.path) < 4:
                yield fault
            elif _is_absent(table, str(fault.path[3])) and column not in self.origins:
                missing.setdefault(fault.path[:2], {}).setdefault(str(fault.path[3]), fault.message)
            elif earlier := _EARLIER_ROW.fullmatch(fault.message):
                yield replace(fault, message=f"{earlier[1]}{table.numbers[int(earlier[2]) - 1]}{earlier[3]}")
            else:
                message = fault.message.replace(f"{KEY_MISSING}. Add it", "the cell is empty. Fill it in")
                yield replace(fault, message=message)
        for path, messages in missing.items():
            yield from self._missing_columns(path, messages)

    def _missing_columns(self, path: KeyPath, messages: dict[str, str]) -> Iterator[Fault]:
        """Yield a fault for each column. The last says how to supply them from the table as it is."""
        table = self._tables[path]
        keys = [key for key in messages if key not in table.misspelt]
        for key in keys:
            message = messages[key].replace(KEY_MISSING, f"the column {key} is missing")
            if KEY_MISSING not in messages[key]:
                message = f"the column {key} is missing: {message}"
            if key == "installed" and "quantity" in keys_of(self._rows[path]):
                message += " Or count the machines: --set machines=N, or for each make --set machines.MAKE=N."
            if key == "mtbf_hours" and "quantity" in keys_of(self._rows[path]):
                message += " From work orders or a store's issues, repairplan fit works it out."
            if key == keys[-1]:
                message += "\n  A value that is the same in every row can be given with --set KEY=VALUE."
            if key == keys[-1] and (unused := unused_headings(table)):
                message += (
                    f"\n  To use one of your columns, {listed([*map(quoted, unused)], 20)}, give --column KEY=HEADING."
                )
                message += f"\n  {likely_keys(unused, absent_keys(table, self._rows[path]))}".rstrip()
            yield Fault(path, message)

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


def _is_absent(table: ParsedTable, key: str) -> bool:
    """Tell whether a table has no column for a key, in any unit of time."""
    spellings = {key, key.replace("_hours", "_days"), key.replace("_days", "_hours")}
    return spellings.isdisjoint(table.keys)
