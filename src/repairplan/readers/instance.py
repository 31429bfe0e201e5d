"""Loads an instance from a TOML file, a JSON file or a workbook."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from repairplan.models.errors import InputError, KeyPath, quoted
from repairplan.models.instance import Instance
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import MAX_ROWS
from repairplan.readers.cells import clean
from repairplan.readers.documents import is_result, parse_json, parse_toml
from repairplan.readers.draft import Draft
from repairplan.readers.encoding import read_text
from repairplan.readers.files import CSV_SUFFIXES, WORKBOOK_SUFFIXES, inside, refusal
from repairplan.readers.layout import columns_of, keys_of
from repairplan.readers.numbers import Notation
from repairplan.readers.table import read_table

_DOCUMENT_NOTATION = Notation()


def load(path: str | os.PathLike[str]) -> Instance:
    """Read and validate an instance.

    Parameters
    ----------
    path
        A ``.toml``, ``.json`` or ``.xlsx`` file. In the first two, any table may be the path of a CSV file in the
        same folder or below it.

    Raises
    ------
    InputError
        Lists every fault, each with its file, sheet and row.
    """
    return load_with_sources(path)[0]


def load_with_sources(path: str | os.PathLike[str]) -> tuple[Instance, tuple[Path, ...]]:
    """Return what ``load`` does, and the real path of every file that was read, so that none is overwritten."""
    draft = Draft([file := Path(path)])
    if file.suffix.casefold() in WORKBOOK_SUFFIXES:
        from repairplan.readers.sheets import read_sheets

        read_sheets(draft)
    else:
        draft.data = _read_document(file)
        _complete(draft, (), Instance, draft.data)
    return draft.validate(), tuple(dict.fromkeys(source.resolve() for source in draft.sources))


def _read_document(path: Path) -> dict[str, Any]:
    suffix = path.suffix.casefold()
    if suffix not in (".toml", ".json", ".txt", ""):
        table = ' A CSV file holds one table: name it in an instance, like items = "items.csv".'
        hint = table if suffix in CSV_SUFFIXES else " Save it as one of those."
        raise refusal(path, f"an instance must be a .toml, .json or .xlsx file.{hint}")
    text = read_text(path)
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))  # Notepad adds .txt
    data = parse_json(text, path) if is_json else parse_toml(text, path)
    if not isinstance(data, dict):
        raise refusal(path, f'the file holds {quoted(data)}. An instance is an object, like {{"format": 1, ...}}.')
    if is_result(data):
        raise refusal(path, "this is a result, not an instance. Open it with repairplan report, or load_result.")
    data.pop("$schema", None)  # tells an editor where the JSON Schema is
    return data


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
            _read_named_table(draft, (*map(str, path), name), key.type, value.strip())
        elif isinstance(value, list) and len(value) <= MAX_ROWS:
            for index, row in enumerate(value):
                _complete(draft, (*path, name, index), key.type, row)


def _read_named_table(draft: Draft, path: tuple[str, ...], row: type[Schema], relative: str) -> None:
    try:
        draft.sources.append(file := inside(draft.sources[0].parent, relative))
        draft.put_table(path, read_table(file, columns_of(row)))
    except InputError as error:
        draft.put(path, draft.unreadable(path, error.faults))
