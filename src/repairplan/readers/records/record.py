"""Opens a record: finds its header, reads the columns that have a role, and keeps account of its bad rows."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fit.figures import SkippedRow
from repairplan.models.fit.likelihood import Floats
from repairplan.models.results.tables import counted, listed
from repairplan.models.schema.keys import as_name
from repairplan.readers.cells import Cell, Dated, Formatted, Grid, Kind, Merged, Unreadable
from repairplan.readers.conventions import Conventions
from repairplan.readers.dates import UnclearOrder, in_words, read_dates
from repairplan.readers.files import CSV_SUFFIXES, HEADER_ROWS, LOG_LIMITS, refusal
from repairplan.readers.records import roles
from repairplan.readers.records.periods import Periods, find_periods, is_period
from repairplan.readers.table import Column, as_key, headings_in, parse_table, read_grid

NO_NAME = -1

_KINDS: dict[str, Kind] = {"failed": "flag", "date": "raw", "closed": "raw"}
_KINDS |= dict.fromkeys(("machine", "equipment", "item", "unit"), "text")
_ROW = re.compile(r", row (\d+)$")
_DASHES = ("-", "–", "—")
_LONG_LOG = 30
_MOST_SKIPPED, _ALWAYS_FEW = 0.2, 3  # a share of the rows, and a number of them
_LEAST_DATES = 20


@dataclass
class Record:
    """The columns of a record.

    Attributes
    ----------
    headings
        All of them, by position.
    positions
        The position of each column that is read, by its role.
    values
        Those columns' cells by role. An empty cell is None, and one at fault an ``Unreadable``.
    numbers
        The number of each row in the file.
    faults
        What is wrong, by the number of the row. ``settle`` raises them or drops the rows.
    """

    grid: Grid
    header: int
    headings: dict[int, str]
    positions: dict[str, int]
    kind: str = ""
    periods: Periods | None = None
    skips_bad_rows: bool = False
    values: dict[str, list[Any]] = field(default_factory=dict)
    numbers: list[int] = field(default_factory=list)
    faults: dict[int, list[Fault]] = field(default_factory=dict)
    skipped: list[SkippedRow] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def heading(self, role: str) -> str:
        """Return the heading of the column with a role."""
        return self.headings[self.positions[role]]

    def unused(self) -> dict[int, str]:
        """Return the headings that have no role, by position."""
        used = {*self.positions.values(), *(self.periods.positions if self.periods else ())}
        return {position: heading for position, heading in self.headings.items() if position not in used}

    def cells(self, position: int) -> list[Cell | None]:
        """Return a column as it is stored."""
        return [self.grid.rows[number].get(position) for number in self.numbers]

    def refusal(self, message: str) -> InputError:
        """Return an error about the record as a whole."""
        return refusal(self.grid.origin, message)

    def complain(self, index: int, role: str, message: str) -> None:
        """Record a fault in a row, unless that cell has one already."""
        number = self.numbers[index]
        known = self.faults.setdefault(number, [])
        if all(fault.path[1:] != (role,) for fault in known):
            known.append(Fault((int(index), role), message, origin=self.grid.place(number)))

    def require(self, role: str, remedy: str) -> None:
        """Record a fault for each empty cell in a column, if the record has it."""
        for index, value in enumerate(self.values.get(role, ())):
            if value is None:
                self.complain(index, role, f"the cell is empty. {remedy}")

    def say_of_rows(self, indices: Iterable[int], message: str) -> None:
        """Add a notice that ends in a list of rows, if there are any."""
        if rows := [str(self.numbers[index]) for index in sorted(indices)]:
            self.notices.append(f"{message} ({'row' if len(rows) == 1 else 'rows'} {listed(rows, 12)}).")

    def floats(self, role: str, parse: Callable[[Any], float], default: float = np.nan) -> Floats:
        """Return a column as checked numbers, with the ``default`` for a cell that is empty or at fault."""
        column = np.full(len(self.numbers), default)
        for index, value in enumerate(self.values.get(role, ())):
            if value is not None and type(value) is not Unreadable:
                try:
                    column[index] = parse(value)
                except ValueError as error:
                    self.complain(index, role, str(error))
        return column

    def names(self, role: str) -> tuple[list[str], NDArray[np.intp]]:
        """Return a column's names in sorted order, and each row's number among them, or ``NO_NAME``."""
        if role not in self.values:
            return [], np.full(len(self.numbers), NO_NAME)
        column = self.values[role]
        names, problems = [], {}
        for name in sorted(value for value in set(column) if isinstance(value, str)):
            try:
                as_name(name)
            except ValueError as error:
                problems[name] = str(error)
            else:
                names.append(name)
        for index, value in enumerate(column) if problems else ():
            if value in problems:
                self.complain(index, role, problems[value])
        codes = {name: code for code, name in enumerate(names)}
        return names, np.array([codes.get(value, NO_NAME) for value in column], np.intp)

    def days(self, date_order: str | None, *date_roles: str) -> list[Floats]:
        """Return columns of dates, which share one order of day and month. An unknown date is NaN."""
        cells = (cell for role in date_roles for cell in self.values.get(role, ()) if cell is not None)
        try:
            days: Mapping[Any, Any] = read_dates(cells, date_order)
        except UnclearOrder as error:
            column = next(self.values[role] for role in date_roles if error.cell in self.values.get(role, ()))
            raise refusal(self.grid.place(self.numbers[column.index(error.cell)]), str(error)) from None
        columns = [np.full(len(self.numbers), np.nan) for _ in date_roles]
        for role, read in zip(date_roles, columns, strict=True):
            for index, cell in enumerate(self.values.get(role, ())):
                day = days.get(cell)
                if type(day) is Unreadable:
                    self.complain(index, role, day.why)
                elif day is not None:
                    read[index] = day
        self._refuse_stray_years(date_roles, columns)
        return columns

    def _refuse_stray_years(self, date_roles: Sequence[str], columns: Sequence[Floats]) -> None:
        """Find the few dates that lie years from all others, since one mistyped year would dilute every rate."""
        known = np.unique(np.concatenate(columns).round())
        known = known[~np.isnan(known)]
        if len(known) < _LEAST_DATES:
            return
        early, late = np.quantile(known, [0.05, 0.95], method="nearest")
        gaps = np.flatnonzero(np.diff(known) > max(late - early, 730))
        first = max((known[gap + 1] for gap in gaps if known[gap] < early), default=known[0])
        last = min((known[gap] for gap in gaps if known[gap] >= late), default=known[-1])
        others = f"the others, which run from {in_words(first)} to {in_words(last)}"
        for role, days in zip(date_roles, columns, strict=True):
            for index in np.flatnonzero((days < first - 1) | (days > last + 1)).tolist():
                self.complain(index, role, f"{in_words(days[index])} lies far from {others}. Correct the year.")

    def settle(self) -> NDArray[np.intp]:
        """Raise the faults, or else drop their rows if that is allowed. Return the indices of the rows that stay."""
        rows = len(self.numbers)
        faults = [fault for _, of_row in sorted(self.faults.items()) for fault in of_row]
        are_few = len(self.faults) <= max(_ALWAYS_FEW, _MOST_SKIPPED * rows) and self.header not in self.faults
        if faults and not (are_few and self.skips_bad_rows):
            bad = counted(len(self.faults), "bad row")
            if self.skips_bad_rows:
                faults += self.refusal(f"{bad} of {rows:,} are too many to leave out. Mend their cause.").faults
            elif are_few and rows >= _LONG_LOG:
                faults += self.refusal(f"to go on without the {bad}, add --skip-bad-rows.").faults
            raise InputError(faults)
        kept = np.flatnonzero(~np.isin(self.numbers, list(self.faults)))
        if faults:
            for number, of_row in sorted(self.faults.items()):
                reasons = (f"{fault.path[1]}: {fault.message}" if fault.path else fault.message for fault in of_row)
                self.skipped.append(SkippedRow(row=number, reason=" ".join(reasons)))
            self.numbers = [self.numbers[index] for index in kept]
            self.values = {role: [column[index] for index in kept] for role, column in self.values.items()}
            self.faults = {}
        if not self.numbers:
            raise self.refusal("there is no row of data under the header. Add some.")
        return kept

    def read(self, kinds: Mapping[str, Kind], conventions: Conventions) -> None:
        """Read the columns in ``positions``, as numbers unless ``kinds`` says otherwise."""
        header: dict[int, Cell] = dict.fromkeys(self.headings, "#")
        columns = {}
        for role, position in self.positions.items():
            heading = self.headings[position].lstrip("#№ ")
            if heading in columns or not re.search(r"[^\W\deE_]", heading):  # the table takes only distinct words
                heading = f"{heading} (column {position + 1})"
            header[position], columns[heading] = heading, Column(role, kinds.get(role, "number"))
        self.grid.rows[self.header] = header
        table = parse_table(self.grid, columns.get, conventions, LOG_LIMITS)
        if self.kind in ("lives", "work_orders"):  # a lone time often equals the sum of a few others
            table.notices = [notice for notice in table.notices if "may be totals" not in notice]
        self.numbers, self.notices = table.numbers, table.notices + self.notices
        self.values = {role: [row.get(role) for row in table.rows] for role in self.positions}
        for fault in table.faults:
            row = _ROW.search(fault.origin)
            self.faults.setdefault(int(row[1]) if row else self.header, []).append(fault)


def open_record(
    path: str | os.PathLike[str],
    columns: Mapping[str, str],
    skip: Sequence[str],
    sheet: str | None,
    conventions: Conventions,
) -> Record:
    """Read a record, with the roles that ``columns`` gives to headings and none for those in ``skip``."""
    roles.check_roles(columns)
    typed = {as_key(heading): role for role, heading in columns.items()}

    def role_of(heading: str) -> str | None:
        return typed.get(as_key(heading)) or roles.named_role(heading) or next(iter(roles.likely_roles(heading)), None)

    record = open_table(path, role_of, sheet, conventions)
    with placed_at_header(record):
        stated = {role: roles.position_of(heading, record.headings) for role, heading in columns.items()}
        if len(set(stated.values())) < len(stated):
            raise InputError("one column is given two roles. Copy the column, or drop one of the roles.")
        left_out = {roles.position_of(heading, record.headings) for heading in skip}
        left_out |= {position for position, heading in record.headings.items() if heading.startswith("#")}
        offered = {position: heading for position, heading in record.headings.items() if position not in left_out}
        cells = headings_in(record.grid.rows[record.header])
        free = {position: cells[position] for position in offered if position not in stated.values()}
        periods = find_periods(free, conventions.date_order)
        casting = roles.cast(offered, stated, periods is not None)
    record.kind, record.positions = casting.kind, casting.positions
    for role, heading in casting.hints.items():
        record.notices.append(f'{quoted(heading)} is not used. If it is the {role}, add --column "{role}={heading}".')
    if periods is not None and casting.kind == "store_issues" and "quantity" not in casting.positions:
        _add_periods(record, periods, offered)
    record.read(_KINDS, conventions)
    return record


def open_table(
    path: str | os.PathLike[str], role_of: Callable[[str], str | None], sheet: str | None, conventions: Conventions
) -> Record:
    """Find the header of a table, by the headings that have a role. No column is read yet."""

    def column(heading: str) -> Column | None:
        role = role_of(heading) or (heading if is_period(heading) and any(map(str.isalpha, heading)) else None)
        return Column(role, "raw") if role else None

    def rank(number: int) -> tuple[int, int]:
        cells = headings_in(grid.rows[number])
        texts = [cell for cell in cells.values() if isinstance(cell, str)]
        score = len({*map(role_of, texts)} - {None})
        with contextlib.suppress(UnclearOrder):
            score += len(cells) > 3 and find_periods(cells, "dmy") is not None
        return score, len(cells) * (len(texts) > 1 and not texts[0].startswith("# "))

    def header() -> int:
        if not grid.rows:
            raise refusal(grid.origin, "there is no table here. Add a header row that names the columns.")
        return max(islice(grid.rows, HEADER_ROWS), key=rank)

    options: dict[str, Any] = {"sheet": sheet, "conventions": conventions, "limits": LOG_LIMITS}
    grid = read_grid(path, column, **options)
    if len(grid.rows.get(header(), ())) == 1 and Path(path).suffix.casefold() in CSV_SUFFIXES:
        grid = read_grid(path, _any_whole_word, **options)
    number = header()
    headings = {position: as_text(cell) for position, cell in headings_in(grid.rows[number]).items()}
    return Record(grid, number, headings, {})


def _any_whole_word(heading: str) -> Column | None:
    """Accept text with no separator in it, to find the separator of a file in which no heading is known."""
    return None if re.search(r"[,;|\t]", heading) else Column(heading, "raw")


@contextlib.contextmanager
def placed_at_header(record: Record) -> Iterator[None]:
    """Give the header's place to a fault that has none."""
    place = record.grid.place(record.header)
    try:
        yield
    except UnclearOrder as error:
        raise refusal(place, str(error)) from None
    except InputError as error:
        raise InputError(replace(fault, origin=fault.origin or place) for fault in error.faults) from None


