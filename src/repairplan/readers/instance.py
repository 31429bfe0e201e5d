"""Loads an instance from a TOML file, a JSON file, a workbook or a parts list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from repairplan.models.errors import Fault, InputError, KeyPath, quoted
from repairplan.models.instance import FORMAT, Instance
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import MAX_ROWS
from repairplan.readers.cells import Grid, clean
from repairplan.readers.documents import is_result, parse_json, parse_toml
from repairplan.readers.draft import Draft
from repairplan.readers.encoding import read_text
from repairplan.readers.files import CSV_SUFFIXES, WORKBOOK_SUFFIXES, Source, Upload, inside, refusal
from repairplan.readers.fleets import describe_fleets
from repairplan.readers.headings import Headings, read_rows
from repairplan.readers.layout import PARTS_LIST, keys_of
from repairplan.readers.numbers import Notation
from repairplan.readers.reading import Reading
from repairplan.readers.settings import set_values
from repairplan.readers.sources import Input, as_source, language_of
from repairplan.readers.table import read_grid

_DOCUMENT_NOTATION = Notation()


def load(
    path: Input,
    *,
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, Any] | None = None,
    carry: Sequence[str] = (),
    keep: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read and validate an instance, or a parts list as the items of an ``exchange_fund``.

    Whatever is left out or guessed in reading is among the instance's ``warnings``, and then the result's.

    Parameters
    ----------
    path
        A ``.toml``, ``.json``, ``.xlsx`` or ``.csv`` file. In the first two, any table may be the path of a CSV file
        in the same folder or below it. It may also be a file's bytes or a file object, which reads no other file.
    columns
        For each key, the heading of the column that holds it. A unit in the heading is converted to the key's.
    values
        Values by key. One of a section replaces the file's, and one of a table goes to the rows that have none.
    carry
        Headings that look like keys, but whose columns are only to be passed on to the result, as unknown ones are.
    keep
        Names of rows that are data, although they look like totals or headings.
    sheet
        The worksheet that holds the parts list.
    encoding, decimal
        The encoding of text files, and the decimal mark in tables: ``"."`` or ``","``.

    Raises
    ------
    InputError
        Lists every fault, each with its file, sheet and row.

    Examples
    --------
    >>> parts = b"name,demand_per_year,Lead time (weeks),unit_cost\\npump,12,3,250\\n"
    >>> instance = load(parts, columns={"repair_days": "Lead time (weeks)"}, values={"min_fill_rate": 0.95})
    >>> instance.exchange_fund.items[0].repair_hours
    504.0
    """
    options = {"columns": columns, "values": values, "carry": carry, "keep": keep, "sheet": sheet}
    return load_with_sources(path, Reading.of(options | {"encoding": encoding, "decimal": decimal}))[0]


def load_with_sources(path: Input, reading: Reading | None = None) -> tuple[Instance, tuple[Path, ...]]:
    """Return what ``load`` does, and the real path of every file that was read, so that none is overwritten."""
    draft = Draft([as_source(path)], reading or Reading())
    if not _read_whole_instance(draft):
        _read_parts_list(draft)
    draft.check_options_were_used()
    set_values(draft, draft.reading.values, "--set")
    draft.notices += [("support", notice) for notice in describe_fleets(draft.data)]
    files = (source.resolve() for source in draft.sources if isinstance(source, Path))
    return draft.validate(), tuple(dict.fromkeys(files))


