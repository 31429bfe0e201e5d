"""The base of every input: frozen, strict about keys, and reporting all its faults at once."""

from __future__ import annotations

import contextlib
import functools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict, Field, ModelWrapValidatorHandler, ValidationError, model_validator

from repairplan.models.errors import Fault, InputError, nearest, quoted, suggestion
from repairplan.models.schema.keys import MAX_ROWS, SMALLEST, as_name, as_number

Row = TypeVar("Row")
Rows = Annotated[tuple[Row, ...], Field(min_length=1)]
"""A table that needs at least one row."""

HOURS_PER_DAY = 24.0
KEY_MISSING = "this key is missing"
_MOST_SUGGESTIONS = 20  # each one scans every name in a table
_MOST_KEYS = 500  # each unknown one is searched for a typo

_PLAIN_MESSAGES = {
    "missing": f"{KEY_MISSING}. Add it.",
    "too_short": "this table has no rows. Add at least one.",
}


class _NestedError(InputError):
    """Carries faults up through pydantic, which would write all of them out as text at each level."""

    def __str__(self) -> str:
        return str(self.faults[0])


class _RaisesInputError(type(BaseModel)):  # type: ignore[misc]
    """Makes ``Model(...)`` raise our error. Overriding ``__init__`` would also reroute nested validation."""

    def __call__(cls, /, **keys: Any) -> Any:
        return cls.from_dict(keys)


if TYPE_CHECKING:
    _Base = BaseModel
else:

    class _Base(BaseModel, metaclass=_RaisesInputError):
        pass


class Schema(_Base):
    """A validated input: a section, a group of scalars or one row of a table.

    A subclass states its rules in four places. The first three see the data as given, so their faults are
    listed even when some value is invalid too.

    - ``unique``: for a table, the columns that identify a row.
    - ``references``: for a (table, column), the (table, column) that its values must appear in.
    - ``_key_faults``: rules on which keys are present.
    - ``_value_faults``: rules on valid values.

    For sweeps, a row with no ``name`` may list the columns that it is ``named_by``, and ``replaces`` gives the keys
    that setting a key removes. A section that is ``named_last`` answers to a short path only if no other section does.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    unique: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    references: ClassVar[Mapping[tuple[str, str], tuple[str, str]]] = {}
    named_by: ClassVar[tuple[str, ...]] = ()
    replaces: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    named_last: ClassVar[bool] = False

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Validate plain data. No file is ever read.

        Raises
        ------
        InputError
            Lists every fault.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(_translate(error)) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that were given, as data that strict JSON can hold."""
        return {name: plain(value) for name, value in self if name in self.model_fields_set}

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some keys changed. ``None`` removes a key."""
        twins = duration_twins(type(self))
        replaced = {twins.get(name, name) for name in changes}
        kept = {name: value for name, value in self.to_dict().items() if twins.get(name, name) not in replaced}
        return self.from_dict(kept | changes)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        return iter(())

    def _value_faults(self) -> Iterator[Fault]:
        return iter(())

    @classmethod
    def _build(cls, data: Mapping[Any, Any], handler: ModelWrapValidatorHandler[Self]) -> Self:
        known, faults, reported = _sort_keys(cls, data)
        later = [*cls._key_faults(known), *_duplicates(cls, known), *_dangling(cls, known)]
        try:
            built = handler(known)
        except ValidationError as error:
            later = _translate(error) + later
        else:
            if not later and not faults:
                later = list(built._value_faults())
        if not faults and not later:
            return built
        typed = {name: twin for twin, name in duration_twins(cls).items() if twin in data}
        for fault in later:
            head = fault.path[0] if fault.path else ""
            if head in typed and head not in data:
                faults.append(replace(fault, path=(typed[head], *fault.path[1:]), message=_in_unit(head, fault)))
            elif head not in reported:
                faults.append(with_row_name(fault, known))
        raise InputError(faults)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise InputError(f"expected keys with values, but found {quoted(data)}. Write key = value pairs.")
        if len(data) > _MOST_KEYS:
            raise InputError(f"there are {len(data):,} keys here. Use only these: {', '.join(cls.model_fields)}.")
        try:
            return cls._build(data, handler)
        except InputError as error:
            raise _NestedError(error.faults) from None


def one_of(data: Mapping[str, Any], usual: str, other: str) -> Iterator[Fault]:
    """Yield a fault unless exactly one of two keys is given."""
    if usual not in data and other not in data:
        yield Fault((usual,), f"{KEY_MISSING}. Add it, or else {other}.")
    elif usual in data and other in data:
        yield Fault((other,), f"{usual} is given too. Keep one of the two.")


def plain(value: Any) -> Any:
    """Return inputs as dicts, lists and scalars that strict JSON can hold."""
    if isinstance(value, Schema):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str | int) or value is None:
        return value
    if hasattr(value, "item"):  # a NumPy scalar
        return plain(value.item())
    return "inf" if value == math.inf else float(value)


def key_notes(schema: type[Schema], name: str) -> dict[str, Any]:
    """Return whichever of ``unit``, ``symbol`` and ``derived`` a key was declared with."""
    notes = schema.model_fields[name].json_schema_extra
    return notes if isinstance(notes, dict) else {}


@functools.cache
def duration_twins(schema: type[Schema]) -> dict[str, str]:
    """Map each duration's other spelling, such as ``repair_days``, to the key that the schema stores."""
    twins = {}
    for name in schema.model_fields:
        unit = key_notes(schema, name).get("unit")
        if unit in ("hours", "days") and name.endswith(f"_{unit}"):
            twins[name.removesuffix(str(unit)) + ("days" if unit == "hours" else "hours")] = name
    return twins


