"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

from repairplan.models.errors import Fault, InputError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole. Raises ``InputError``."""
    target = Path(os.path.realpath(path))
    try:
        with _draft_of(target) as draft:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        raise InputError([Fault((), cannot_write(error), origin=os.fspath(path))]) from error


def probe_writing(path: Path) -> None:
    """Raise ``OSError`` if the file is read-only or locked, as Excel locks one, or its folder is. Nothing changes."""
    target = Path(os.path.realpath(path))
    if target.exists():
        target.open("r+b").close()
    with _draft_of(target) as draft:
        draft.touch(exist_ok=False)


def cannot_write(error: Exception) -> str:
    """Return why a file cannot be written, and the remedy."""
    cause = getattr(error, "strerror", None) or error
    remedy = "Close it if it is open in Excel or elsewhere, see that it is not read-only, or choose another place."
    return f"the file cannot be written ({cause}). {remedy}"


@contextlib.contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """Yield an unused name beside the target, and remove what is left under it."""
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        yield draft
    finally:
        with contextlib.suppress(OSError):
            draft.chmod(stat.S_IREAD | stat.S_IWRITE)  # Windows does not delete a read-only file
        with contextlib.suppress(OSError):
            draft.unlink()
