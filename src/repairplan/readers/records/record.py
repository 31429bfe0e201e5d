"""The columns of a record, and the account of its bad rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fit.figures import SkippedRow
from repairplan.models.fit.likelihood import Floats
from repairplan.models.results.tables import counted, listed
from repairplan.models.schema.keys import as_name
from repairplan.models.spelling import appearance, difference
from repairplan.readers.cells import Cell, Dated, Formatted, Grid, Kind, Merged, Unreadable
from repairplan.readers.conventions import Conventions
from repairplan.readers.dates import UnclearOrder, in_words, read_dates
from repairplan.readers.files import LOG_LIMITS, refusal
from repairplan.readers.numbers import split_unit
from repairplan.readers.records.periods import Periods
from repairplan.readers.records.roles import MEASURED
from repairplan.readers.table import InputColumn, parse_table
from repairplan.readers.units import factor, unit_in_heading

NO_NAME = -1

_ROW = re.compile(r", row (\d+)$")
_LONG_LOG = 30
_MOST_SKIPPED, _ALWAYS_FEW = 0.2, 3  # a share of the rows, and a number of them
_LEAST_DATES = 20


@dataclass
class Logbook:
    """The columns of a record.

    Attributes
    ----------
    headings
        All of them, by position.
    positions
        The position of each column that is read, by its role.
    periods, spread
        A store's periods, which are columns or else rows, and the positions of the columns that hold its quantities.
    selecting, readings
        The positions of the columns that rows are selected by, and the numbers of the jobs that are not selected.
    shown_units
        By role, the unit of a column whose cells show their own.
    values
        The cells by role. An empty cell is None, and one at fault an ``Unreadable``.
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
    spread: list[int] = field(default_factory=list)
    selecting: list[int] = field(default_factory=list)
    readings: set[int] = field(default_factory=set)
    shown_units: dict[str, str] = field(default_factory=dict)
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
        used = {*self.positions.values(), *self.spread, *self.selecting}
        return {position: heading for position, heading in self.headings.items() if position not in used}

    def drop(self, role: str) -> None:
        """Take a role away, so that its column is unused."""
        del self.values[role], self.positions[role]

    def keep_spread(self, positions: list[int]) -> None:
        """Leave the other columns of quantities unused."""
        for position in set(self.spread) - set(positions):
            self.drop(spread_role(position))
        self.spread = positions

    def body(self) -> dict[int, dict[int, Cell]]:
        """Return the rows below the header as they are stored, by their numbers."""
        return {number: cells for number, cells in self.grid.rows.items() if number > self.header}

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

    def take_words_as_empty(self, role: str, indices: Iterable[int]) -> None:
        """Withdraw the fault of each of these cells that has no digit, as "n/a" has none."""
        for index in indices:
            number = self.numbers[index]
            cell = self.grid.rows[number].get(self.positions[role])
            if isinstance(cell, str) and type(self.values[role][index]) is Unreadable and not re.search(r"\d", cell):
                self.values[role][index] = None
                self.faults[number] = [fault for fault in self.faults[number] if fault.path[1:] != (role,)]
                if not self.faults[number]:
                    del self.faults[number]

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

    def names(self, role: str, *, merge: bool = False) -> tuple[list[str], NDArray[np.intp]]:
        """Return a column's names in sorted order, and each row's number among them, or ``NO_NAME``.

        Names that look alike are pointed out. With ``merge``, they all take the commonest spelling.
        """
        if role not in self.values:
            return [], np.full(len(self.numbers), NO_NAME)
        column = self.values[role]
        uses = Counter(value for value in column if isinstance(value, str))
        commonest: dict[str, str] = {}
        spellings, problems, twins = {}, {}, []
        for name in sorted(uses, key=lambda name: (-uses[name], name)):
            try:
                as_name(name)
            except ValueError as error:
                problems[name] = str(error)
                continue
            usual = commonest.setdefault(appearance(name), name)
            spellings[name] = usual if merge else name
            if usual != name:
                twins.append(f"{quoted(usual)} and {quoted(name)} ({difference(usual, name)})")
        if twins:
            fate = "are taken as one" if merge else "are counted apart"
            self.notices.append(
                f"some names under {quoted(self.heading(role))} look alike, and {fate}: {listed(twins)}."
            )
        for index, value in enumerate(column) if problems else ():
            if value in problems:
                self.complain(index, role, problems[value])
        names = sorted(set(spellings.values()))
        places = {name: place for place, name in enumerate(names)}
        codes = {typed: places[name] for typed, name in spellings.items()}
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
                    self._reject_date(index, role, day.why)
                elif day is not None:
                    read[index] = day
        self._refuse_stray_years(date_roles, columns)
        return columns

    def _reject_date(self, index: int, role: str, why: str) -> None:
        """A job counts whenever it was closed, and exports mark an open one with a word or an impossible date."""
        if role != "closed":
            self.complain(index, role, why)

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
                self._reject_date(index, role, f"{in_words(days[index])} lies far from {others}. Correct the year.")
                days[index] = np.nan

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

    def read(
        self,
        kinds: Mapping[str, Kind],
        conventions: Conventions,
        needed: Collection[str] = (),
        keep: Collection[str] = (),
    ) -> None:
        """Read the columns in ``positions``, as numbers unless ``kinds`` says otherwise."""
        header: dict[int, Cell] = dict.fromkeys(self.headings, "#")
        columns, keys = {}, {}
        for role, position in self.positions.items():
            heading = self.headings[position].lstrip("#№ ")
            if heading in columns or not re.search(r"[^\W\deE_]", heading):  # the table takes only distinct words
                heading = f"{heading} (column {position + 1})"
            column = InputColumn(role, kinds.get(role, "number"), needed=role in needed)
            if role in MEASURED and "unit" not in self.positions:
                column = self._with_shown_unit(column)
            header[position], columns[heading], keys[role] = heading, column, column.key
        self.grid.rows[self.header] = header
        table = parse_table(self.grid, columns.get, conventions, LOG_LIMITS, keep=keep)
        if self.kind in ("lives", "work_orders"):  # a lone time often equals the sum of a few others
            table.notices = [notice for notice in table.notices if "may be totals" not in notice]
        self.numbers, self.notices = table.numbers, table.notices + self.notices
        self.values = {role: [row.get(key) for row in table.rows] for role, key in keys.items()}
        roles: dict[str | int, str | int] = {key: role for role, key in keys.items()}
        for fault in table.faults:
            row = _ROW.search(fault.origin)
            named = replace(fault, path=tuple(roles.get(step, step) for step in fault.path))
            self.faults.setdefault(int(row[1]) if row else self.header, []).append(named)

    def _with_shown_unit(self, column: InputColumn) -> InputColumn:
        """If a column's cells show a unit, as "5 days" does, have them all read in the heading's or the commonest."""
        position, heading = self.positions[column.key], self.heading(column.key)
        shown = Counter(map(_shown_unit, (cells.get(position) for cells in self.body().values())))
        del shown[None]
        if not shown:
            return column
        unit = unit_in_heading(heading) or str(shown.most_common(1)[0][0])
        key = f"{column.key}_{unit}"
        self.shown_units[column.key] = unit
        return replace(column, key=key, scale=factor(heading, key) if unit_in_heading(heading) else None)


def _shown_unit(cell: Cell | None) -> str | None:
    if isinstance(cell, str) and not cell.isdigit():
        return "hours" if ":" in cell else unit_in_heading(split_unit(cell)[1])
    if isinstance(cell, Formatted):
        return unit_in_heading(cell.format.words)
    return "hours" if isinstance(cell, Dated) and cell.hours is not None else None


def spread_role(position: int) -> str:
    """Return the role of a column that holds one period, or one item."""
    return f"column {position + 1}"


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