def rows_of(data: Mapping[str, Any], table: str) -> Iterator[tuple[int, Mapping[str, Any]]]:
    """Yield the numbered rows of a table that is not validated yet, passing over whatever is not a row."""
    rows = data.get(table)
    for index, row in enumerate(rows if isinstance(rows, list | tuple) else ()):
        if isinstance(row, Mapping):
            yield index, row
        elif isinstance(row, Schema):
            yield index, {name: value for name, value in row if name in row.model_fields_set}


def name_in(row: Mapping[str, Any], column: str) -> str | None:
    """Return the name in a row that is not validated yet, or None if there is no valid one."""
    try:
        return as_name(row[column]) if column in row else None
    except ValueError:
        return None


@functools.cache
def _field_names(schema: type[Schema]) -> frozenset[str]:
    return frozenset(schema.model_fields)


@functools.cache
def table_names(schema: type[Schema]) -> frozenset[str]:
    """Return the keys of a schema that hold tables."""
    return frozenset(name for name, field in schema.model_fields.items() if get_origin(field.annotation) is tuple)


def _table_problem(rows: Any) -> str | None:
    """Say why a value cannot be a table. Pydantic would take any iterable, whose rows the checks here cannot see."""
    if isinstance(rows, list | tuple):
        return f"the table has {len(rows):,} rows. Use at most {MAX_ROWS:,}." if len(rows) > MAX_ROWS else None
    if isinstance(rows, str | os.PathLike):
        return "this must be a table: a list of rows. Only an instance that is loaded from a file can name a CSV file."
    if isinstance(rows, Mapping):
        return "this must be a table: a list of rows. In TOML, put the name above each row in [[double brackets]]."
    return "this must be a table: a list of rows, each with keys and values."


@functools.lru_cache(maxsize=1024)
def _unknown_key(schema: type[Schema], name: str) -> tuple[str, str | None]:
    twins = duration_twins(schema)
    names = [*schema.model_fields, *twins]
    meant = nearest(name, names)
    return f"unknown key. {suggestion(name, names if meant else schema.model_fields)}", twins.get(meant or "", meant)


def _sort_keys(schema: type[Schema], data: Mapping[Any, Any]) -> tuple[dict[str, Any], list[Fault], set[str]]:
    """Return the known keys in the stored units, the faults of the rest, and the keys that need no second fault."""
    fields, twins, tables = _field_names(schema), duration_twins(schema), table_names(schema)
    known: dict[str, Any] = {}
    faults: list[Fault] = []
    reported: set[str] = set()
    for name, value in data.items():
        if name not in fields and name not in twins:
            shown = name if isinstance(name, str) and name.isprintable() and 0 < len(name) < 80 else quoted(name)
            message, meant = _unknown_key(schema, shown)
            faults.append(Fault((shown,), message))
            if meant is not None and meant not in data:
                reported.add(meant)
        elif value is None:
            continue
        elif name in tables and (problem := _table_problem(value)):
            faults.append(Fault((name,), problem))
            reported.add(name)
        elif name in fields:
            known[name] = value
        elif data.get(twins[name]) is not None:
            faults.append(Fault((name,), f"{twins[name]} is given too. Keep one of the two."))
        else:
            with contextlib.suppress(ValueError):  # the key's own validator says what is wrong
                number = as_number(value)
                value = number * HOURS_PER_DAY if name.endswith("_days") else number / HOURS_PER_DAY
            known[twins[name]] = value
    return known, faults, reported


