"""Reads the values of a sweep from text: ``KEY=a,b,c`` on the command line, and a table of scenarios."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.instance import Instance
from repairplan.models.schema.keys import as_name
from repairplan.models.schema.paths import Input, Inputs
from repairplan.models.schema.vary import find_all, variable
from repairplan.readers.cells import Kind, Unreadable, clean, convert
from repairplan.readers.files import refusal
from repairplan.readers.layout import keys_of
from repairplan.readers.numbers import Notation, looks_numeric, tidy
from repairplan.readers.settings import REMOVED
from repairplan.readers.table import InputColumn, as_key, read_table
from repairplan.whatif.scenarios import MAX_SCENARIOS, ScenarioTable
from repairplan.writers.destination import PathLike

_NAME = InputColumn("scenario", "text")
_CUT_THOUSANDS = re.compile(r"0\d\d(\.\d*)?")


def read_grid(options: Iterable[str], instance: Instance) -> dict[str, list[Any]]:
    """Return the values of options such as ``road_factor=0.7,0.9`` or ``advance_km_per_day=20:60:10``, by path."""
    pairs = [option.rpartition("=") for option in options]
    for path, _, text in pairs:
        if not path.strip() or not text.strip():
            raise InputError(f"{quoted(path + _ + text)} is not a key with values. Write it like road_factor=0.7,0.9.")
    grid: dict[str, list[Any]] = {}
    for found, (_, _, text) in zip(find_all(instance, [path for path, _, _ in pairs]), pairs, strict=True):
        try:  # a key that is given twice gathers its values
            grid.setdefault(found.path, []).extend(_values(text, _kind(found)))
        except ValueError as error:
            raise InputError(f"{found.path}: {error}") from None
    return grid


def _values(text: str, kind: Kind) -> list[Any]:
    separator = ";" if ";" in text else ","
    pieces = [clean(piece) for piece in text.split(separator)]
    if not all(pieces):
        raise ValueError(f"{quoted(text)} has an empty value. Remove the extra {quoted(separator)}.")
    if kind in ("text", "choice"):
        return [None if piece.casefold() == REMOVED else convert(piece, kind, Notation()) for piece in pieces]
    if separator == "," and any(map(_CUT_THOUSANDS.fullmatch, pieces[1:])):
        raise ValueError(
            f"{quoted(text)} seems to mark thousands, but a comma separates values. Write 1000, not 1,000."
        )
    notation = Notation.of(re.split("[;:]" if separator == ";" else "[,:]", text), point_by_default=True)
    read = functools.partial(notation.parse, percent=kind == "ratio")
    values: list[Any] = []
    for piece in pieces:
        if ":" in piece:
            values += _steps(piece, [read(end.strip()) for end in piece.split(":")])
        else:
            values.append(read(piece) if looks_numeric(piece) else _word(piece))
    return values


def _steps(text: str, ends: list[float]) -> list[float]:
    """Return the values of START:STOP:STEP, in decimal arithmetic so that 0.1:0.3:0.1 ends at exactly 0.3."""
    decimals = [Decimal(str(end)) for end in ends]
    if len(ends) != 3 or not all(end.is_finite() for end in decimals) or not (ends[1] - ends[0]) * ends[2] > 0:
        raise ValueError(f"{quoted(text)} is not a range. Write START:STOP:STEP, like 20:60:10.")
    start, stop, step = decimals
    if (count := (stop - start) / step + 1) > MAX_SCENARIOS:
        raise ValueError(f"{quoted(text)} has more than {MAX_SCENARIOS:,} values, which is the limit. Widen the step.")
    return [tidy(float(start + step * index)) for index in range(int(count))]


def read_scenarios(path: PathLike, instance: Instance) -> ScenarioTable:
    """Return the name and the changes of each row of a CSV file or workbook, whose headings are paths."""
    inputs = Inputs(instance)

    @functools.cache
    def column(heading: str) -> InputColumn:
        if as_key(heading) in ("scenario", "name"):
            return _NAME
        found = variable(inputs, heading)
        return InputColumn(found.path, _kind(found))

    def lenient(heading: str) -> InputColumn:
        strict = column(heading)
        return InputColumn(strict.key, "any") if strict.kind in ("number", "ratio") else strict

    table = read_table(path, column, every_row=True)
    # A column of numbers may also hold words, such as x1.2. Only a second, lenient reading lets those through.
    words = read_table(path, lenient, every_row=True).rows if table.faults else table.rows
    rows = [
        {
            key: other[key] if isinstance(cell, Unreadable) and isinstance(other[key], str) else cell
            for key, cell in row.items()
        }
        for row, other in zip(table.rows, words, strict=True)
    ]
    refused = {(index, key) for index, row in enumerate(rows) for key in row if isinstance(row[key], Unreadable)}
    faults = [fault for fault in table.faults if not fault.path or fault.path in refused]
    names = [row.pop(_NAME.key, None) for row in rows]
    for index, name in enumerate(names):
        try:
            names[index] = as_name(name) if isinstance(name, str) else None
        except ValueError as error:
            faults.append(Fault((index, _NAME.key), str(error), origin=table.place(index)))
    if faults:
        raise InputError(faults)
    if not any(rows):
        raise refusal(table.origin, "no row changes an input. Add a column headed by its path, and a row of values.")
    changes = [{key: _word(cell) for key, cell in row.items()} for row in rows]
    return ScenarioTable(list(zip(names, changes, strict=True)))


def _word(cell: Any) -> Any:
    return None if isinstance(cell, str) and cell.casefold() == REMOVED else cell


def _kind(found: Input) -> Kind:
    return keys_of(found.place.schema)[found.key].kind
