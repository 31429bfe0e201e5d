"""Points out names in a section that a reader would take for one, and the models take for two."""

from __future__ import annotations

from collections.abc import Iterator

from repairplan.models.errors import quoted
from repairplan.models.schema.base import Schema, table_names
from repairplan.models.spelling import appearance, difference

_MOST_PAIRS = 5


def look_alike_names(section: Schema) -> Iterator[str]:
    """Yield a warning for each column of names in which some differ only by case or by letters that look alike."""
    for table in sorted(table_names(type(section))):
        rows = getattr(section, table) or ()
        columns: dict[str, dict[str, None]] = {}
        for row in rows:
            for column, cell in vars(row).items():
                if type(cell) is str:
                    columns.setdefault(column, {})[cell] = None
        for column, names in columns.items():
            first: dict[str, str] = {}
            pairs = [(twin, name) for name in names if (twin := first.setdefault(appearance(name), name)) != name]
            if pairs:
                yield f"in {table}, some names under {column} look alike but count as different: {_listed(pairs)}"


def _listed(pairs: list[tuple[str, str]]) -> str:
    shown = [f"{quoted(one)} and {quoted(other)} ({difference(one, other)})" for one, other in pairs[:_MOST_PAIRS]]
    rest = f"; and {len(pairs) - len(shown):,} more pairs" if len(pairs) > len(shown) else ""
    return f"{'; '.join(shown)}{rest}. If they are the same, spell them alike."