def _in_unit(stored: str | int, fault: Fault) -> str:
    return fault.message if "not a number" in fault.message else f"as {stored}, {fault.message}"


def with_row_name(fault: Fault, data: Mapping[str, Any]) -> Fault:
    """Return a fault in one of a section's tables with the name of its row, taken from the section's data."""
    if fault.row_name or len(fault.path) < 2 or not isinstance(fault.path[1], int):
        return fault
    rows = data.get(str(fault.path[0]))
    row = rows[fault.path[1]] if isinstance(rows, list | tuple) else None
    cells = dict(row) if isinstance(row, Schema) else row if isinstance(row, Mapping) else {}
    name = name_in(cells, "name") or name_in(cells, "unit")
    return fault if name is None else Fault(fault.path, fault.message, name, fault.origin)


def _duplicates(schema: type[Schema], data: Mapping[str, Any]) -> Iterator[Fault]:
    for table, columns in schema.unique.items():
        first: dict[tuple[str | None, ...], int] = {}
        for index, row in rows_of(data, table):
            names = tuple(name_in(row, column) for column in columns)
            if None not in names and first.setdefault(names, index) != index:
                what = " with ".join(map(quoted, names))
                message = f"{what} is a duplicate of row {first[names] + 1}. Rename or remove one of them."
                yield Fault((table, index, columns[-1]), message)


def _dangling(schema: type[Schema], data: Mapping[str, Any]) -> Iterator[Fault]:
    for (table, column), (target, target_column) in schema.references.items():
        if not isinstance(data.get(target), list | tuple):
            continue  # the missing table is the fault
        names = dict.fromkeys(filter(None, (name_in(row, target_column) for _, row in rows_of(data, target))))
        hints: dict[str, str] = {}
        for index, row in rows_of(data, table):
            if (name := name_in(row, column)) is not None and name not in names:
                if name not in hints and len(hints) < _MOST_SUGGESTIONS:
                    hints[name] = suggestion(name, names)
                remedy = hints.get(name, "Correct it, or add it there.")
                yield Fault((table, index, column), f"{quoted(name)} is not in the table {target}. {remedy}")


def _translate(error: ValidationError) -> list[Fault]:
    """Put pydantic's errors, and ours that it wrapped, into a planner's words."""
    faults: list[Fault] = []
    for line in error.errors(include_url=False):
        path, kind, context = line["loc"], line["type"], line.get("ctx", {})
        cause = context.get("error")
        if isinstance(cause, InputError):
            faults += [fault.under(*path) for fault in cause.faults]
            continue
        if kind == "too_short" and line["input"]:
            continue  # it has rows, and their own faults are listed
        if cause is not None:
            message = str(cause)
        elif kind == "greater_than_equal":
            least = "more than 0" if context["ge"] == SMALLEST and line["input"] <= 0 else f"at least {context['ge']:g}"
            message = f"{quoted(line['input']).removesuffix('.0')} is too small. Use {least}."
        elif kind == "less_than_equal":
            share = " A share or probability is written like 0.95." if context["le"] == 1 else ""
            most = f"Use at most {context['le']:,.10g}.{share}"
            message = f"{quoted(line['input']).removesuffix('.0')} is too large. {most}"
        elif kind == "too_long":
            message = f"this table has too many rows. Use at most {context['max_length']:,}."
        elif kind == "literal_error":
            message = f"{quoted(line['input'])} is not a valid choice. Use {context['expected']}."
        else:
            message = _PLAIN_MESSAGES.get(kind) or f"{quoted(line['input'])} is not valid. {line['msg']}."
        faults.append(Fault(path, message))
    return faults
