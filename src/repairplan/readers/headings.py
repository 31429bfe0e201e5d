"""Matches a user's headings to the keys of a table. The columns that match none are carried to the result."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from repairplan.models.carried import CARRIED
from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.results.carrying import NOTE
from repairplan.models.results.tables import listed
from repairplan.models.schema.base import Schema
from repairplan.models.spelling import in_each_unit, misspelt_key
from repairplan.readers.cells import Grid
from repairplan.readers.files import HEADER_ROWS, refusal
from repairplan.readers.fleets import FLEET_COLUMNS, GUESSED
from repairplan.readers.furniture import units_below
from repairplan.readers.layout import Key, column_heading, key_for, keys_of, label
from repairplan.readers.likely import likely_keys
from repairplan.readers.numbers import looks_numeric, split_unit
from repairplan.readers.parsed import InputColumn, ParsedTable
from repairplan.readers.reading import Reading
from repairplan.readers.records.periods import is_period
from repairplan.readers.records.roles import likely_roles
from repairplan.readers.table import as_key, find_header, header_score, parse_table
from repairplan.readers.units import factor, is_unit, unit_in_heading, units_of_key

_MOST_SHOWN = 20
_LEAST_PERIODS = 6
# So that one list serves several tables, a key that has no column takes that of another table's word for it.
_STAND_INS = {"part_of": "equipment", "item": "name"}
_WITH_UNIT = re.compile(r"(.+?) ?[(\[,] ?([^()\[\],]+?)[)\]]?")


class Headings:
    """Says what each heading means in a table with rows of one schema.

    Parameters
    ----------
    mapped
        Headings by key, as the user gave them.
    """

    def __init__(self, row: type[Schema], mapped: Mapping[str, str], carry: Iterable[str] = ()) -> None:
        self._keys = keys_of(row)
        self._aliases = {
            as_key(words(key)): name for name, key in self._keys.items() for words in (label, column_heading)
        }
        self._aliases |= {name: name for name in self._keys}
        self._carry = {_plain(heading) for heading in carry}
        self._mapped: dict[str, InputColumn] = {}
        for name, heading in mapped.items():
            if (key := key_for(name, self._keys)) is None:
                raise InputError(
                    f"a column is mapped to {quoted(name)}, which is no key. {suggestion(name, self._keys)}"
                )
            if _plain(heading) in self._mapped:
                raise InputError(f"the column {quoted(heading)} is mapped to two keys. Copy it, or drop one of them.")
            try:
                self._mapped[_plain(heading)] = replace(_column(key, name, heading), claimed=True)
            except ValueError as error:
                raise InputError(f"the column {error}") from None
        self._taken = {name for column in self._mapped.values() for name in (column.key, self._keys[column.key].twin)}
        self.column = functools.cache(self._meaning)

    def _meaning(self, heading: str) -> InputColumn:
        if _plain(heading) in self._mapped:
            return self._mapped[_plain(heading)]
        is_chosen = _plain(heading) in self._carry
        if not is_chosen and not heading.casefold().startswith(NOTE):
            column = self._own_column(heading)
            if column is not None and column.key not in self._taken:
                return column
        shown = heading[len(NOTE) :] if heading.casefold().startswith(NOTE) else heading
        is_part_number = heading.startswith("№") and len(heading.strip("№ пзn/.-").split()) > 0
        return InputColumn(NOTE + shown[:200], "carried", claimed=is_chosen or is_part_number)

    def _own_column(self, heading: str) -> InputColumn | None:
        """Return the column under one of our own headings: a key or its label, in any unit."""
        name = self._aliases.get(as_key(heading), as_key(heading))
        if (key := key_for(name, self._keys)) is not None:
            return _column(key, name, name)
        parts = _WITH_UNIT.fullmatch(heading)
        key = self._keys.get(self._aliases.get(as_key(parts[1]), "")) if parts else None
        if parts and key and (is_unit(parts[2]) or parts[2].startswith("money")):
            stated = factor(parts[2], key.name)
            if units_of_key(key.name)[0] and stated not in (None, 1):
                raise ValueError(f"the column {quoted(heading)} names two units. Leave only that of its numbers.")
            return _column(key, key.name, parts[2] if stated else key.name)
        return None

    def is_chosen(self, heading: str) -> bool:
        """Tell whether the user said that a column is only to be carried."""
        return _plain(heading) in self._carry or heading.casefold().startswith(NOTE)


def read_rows(grid: Grid, row: type[Schema], reading: Reading) -> ParsedTable:
    """Read a table of an instance. A row's cells under unknown headings are gathered under its key ``carried``."""
    keys = keys_of(row)
    for heading in reading.columns.values():
        if find_heading(grid, heading) is None:
            number, texts = _top_texts(grid, Headings(row, {}))
            raise refusal(grid.place(number), f"there is no column {quoted(heading)}. {suggestion(heading, texts)}")
    mapped = {key: find_heading(grid, heading) or heading for key, heading in reading.columns.items()}
    carry = [find_heading(grid, heading) or heading for heading in reading.carry]
    grid = _with_units(grid, Headings(row, mapped, carry))
    number, texts = _top_texts(grid, Headings(row, mapped, carry))
    mapped |= _stand_ins(texts, row, mapped, carry)
    headings = Headings(row, mapped, [*carry, *(FLEET_COLUMNS if "rate_from" in keys and "part_of" in keys else ())])
    if len(texts) > max(1, len(grid.rows[number]) - 2) and not header_score(headings.column, grid.rows[number]):
        if sum(map(is_period, grid.rows[number].values())) >= _LEAST_PERIODS:
            remedy = "Turn it into rates with repairplan fit FILE --output rates.csv, and use that file."
            raise refusal(grid.place(number), f"a column for each period makes this a record of issues. {remedy}")
        remedy = f"Say which holds what, with --column KEY=HEADING. {likely_keys(texts, keys)}"
        if any("date" in likely_roles(text) for text in texts):
            remedy = f"If these are work orders or issues, run repairplan fit on them first. {remedy}"
        problem = f"none of the headings is a key: {listed([*map(quoted, texts)], _MOST_SHOWN)}."
        raise refusal(grid.place(number), f"{problem} {remedy.rstrip()} The keys are {', '.join(row.model_fields)}.")
    table = parse_table(grid, headings.column, reading.conventions, keep=reading.keep)
    found = {_plain(heading) for heading in table.headings.values()}
    for heading in mapped.values():
        if _plain(heading) not in found:
            message = f"the column {quoted(heading)} is not in the header's row. Put all the headings in one row."
            raise refusal(table.place(), message)
    _report_units(table, headings)
    _carry(table, row, headings)
    return table


