"""Finds the input that a dotted path names, such as ``exchange_fund.items.gearbox.mtbf_hours``."""

from __future__ import annotations

import difflib
import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from repairplan.models.errors import InputError, listed, nearest, quoted
from repairplan.models.schema.base import HOURS_PER_DAY, Schema, duration_twins, table_names

EVERY_ROW = "*"
_LONGEST_PATH = 1000
_NAMING_COLUMNS = ("name", "unit", "equipment", "centre", "site", "type")
_FORECAST_KEYS = ("rate_from", "repair_class", "rate_share")
# Setting a key removes those that it stands in for.
_REPLACES = {
    "mtbf_hours": (*_FORECAST_KEYS, "mtbf_km", "km_per_day"),
    "mtbf_km": (*_FORECAST_KEYS, "mtbf_hours", "use_hours_per_day"),
    "rate_from": ("mtbf_hours", "use_hours_per_day", "mtbf_km", "km_per_day"),
    "mttf_hours": ("weibull_t",),
    "weibull_t": ("mttf_hours",),
    "channels": ("max_channels",),
    "max_channels": ("channels",),
}


@dataclass(frozen=True, eq=False)
class Place:
    """A section, a group of keys or a table.

    Attributes
    ----------
    rows
        A table's validated rows. A section or group is one row, which is None if the group is left out.
    typed
        The same rows as they were typed, or None if the table is left to the ``fleet`` section or to its default.
    """

    path: tuple[str, ...]
    schema: type[Schema]
    rows: Sequence[Schema | None]
    typed: Sequence[dict[str, Any]] | None
    is_table: bool = False

    @functools.cached_property
    def names(self) -> list[tuple[str, ...]]:
        """What each row is called: its name, or such as its unit and equipment."""
        fields = self.schema.model_fields
        usual = ["name"] if "name" in fields else [column for column in _NAMING_COLUMNS if column in fields]
        return [tuple(_names_of(row, self.schema.named_by or usual)) for row in self.rows]

    @functools.cached_property
    def _index(self) -> dict[tuple[str, bool], list[int]]:
        """The rows under each selector, in its exact case and in any."""
        index: dict[tuple[str, bool], list[int]] = {}
        for row, names in enumerate(self.names):
            for entry in {entry for name in _selectors(names) for entry in ((name, True), (name.casefold(), False))}:
                index.setdefault(entry, []).append(row)
        return index

    def select(self, selector: str) -> list[int]:
        """Return the rows that the middle of a path may mean. A name comes before a row number."""
        if selector in ("", EVERY_ROW):
            return list(range(len(self.rows)))
        if found := self._index.get((selector, True)) or self._index.get((selector.casefold(), False)):
            return found
        digits = selector.removeprefix("#")
        return [int(digits) - 1] if digits.isdecimal() and 1 <= int(digits) <= len(self.rows) else []

    def label(self, row: int) -> str:
        """Return a selector of this row alone."""
        name = ".".join(self.names[row])
        return name if name and self.select(name) == [row] else f"#{row + 1}"


@dataclass(frozen=True)
class Input:
    """One key, in some rows of a place. ``path`` is its full path."""

    path: str
    place: Place
    key: str
    rows: tuple[int, ...]

    @property
    def field(self) -> str:
        """The key as it is stored, which for a duration may be in the other unit."""
        return duration_twins(self.place.schema).get(self.key, self.key)

    @property
    def is_text(self) -> bool:
        """Whether the key holds a name or a choice."""
        parts = _parts(self.place.schema.model_fields[self.field].annotation)
        return any(part is str or isinstance(part, str) for part in parts)

    def values(self) -> list[Any]:
        """Return each row's present value, in the unit of ``key``; None where there is none."""
        default = self.place.schema.model_fields[self.field].get_default()
        absent = default if isinstance(default, int | float) else None
        rows = [self.place.rows[row] for row in self.rows]
        stored = [getattr(row, self.field, absent) if self._applies_to(row) else None for row in rows]
        if self.key == self.field:
            return stored
        factor = HOURS_PER_DAY if self.key.endswith("_hours") else 1 / HOURS_PER_DAY
        return [None if value is None else float(f"{value * factor:.15g}") for value in stored]

    def _applies_to(self, row: Schema | None) -> bool:
        """Whether the row has a use for the key: a life in kilometres has none for the hours of use a day."""
        if row is None or self.field in row.model_fields_set:
            return True
        return not any(self.field in replaced_by(self.place.schema, given) for given in row.model_fields_set)

    def is_typed(self) -> bool:
        """Whether the instance gives this key itself, rather than by default or from the fleet."""
        spellings = spellings_of(self.place.schema, self.key)
        return self.place.typed is not None and any(spellings & self.place.typed[row].keys() for row in self.rows)


