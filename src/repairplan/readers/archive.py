"""Streams the XML parts of a workbook's zip archive, in constant memory and within the limits."""

from __future__ import annotations

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from repairplan.models.errors import InputError
from repairplan.readers.files import MAX_NESTING, MAX_UNPACKED_BYTES, Source, read_bytes, refusal

Element = tuple[str, str, dict[str, str], str]
"""The parent's tag, the tag, the attributes and the text."""

MAX_PACKING = 200  # real worksheets pack 5 to 30 times
_SMALL_PART = 2_000_000
_CHUNK = 1 << 16
_LONGEST_TAG = 1 << 22
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, RuntimeError)
_BAD_CONTENT = (ValueError, LookupError, ArithmeticError)


class Archive:
    """An opened ``.xlsx`` file."""

    def __init__(self, path: Source, most_bytes: int) -> None:
        self.path = path
        data = read_bytes(path, most_bytes)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise refusal(path, "this workbook has a password or the old .xls format. Save it as a plain .xlsx file.")
        with self.reading():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        # zipfile never yields more than a part declares, so the declared sizes can be trusted.
        if (size := sum(part.file_size for part in self._zip.infolist())) > MAX_UNPACKED_BYTES:
            limit = f"The limit is {MAX_UNPACKED_BYTES / 1e6:g} MB."
            raise refusal(path, f"the workbook is too large: it unpacks to {size / 1e6:,.0f} MB. {limit}")
        self._unread = {part.filename.replace("\\", "/").casefold(): part for part in self._zip.infolist()}

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn whatever a damaged file raises into an input error."""
        try:
            yield
        except InputError:
            raise
        except _DAMAGE + _BAD_CONTENT as error:
            remedy = "Open it in a spreadsheet program and save it as .xlsx."
            raise refusal(self.path, f"this is not a workbook, or it is damaged. {remedy}") from error

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that ``part`` links to, by the link's id."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                posixpath.basename(link["Type"]),
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for _, tag, link, _ in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    def elements(self, part: str) -> Iterator[Element]:
        """Yield each element of a part as it closes. A part is read once, so the work stays within the size limit."""
        stack: list[tuple[str, dict[str, str]]] = [("", {})]
        closed: list[Element] = []
        text: list[str] = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            stack.append((tag.rpartition(":")[2], attributes))
            text.clear()
            if len(stack) > MAX_NESTING:
                raise ValueError("the elements are nested too deeply")

        def end(_: str) -> None:
            tag, attributes = stack.pop()
            closed.append((stack[-1][0], tag, attributes, "".join(text)))
            text.clear()

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
        parser.StartDoctypeDeclHandler = _refuse_doctype
        entry = self._unread.pop(part.casefold())
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("other methods unpack with no bound on memory")
        if entry.file_size > max(_SMALL_PART, MAX_PACKING * entry.compress_size):
            message = f"a part of the workbook unpacks to over {MAX_PACKING} times its size, which is the limit."
            raise refusal(self.path, f"{message} Copy the data into a new workbook.")
        with self._zip.open(entry) as stream:
            while chunk := stream.read(_CHUNK):
                parser.Parse(chunk)
                if stream.tell() - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise ValueError("a tag never ends")
                yield from closed
                closed.clear()
        parser.Parse(b"", True)
        yield from closed


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a document type can declare entities that expand without limit")