def _with_units(grid: Grid, headings: Headings) -> Grid:
    """Complete each heading such as "MTBF" that makes a key together with the unit below it."""
    number = find_header(grid, headings.column)
    header = dict(grid.rows[number])
    for position, unit in units_below(grid, number).items():
        heading = header.get(position)
        if isinstance(heading, str) and not headings.is_chosen(heading):
            with suppress(ValueError):
                joined = f"{heading} ({unit_in_heading(unit)})"
                is_plain = factor(unit, f"time_{unit_in_heading(unit)}") == 1  # and not thousands of the unit
                if is_plain and headings.column(heading).kind == "carried" != headings.column(joined).kind:
                    header[position] = joined
    return grid if header == grid.rows[number] else replace(grid, rows=grid.rows | {number: header})


def _stand_ins(texts: list[str], row: type[Schema], mapped: Mapping[str, str], carry: list[str]) -> dict[str, str]:
    keys, own = keys_of(row), Headings(row, mapped, carry)
    free = {as_key(text): text for text in texts if text not in mapped.values() and text not in carry}
    present = set()
    for text in texts:
        with suppress(ValueError):
            present.add(own.column(text).key)
    lacking = [key for key in _STAND_INS if key in keys and key not in present and _STAND_INS[key] not in keys]
    return {key: free[_STAND_INS[key]] for key in lacking if _STAND_INS[key] in free}


def find_heading(grid: Grid, heading: str) -> str | None:
    """Return a heading as the grid spells it, whatever its case, spaces and brackets."""
    texts = [cell for cells in islice(grid.rows.values(), HEADER_ROWS) for cell in cells.values()]
    for spelling in (_plain, as_key):
        for text in texts:
            if isinstance(text, str) and spelling(text) == spelling(heading) != "":
                return text
    return None


