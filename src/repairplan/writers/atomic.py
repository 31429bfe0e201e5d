"""Writing a file whole or not at all. It lives below the application, since a model's export needs it too."""

from __future__ import annotations

import contextlib
import os
import shutil
from pathlib import Path

from repairplan.models.errors import Fault, InputError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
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
        raise InputError([Fault((), cannot_write(error), origin=os.fspath(path))]) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def cannot_write(error: Exception) -> str:
    """Return why a file cannot be written, and the remedy."""
    cause = getattr(error, "strerror", None) or error
    return f"the file cannot be written ({cause}). Close it if it is open, or choose another place."
