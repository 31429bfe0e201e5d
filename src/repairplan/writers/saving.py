"""Saves a result or a study as the kind of file that is asked for.

The renderers depend on what they render, and on heavy libraries, so they are named here and loaded when needed.
"""

from __future__ import annotations

import io
import json
import os
from collections.abc import Mapping
from typing import IO, Any

from repairplan.models.errors import InputError, quoted
from repairplan.models.sections import imported
from repairplan.writers.atomic import cannot_write, write_atomically
from repairplan.writers.destination import PathLike, check_destination

Destination = PathLike | IO[bytes] | IO[str]

RENDERERS = {
    ".json": "saved:render_json",
    ".xlsx": "report.workbook:render_workbook",
    ".html": "report.page:render_page",
}
STUDY_RENDERERS = {
    ".csv": "report.study:render_csv",
    ".json": "report.study:render_json",
    ".xlsx": "report.study:render_workbook",
    ".html": "report.study:render_page",
}


def save(subject: object, destination: Destination, kind: str | None, renderers: Mapping[str, str], **csv: str) -> None:
    """Replace a file atomically, or write to a file object and leave it open. ``csv`` is for that kind's renderer."""

    def render(suffix: str) -> bytes:
        return imported(renderers[suffix])(subject, **(csv if suffix == ".csv" else {}))

    if isinstance(destination, str | os.PathLike):
        suffix = check_destination(destination, renderers)
        if kind is not None and _suffix(kind, renderers) != suffix:
            raise InputError(f"the kind {quoted(kind)} does not match {os.fspath(destination)}. Leave the kind out.")
        write_atomically(destination, render(suffix))
        return
    if not hasattr(destination, "write"):
        raise InputError(f"expected a path or a file that is open for writing, but got {quoted(destination)}.")
    suffix = _suffix(kind or str(getattr(destination, "name", "")), renderers)
    is_text = isinstance(destination, io.TextIOBase) or hasattr(destination, "encoding")
    if is_text and suffix == ".xlsx":
        raise InputError("a workbook is not text. Open the file in binary mode, or use io.BytesIO.")
    content = render(suffix)
    stream: IO[Any] = destination
    try:
        stream.write(content.decode() if is_text else content)
    except (OSError, ValueError) as error:
        raise InputError(cannot_write(error)) from error


def _suffix(kind: object, renderers: Mapping[str, str]) -> str:
    """Return the extension that a kind such as ``html``, or a file's name, stands for."""
    suffix = "." + str(kind).rpartition(".")[2].lower()
    if suffix not in renderers:
        kinds = " or ".join(f'kind="{known[1:]}"' for known in renderers)
        raise InputError(f"say which kind of file to write: {kinds}.")
    return suffix


def json_bytes(data: Any) -> bytes:
    """Return the content of a strict JSON file."""
    return (json.dumps(data, ensure_ascii=False, allow_nan=False, indent=1) + "\n").encode()