def unused_headings(table: ParsedTable) -> list[str]:
    """Return the headings of the columns that are only carried."""
    headings = [table.headings[column.key] for column in table.columns.values() if column.kind == "carried"]
    return [heading for heading in headings if not heading.startswith(NOTE)]


def absent_keys(table: ParsedTable, row: type[Schema]) -> dict[str, Key]:
    """Return the keys that have no column, in any unit."""
    present = set(table.keys)
    return {name: key for name, key in keys_of(row).items() if name not in present and key.twin not in present}


def _column(key: Key, name: str, heading: str) -> InputColumn:
    """Return the column for a key that the user spelt as ``name``. The unit in the heading overrules that name's."""
    scale = factor(heading, name) if heading != name else 1.0
    if name != key.name:
        scale = (scale or 1) * (factor(name, key.name) or 1)
    needed = key.required and not key.derived
    return InputColumn(key.name, key.kind, needed=needed, money=key.unit.startswith("money"), scale=scale)


def _plain(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _top_texts(grid: Grid, headings: Headings) -> tuple[int, list[str]]:
    number = find_header(grid, headings.column)
    return number, [cell for cell in grid.rows[number].values() if isinstance(cell, str) and not looks_numeric(cell)]


def _report_units(table: ParsedTable, headings: Headings) -> None:
    for column in table.columns.values():
        heading = table.headings[column.key]
        if column.kind in ("number", "ratio") and any(units_of_key(column.key)):
            if column.scale is None:
                table.say(f"{quoted(heading)} names no unit, so it is taken to be in that of {column.key}.")
            elif column.scale != 1 and headings.column(heading).scale is not None:
                table.say(f"{quoted(heading)} is multiplied by {column.scale:.6g} to give {column.key}.")


def _carry(table: ParsedTable, row: type[Schema], headings: Headings) -> None:
    """Gather the cells of unknown columns in each row. One that seems to be a misspelt key is a fault instead."""
    carried = [column.key for column in table.columns.values() if column.kind == "carried"]
    absent = absent_keys(table, row)
    unasked = [key for key in carried if not headings.is_chosen(table.headings[key])]
    for key in unasked:
        heading = table.headings[key]
        meant = misspelt_key(as_key(heading), absent)
        if meant is not None and (absent[meant].kind in ("text", "choice", "flag") or _holds_numbers(table, key)):
            hint = f"{suggestion(as_key(heading), absent)} If it is a column of your own, name it with --carry."
            table.faults.append(Fault((), f"the column {quoted(heading)} is unknown. {hint}", origin=table.place()))
            table.misspelt.update({meant, absent[meant].twin or meant, *in_each_unit(as_key(heading), absent)})
    for guess in dict.fromkeys(cells[GUESSED] for cells in table.rows if cells.get(GUESSED)):
        table.say(f"{quoted(guess)} is only a guess. Correct it, and empty the column {quoted(GUESSED)}.")
    can_carry = "name" in row.model_fields
    for cells in table.rows if carried else ():
        notes = {key.removeprefix(NOTE): cell for key in carried if (cell := cells.pop(key, "")) != ""}
        if notes and can_carry and "name" in cells:
            cells[CARRIED] = notes
    table.unasked = [table.headings[key] for key in unasked]


def say_what_is_unused(table: ParsedTable, row: type[Schema], unused: Sequence[str]) -> str:
    """Return the notice about some columns that have no key, with the keys that they may be meant for."""
    fate = "only carried to the result" if "name" in row.model_fields else "left out"
    message = f"these columns have no part in the plan, and are {fate}: {listed([*map(quoted, unused)], _MOST_SHOWN)}."
    return f"{table.origin}: {message} {likely_keys(unused, absent_keys(table, row))}".rstrip()


def _holds_numbers(table: ParsedTable, key: str) -> bool:
    cells = [row[key] for row in table.rows if row.get(key, "") != ""]
    return not cells or any(not isinstance(cell, str) or _is_amount(cell) for cell in cells)


def _is_amount(text: str) -> bool:
    """Tell "5" and "5 days" from a code such as "A3"."""
    number, unit = split_unit(text)
    return looks_numeric(number) and (not unit or is_unit(unit))
