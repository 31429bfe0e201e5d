"""Takes what ``load`` is given, and tells which kind of file it is."""

from __future__ import annotations

import os
import re
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from repairplan.models.errors import InputError
from repairplan.readers.files import MAX_FILE_BYTES, WORKBOOK_SUFFIXES, Source, Upload

Input = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes] | IO[str] | Upload

_UNNAMED = "the input"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TEXT_SUFFIXES = (".toml", ".json", ".csv", ".tsv")
_FIRST_LINE = re.compile(r"^[ \t]*+([^#\s].*)", re.MULTILINE)
_TOML_LINE = re.compile(r"""(?!"?sep=)(?:[\w."' -]++=|\[\[?[\w."' -]++\]\]?\s*(?:#.*)?$)""", re.IGNORECASE)


def as_source(given: Input, name: str | None = None, most: int = MAX_FILE_BYTES) -> Source:
    """Return a path as it is, and anything else as a file in memory. A file object is read, and left open."""
    if isinstance(given, Upload):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    data = bytes(given) if isinstance(given, bytes | bytearray | memoryview) else _drain(given, most)
    if name is None:
        own = getattr(given, "filename", None) or getattr(given, "name", None)
        name = PureWindowsPath(own).name[:200] if isinstance(own, str) and PureWindowsPath(own).suffix else _UNNAMED
    suffix = PureWindowsPath(name).suffix.casefold()
    if data.startswith(_WORKBOOK_MARKS):
        return Upload(name, WORKBOOK_SUFFIXES[0], data)
    return Upload(name, suffix if suffix in _TEXT_SUFFIXES else ".txt", data)


def language_of(text: str) -> str:
    """Return ``json``, ``toml`` or ``table``, for text whose file name does not say."""
    line = _FIRST_LINE.search(text)
    first = line[1][:1000] if line else ""
    if first.startswith("{"):
        return "json"
    return "table" if re.search("[,;\t|]", first) and not _TOML_LINE.match(first) and first[0] != "[" else "toml"


def _drain(file: Any, most: int) -> bytes:
    """Read to the end, or to just past the limit on size. A stream may give less than is asked for."""
    if not hasattr(file, "read"):
        kind = type(file).__name__
        raise InputError(
            f"expected a path, bytes or a file object, but got a {kind}. For a dict, use Instance.from_dict."
        )
    data = bytearray()
    try:
        while len(data) <= most and (chunk := file.read(most + 1 - len(data))):
            data += (
                chunk.encode("utf-8-sig", "surrogateescape")[3 if data else 0 :] if isinstance(chunk, str) else chunk
            )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the file object cannot be read ({error}). Open it for reading, in binary mode.") from error
    return bytes(data)
