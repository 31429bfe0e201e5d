"""Writing a file so that nothing is lost: whole or not at all, and never over an input."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from repairplan.models.errors import Fault, InputError

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, suffixes: Collection[str], inputs: Iterable[PathLike] = ()) -> str:
    """Return the file's extension in lower case, or raise ``InputError`` if it should not be written.

    Call this before a long job, so that a slip in the name costs no time.
    """
    target = Path(path)
    try:
        if target.suffix.lower() not in suffixes:
            problem = f"the kind of file is told by its extension. End the name with {' or '.join(suffixes)}."
        elif not target.parent.is_dir():
            problem = f"there is no folder {target.parent}. Create it, or choose another."
        elif target.exists() and not target.is_file():
            problem = "this is not an ordinary file. Choose another name."
        elif target.exists() and any(os.path.exists(source) and target.samefile(source) for source in inputs):
            problem = "this file is an input, and would be overwritten. Choose another name."
        else:
            return target.suffix.lower()
    except (OSError, ValueError) as error:
        problem = _cannot_write(error)
    raise InputError([Fault((), problem, origin=str(target))])


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole. Raises ``InputError``."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError([Fault((), _cannot_write(error), origin=os.fspath(path))]) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _cannot_write(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or error
    return f"the file cannot be written ({cause}). Close it if it is open, or choose another place."
