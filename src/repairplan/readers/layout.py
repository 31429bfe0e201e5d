"""The keys of an instance as files see them: which are values, which are groups and which are tables."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args, get_origin

from repairplan.models.instance import Instance
from repairplan.models.schema.base import HOURS_PER_DAY, Schema, duration_twins, key_notes, table_names
from repairplan.readers.cells import Kind
from repairplan.readers.units import key_in_other_unit, units_of_key

ROOT_SHEET = "instance"
SETTINGS_SHEET = "settings"
"""Takes the place of the root's sheet, and holds the values of every section too."""
PARTS_LIST = ("exchange_fund", "items")
"""The table that a file is taken for if it holds nothing else."""

# Saved workbooks hold these words, so an entry never changes.
_IN_WORDS = {
    "mtbf": "mean time between failures",
    "mttf": "mean life",
    "min": "minimum",
    "max": "maximum",
    "sd": "standard deviation",
}
_LABELS = {
    "current_repair_km": "Distance between current repairs (km)",
    "capital_repair_km": "Distance to capital repair (km)",
    "write_off_km": "Distance to write-off (km)",
    "transport_kmh": "Transport speed (km/h)",
    "brigade_kmh": "Brigade speed (km/h)",
    "rate_from": "Failure rate from",
    "alpha": "Share sent to the centre",
    "channels": "Repair channels",
    "stock": "Fixed stock",
    "format": "File format",
}
_TIMES = ("mtbf", "mttf", "sd", "time", "duration", "horizon", "interval", "period", "cycle", "step", "labour")
# Besides shares, these keys have no unit that a percentage would contradict.
_RATIOS = ("_factor", "_ratio", "_rate_per_hour", "ageing_per_year")


@dataclass(frozen=True)
class Key:
    """One key of a schema.

    Attributes
    ----------
    type
        ``str``, ``int``, ``float`` or ``bool``, or the schema of a group of keys or of a table's rows.
    least, most
        The bounds on a number, or on the count of a table's rows. A number with no ``most`` may be infinite.
    derived
        The key is required, but a file may leave it to the ``fleet`` section or to ``rate_from``.
    twin
        For a duration, its name in the other unit.
    """

    name: str
    type: Any
    description: str = ""
    unit: str = ""
    symbol: str = ""
    choices: tuple[Any, ...] = ()
    least: float | None = None
    most: float | None = None
    default: Any = None
    is_table: bool = False
    required: bool = False
    derived: bool = False
    twin: str | None = None

    @functools.cached_property
    def holds_keys(self) -> bool:
        """Whether this is a group of keys or a table, rather than a value."""
        return issubclass(self.type, Schema)

    @functools.cached_property
    def kind(self) -> Kind:
        """How a cell is read for this key."""
        if self.type is str:
            return "choice" if self.choices else "text"
        if self.type is bool:
            return "flag"
        return "ratio" if self.most == 1 or self.name.endswith(_RATIOS) else "number"


@functools.cache
def keys_of(schema: type[Schema]) -> dict[str, Key]:
    """Return every key that a schema accepts. A duration is followed by its twin."""
    keys = {}
    twins = {name: twin for twin, name in duration_twins(schema).items()}
    for name in schema.model_fields:
        keys[name] = key = replace(_describe(schema, name), twin=twins.get(name))
        if key.twin is not None:
            unit, factor = ("days", 1 / HOURS_PER_DAY) if key.unit == "hours" else ("hours", HOURS_PER_DAY)
            least, most = (None if bound is None else bound * factor for bound in (key.least, key.most))
            keys[key.twin] = replace(key, name=key.twin, unit=unit, least=least, most=most, default=None, twin=name)
    return keys


def values_of(schema: type[Schema]) -> dict[str, Key]:
    """Return the keys on a section's own sheet: its values, and those of its groups under dotted names."""
    values = {}
    for name, key in keys_of(schema).items():
        if not key.holds_keys:
            values[name] = key
        elif not key.is_table and schema is not Instance:
            values |= {f"{name}.{part}": value for part, value in values_of(key.type).items()}
    return values


