"""What a user says about reading a table: which column is which, and what holds for every row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.readers.cells import clean
from repairplan.readers.conventions import UNSTATED, Conventions

OPTIONS = {
    "sheet": "The worksheet, if several hold such a table.",
    "columns": "For each key, the heading of the column that holds it.",
    "values": "For each key, its value in the rows that have none.",
    "carry": "Headings of columns that are only passed on to the result, although they look like keys.",
    "keep": "Names of rows that are data, although they look like totals or headings.",
    "encoding": "The encoding of a text file, such as windows-1250.",
    "decimal": "The decimal mark: point or comma.",
}
"""What may stand beside ``file`` where a document names a table, and what ``load`` takes."""


@dataclass(frozen=True)
class Reading:
    """The ``OPTIONS``, checked."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)
    carry: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    conventions: Conventions = UNSTATED

    @classmethod
    def of(cls, options: Mapping[str, Any], outer: Conventions = UNSTATED) -> Reading:
        """Check options as the user gave them. The ``outer`` conventions hold where these state none."""
        given = {name: value for name, value in options.items() if value is not None}
        faults = [Fault((name,), problem) for name, value in given.items() if (problem := _problem(name, value))]
        if faults:
            raise InputError(faults)
        return cls(
            given.get("sheet"),
            {key: clean(str(heading)) for key, heading in given.get("columns", {}).items()},
            dict(given.get("values", {})),
            _texts(given.get("carry", ())),
            _texts(given.get("keep", ())),
            Conventions(given.get("encoding", outer.encoding), given.get("decimal", outer.decimal)),
        )


def _problem(name: str, value: Any) -> str | None:
    if name not in OPTIONS:
        return f"unknown key. {suggestion(str(name), ['file', *OPTIONS])}"
    if name in ("columns", "values"):
        if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
            return f'{quoted(value)} is not a set of pairs. Write it like {{ unit_cost = "Price" }}.'
    elif name in ("carry", "keep"):
        if not isinstance(value, str | list | tuple | set):
            return f'{quoted(value)} is not a list. Write it like ["Notes"].'
    elif not isinstance(value, str):
        return f"{quoted(value)} is not text. Put it in quotes."
    return None


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(clean(str(text)) for text in ([value] if isinstance(value, str) else value))