def _add_periods(record: Record, periods: Periods, offered: Mapping[int, str]) -> None:
    """Read a wide table's periods as well. If no heading names the item, it is the fullest column of other values."""
    record.periods = periods
    below = [cells for number, cells in record.grid.rows.items() if number > record.header]
    if "item" not in record.positions:
        others = [position for position in record.unused() if position in offered and position < min(periods.positions)]
        if not others:
            raise record.refusal("the column item is missing. Name it with --column item=HEADING.")
        record.positions["item"] = max(others, key=lambda position: len({cells.get(position) for cells in below}))
    for position in periods.positions:
        record.positions[f"column {position + 1}"] = position
        for cells in below:
            if cells.get(position) in _DASHES:
                cells[position] = 0


def as_text(cell: Cell | None) -> str:
    """Return a cell as it reads."""
    if isinstance(cell, Merged):
        return as_text(cell.above)
    if isinstance(cell, Dated):
        return cell.moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, Formatted):
        return str(cell.number)
    return "" if cell is None or isinstance(cell, Unreadable) else str(cell)


def groups_of(codes: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Return the indices of the rows that share each code, in the order in which the codes first appear."""
    order = np.argsort(codes, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), key=lambda rows: rows[0])


def paired(first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return a number from 0 for each distinct pair of codes."""
    return np.unique((first + 1) * (second.max() + 2) + second + 1, return_inverse=True)[1]