def _read_whole_instance(draft: Draft) -> bool:
    """Fill a draft from its file, unless that is only a table."""
    source = draft.sources[0]
    suffix = source.suffix.casefold()
    if suffix in WORKBOOK_SUFFIXES:
        from repairplan.readers.sheets import read_sheets

        return draft.reading.sheet is None and read_sheets(draft)
    if suffix not in (".toml", ".json", "", *CSV_SUFFIXES):
        raise refusal(source, "an instance must be a .toml, .json, .xlsx or .csv file. Save it as one of those.")
    if suffix in (".csv", ".tsv"):
        return False
    notices: list[str] = []
    text = read_text(source, encoding=draft.reading.conventions.encoding, notices=notices)
    language = suffix[1:] if suffix in (".toml", ".json") else language_of(text)  # Notepad adds .txt
    if language == "table" and suffix:
        return False
    draft.notices += [("", notice) for notice in notices]
    draft.data = _as_instance_data(parse_json(text, source) if language == "json" else parse_toml(text, source), source)
    _complete(draft, (), Instance, draft.data)
    return True


def _as_instance_data(data: Any, source: Source) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise refusal(source, f'the file holds {quoted(data)}. An instance is an object, like {{"format": 1, ...}}.')
    if is_result(data):
        raise refusal(source, "this is a result, not an instance. Open it with repairplan report, or load_result.")
    data.pop("$schema", None)  # tells an editor where the JSON Schema is
    return data


def _read_parts_list(draft: Draft) -> None:
    section, name = PARTS_LIST
    row = keys_of(keys_of(Instance)[section].type)[name].type
    reading = draft.reading_of(PARTS_LIST, row)
    table = read_rows(_grid(draft.sources[0], row, reading), row, reading)
    if "stock" in table.keys and "stock" not in reading.columns:
        remedy = "If it is what you hold today, name it with --carry."
        table.say(f"the column {quoted(table.headings['stock'])} fixes the stock of each part that has one. {remedy}")
    draft.data = {"format": FORMAT}
    draft.put_table(PARTS_LIST, table, row)


def _grid(source: Source, row: type[Schema], reading: Reading) -> Grid:
    columns = Headings(row, reading.columns, reading.carry).column
    return read_grid(source, columns, sheet=reading.sheet, conventions=reading.conventions)


def _complete(draft: Draft, path: KeyPath, schema: type[Schema], data: Any) -> None:
    """Read the tables that a document names, and its quoted values as cells. The rest is left to validation."""
    keys = keys_of(schema)
    for name, value in data.items() if isinstance(data, dict) else ():
        if (key := keys.get(name)) is None:
            continue
        if not key.holds_keys:
            if isinstance(value, str):
                data[name] = draft.value((*path, name), clean(value), key.kind, _DOCUMENT_NOTATION)
        elif not key.is_table:
            _complete(draft, (*path, name), key.type, value)
        elif isinstance(value, str):
            _read_named_table(draft, (*map(str, path), name), key.type, {"file": value})
        elif isinstance(value, dict) and value.keys() & {"file", "columns"}:
            _read_named_table(draft, (*map(str, path), name), key.type, value)
        elif isinstance(value, list) and len(value) <= MAX_ROWS:
            for index, row in enumerate(value):
                _complete(draft, (*path, name, index), key.type, row)


def _read_named_table(draft: Draft, path: tuple[str, ...], row: type[Schema], options: dict[str, Any]) -> None:
    try:
        relative = options.pop("file", None)
        own = Reading.of(options, draft.reading.conventions)
        draft.sources.append(file := _named_file(draft.sources[0], relative))
        grid = _grid(file, row, draft.reading_of(path, row, own))
        draft.put_table(path, read_rows(grid, row, draft.reading_of(path, row, own, grid)), row)
        set_values(draft, own.values, f"{draft.sources[0]}, values", path)
    except InputError as error:
        draft.put(path, draft.unreadable(path, error.faults))


def _named_file(document: Source, relative: Any) -> Path:
    if not isinstance(relative, str):
        raise InputError([Fault(("file",), 'the name of the file is missing. Add it, like file = "parts.csv".')])
    if isinstance(document, Upload):
        problem = f"{quoted(relative)} names another file, but an input from memory or a stream reads no files."
        raise InputError(f"{problem} Put the rows in the instance, or use a workbook.")
    return inside(document.parent, relative.strip())