def sheets() -> Iterator[tuple[tuple[str, ...], Key]]:
    """Yield the path and the key of each part of an instance that has a worksheet, starting with the instance."""
    yield (), Key(ROOT_SHEET, Instance)
    for name, section in keys_of(Instance).items():
        if section.holds_keys:
            if values_of(section.type):
                yield (name,), section
            yield from (((name, key.name), key) for key in keys_of(section.type).values() if key.is_table)


def sheet_name(path: tuple[str, ...]) -> str:
    """Return the name of the worksheet for a part of an instance."""
    return ".".join(path) or ROOT_SHEET


def key_for(name: str, keys: Mapping[str, Key]) -> Key | None:
    """Return the key with this name, or the one that it spells in another unit, as ``repair_weeks`` does."""
    return keys.get(name) or keys.get(key_in_other_unit(name, keys) or "")


def label(key: Key) -> str:
    """Return a key's heading in plain words, with its unit. A table may have it in place of the key.

    >>> label(Key("mtbf_hours", float)), label(Key("min_fill_rate", float))
    ('Mean time between failures (hours)', 'Minimum fill rate')
    """
    if key.name in _LABELS:
        return _LABELS[key.name]
    words = key.name.split("_")
    unit = ""
    if len(words) > 1 and units_of_key(key.name)[0] == words[-1]:
        unit = words.pop()
        if unit in ("hours", "days") and words[-1] not in _TIMES:
            words.append("time")
    spelt_out = _IN_WORDS | ({"mtbf": "mean distance between failures"} if unit == "km" else {})
    text = " ".join(spelt_out.get(word, word) for word in words)
    return text[0].upper() + text[1:] + (f" ({unit})" if unit else "")


def column_heading(key: Key) -> str:
    """Return a key's label, with the unit that its numbers are in if its name does not give that."""
    text = label(key)
    if key.unit == "person-hours":
        return text.replace("(hours)", "(person-hours)")
    if text.endswith(")") or "_per_" in key.name:
        return text
    unit = key.unit or ("share" if key.most == 1 and key.type is float and "share" not in key.name else "")
    return f"{text} ({unit})" if unit else text


def setting_label(name: str, key: Key) -> str:
    """Return the label of a section's value, which has a dotted name if it is in a group."""
    group = name.rpartition(".")[0]
    return f"{group.replace('_', ' ').capitalize()}: {label(key).lower()}" if group else label(key)


def _parts(annotation: Any) -> Iterator[Any]:
    """Yield an annotation and all that is inside it: types, literal values and constraints."""
    yield annotation
    for part in (*get_args(annotation), *getattr(annotation, "metadata", ())):
        yield from _parts(part)


def _describe(schema: type[Schema], name: str) -> Key:
    field, notes, is_table = schema.model_fields[name], key_notes(schema, name), name in table_names(schema)
    parts = [part for annotation in (field.annotation, *field.metadata) for part in _parts(annotation)]
    choices = next((get_args(part) for part in parts if get_origin(part) is Literal), ())
    types = (part for part in parts if isinstance(part, type) and issubclass(part, Schema | str | int | float))
    lower, upper = ("min_length", "max_length") if is_table else ("ge", "le")
    return Key(
        name,
        type(choices[0]) if choices else next(types),
        field.description or "",
        notes.get("unit", ""),
        notes.get("symbol", ""),
        choices,
        least=max((getattr(part, lower) for part in parts if hasattr(part, lower)), default=None),
        most=min((getattr(part, upper) for part in parts if hasattr(part, upper)), default=None),
        default=None if field.is_required() or is_table else field.default,
        is_table=is_table,
        required=field.is_required(),
        derived="derived" in notes,
    )
