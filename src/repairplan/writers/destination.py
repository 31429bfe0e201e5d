"""Checking where a file is to be written, so that no input is lost and no work is wasted."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from repairplan.models.errors import Fault, InputError
from repairplan.writers.atomic import cannot_write, probe_writing

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, suffixes: Collection[str], inputs: Iterable[PathLike] = ()) -> str:
    """Return the file's extension in lower case, or raise ``InputError`` if it should not be written.

    Call this before a long job, so that a slip in the name, or a file that is still open, costs no time.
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
            probe_writing(target)
            return target.suffix.lower()
    except (OSError, ValueError) as error:
        problem = cannot_write(error)
    raise InputError([Fault((), problem, origin=str(target))])
