"""The table that carries fitted rates into an instance, with the record's other columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairplan.models.fit.figures import ANY_ROW, Part, rounded
from repairplan.models.fit.result import DemandFit, JobFigures, LifeFit
from repairplan.models.results.tables import Cell, Column, Table
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.readers import cells
from repairplan.readers.fleets import GUESSED
from repairplan.readers.numbers import Notation, looks_numeric
from repairplan.readers.records.record import Logbook, as_text
from repairplan.readers.table import as_key

Row = dict[str, Cell]

NOTE = "note: "
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.\d*[1-9])?", re.ASCII)
_SAMPLED_ROWS = 50


def rates_table(record: Logbook, fitted: Sequence[tuple[Part, NDArray[np.intp]]], decimal: str | None) -> Table:
    """Return a row of keys for each fit. Another column is kept if it mostly holds one value for each."""
    uses = Counter(part.item for part, _ in fitted)
    rows: list[Row] = []
    for part, _ in fitted:
        row: Row = {"name": part.item if part.item and uses[part.item] == 1 else part.name}
        if part.item and part.equipment:
            row[f"{NOTE}equipment" if isinstance(part.fit, DemandFit) else "equipment"] = part.equipment
        if isinstance(part.fit, JobFigures):
            row["installed"] = part.fit.machines
        row |= keys_of(part.fit)
        if isinstance(part.fit, LifeFit):
            row |= part.fit.keys.get("attrition.equipment", {}) | part.fit.keys.get("demand.equipment", {})
        rows.append(row)
    ours = {as_key(key) for row in rows for key in row} | {"quantity"}  # on an order, it is not the number fitted
    for position, heading in record.unused().items():
        column = record.cells(position)
        seen = [[column[index] for index in own[-_SAMPLED_ROWS:] if column[index] is not None] for _, own in fitted]
        agree = [len(set(values)) == 1 for values in seen if len(values) > 1]
        if any(seen) and 2 * sum(agree) >= len(agree):
            name = own_heading(heading, ours)
            latest = plain_values([values[-1] if values else None for values in seen], record, decimal)
            for row, value in zip(rows, latest, strict=True):
                row[name] = value
    for row, (part, _) in zip(rows, fitted, strict=True):
        row |= notes_of(part.fit)
        if part.item and "repair_hours" in row:
            row[GUESSED] = "repair_hours, from how long jobs stay open"  # the part itself may be away far longer
    return as_table(rows)


def keys_of(fit: LifeFit | JobFigures | DemandFit) -> Row:
    """Return a fit's figures under an instance's keys."""
    if isinstance(fit, DemandFit):
        return {"demand_per_year": rounded(fit.demand_per_year), "variance_ratio": rounded(fit.variance_ratio)}
    keys: Row = dict(fit.keys[ANY_ROW])
    if isinstance(fit, JobFigures) and fit.by == "date":
        keys["use_hours_per_day"] = HOURS_PER_DAY  # so that no daily use is applied to calendar time
    return keys


def notes_of(fit: LifeFit | JobFigures | DemandFit) -> Row:
    """Return what a fit rests on, under headings that an instance only carries."""
    events = fit.events if isinstance(fit, DemandFit) else fit.failures
    return {f"{NOTE}events": events, f"{NOTE}basis": fit.basis}


def own_heading(heading: str, taken: set[str]) -> str:
    """Return a heading of the user's that clashes with none in ``taken``, and add it to those."""
    name, copy = heading, 1
    while as_key(name) in taken:
        name = f"{NOTE}former {heading}" + (f" {copy}" if copy > 1 else "")
        copy += 1
    taken.add(as_key(name))
    return name


def plain_values(column: Sequence[cells.Cell | None], record: Logbook, decimal: str | None) -> list[Cell]:
    """Return a column that is only carried. Numbers lose their regional spelling, and codes such as 007 stay text."""
    texts = {cell for cell in column if isinstance(cell, str)}
    notation = Notation.of(texts, point_by_default=record.grid.widths is not None)
    if decimal is not None:
        notation = Notation.stated(decimal)
    numbers: dict[Any, Cell] = {}
    is_plain = decimal != "," and all(map(_PLAIN_NUMBER.fullmatch, texts))
    is_regional = all(map(looks_numeric, texts)) and (decimal == "," or any("," in text for text in texts))
    if is_plain or (is_regional and not any(re.match(r"0\d", text) for text in texts)):
        with suppress(ValueError):
            numbers = {text: notation.parse(text) for text in texts if np.isfinite(notation.parse(text))}

    def plain(cell: cells.Cell | None) -> Cell:
        if isinstance(cell, cells.Formatted):
            with suppress(ValueError):
                shown = str(cells.convert(cell, "text", notation))
                if shown.startswith("0") or not looks_numeric(shown):  # the format makes it a code
                    return cell.number if shown.startswith("0.") else shown
            return cell.number
        return cell if isinstance(cell, int | float) else numbers.get(cell, as_text(cell) or None)

    return [plain(cell) for cell in column]


def as_table(rows: Sequence[Row]) -> Table:
    """Return rows as the table for an instance."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    keys.sort(key=lambda key: key.startswith(NOTE))
    columns = [Column(key, key, "text") for key in keys]
    return Table("rates", "The table for an instance", columns, [[row.get(key) for key in keys] for row in rows], True)
