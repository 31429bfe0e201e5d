"""Joins a header that is written on two rows, with the years over their months."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import islice, pairwise

from repairplan.readers.cells import Cell, Grid, Merged
from repairplan.readers.files import HEADER_ROWS
from repairplan.readers.records.periods import find_periods

_YEAR = re.compile(r"\D{0,8}((?:19|20)\d\d)\D{0,8}")
_MONTHS = 12


def join_years(grid: Grid) -> None:
    """Merge a row of years into the row of months, quarters or weeks below it, if the grid starts with such a pair."""
    for upper, lower in pairwise(list(islice(grid.rows, HEADER_ROWS))):
        above, below = grid.rows[upper], grid.rows[lower]
        years = {position: found[1] for position, cell in above.items() if (found := _YEAR.fullmatch(str(cell)))}
        dated = _with_years(below, years) if years else None
        if dated is not None:
            others = {position: cell for position, cell in above.items() if position not in years}
            own = {position: cell for position, cell in below.items() if not isinstance(cell, Merged)}
            named = {position: cell for position, cell in others.items() if not isinstance(cell, Merged)}
            grid.rows[lower] = dict(sorted((named | own | dated).items()))
            del grid.rows[upper]
            return


def _with_years(labels: Mapping[int, Cell], years: Mapping[int, str]) -> dict[int, Cell] | None:
    """Return the periods with their years. They keep their own order instead if a year is not over its first one."""
    spanned = {position: label for position, label in labels.items() if position >= min(years)}
    if _counts_months(list(spanned.values())):
        spanned = {position: f"M{label}" for position, label in spanned.items()}
    # A row of quantities under a header of years has no words, and dates have years of their own.
    worded = {position: label for position, label in spanned.items() if re.search(r"[^\W\d]", str(label))}
    periods = find_periods({position: label for position, label in worded.items() if isinstance(label, str)}, "dmy")
    if periods is None or not periods.is_cyclic or periods.length is None:
        return None
    dated: dict[int, Cell] = {}
    for position in periods.positions:
        dated[position] = f"{spanned[position]} {years[max(start for start in years if start <= position)]}"
    return dated if len(set(dated.values())) == len(dated) else {}


def _counts_months(labels: list[Cell]) -> bool:
    """Tell the numbers 1 to 12, over and over, from any month on."""
    numbers = [int(str(label)) for label in labels if str(label).isdecimal()]
    return len(numbers) >= _MONTHS and all(late == early % _MONTHS + 1 for early, late in pairwise(numbers))
