"""Opens input files, within the limits that every reader shares."""

from __future__ import annotations

import os
import stat
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from repairplan.models.errors import Fault, InputError, nearest, quoted
from repairplan.models.schema.keys import MAX_ROWS

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_NESTING = 32
MAX_CELLS = 5_000_000
MAX_SHEETS = 200
HEADER_ROWS = 50  # a header is looked for in this many filled rows
# Those of an Excel worksheet.
MAX_LINES = 1_048_576
MAX_COLUMNS = 16_384

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


@dataclass(frozen=True)
class Limits:
    """How large a table's file may be."""

    rows: int = MAX_ROWS
    cells: int = MAX_CELLS
    lines: int = MAX_LINES
    file_bytes: int = MAX_FILE_BYTES


@dataclass(frozen=True)
class Upload:
    """A file that is held in memory. It has no folder, so it can name no other file."""

    name: str
    suffix: str
    data: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.name


Source = Path | Upload

TABLE_LIMITS = Limits()
LOG_LIMITS = Limits(rows=2_000_000, cells=16_000_000, lines=4_000_000, file_bytes=250_000_000)


def refusal(origin: object, message: str) -> InputError:
    """Return the error for a fault that stops a file from being read at all."""
    return InputError([Fault((), message, origin=shown(origin))])


def too_many_rows(origin: object, most: int = MAX_ROWS) -> InputError:
    """Return the error for a table that is past the limit on rows."""
    return refusal(origin, f"a table has more than {most:,} rows, which is the limit. Split the problem.")


def shown(name: object) -> str:
    """Return the name of a file or sheet in a form that is safe to print."""
    return text if (text := str(name)).isprintable() else repr(text)


def read_bytes(path: Source, most: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of a regular file. A pipe or device is never opened, since reading it may not end."""
    if isinstance(path, Upload):
        if len(path.data) > most:
            raise refusal(path, f"the input is too large. The limit is {most / 1e6:,g} MB.")
        if not path.data:
            raise refusal(path, "the input is empty. If it comes from a stream, start at its beginning.")
        return path.data
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            problem = "this is a folder, pipe or device. Name a regular file."
        elif status.st_size > most:
            problem = f"the file is too large: {status.st_size:,} bytes. The limit is {most / 1e6:,g} MB."
        elif status.st_size == 0:
            problem = "the file is empty. Save or export it again."
        else:
            with path.open("rb") as file:
                return file.read(most)
    except FileNotFoundError:
        problem = f"there is no such file. {_nearest_file(path)}"
    except OSError as error:
        problem = f"the file cannot be read ({error.strerror}). If another program has it open, close it there."
    except ValueError:
        problem = "this is not a valid file name."
    raise refusal(path, problem)


def inside(folder: Path, relative: str) -> Path:
    """Return the path of a file that an instance names, unless it leads out of the instance's folder."""
    written = PureWindowsPath(relative)  # reads both kinds of slash, and knows drives and network shares
    if not relative.isprintable():
        raise InputError(f"{quoted(relative)} is not a valid path. Write / in place of \\.")
    path = folder.joinpath(*written.parts)
    if written.anchor or not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        remedy = "Put the file in that folder or below it, and give its path from there."
        raise InputError(f"{quoted(relative)} is an absolute path or leads outside the instance's folder. {remedy}")
    return path


def _nearest_file(path: Path) -> str:
    try:
        close = nearest(path.name, (name for name in os.listdir(path.parent) if name != path.name))
    except OSError:
        close = None
    return "Check its name and folder." if close is None else f"Did you mean {quoted(close)}?"