class Inputs:
    """The inputs of one instance, by path."""

    def __init__(self, instance: Schema) -> None:
        self._absent = {name for name, value in instance if value is None and _inner(type(instance), name)}
        self._places = list(_places(instance))
        self._last = {name for name, value in instance if isinstance(value, Schema) and value.named_last}

    def find(self, path: object) -> Input:
        """Return the input that a path names. The section, table and row may be left out where no doubt arises.

        Raises
        ------
        InputError
            There is no such input, or there are several.
        """
        if not isinstance(path, str) or not path.strip() or len(path) > _LONGEST_PATH:
            raise InputError(f"{quoted(path)} is not a path. Write it like demand.advance_km_per_day.")
        *head, key = path.strip().split(".")
        found = [match for place in self._places for match in _matches(place, head, _as_key(key))]
        found = [match for match in found if any(one.is_typed() for one in match)] or found
        found = [match for match in found if match[0].place.path[0] not in self._last] or found
        found = [match for match in found if match[0].place.typed is not None] or found
        defaults = {match[0].place.path for match in found}  # a section's own key comes before its table's column
        found = [match for match in found if not (match[0].place.is_table and match[0].place.path[:1] in defaults)]
        choices = [one for match in found for one in match]
        if not choices:
            numbering = " Rows are counted from 1." if head and head[-1].isdecimal() else ""
            raise InputError(f"there is no input {quoted(path)}. {self._hint(head, key)}{numbering}")
        if len(choices) > 1:
            raise InputError(f"{path} may mean {listed([one.path for one in choices], 8)}. Name one of them in full.")
        return choices[0]

    def _hint(self, head: list[str], key: str) -> str:
        if head and _as_key(head[0]) in self._absent:
            return f"The instance has no section {_as_key(head[0])}."
        known: dict[str, str] = {}
        for place in self._places:
            for row in _likely_rows(place, head):
                for name in difflib.get_close_matches(_as_key(key), _keys(place.schema), 2, 0.5):
                    parts = [*place.path, *filter(None, [row]), name]
                    known |= {".".join(parts[start:]): ".".join(parts) for start in range(len(parts))}
        if (close := nearest(".".join([*head, key]), known)) is not None:
            return f"Did you mean {known[close]}?"
        sections = listed([place.path[0] for place in self._places if len(place.path) == 1], 8)
        return f"Write SECTION.KEY or SECTION.TABLE.ROW.KEY. The sections are {sections}."


def replaced_by(schema: type[Schema], field: str) -> tuple[str, ...]:
    """Return the keys that cannot stand in a row beside this one."""
    return _REPLACES.get(field, ()) + schema.replaces.get(field, ())


def spellings_of(schema: type[Schema], key: str) -> set[str]:
    """Return a key and, for a duration, its name in the other unit."""
    return {key}.union(*(pair for pair in duration_twins(schema).items() if key in pair))


def _matches(place: Place, head: list[str], key: str) -> Iterator[list[Input]]:
    """Yield, at most once, the inputs of a place that a path may mean."""
    if key not in _keys(place.schema):
        return
    rests = [head]
    for name in place.path:  # the readings that use up most of the path come first
        rests = [rest[1:] for rest in rests if rest and _as_key(rest[0]) == name] + rests
    for rest in rests:
        selector = ".".join(rest).strip()
        if not place.is_table:
            if not selector:
                yield [Input(".".join([*place.path, key]), place, key, (0,))]
                return
        elif rows := place.select(selector):
            groups = {place.label(row): [row] for row in rows[:3]}
            if EVERY_ROW in rest and len(rows) > 1:
                groups = {selector: rows}
            elif not selector and len(rows) > 1:
                groups = {EVERY_ROW: rows} | groups
            yield [Input(".".join([*place.path, name, key]), place, key, tuple(some)) for name, some in groups.items()]
            return


def _names_of(row: Schema | None, columns: Sequence[str]) -> Iterator[str]:
    for column in columns:
        cell = getattr(row, column)
        if isinstance(cell, str):
            yield cell
        elif cell is not None:
            yield f"{column}{cell}"  # a bare number would mean a row's number


def _selectors(names: tuple[str, ...]) -> list[str]:
    """Return each name alone, and all of them joined, with any left open."""
    if len(names) < 2:
        return [".".join(names)]
    return [*names, *map(".".join, itertools.product(*((name, EVERY_ROW) for name in names)))]


def _likely_rows(place: Place, head: list[str]) -> list[str]:
    if not place.is_table:
        return [""]
    typed = ".".join(head[2:] or head[-1:])
    if typed and place.select(typed):
        return [typed]
    names = [".".join(names) or str(row) for row, names in enumerate(place.names, 1)] if head else []
    return [*difflib.get_close_matches(typed, names, 2, 0.3), EVERY_ROW]


def _places(instance: Schema) -> Iterator[Place]:
    data = instance.to_dict()
    for name, section in instance:
        if isinstance(section, Schema):
            yield Place((name,), type(section), [section], [data[name]])
            for part, value in section:
                if (schema := _inner(type(section), part)) is None:
                    continue
                if part not in table_names(type(section)):
                    yield Place((name, part), schema, [value], [data[name].get(part, {})])
                elif value:
                    yield Place((name, part), schema, value, data[name].get(part), is_table=True)


@functools.cache
def _keys(schema: type[Schema]) -> tuple[str, ...]:
    return (*(name for name in schema.model_fields if _inner(schema, name) is None), *duration_twins(schema))


@functools.cache
def _inner(schema: type[Schema], name: str) -> type[Schema] | None:
    """Return the schema of a group or of a table's rows, or None if the key holds a value."""
    parts = _parts(schema.model_fields[name].annotation)
    return next((part for part in parts if isinstance(part, type) and issubclass(part, Schema)), None)


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(inner for part in get_args(annotation) for inner in _parts(part))]


def _as_key(text: str) -> str:
    return "_".join(text.casefold().replace("-", " ").split())
